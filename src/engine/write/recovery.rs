//! Finishes or undoes the swaps of a command that was killed.
//!
//! Since then the user may have restored, stashed or cleaned files, or switched branches. So nothing
//! that is in the work tree is overwritten, and a lock entry changes only if it is still the one
//! that the killed command read.

use std::fs;
use std::path::Path;

use super::destination;
use super::journal::{self, IGNORE_FILE, Journal, Swap};
use super::transaction::Transaction;
use super::user_files::{exists, first_file, keep_private};
use crate::content::Target;
use crate::engine::observe::inventory::is_as_pinned;
use crate::engine::project::Project;
use crate::lock::{Lock, LockFile};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::report::{Finding, Severity};

/// Returns what to tell the user, if some files could not be put back.
pub(super) fn recover(transaction: &mut Transaction) -> Result<Option<Error>> {
    let Some((mut journal, staging)) = Journal::load(&transaction.project) else {
        return Ok(None);
    };
    let (project, mut lock) = (&transaction.project, transaction.file.lock.clone());
    let parse = |text: &str| {
        LockFile::parse(LOCK_FILE, text.as_bytes()).map_or_else(|_| Lock::default(), |it| it.lock)
    };
    let (before, after) = (journal.before.as_deref().map(parse), parse(&journal.after));
    let (snapshot, measurer) = (project.snapshot(&Target::WorkTree)?, project.measurer(&lock));
    let mut arrived = Vec::new();
    for swap in journal.swaps.iter_mut().rev() {
        if destination::check(project, &swap.id).is_err() {
            continue;
        }
        let (id, location) = (swap.id.clone(), project.folder().join(&swap.id));
        let held = lock.items.get(&id);
        let read = before.as_ref().map_or(held, |before| before.items.get(&id));
        let is_here = |pin| {
            snapshot.get(&id).ok().flatten().is_some_and(|it| is_as_pinned(&measurer, it, pin))
        };
        if let Some(item) = after.items.get(&id).filter(|it| held == read && is_here(&it.pin)) {
            arrived.push((id.clone(), item));
        } else if held.map(|it| &it.pin) == read.map(|it| &it.pin)
            && left_a_gap(swap, &staging, &location)
        {
            swap.undo(project, &staging);
        }
        // Git makes what it restores readable by all.
        let _ = keep_private(&swap.part(&staging, "old"), &location);
    }
    let pins = arrived.iter().map(|(id, item)| (id.as_str(), &item.pin));
    destination::keep_line_endings_of(project, pins)?;
    lock.items.extend(arrived.into_iter().map(|(id, item)| (id, item.clone())));
    transaction.save(&lock)?;
    let is_kept = journal.end(&transaction.project, &staging)?;
    Ok(is_kept.then(|| kept_in(&staging)).flatten())
}

/// Whether the old files were taken away, and neither the swap nor git has filled their place.
fn left_a_gap(swap: &Swap, staging: &Path, location: &Path) -> bool {
    let is_being_undone = exists(&swap.part(staging, "undone"));
    let is_vacant = match &swap.old {
        Some(old) if !is_being_undone => !old.is_partly_at(location),
        _ => !exists(location),
    };
    let is_unfinished =
        swap.is_removal || swap.old.is_none() || is_being_undone || exists(&swap.built(staging));
    let is_done_by_first_release = exists(&swap.part(staging, "exchanged"));
    exists(&swap.part(staging, "old")) && is_vacant && is_unfinished && !is_done_by_first_release
}

fn kept_in(staging: &Path) -> Option<Error> {
    let first = first_file(staging, |path| path != IGNORE_FILE)?;
    let message = format!(
        "files that may be yours were taken out of an item, and are kept in {}, such as {first}",
        staging.display()
    );
    let remedy = "take what you need from that folder, then delete it";
    Some(Error::new(Code::LocalEdits, message).with_remedy(remedy).at(LOCK_FILE))
}

/// A warning for each staging folder that still holds files.
pub fn kept_files(project: &Project) -> Vec<Finding> {
    let entries = journal::places(project).flat_map(fs::read_dir).flatten().flatten();
    entries
        .filter(|it| it.file_name().to_str().is_some_and(journal::is_staging_name))
        .filter(|it| it.file_type().is_ok_and(|it| it.is_dir()))
        .filter_map(|it| kept_in(&it.path()))
        .map(|error| Finding::of_error(&error).graded(Severity::Warning))
        .collect()
}

/// A warning if a change to items was begun and not ended, since the user's files may be waiting in it.
pub fn unfinished(project: &Project) -> Option<Finding> {
    let state = project.store.state_dir().filter(|_| exists(&journal::file(project)))?;
    let message = format!(
        "a command that changes items is still running or was killed, so files of yours may be waiting in {}",
        state.display()
    );
    let mut finding = Finding::new(Code::LocalEdits, LOCK_FILE, message);
    finding.suggest("put them back", "git trust install".to_owned());
    Some(finding.graded(Severity::Warning))
}
