//! `anchor verify`: the chain must hold what the lock says, and the item must still give that.

use std::collections::BTreeMap;
use std::path::Path;

use super::documents::{Documents, Drift};
use super::node;
use crate::anchor::Chain;
use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::Outcome;
use crate::engine::project::Project;
use crate::lock::{Anchor, Lock};
use crate::model::chain::cid::Cid;
use crate::model::chain::identity::Agent;
use crate::model::chain::values::Bytes;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::report::{self, Finding, Severity};

/// The keys for which the chain has another value than the lock, each with both.
pub(crate) fn outdated<'a>(
    chain: &Chain,
    agent: Agent,
    anchor: &'a Anchor,
) -> Result<Vec<(&'static str, &'a Cid, Bytes)>> {
    let mut all = Vec::new();
    for (key, cid) in anchor.metadata() {
        let held = agent.metadata(chain, key)?;
        all.extend((held[..] != *cid.uri().as_bytes()).then_some((key, cid, held)));
    }
    Ok(all)
}

/// An error for each key that the chain has otherwise.
pub(crate) fn compare(
    chain: &Chain,
    project: &Project,
    id: &str,
    agent: Agent,
    anchor: &Anchor,
) -> Result<Vec<Error>> {
    let errors = outdated(chain, agent, anchor)?.into_iter().map(|(key, cid, held)| {
        let held = chain.rpc.quoted(&String::from_utf8_lossy(&held));
        let message = format!("{key} of {agent} is `{held}`, but {id} has {}", cid.uri());
        Error::new(Code::AnchorMetadata, message).with_remedy(format!(
            "if the agent is yours, {}; if not, ask its owner what changed",
            super::run(project, "send", id)
        ))
    });
    Ok(errors.collect())
}

/// Of the items at `typed`, or else of all that have an anchor.
pub fn verify(directory: &Path, typed: &[String], rpc: Option<&str>) -> Result<Outcome> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let (file, snapshot) = (project.lock_file()?, project.snapshot(&Target::WorkTree)?);
    let inventory = Inventory::of(&project, &snapshot);
    let anchors: BTreeMap<_, _> = match typed {
        [] => file.lock.anchors.clone(),
        _ => typed.iter().map(|it| super::named(&inventory, &file, it)).collect::<Result<_>>()?,
    };
    if anchors.is_empty() {
        return Err(Error::usage(
            "the lock has no anchors, so nothing would be checked",
            "`git trust anchor prepare ITEM` makes one",
        ));
    }
    // What can be told without the node is told even if it fails.
    let (chain, mut outcome) = (node::connect(rpc), Outcome::default());
    outcome.findings.extend(chain.as_ref().err().map(Finding::of_error));
    for (id, anchor) in &anchors {
        let start = outcome.findings.len();
        check_item(&inventory, &file.lock, id, anchor, &mut outcome);
        let Ok(chain) = &chain else { continue };
        let read = node::require_agent(chain, &project, id, anchor).and_then(|(agent, owner)| {
            Ok((agent, owner, compare(chain, &project, id, agent, anchor)?))
        });
        match read {
            Ok((agent, owner, errors)) => {
                errors.iter().for_each(|error| outcome.failed(id, error));
                if report::exit_code(&outcome.findings[start..]) == 0 {
                    let is_published = anchor.registry.published().is_some();
                    let caveat = if is_published { "" } else { "; not a published registry" };
                    // Anyone can claim another scanner, so such documents are never called verified.
                    let action = if outcome.findings.len() == start { "verified" } else { "found" };
                    outcome.did(action, id, format_args!("{agent}, owned by {owner}{caveat}"));
                }
            }
            Err(error) => outcome.failed(id, &error),
        }
    }
    report::sort(&mut outcome.findings);
    Ok(outcome)
}

fn check_item(
    inventory: &Inventory<'_>,
    lock: &Lock,
    id: &str,
    anchor: &Anchor,
    outcome: &mut Outcome,
) {
    match Documents::of(inventory, lock, id).and_then(|it| it.drift(inventory, anchor)) {
        Ok(None) => {}
        // An upgrade must not cost every anchor a transaction.
        Ok(Some(drift @ Drift::Scanner)) => {
            let finding = Finding::of_error(&drift.error(inventory.project, id).at(id));
            outcome.findings.push(finding.about(id).graded(Severity::Warning));
        }
        Ok(Some(drift)) => outcome.failed(id, &drift.error(inventory.project, id)),
        Err(error) => outcome.failed(id, &error),
    }
}
