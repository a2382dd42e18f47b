//! The bytes behind a pin, wherever they can still be found, for comparing.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::inventory::{Inventory, files_if};
use crate::content::compare::{self, MAX_SHOWN_BYTES, Side};
use crate::content::config::{self, Entry};
use crate::content::files::{self, FileId};
use crate::content::reach::tasks::TaskFile;
use crate::content::{Measurer, Snapshot, Target, discover};
use crate::engine::project::Project;
use crate::lock::Item;
use crate::model::digest::{Form, ObjectId, Pin};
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

/// By id, each with the commit that has it, unless the index does.
pub type EarlierEntries = HashMap<String, (Entry, Option<ObjectId>)>;

/// Git holds no object for an entry, so it is looked for in the index and in recent commits. Each
/// of `wanted` is an id, its config and its pin. Each version of a config is read once.
pub fn earlier_entries<'w>(
    project: &Project,
    wanted: impl IntoIterator<Item = (&'w str, &'w str, &'w Pin)>,
) -> EarlierEntries {
    const MAX_COMMITS: usize = 200;
    let mut missing = BTreeMap::<_, HashMap<&str, _>>::new();
    for (id, config, pin) in wanted.into_iter().filter(|(id, config, _)| id != config) {
        missing.entry(config).or_default().insert(id, pin);
    }
    let history = std::iter::once_with(|| project.store.history(project.store.head(), MAX_COMMITS));
    let mut commits = std::iter::once(None).chain(history.flatten().map(Some));
    let (mut found, mut read) = (EarlierEntries::new(), HashSet::new());
    while !missing.is_empty()
        && let Some(commit) = commits.next()
    {
        let snapshot = match commit {
            Some(commit) => Snapshot::of_commit(&project.store, commit, &project.prefix),
            None => project.snapshot(&Target::Staged),
        };
        let Ok(snapshot) = snapshot else { continue };
        missing.retain(|config, pins| {
            let file = snapshot.get(config).ok().flatten();
            let entries = file.and_then(|file| match discover::dialect_at(config) {
                Some(dialect) if read.insert((*config, file.blob_id())) => {
                    config::entries(file, config, dialect).ok()
                }
                Some(_) => None,
                // A rule may change through an included file, so the same Makefile is read again.
                None => {
                    let mut tasks = TaskFile::read(&snapshot, file)?;
                    let names = pins.keys().filter_map(|id| id.get(config.len() + 1..));
                    Some(names.filter_map(|name| Some(tasks.task(name)?.entry)).collect())
                }
            });
            for entry in entries.into_iter().flatten() {
                let id = ItemId::of_entry(config, &entry.name).to_string();
                let is_pinned =
                    |pin: &&Pin| entry.pin(pin.object.kind()).is_ok_and(|it| it == **pin);
                if pins.get(id.as_str()).is_some_and(is_pinned) {
                    pins.remove(id.as_str());
                    found.insert(id, (entry, commit));
                }
            }
            !pins.is_empty()
        });
    }
    found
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
