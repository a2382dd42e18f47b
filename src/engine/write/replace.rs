//! Replaces or removes an item and its lock entry, whole or not at all.
//!
//! The new files are built in a staging folder that git ignores, and two renames exchange them
//! for the old ones. The lock is written last. A note under the git directory lets the next
//! command finish or undo the work of one that was killed.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::destination;
use super::transaction::Transaction;
use crate::content::{
    Cache, Measurer, Node, Reading, Shape, Snapshot, Store, Target, disk, files, is_litter,
};
use crate::engine::observe::inventory::{files_if, measure};
use crate::engine::project::Project;
use crate::engine::sources::item_files::ItemFiles;
use crate::lock::{Item, Lock, LockFile};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::util::paths;

const STAGING_PREFIX: &str = ".git-trust-";

#[derive(Serialize, Deserialize)]
struct Note {
    staging: String,
    id: String,
    /// A lock that holds the item's new entry alone, or nothing if it is removed.
    lock: String,
}

/// What becomes of an ignored file that differs from the pinned one at its path.
#[derive(Clone, Copy)]
pub enum Edits {
    Keep,
    Discard,
}

pub enum New<'a> {
    /// Files that the lock already names.
    Restored(&'a ItemFiles, Edits),
    Pinned(&'a ItemFiles, &'a Item),
    Nothing,
}

fn note_file(project: &Project) -> Option<PathBuf> {
    Some(
        project
            .store
            .state_dir()?
            .join(format!("swap-{}", &ContentHash::of(project.prefix.as_bytes()).hex()[..16])),
    )
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn at<T>(path: &Path, outcome: io::Result<T>) -> Result<T> {
    outcome.map_err(|cause| Error::write(path, cause))
}

/// Discards what is at `id`, except files that git ignores: those are the user's, and stay.
/// Returns their paths.
pub fn swap(transaction: &mut Transaction, id: &str, new: New<'_>) -> Result<Vec<String>> {
    destination::check(&transaction.project, id)?;
    let folder = transaction.project.folder();
    let mut entry = Lock::default();
    if let New::Pinned(_, item) = &new {
        entry.items.insert(id.to_owned(), (*item).clone());
    }
    let unique = ContentHash::of(
        format!("{:?} {}", std::time::SystemTime::now(), std::process::id()).as_bytes(),
    );
    let note = Note {
        staging: format!("{STAGING_PREFIX}{}", &unique.hex()[..12]),
        id: id.to_owned(),
        lock: LockFile::blank().with_lock(&entry)?.text,
    };
    if let Some(file) = note_file(&transaction.project) {
        disk::replace(
            &file,
            &at(&file, serde_json::to_vec(&note).map_err(io::Error::other))?,
            None,
        )?;
    }
    let staging = folder.join(&note.staging);
    let exchanged = exchange(transaction, id, &new, &staging);
    let recorded = exchanged.and_then(|kept| {
        match &new {
            New::Restored(item_files, _) => {
                destination::keep_line_endings(&transaction.project, id, &item_files.pin)?
            }
            New::Pinned(_, item) => record(transaction, id, item)?,
            New::Nothing => transaction.edit(|lock| _ = lock.items.remove(id))?,
        }
        Ok(kept)
    });
    if recorded.is_err() && exists(&staging.join("exchanged")) {
        // The lock could not be written, so the files go back to what it says.
        let location = folder.join(id);
        if exists(&location) {
            at(&location, fs::rename(&location, staging.join("undone")))?;
        }
        at(&staging, fs::remove_file(staging.join("exchanged")))?;
    }
    tidy(transaction, &note)?;
    recorded
}

fn exchange(
    transaction: &Transaction,
    id: &str,
    new: &New<'_>,
    staging: &Path,
) -> Result<Vec<String>> {
    let project = &transaction.project;
    let (location, built) =
        (project.folder().join(id), staging.join("new").join(paths::file_name(id)));
    at(
        staging,
        fs::create_dir(staging).and_then(|()| fs::write(staging.join(".gitignore"), "*\n")),
    )?;
    if let New::Restored(item_files, _) | New::Pinned(item_files, _) = new {
        item_files.write(&built)?;
        check_written(item_files, &staging.join("new"), id)?;
        files::remember(
            &project.store,
            item_files.pin.object,
            &Vec::from_iter(item_files.files.iter().map(|(file, _)| file.clone())),
        );
    }
    let kept = carry_ignored_files(transaction, id, &built, new)?;
    let holder = location.with_file_name("");
    at(&holder, fs::create_dir_all(&holder))?;
    if exists(&location) {
        at(&location, fs::rename(&location, staging.join("old")))?;
    }
    if exists(&built) {
        at(&location, fs::rename(&built, &location))?;
    }
    at(staging, fs::write(staging.join("exchanged"), ""))?;
    Ok(kept)
}

/// Reads the files back, since a file system may merge names and a lock may lie about a digest.
fn check_written(item_files: &ItemFiles, folder: &Path, id: &str) -> Result<()> {
    let snapshot = Snapshot::open(&Store::plain(folder), &Target::WorkTree, "")?;
    let measurer = Measurer {
        cache: &Cache::default(),
        hash: item_files.pin.object.kind(),
        reading: Reading::Verbatim,
    };
    let pin = measurer.measure(snapshot.nearest(paths::file_name(id))?.0)?.pin;
    if pin.content != item_files.pin.content {
        let (found, pinned) = (pin.content, item_files.pin.content);
        let message = format!("the files for {id} have the content hash {found}, not {pinned}");
        return Err(Error::new(Code::DigestMismatch, message).with_remedy(
            "restore trust.lock from git; if it is intact, this file system merges some names",
        ));
    }
    Ok(())
}

fn carry_ignored_files(
    transaction: &Transaction,
    id: &str,
    built: &Path,
    new: &New<'_>,
) -> Result<Vec<String>> {
    let (project, lock) = (&transaction.project, &transaction.file.lock);
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let Some(old) = snapshot.get(id)?.filter(|old| old.shape == Shape::Folder) else {
        return Ok(Vec::new());
    };
    let is_all_pinned = lock
        .items
        .get(id)
        .and_then(|item| files_if(&project.measurer(lock), old, &item.pin))
        .is_some_and(|(_, reading)| reading == Reading::Verbatim);
    let mut kept = Vec::new();
    if !is_all_pinned && !old.is_ignored()? && !old.ignores_itself()? {
        ignored_files(old, &mut kept)?;
    }
    let mut carried = Vec::new();
    for file in kept {
        let inside = &file.path[id.len() + 1..];
        let (Some(from), to) = (file.location(), built.join(inside)) else { continue };
        let is_in_the_way = exists(&to)
            || paths::ancestors(inside)
                .chain([""])
                .any(|folder| built.join(folder).symlink_metadata().is_ok_and(|it| !it.is_dir()));
        if is_in_the_way
            && (matches!(new, New::Restored(_, Edits::Discard))
                || fs::read(from).is_ok_and(|bytes| fs::read(&to).is_ok_and(|new| new == bytes)))
        {
            continue;
        }
        if is_in_the_way || !file.has_exact_path() {
            return Err(file
                .fault(
                    Code::LocalEdits,
                    "is ignored by git, and the new version would overwrite it",
                )
                .with_remedy("move it away, then run the command again"));
        }
        let copied = fs::create_dir_all(to.with_file_name(""))
            .and_then(|()| fs::hard_link(from, &to).or_else(|_| fs::copy(from, &to).map(drop)));
        at(&to, copied)?;
        carried.push(file.path.clone());
    }
    Ok(carried)
}

fn ignored_files<'s>(folder: &'s Node, found: &mut Vec<&'s Node>) -> Result<()> {
    for node in folder.children()? {
        if node.shape == Shape::Folder {
            if node.location().is_some_and(|location| exists(&location.join(".git"))) {
                return Err(node
                    .fault(Code::LocalEdits, "is a git repository")
                    .with_remedy("move it away, then run the command again"));
            }
            ignored_files(node, found)?;
        } else if node.is_ignored()?
            && !matches!(node.name(), name if is_litter(name) && !name.contains(".sw"))
        {
            found.push(node);
        }
    }
    Ok(())
}

