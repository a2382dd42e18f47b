//! Carries out the proposals that were accepted.

use super::plan::{Proposal, Why};
use crate::engine::evidence;
use crate::engine::observe::inventory::{holds_files, is_as_pinned};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::sources::item_files::ItemFiles;
use crate::engine::sources::registry::events;
use crate::engine::write::replace::{Batch, New};
use crate::engine::write::transaction::Transaction;
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::digest;
use crate::model::error::{Error, Result};

/// Writes the lock once. One item that fails does not stop the others.
pub fn all(
    transaction: &mut Transaction,
    proposals: &[Proposal],
    host: &dyn Host,
    outcome: &mut Outcome,
) -> Result<()> {
    if proposals.is_empty() {
        return Ok(());
    }
    let (mut batch, mut staged) = (Batch::new(transaction)?, Vec::new());
    for proposal in proposals {
        host.progress(Some(&format!("Updating {}", proposal.id)));
        match stage(transaction, &mut batch, proposal) {
            Ok(()) => staged.push(proposal),
            Err(error) => outcome.failed(&proposal.id, &error),
        }
    }
    host.progress(None);
    let swapped = batch.commit(transaction, |lock, swapped| {
        let done = staged.iter().filter(|it| swapped.get(&it.id).is_none_or(Result::is_ok));
        done.for_each(|proposal| edit_other_tables(lock, proposal));
    });
    for proposal in staged {
        match swapped.as_ref().map(|swapped| swapped.get(&proposal.id)) {
            Err(error) | Ok(Some(Err(error))) => outcome.failed(&proposal.id, error),
            Ok(_) => report(transaction, proposal, host, outcome),
        }
    }
    Ok(())
}

fn stage(transaction: &Transaction, batch: &mut Batch, proposal: &Proposal) -> Result<()> {
    let (Proposal { id, item, why, files, .. }, project) = (proposal, &transaction.project);
    evidence::write(project, files)?;
    let upstream = match why {
        Why::Newer(upstream) => upstream,
        Why::Registry { acquired, .. } => {
            evidence::write(project, &acquired.files)?;
            &acquired.located.snapshot
        }
        _ => {
            batch.record(id, item);
            return Ok(());
        }
    };
    // A person may have edited the files while the fetch or a question was waiting.
    let (lock, node) =
        (&transaction.file.lock, batch.snapshot.get(id)?.filter(|it| holds_files(it)));
    let is_now = |pin| node.is_some_and(|node| is_as_pinned(&project.measurer(lock), node, pin));
    let Some(source) = item.source().filter(|_| !is_now(&item.pin)) else {
        batch.record(id, item);
        return Ok(());
    };
    if node.is_some() && !lock.items.get(id).is_some_and(|held| is_now(&held.pin)) {
        return Err(Error::new(
            Code::LocalEdits,
            format!("{id} was edited here, so it stays as it is"),
        )
        .with_remedy("run `git trust verify` to see how"));
    }
    let item_files = ItemFiles::from_upstream(upstream, source, id, item.pin.object.kind())?;
    batch.stage(transaction, id, New::Pinned(&item_files, item))
}

fn edit_other_tables(lock: &mut Lock, proposal: &Proposal) {
    match (&proposal.why, proposal.item.origin()) {
        (Why::Moved(moved), _) => moved.apply(lock),
        (Why::Registry { manifest_date, .. }, Some(origin)) => {
            if let Some(registry) = lock.registries.get_mut(&origin.registry) {
                registry.manifest_date = *manifest_date;
            }
        }
        _ => {}
    }
}

fn report(transaction: &Transaction, proposal: &Proposal, host: &dyn Host, outcome: &mut Outcome) {
    let Proposal { id, item, why, change, .. } = proposal;
    if let (Why::Registry { gated, .. }, Some(origin)) = (why, item.origin()) {
        events::log(&transaction.project, host, id, origin.tier, *gated);
    }
    outcome.gains.extend(change.gains.iter().cloned());
    outcome.findings.extend(change.warnings.iter().cloned());
    let commit = item.source().map(|source| format!("to {}", digest::short(source.commit)));
    match why {
        Why::Newer(_) | Why::AlreadyNewer | Why::Registry { .. } => {
            outcome.did("updated", id, commit.unwrap_or_default())
        }
        Why::Local => outcome.did("pinned", id, item.kind),
        Why::Moved(moved) => moved.report(outcome),
        Why::Bom => outcome.did("stored", id, "its new BOM"),
        Why::Gone(_) => outcome.did("detached", id, "it keeps its pin, and has no source"),
        Why::Withdrawn => {
            outcome.did("acknowledged", id, "its publisher's revocation is now a warning")
        }
    }
}
