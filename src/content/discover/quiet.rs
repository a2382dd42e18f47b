//! Tells that a folder of the index or of a commit holds no name that agents read, far more cheaply
//! than listing it would.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use gix::bstr::ByteSlice;
use rayon::prelude::*;

use super::Outlines;
use crate::content::agents::may_start_an_item;
use crate::content::list::{MAX_DEPTH, joined};
use crate::content::node::Origin;
use crate::content::{Node, Store, indexed};
use crate::model::digest::ObjectId;

const ENTRIES_A_TASK: usize = 4096;

pub struct Quiet<'s> {
    trees: Mutex<HashMap<ObjectId, bool>>,
    /// They answer for every tree, if the caller has them anyway.
    outlines: Option<&'s Outlines>,
}

impl<'s> Quiet<'s> {
    pub fn new(outlines: Option<&'s Outlines>) -> Self {
        Self { trees: Mutex::default(), outlines }
    }

    /// What cannot be read is not quiet, so that listing it reports why.
    pub fn holds(&self, folder: &Node) -> bool {
        match &folder.origin {
            Origin::Staged(range) => in_index(folder, range.clone()),
            Origin::Tree(id) if let Some(outlines) = self.outlines => {
                outlines.of_folder(folder.store(), *id).digest.is_none()
            }
            Origin::Tree(id) => self.in_tree(folder.store(), &folder.git_path, *id, 0),
            _ => false,
        }
    }

    fn in_tree(&self, store: &Store, folder: &[u8], id: ObjectId, depth: usize) -> bool {
        let known = || self.trees.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(is_quiet) = known().get(&id) {
            return *is_quiet;
        }
        if let Some((index, entries)) = indexed::entries(store, folder, id)
            && entries.par_chunks(ENTRIES_A_TASK).all(|run| in_entries(index, run, folder))
        {
            return true;
        }
        let is_quiet = depth < MAX_DEPTH
            && store.tree(id).is_ok_and(|bytes| {
                gix::objs::TreeRefIter::from_bytes(&bytes, id.kind()).all(|entry| {
                    entry.is_ok_and(|it| {
                        let is_plain = !it.mode.is_commit()
                            && !it.filename.contains(&b'/')
                            && it.filename != "..";
                        is_plain
                            && !may_start_an_item(it.filename, !it.mode.is_blob())
                            && (!it.mode.is_tree()
                                || self.in_tree(
                                    store,
                                    &joined(folder, it.filename),
                                    it.oid.to_owned(),
                                    depth + 1,
                                ))
                    })
                })
            });
        known().insert(id, is_quiet);
        is_quiet
    }
}

fn in_index(folder: &Node, range: Range<usize>) -> bool {
    let Ok(index) = folder.store().index() else { return false };
    let runs = index.entries().get(range).unwrap_or_default().par_chunks(ENTRIES_A_TASK);
    runs.all(|run| in_entries(index, run, &folder.git_path))
}

fn in_entries(index: &gix::index::State, entries: &[gix::index::Entry], folder: &[u8]) -> bool {
    let mut known = folder;
    entries.iter().all(|entry| {
        let path = entry.path(index).as_bytes();
        // The entries are sorted, so most are in the folder of the one before.
        let seen = if path.starts_with(known) { known.len() } else { folder.len() };
        known = &path[..path.rfind_byte(b'/').map_or(0, |at| at + 1)];
        let hides_names = entry.mode.is_submodule() || entry.mode.is_sparse();
        let mut names = path.get(seen..).unwrap_or(path).rsplit(|it| *it == b'/');
        let is_link = entry.mode == gix::index::entry::Mode::SYMLINK;
        !hides_names
            && !names.next().is_some_and(|last| may_start_an_item(last, is_link))
            && !names.any(|folder| may_start_an_item(folder, true))
    })
}
