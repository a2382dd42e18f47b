//! Records which paths on disk an answer hangs on, so that their stamps can tell when it is stale.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use super::{Node, Snapshot};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    /// Its name was looked up, whether or not it was there.
    LookedUp,
    /// Its bytes or its entries were used.
    Read,
}

/// It is shared by all snapshots of a repository, and of the repositories inside it.
#[derive(Default)]
pub struct Reads {
    is_on: AtomicBool,
    paths: Mutex<BTreeMap<PathBuf, Access>>,
}

impl Reads {
    fn add(&self, path: PathBuf, access: Access) {
        let mut paths = self.paths.lock().unwrap_or_else(PoisonError::into_inner);
        let held = paths.entry(path).or_insert(access);
        *held = access.max(*held);
    }
}

impl Snapshot {
    /// Records every path that is read, listed or found missing from now on, even where an earlier
    /// listing or the cache supplies the answer.
    pub fn record_reads(&self) {
        self.root.store().reads().is_on.store(true, Ordering::Relaxed);
    }

    pub fn is_recording(&self) -> bool {
        self.root.recording().is_some()
    }

    /// The recorded paths. A folder that was only passed through is left out, since the stamp of
    /// what lies in it changes if the folder is replaced.
    pub fn reads(&self) -> BTreeSet<PathBuf> {
        let paths = self.root.store().reads().paths.lock().unwrap_or_else(PoisonError::into_inner);
        let passed = BTreeSet::from_iter(paths.keys().filter_map(|it| it.parent()));
        let needed = paths
            .iter()
            .filter(|(path, access)| **access == Access::Read || !passed.contains(path.as_path()));
        needed.map(|(path, _)| path.clone()).collect()
    }
}

impl Node {
    fn recording(&self) -> Option<(&Reads, &Path)> {
        let (location, reads) = (self.location()?, self.store().reads());
        reads.is_on.load(Ordering::Relaxed).then_some((reads, location))
    }

    pub(super) fn record_read(&self) {
        if let Some((reads, location)) = self.recording() {
            reads.add(location.to_owned(), Access::Read);
        }
    }

    pub(super) fn record_lookup(&self, name: &str) {
        if let Some((reads, location)) = self.recording() {
            reads.add(location.join(name), Access::LookedUp);
        }
    }

    /// Records all that this item's digests hang on: its files, the folders above it, and the rules
    /// and settings by which git ignores or converts them.
    pub fn record_whole(&self) {
        let Some((reads, location)) = self.recording() else { return };
        let store = self.store();
        let is_inside = |it: &&Path| store.top.as_ref().is_some_and(|top| it.starts_with(top));
        for folder in location.ancestors().skip(1).take_while(is_inside) {
            // The folder's own stamp tells when it gains such a file.
            let rules = [".gitattributes", ".gitignore"].map(|name| folder.join(name));
            let paths = rules.into_iter().filter(|it| it.exists()).chain([folder.to_owned()]);
            paths.for_each(|path| reads.add(path, Access::Read));
        }
        let (mut pending, mut stores) = (vec![self], Vec::new());
        while let Some(node) = pending.pop() {
            node.record_read();
            pending.extend(node.children().unwrap_or_default());
            if !stores.iter().any(|it| std::sync::Arc::ptr_eq(it, node.store())) {
                stores.push(node.store().clone());
            }
        }
        let settings = stores.iter().flat_map(|it| it.setting_files());
        settings.for_each(|path| reads.add(path, Access::Read));
    }
}
