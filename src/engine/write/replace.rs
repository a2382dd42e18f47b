//! Replaces or removes items and their lock entries, each whole or not at all.
//!
//! The new files of every item are built in a staging folder, and a journal names them. Two renames
//! then exchange each item's files for the old ones, and the user's own files follow. The lock is
//! written last, once. From the journal, `recovery` completes the work of a command that was killed.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::destination;
use super::journal::{Journal, Swap, at};
use super::transaction::Transaction;
pub use super::user_files::Edits;
use super::user_files::{Disposable, keep_private};
use crate::content::{Cache, Measurer, Reading, Snapshot, Store, Target, files};
use crate::engine::sources::item_files::ItemFiles;
use crate::lock::{Item, Lock, LockFile};
use crate::model::code::Code;
use crate::model::digest::Pin;
use crate::model::error::{Error, Result};
use crate::util::paths;

pub enum New<'a> {
    /// Files that the lock already names.
    Restored(&'a ItemFiles, Edits),
    Pinned(&'a ItemFiles, &'a Item),
    Nothing,
}

/// For each item whose files were to change: the user's files that stay in it, or why it is as it was.
pub type Swapped = BTreeMap<String, Result<Vec<String>>>;

/// Changes to many items, for one look at the work tree and one write of the lock.
pub struct Batch {
    /// The work tree before any of them.
    pub snapshot: Snapshot,
    /// The journal and its staging folder, once there are files to change.
    started: Option<(Journal, PathBuf)>,
    slots: usize,
    /// `None` removes the entry.
    entries: BTreeMap<String, Option<Item>>,
    pins: BTreeMap<String, Pin>,
    is_all_or_none: bool,
}

impl Batch {
    pub fn new(transaction: &Transaction) -> Result<Self> {
        Ok(Self {
            snapshot: transaction.project.snapshot(&Target::WorkTree)?,
            started: None,
            slots: 0,
            entries: BTreeMap::new(),
            pins: BTreeMap::new(),
            is_all_or_none: false,
        })
    }

    /// If one item's files cannot be put in place, those of the others go back.
    pub fn all_or_none(self) -> Self {
        Self { is_all_or_none: true, ..self }
    }

    /// Sets the entry of files that are in place.
    pub fn record(&mut self, id: &str, item: &Item) {
        self.pins.insert(id.to_owned(), item.pin.clone());
        self.entries.insert(id.to_owned(), Some(item.clone()));
    }

    /// Removes an entry, and leaves the files alone.
    pub fn forget(&mut self, id: &str) {
        self.entries.insert(id.to_owned(), None);
    }

    /// Prepares to discard what is at `id`, except files that git ignores: those are the user's.
    pub fn stage(&mut self, transaction: &Transaction, id: &str, new: New<'_>) -> Result<()> {
        let (project, lock) = (&transaction.project, &transaction.file.lock);
        destination::check(project, id)?;
        let (journal, staging) = match &mut self.started {
            Some(started) => started,
            none => none.insert(Journal::begin(project)?),
        };
        self.slots += 1;
        let mut swap = Swap {
            id: id.to_owned(),
            slot: Some(self.slots),
            is_removal: matches!(new, New::Nothing),
            old: None,
            new: Disposable::default(),
        };
        let (holder, built) = (swap.part(staging, "new"), swap.built(staging));
        at(&holder, fs::create_dir_all(&holder))?;
        if let New::Restored(item_files, _) | New::Pinned(item_files, _) = new {
            item_files.write(&built)?;
            check_written(item_files, &holder, id)?;
            at(&built, keep_private(&project.folder().join(id), &built))?;
            swap.new = Disposable::all(&built);
            let listing = Vec::from_iter(item_files.files.iter().map(|(file, _)| file.clone()));
            files::remember(&project.store, item_files.pin.object, &listing);
        }
        let edits = if let New::Restored(_, edits) = new { edits } else { Edits::Keep };
        let old = self.snapshot.get(id)?.map(|it| Disposable::of(project, lock, it, &built, edits));
        swap.old = Some(old.transpose()?.unwrap_or_default());
        journal.swaps.push(swap);
        match new {
            New::Restored(files, _) => _ = self.pins.insert(id.to_owned(), files.pin.clone()),
            New::Pinned(_, item) => self.record(id, item),
            New::Nothing => self.forget(id),
        }
        Ok(())
    }