pub fn record(transaction: &mut Transaction, id: &str, item: &Item) -> Result<()> {
    destination::keep_line_endings(&transaction.project, id, &item.pin)?;
    transaction.edit(|lock| _ = lock.items.insert(id.to_owned(), item.clone()))
}

/// Puts back old files that nothing replaced, then clears the staging folder and the note.
fn tidy(transaction: &Transaction, note: &Note) -> Result<()> {
    let folder = transaction.project.folder();
    let (staging, location) = (folder.join(&note.staging), folder.join(&note.id));
    if exists(&staging.join("old")) && !exists(&location) && !exists(&staging.join("exchanged")) {
        at(
            &location,
            fs::create_dir_all(location.with_file_name(""))
                .and_then(|()| fs::rename(staging.join("old"), &location)),
        )?;
    }
    if exists(&staging) {
        // The old files leave by one rename, so that half of them can never be put back.
        if exists(&staging.join("old")) {
            at(&staging, fs::rename(staging.join("old"), staging.join("discarded")))?;
        }
        for part in ["discarded", "undone", "new"] {
            let _ = fs::remove_dir_all(staging.join(part));
        }
        at(&staging, fs::remove_dir_all(&staging))?;
    }
    note_file(&transaction.project).map_or(Ok(()), |file| at(&file, fs::remove_file(&file)))
}

/// Finishes a swap that got as far as its new files, and undoes any other.
pub fn recover(transaction: &mut Transaction) -> Result<()> {
    let Some(bytes) = note_file(&transaction.project).and_then(|file| fs::read(file).ok()) else {
        return Ok(());
    };
    let Ok(note) = serde_json::from_slice::<Note>(&bytes) else { return Ok(()) };
    if !note.staging.starts_with(STAGING_PREFIX) || paths::check(&note.staging).is_err() {
        return Ok(());
    }
    destination::check(&transaction.project, &note.id)?;
    if let Some(item) = LockFile::parse(LOCK_FILE, note.lock.as_bytes())?.lock.items.get(&note.id) {
        let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
        let measurer = transaction.project.measurer(&transaction.file.lock);
        let state =
            snapshot.get(&note.id)?.and_then(|node| measure(&measurer, node, Some(&item.pin)).ok());
        if state.is_some_and(|state| state.pin() == Some(&item.pin)) {
            record(transaction, &note.id, item)?;
        }
    }
    tidy(transaction, &note)
}
