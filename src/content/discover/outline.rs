//! Sums up the entries of a tree that can start an item, at any depth. Two commits with one outline
//! have the same items, unless a file differs that those items reach.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use gix::bstr::ByteSlice;
use gix::objs::TreeRefIter;
use gix::objs::tree::EntryRef;

use crate::content::Store;
use crate::content::agents::{self, Place, Row, plugins};
use crate::content::list::MAX_DEPTH;
use crate::model::digest::{ContentHash, ObjectId};
use crate::model::files::LOCK_FILE;

/// Files that say where items came from.
const RECORDS: [&str; 4] = [LOCK_FILE, "skills-lock.json", "apm.lock.yaml", "apm.lock"];
const SHARDS: usize = 16;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Outline {
    /// `None` if nothing in the tree can start an item.
    pub digest: Option<ContentHash>,
    /// A lock is in it, outside agents' own folders.
    pub has_lock: bool,
}

/// The outlines of one repository's trees, each worked out once.
#[derive(Default)]
pub struct Outlines {
    /// A tree means more in a folder that agents share with other tools, so the address of that
    /// folder's rows is part of the key.
    shards: [Mutex<HashMap<(ObjectId, usize), Outline>>; SHARDS],
}

fn is_manifest(entry: &EntryRef<'_>) -> bool {
    plugins::MANIFESTS.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(entry.filename))
}

impl Outlines {
    pub fn of_top(&self, store: &Store, tree: ObjectId) -> Outline {
        self.read(store, tree, &[agents::AT_THE_TOP, plugins::PARTS], 0)
    }

    /// For a folder that no agent names.
    pub fn of_folder(&self, store: &Store, tree: ObjectId) -> Outline {
        self.recall(store, tree, &[], 1)
    }

    fn recall(&self, store: &Store, tree: ObjectId, rows: &[Row], depth: usize) -> Outline {
        let key = (tree, if rows.is_empty() { 0 } else { rows.as_ptr().addr() });
        let shard = &self.shards[usize::from(tree.first_byte()) % SHARDS];
        let known = || shard.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(outline) = known().get(&key) {
            return *outline;
        }
        let outline = self.read(store, tree, &[rows][..usize::from(!rows.is_empty())], depth);
        known().insert(key, outline);
        outline
    }

    /// What cannot be read counts as a whole, so that discovery lists it and says why.
    fn read(&self, store: &Store, tree: ObjectId, tables: &[&[Row]], depth: usize) -> Outline {
        let whole = Some(ContentHash::of(tree.as_bytes()));
        let Some(bytes) = store.tree(tree).ok().filter(|_| depth < MAX_DEPTH) else {
            return Outline { digest: whole, has_lock: false };
        };
        let (mut summary, mut has_lock, mut is_whole) = (Vec::new(), false, false);
        for entry in TreeRefIter::from_bytes(&bytes, tree.kind()) {
            let Ok(entry) = entry else { return Outline { digest: whole, has_lock } };
            let (name, is_folder) = (entry.filename.as_bytes(), entry.mode.is_tree());
            let may_start = agents::may_start_an_item(name, !entry.mode.is_blob());
            let row =
                (may_start || !tables.is_empty()).then(|| name.to_str_lossy()).and_then(|it| {
                    let listed = tables.iter().find_map(|rows| agents::find(rows, &it));
                    // A name that is in two tables counts as a whole.
                    match (listed, agents::in_project(&it)) {
                        (Some(one), Some(other)) if one != other => Some(None),
                        (one, other) => one.or(other).map(|row| Some(row.place)),
                    }
                });
            let inner = match row {
                Some(Some(Place::Shared(rows))) if is_folder => Some(rows),
                None if is_folder && !may_start => Some(&[][..]),
                _ => None,
            };
            // Whether a manifest makes its folder a plugin hangs on what lies beside it.
            is_whole |= (may_start && depth > 0 && is_manifest(&entry)) || name.contains(&b'/');
            if let Some(rows) = inner {
                let inner = self.recall(store, entry.oid.to_owned(), rows, depth + 1);
                has_lock |= inner.has_lock;
                inner.digest.inspect(|it| summary.extend([name, b"/", &it.0].concat()));
            } else if row.is_some()
                || may_start
                || entry.mode.is_commit()
                || RECORDS.iter().any(|it| it.as_bytes() == name)
            {
                has_lock |= name == LOCK_FILE.as_bytes();
                let mode = entry.mode.value().to_le_bytes();
                summary.extend([name, b"\0", &mode, entry.oid.as_bytes()].concat());
            }
        }
        let digest = (!summary.is_empty()).then(|| ContentHash::of(&summary));
        Outline { digest: if is_whole { whole } else { digest }, has_lock }
    }
}
