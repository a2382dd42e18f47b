//! The bytes behind a pin, wherever they can still be found, for comparing.

use super::inventory::{Inventory, files_if};
use crate::content::compare::{self, MAX_SHOWN_BYTES, Side};
use crate::content::config::{self, Entry};
use crate::content::files::{self, FileId};
use crate::content::{Measurer, Snapshot, Target, discover};
use crate::engine::project::Project;
use crate::lock::Item;
use crate::model::digest::{Form, ObjectId, Pin};
use crate::model::error::Result;
use crate::model::file_change::FileChange;
use crate::model::item_id::ItemId;
use crate::util::paths;

type Reader<'a> = Box<dyn Fn(&FileId) -> Option<Vec<u8>> + 'a>;

pub enum Version<'a> {
    Files(Vec<FileId>, Reader<'a>),
    Entry(Entry),
}

impl<'a> Version<'a> {
    /// What `inventory` has under `id`, if that is exactly `pin`.
    pub fn in_inventory(inventory: &Inventory<'a>, id: &str, pin: &Pin) -> Option<Self> {
        match inventory.locate(id).ok()??.entry {
            Some(entry) => {
                (entry.pin(pin.object.kind()).ok()? == *pin).then_some(Self::Entry(entry))
            }
            None => Self::in_snapshot(inventory.project, inventory.snapshot, id, pin),
        }
    }

    pub fn in_snapshot(
        project: &'a Project,
        snapshot: &'a Snapshot,
        path: &str,
        pin: &Pin,
    ) -> Option<Self> {
        let (node, measurer) = (snapshot.get(path).ok()??, project.measurer(&Default::default()));
        let (files, reading) = files_if(&measurer, node, pin)?;
        let read = move |file: &FileId| {
            Measurer { reading, ..measurer }
                .bytes(snapshot.get(&paths::join(&node.path, &file.path)).ok()??, MAX_SHOWN_BYTES)
        };
        Some(Self::Files(files, Box::new(read)))
    }

    /// Git holds no object for an entry, so it is looked for in the index and in recent commits.
    /// Also returns the commit, unless the index has it.
    pub fn earlier_entry(
        project: &Project,
        id: &str,
        config: &str,
        pin: &Pin,
    ) -> Option<(Self, Option<ObjectId>)> {
        const MAX_COMMITS: usize = 200;
        let dialect = discover::dialect_at(config)?;
        let find = |snapshot: Result<Snapshot>| {
            let entries =
                config::entries(snapshot.ok()?.get(config).ok()??, config, dialect).ok()?;
            entries
                .into_iter()
                .find(|entry| {
                    id == ItemId::of_entry(config, &entry.name)
                        && entry.pin(pin.object.kind()).is_ok_and(|it| it == *pin)
                })
                .map(Self::Entry)
        };
        let in_commit = |commit| {
            Some((
                find(Snapshot::of_commit(&project.store, commit, &project.prefix))?,
                Some(commit),
            ))
        };
        let staged = find(project.snapshot(&Target::Staged)).map(|entry| (entry, None));
        staged.or_else(|| {
            project.store.history(project.store.head(), MAX_COMMITS).into_iter().find_map(in_commit)
        })
    }

    /// From git's objects, or from what was noted when the item was pinned.
    pub fn recalled(project: &'a Project, id: &str, item: &Item) -> Option<Self> {
        let is_file = || {
            item.pin.form != Form::Plain
                || project.store.has_blob(item.pin.object)
                || project.folder().join(id).is_file()
        };
        let files = files::recall(&project.store, &item.pin, true)
            .or_else(|| files::recall(&project.store, &item.pin, !is_file()))?;
        Some(Self::Files(
            files,
            Box::new(|file| project.store.blob(file.blob, compare::MAX_SHOWN_BYTES).ok()),
        ))
    }
}

pub fn compare(id: &str, old: Option<&Version<'_>>, new: Option<&Version<'_>>) -> Vec<FileChange> {
    let [old_entry, new_entry] = [old, new].map(|version| match version {
        Some(Version::Entry(entry)) => Some(entry),
        _ => None,
    });
    let [old, new] = [old, new].map(|version| match version {
        Some(Version::Files(files, read)) => Side { files, read },
        _ => Side { files: &[], read: &|_| None },
    });
    let mut changes = compare::files(id, &old, &new);
    changes.extend(old_entry.or(new_entry).map(|_| compare::entries(id, old_entry, new_entry)));
    changes
}
