//! Deletes items and their lock entries. Revocations stay.

use std::collections::BTreeSet;
use std::path::Path;

use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::signatures::DETACHED_SUFFIX;
use crate::engine::outcome::Outcome;
use crate::engine::sources::item_files;
use crate::engine::write::replace::{Batch, New};
use crate::engine::write::transaction::Transaction;
use crate::engine::write::{destination, recovery};
use crate::gate::State;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::item::Kind;
use crate::model::report::Finding;

pub fn remove(directory: &Path, typed: &[String], force: bool) -> Result<Outcome> {
    let mut transaction = Transaction::open_despite_kept_files(directory)?;
    let (project, lock) = (&transaction.project, transaction.file.lock.clone());
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let mut ids = BTreeSet::new();
    for typed in typed {
        let id = project.locked_id(&lock, typed)?;
        let id = if lock.items.contains_key(&id) {
            id
        } else {
            crate::engine::observe::inventory::through_links(&inventory, id)?
        };
        if lock.items.watched.contains_key(&id) {
            return Err(Error::usage(
                format!("{typed} is watched, so it is your own and no source could restore it"),
                format!(
                    "delete it with `git rm -r {}`; that needs no change to the lock",
                    project.word(&id)
                ),
            ));
        }
        if !lock.items.contains_key(&id) {
            return Err(Error::usage(
                format!("{typed} is not an item of the lock"),
                "`git trust list` shows the items",
            ));
        }
        ids.insert(id);
    }
    // A link to what is removed would dangle.
    let leads_to_removed = |id: &str| {
        snapshot.follow(id).is_ok_and(|(end, _)| end.is_some_and(|end| ids.contains(&end.path)))
    };
    let aliases: Vec<_> = lock
        .items
        .iter()
        .filter(|(id, item)| item.kind == Kind::Alias && leads_to_removed(id))
        .map(|(id, _)| id.clone())
        .collect();
    ids.extend(aliases);

    let mut outcome = Outcome::default();
    let observations: Vec<_> = ids.iter().map(|id| inventory.measure(&lock, id)).collect();
    for (seen, item) in
        observations.iter().filter_map(|seen| Some((seen, lock.items.get(&seen.id)?)))
    {
        let id = &seen.id;
        let is_replaceable = item.kind == Kind::Alias
            || item.source().is_some_and(|source| !source.patched)
            || item_files::is_in_git(project, item);
        let why = match &seen.state {
            State::Absent | State::OutOfReach(_) => continue,
            _ if *id != seen.path => {
                return Err(Error::usage(
                    format!("{id} is an entry of a config, which remove does not edit"),
                    format!("delete it from {}, then run `git trust sync`", seen.path),
                ));
            }
            _ if force => continue,
            state if state.pin() != Some(&item.pin) => "has local edits",
            _ if !is_replaceable => "has bytes that no commit and no source holds",
            _ => continue,
        };
        let mut finding =
            Finding::new(Code::LocalEdits, id, format!("{id} {why}, so nothing was removed"))
                .about(id);
        finding
            .suggest("delete it anyway", format!("git trust remove --force {}", project.word(id)));
        outcome.findings.push(finding);
    }
    if !outcome.findings.is_empty() {
        outcome.findings.extend(recovery::kept_files(project));
        return Ok(outcome);
    }
    let mut batch = Batch::new(&transaction)?;
    for seen in &observations {
        if matches!(seen.state, State::Absent | State::OutOfReach(_)) {
            batch.forget(&seen.id);
        } else if let Err(error) = batch.stage(&transaction, &seen.id, New::Nothing) {
            return batch.abandon(&transaction).and(Err(error));
        }
    }
    let swapped = batch.commit(&mut transaction, |_, _| {})?;
    outcome.findings.extend(recovery::kept_files(&transaction.project));
    for seen in &observations {
        match swapped.get(&seen.id) {
            Some(Err(error)) => {
                outcome.failed(&seen.id, error);
                continue;
            }
            Some(Ok(kept)) => outcome.hints.extend(
                kept.first().map(|first| format!("Kept what git ignores there, such as {first}.")),
            ),
            None => {}
        }
        outcome.did("removed", &seen.id, "");
        let signature = format!("{}{DETACHED_SUFFIX}", seen.id);
        let is_its_own = lock.items.get(&seen.id).is_some_and(|it| it.signed_by.is_some())
            && !lock.items.contains_key(&signature);
        if is_its_own
            && destination::check(&transaction.project, &signature).is_ok()
            && std::fs::remove_file(transaction.project.folder().join(&signature)).is_ok()
        {
            outcome.did("removed", signature, "");
        }
    }
    Ok(outcome)
}
