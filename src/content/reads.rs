//! Records which paths on disk an answer hangs on, so that their stamps can tell when it is stale.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use super::{Node, Snapshot};

const RULE_FILES: [&str; 2] = [".gitattributes", ".gitignore"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    /// Its name was looked up, whether or not it was there.
    LookedUp,
    /// Its bytes or its entries were used.
    Read,
    /// As `Read`, and the rules that git has in this folder and above it are recorded too.
    WithRules,
}

/// It is shared by all snapshots of a repository, and of the repositories inside it.
#[derive(Default)]
pub struct Reads {
    is_on: AtomicBool,
    /// The git directories whose settings are recorded.
    stores: Mutex<Vec<Option<PathBuf>>>,
    /// Not by `PathBuf`, whose order is slow to work out.
    paths: Mutex<BTreeMap<OsString, Access>>,
}

impl Reads {
    /// Returns whether that is news.
    fn add(&self, path: PathBuf, access: Access) -> bool {
        let mut paths = self.paths.lock().unwrap_or_else(PoisonError::into_inner);
        let held = paths.entry(path.into_os_string()).or_insert(Access::LookedUp);
        std::mem::replace(held, access.max(*held)) < access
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
    pub fn reads(&self) -> Vec<PathBuf> {
        let paths = self.root.store().reads().paths.lock().unwrap_or_else(PoisonError::into_inner);
        let passed = BTreeSet::from_iter(paths.keys().filter_map(|it| Path::new(it).parent()));
        let needed = paths
            .iter()
            .filter(|(path, access)| **access >= Access::Read || !passed.contains(Path::new(path)));
        needed.map(|(path, _)| path.into()).collect()
    }

    /// For an answer about all of a snapshot: the paths that were read, and each folder that was
    /// listed, with git's rules in it. The stamp of a folder covers every name looked up in it.
    pub fn reads_and_listings(&self) -> Vec<PathBuf> {
        let reads = self.root.store().reads();
        let mut pending = vec![&self.root];
        self.root.record_rules_above();
        while let Some(folder) = pending.pop() {
            let Some(listed) = folder.listing.get() else { continue };
            folder.record_read();
            let Ok(listing) = listed.as_ref() else { continue };
            if let Some(location) = folder.location().filter(|_| listing.has_repository) {
                let files =
                    listing.scope.store.setting_files().into_iter().chain([location.join(".git")]);
                files.for_each(|path| _ = reads.add(path, Access::Read));
            }
            listing
                .nodes
                .iter()
                .filter(|it| RULE_FILES.contains(&it.name()))
                .for_each(Node::record_read);
            pending.extend(&listing.nodes);
        }
        let top = self.root.location().unwrap_or(Path::new(""));
        let paths = reads.paths.lock().unwrap_or_else(PoisonError::into_inner);
        let needed = paths
            .iter()
            .filter(|(path, access)| **access >= Access::Read || !Path::new(path).starts_with(top));
        needed.map(|(path, _)| path.into()).collect()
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

    fn record_rules_above(&self) {
        let Some((reads, location)) = self.recording() else { return };
        let is_inside =
            |it: &&Path| self.store().top.as_ref().is_some_and(|top| it.starts_with(top));
        for folder in location.ancestors().skip(1).take_while(is_inside) {
            if reads.add(folder.to_owned(), Access::WithRules) {
                // The folder's own stamp tells when it gains such a file.
                let rules = RULE_FILES.map(|name| folder.join(name)).into_iter();
                rules.filter(|it| it.exists()).for_each(|path| _ = reads.add(path, Access::Read));
            }
        }
    }

    /// Records all that this item's digests hang on: its files, the folders above it, and the rules
    /// and settings by which git ignores or converts them.
    pub fn record_whole(&self) {
        let Some((reads, _)) = self.recording() else { return };
        self.record_rules_above();
        let mut pending = vec![self];
        while let Some(node) = pending.pop() {
            node.record_read();
            pending.extend(node.children().unwrap_or_default());
            let mut stores = reads.stores.lock().unwrap_or_else(PoisonError::into_inner);
            if !stores.iter().any(|it| it.as_deref() == node.store().git_dir()) {
                stores.push(node.store().git_dir().map(Path::to_owned));
                let settings = node.store().setting_files().into_iter();
                settings.for_each(|path| _ = reads.add(path, Access::Read));
            }
        }
    }
}
