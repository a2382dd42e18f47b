//! Reads the names in a commit's folder from the index, where that has the same tree. One file
//! then stands in for thousands of tree objects.

use std::collections::HashMap;

use gix::bstr::ByteSlice;
use gix::index::{Entry, State};

use super::list::{MAX_DEPTH, joined};
use super::{Node, Store};
use crate::model::digest::ObjectId;

/// The index's entries for the tree `id`, if git has noted that `folder` would be committed as it.
pub(super) fn entries<'s>(
    store: &'s Store,
    folder: &[u8],
    id: ObjectId,
) -> Option<(&'s State, &'s [Entry])> {
    let index = store.index().ok()?;
    let mut names = folder.split_str("/").filter(|name| !name.is_empty());
    let noted = names.try_fold(index.tree()?, |tree, name| {
        tree.children.get(tree.children.binary_search_by(|it| it.name[..].cmp(name)).ok()?)
    })?;
    let count = noted.num_entries.filter(|_| noted.id == id)?;
    let prefix = if folder.is_empty() { Vec::new() } else { [folder, b"/"].concat() };
    let entries = index.prefixed_entries(prefix.as_bstr())?;
    (entries.len() == count as usize).then_some((index, entries))
}

/// Tells which folders of a commit hold a file of one name, without listing them.
pub struct NameSearch {
    name: &'static str,
    trees: HashMap<ObjectId, bool>,
}

impl NameSearch {
    pub fn new(name: &'static str) -> Self {
        Self { name, trees: HashMap::new() }
    }

    /// At any depth. What cannot be read may hold it.
    pub fn may_be_in(&mut self, folder: &Node) -> bool {
        folder.tree_id().is_none_or(|id| self.in_tree(folder.store(), &folder.git_path, id, 0))
    }

    fn in_tree(&mut self, store: &Store, folder: &[u8], id: ObjectId, depth: usize) -> bool {
        if let Some(is_there) = self.trees.get(&id) {
            return *is_there;
        }
        let name = self.name.as_bytes();
        let is_there = match entries(store, folder, id) {
            Some((index, entries)) => {
                entries.iter().any(|it| it.mode.is_sparse() || it.path(index).ends_with(name))
            }
            None if depth > MAX_DEPTH => true,
            None => store.tree(id).map_or(true, |bytes| {
                gix::objs::TreeRefIter::from_bytes(&bytes, id.kind()).any(|entry| match entry {
                    Ok(it) if it.mode.is_tree() => {
                        let folder = joined(folder, it.filename);
                        self.in_tree(store, &folder, it.oid.to_owned(), depth + 1)
                    }
                    Ok(it) => it.filename == name,
                    Err(_) => true,
                })
            }),
        };
        self.trees.insert(id, is_there);
        is_there
    }
}
