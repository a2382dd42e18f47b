//! `anchor send`. After any failure it can be run again, and sends only what is still needed.

use std::path::Path;

use super::documents::Documents;
use super::node::{self, Sender};
use super::prepare::{self, replace};
use super::verify::outdated;
use crate::anchor::{Chain, Wallet};
use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::write::transaction::Transaction;
use crate::lock::Anchor;
use crate::model::chain::identity::Agent;
use crate::model::error::Result;
use crate::model::item_id::ItemId;

pub fn send(directory: &Path, typed: &str, sender: &Sender, host: &dyn Host) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (id, mut anchor) = checked(&transaction, typed)?;
    let (chain, mut outcome) = (node::connect(sender.rpc.as_deref())?, Outcome::default());
    if anchor.agent.is_none() {
        let agent = register(&mut transaction, &chain, (&id, &anchor), sender, host)?;
        outcome.did("registered", &id, agent);
        // One that an earlier run sent may name documents that have since been replaced.
        if anchor.transaction.is_none() {
            return Ok(outcome);
        }
        anchor.agent = Some(agent.id);
        prepare::require_own_agent(&transaction.file.lock, &id, &anchor)?;
    }
    let (agent, owner) = node::require_agent(&chain, &transaction.project, &id, &anchor)?;
    for (key, cid, _) in outdated(&chain, agent, &anchor)? {
        let wallet = Wallet::open(&chain, sender.from, Some(owner))?;
        let hash = sender.carry_out(&chain, &wallet, &agent.update(key, cid), host)?;
        outcome.did("updated", &id, format_args!("{key} of {agent}, in {hash}"));
    }
    if outcome.steps.is_empty() {
        outcome.did("unchanged", &id, format_args!("{agent} has both documents"));
    }
    Ok(outcome)
}

/// The lock may have been edited since `prepare`, so the documents are derived again.
fn checked(transaction: &Transaction, typed: &str) -> Result<(String, Anchor)> {
    let (project, lock) = (&transaction.project, &transaction.file.lock);
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let (id, anchor) = super::named(&inventory, &transaction.file, typed)?;
    if let Some(drift) = Documents::of(&inventory, lock, &id)?.drift(&inventory, &anchor)? {
        return Err(drift.error(project, &id));
    }
    prepare::require_fit(&inventory, lock, &id)?;
    prepare::require_own_agent(lock, &id, &anchor)?;
    Ok((id, anchor))
}

/// The lock has the transaction's hash until it has the agent's id.
fn register(
    lock_change: &mut Transaction,
    chain: &Chain,
    (id, anchor): (&str, &Anchor),
    sender: &Sender,
    host: &dyn Host,
) -> Result<Agent> {
    node::require_registry(chain, id, anchor.registry)?;
    let mut record = |agent, transaction| {
        replace(lock_change, id, Some(Anchor { agent, transaction, ..anchor.clone() }))
    };
    let hash = match anchor.transaction {
        Some(hash) => hash,
        None => {
            let transaction =
                anchor.registry.registration(ItemId::guess(id).name(), anchor.metadata());
            Sender::submit(&Wallet::open(chain, sender.from, None)?, &transaction, host)?
        }
    };
    record(None, Some(hash)).map_err(|error| {
        error.with_remedy("it was sent; once it is mined, record its agent with `git trust anchor prepare ITEM --agent ID`")
    })?;
    let receipt = sender.receipt(chain, hash, host).map_err(|error| {
        error.with_remedy(
            "run the command again, which waits for the same transaction; \
             if the wallet dropped it, delete the lock's `transaction` line first",
        )
    })?;
    let agent = anchor.registry.agent_made_by(&receipt).filter(|_| receipt.has_succeeded);
    record(agent.map(|it| it.id), None)?;
    let how = if receipt.has_succeeded { "registered no agent" } else { "reverted" };
    agent.ok_or_else(|| node::failed(hash, how))
}