    /// Changes nothing after all.
    pub fn abandon(self, transaction: &Transaction) -> Result<()> {
        let end = |(journal, staging): (Journal, PathBuf)| {
            journal.end(&transaction.project, &staging).map(drop)
        };
        self.started.map_or(Ok(()), end)
    }

    /// Makes the changes. `also` makes further ones to the lock, before the entries are set. If
    /// the lock cannot be written, the files go back to what it says.
    pub fn commit(
        mut self,
        transaction: &mut Transaction,
        also: impl FnOnce(&mut Lock, &Swapped),
    ) -> Result<Swapped> {
        let mut swapped = Swapped::new();
        let saved = self.exchange(transaction, &mut swapped).and_then(|()| {
            if let Some(Err(error)) = swapped.values().find(|it| self.is_all_or_none && it.is_err())
            {
                return Err(error.clone());
            }
            let is_done = |id: &String| swapped.get(id).is_none_or(Result::is_ok);
            let pins = self.pins.iter().filter(|(id, _)| is_done(id));
            let pins = pins.map(|(id, pin)| (id.as_str(), pin));
            destination::keep_line_endings_of(&transaction.project, pins)?;
            transaction.edit(|lock| {
                also(lock, &swapped);
                for (id, entry) in self.entries.into_iter().filter(|(id, _)| is_done(id)) {
                    match entry {
                        Some(item) => lock.items.insert(id, item),
                        None => lock.items.remove(&id),
                    };
                }
            })
        });
        if let Some((mut journal, staging)) = self.started {
            for swap in journal.swaps.iter_mut().rev() {
                match swapped.get(&swap.id) {
                    Some(Ok(_)) if saved.is_err() => swap.undo(&transaction.project, &staging),
                    // Old files that could not be put back are all kept.
                    Some(Err(_)) => swap.old = None,
                    _ => {}
                }
            }
            journal.end(&transaction.project, &staging)?;
        }
        saved.map(|()| swapped)
    }

    fn exchange(&mut self, transaction: &Transaction, swapped: &mut Swapped) -> Result<()> {
        let Some((journal, staging)) = &mut self.started else { return Ok(()) };
        let (mut before, mut after) = (Lock::default(), Lock::default());
        for Swap { id, .. } in &journal.swaps {
            let named = |item: &Item| (id.clone(), item.clone());
            before.items.extend(transaction.file.lock.items.get(id).map(named));
            after.items.extend(self.entries.get(id).and_then(Option::as_ref).map(named));
        }
        let format = transaction.file.lock.format;
        let text = |lock| LockFile::blank().with_lock(&Lock { format, ..lock }).map(|it| it.text);
        (journal.before, journal.after) = (Some(text(before)?), text(after)?);
        journal.save(&transaction.project)?;
        for swap in &journal.swaps {
            swapped.insert(swap.id.clone(), swap.exchange(&transaction.project, staging));
        }
        Ok(())
    }
}

/// Changes one item. Returns the user's files that stay in it.
pub fn swap(transaction: &mut Transaction, id: &str, new: New<'_>) -> Result<Vec<String>> {
    let mut batch = Batch::new(transaction)?;
    if let Err(error) = batch.stage(transaction, id, new) {
        return batch.abandon(transaction).and(Err(error));
    }
    batch.commit(transaction, |_, _| {})?.remove(id).unwrap_or(Ok(Vec::new()))
}

pub fn record(transaction: &mut Transaction, id: &str, item: &Item) -> Result<()> {
    let mut batch = Batch::new(transaction)?;
    batch.record(id, item);
    batch.commit(transaction, |_, _| {}).map(drop)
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
