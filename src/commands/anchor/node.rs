//! The node or wallet that the user names, and what every command first asks of it.

use std::time::Duration;

use crate::anchor::{Chain, Receipt, Transaction, Wallet};
use crate::engine::outcome::Host;
use crate::engine::project::Project;
use crate::lock::Anchor;
use crate::model::chain::identity::{Agent, Deployment, Registry};
use crate::model::chain::values::{Address, Hash};
use crate::model::code::Code;
use crate::model::error::{Error, Result};

const VARIABLE: &str = "GIT_TRUST_RPC_URL";

/// Who sends a transaction.
pub struct Sender {
    pub rpc: Option<String>,
    pub from: Option<Address>,
    /// For a block.
    pub patience: Duration,
}

/// There is no default: a node learns what is asked of it, and is believed.
pub(crate) fn connect(flag: Option<&str>) -> Result<Chain> {
    let address = flag.map(str::to_owned).or_else(|| std::env::var(VARIABLE).ok());
    let address = address.filter(|it| !it.is_empty()).ok_or_else(|| {
        Error::usage("no RPC endpoint is named", format!("set {VARIABLE}, or give --rpc URL"))
    })?;
    Chain::connect(&address)
}

pub(crate) fn require_registry(chain: &Chain, id: &str, registry: Registry) -> Result<()> {
    if chain.id != registry.chain {
        let (wanted, node) = (registry.chain, chain.rpc.origin());
        let message = format!(
            "the anchor of {id} is for chain {wanted}, but {node} is on chain {}",
            chain.id
        );
        return Err(Error::new(Code::AnchorChain, message)
            .with_remedy(format!("give an endpoint of chain {wanted}")));
    }
    if !chain.has_contract(registry.address)? {
        let message = format!("the anchor of {id} names {registry}, where there is no contract");
        return Err(Error::new(Code::AnchorMissing, message)
            .with_remedy("check the lock's `registry`, and that the node is in sync"));
    }
    Ok(())
}

/// An anchor's agent and its owner, as the chain has them.
pub(crate) fn require_agent(
    chain: &Chain,
    project: &Project,
    id: &str,
    anchor: &Anchor,
) -> Result<(Agent, Address)> {
    require_registry(chain, id, anchor.registry)?;
    let agent = anchor.registered().ok_or_else(|| {
        Error::new(Code::AnchorMissing, format!("{id} is prepared, but has no agent yet"))
            .with_remedy(super::run(project, "send", id))
    })?;
    let owner = agent.owner(chain)?.ok_or_else(|| {
        Error::new(Code::AnchorMissing, format!("{id} names {agent}, which does not exist"))
            .with_remedy("check the lock's `agent`, and that the node is in sync")
    })?;
    Ok((agent, owner))
}

/// A registry beside the identity registry.
#[derive(Clone, Copy)]
pub(crate) enum Companion {
    Validation,
    Reputation,
}

impl Companion {
    /// One that serves another identity registry would speak of another agent with the same id.
    pub fn find(self, chain: &Chain, anchor: &Anchor) -> Result<Address> {
        let (name, own, usual): (_, _, fn(Deployment) -> Address) = match self {
            Self::Validation => ("validation", anchor.validation_registry, |it| it.validation),
            Self::Reputation => ("reputation", anchor.reputation_registry, |it| it.reputation),
        };
        let missing = |why: String| {
            Error::new(Code::AnchorMissing, why).with_remedy(format!(
                "name one with `git trust anchor prepare ITEM --{name}-registry ADDRESS`"
            ))
        };
        let registry = anchor.registry;
        let address = own
            .or(registry.published().map(usual))
            .ok_or_else(|| missing(format!("no {name} registry is known for {registry}")))?;
        if chain.identity_behind(address)? != Some(registry.address) {
            return Err(missing(format!("{address} is no {name} registry for {registry}")));
        }
        Ok(address)
    }
}

impl Sender {
    /// Says what is sent and its hash at once, since neither can be taken back if a later step fails.
    pub(crate) fn submit(
        wallet: &Wallet<'_>,
        transaction: &Transaction,
        host: &dyn Host,
    ) -> Result<Hash> {
        host.notice(&format!("Asking {} to {}.", wallet.account, transaction.purpose));
        let hash = wallet.send(transaction)?;
        host.notice(&format!("Sent {hash}."));
        Ok(hash)
    }

    pub(crate) fn receipt(&self, chain: &Chain, hash: Hash, host: &dyn Host) -> Result<Receipt> {
        host.progress(Some("Waiting for a block"));
        Receipt::wait_for(chain, hash, self.patience)?.ok_or_else(|| {
            Error::new(Code::RemoteFailed, format!("transaction {hash} is in no block yet"))
                .with_remedy("run the command again once the wallet shows it as mined")
        })
    }

    /// Sends a transaction, and sees it succeed.
    pub(crate) fn carry_out(
        &self,
        chain: &Chain,
        wallet: &Wallet<'_>,
        transaction: &Transaction,
        host: &dyn Host,
    ) -> Result<Hash> {
        let hash = Self::submit(wallet, transaction, host)?;
        if self.receipt(chain, hash, host)?.has_succeeded {
            Ok(hash)
        } else {
            Err(failed(hash, "reverted"))
        }
    }
}

pub(crate) fn failed(transaction: Hash, how: &str) -> Error {
    Error::new(Code::TransactionFailed, format!("transaction {transaction} {how}"))
        .with_remedy("see the wallet for the cause, then run the command again")
}
