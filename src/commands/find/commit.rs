//! The matches in one commit.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::item::{Examined, Searcher, object_of};
use crate::content::discover::{self, Discovery, Found, Outlines};
use crate::content::{Node, Shape, Snapshot, Store};
use crate::installers::{self, Place};
use crate::lock::{self, Item, Lock, LockFile, source};
use crate::model::code::Code;
use crate::model::digest::ObjectId;
use crate::model::error::{Error, Fault};
use crate::model::files::LOCK_FILE;
use crate::model::item_id::ItemId;
use crate::util::paths;

/// One repository, and what is known of it so far.
pub struct Repository<'a> {
    pub store: &'a Arc<Store>,
    pub outlines: Outlines,
    searcher: &'a Searcher,
    /// By an item's object and path.
    examined: Mutex<HashMap<(ObjectId, String), Examined>>,
}

#[derive(Default)]
pub struct Seen {
    /// The reasons of each item that matches.
    pub matches: BTreeMap<String, Vec<String>>,
    /// What could hide a match.
    pub unread: Vec<Error>,
    /// Places that no commit of this repository holds, such as a submodule.
    pub elsewhere: Vec<Error>,
    /// The paths that the answer hangs on, beside the commit's outline. Of one that ends in `/`,
    /// only the names in it count.
    pub depends_on: BTreeSet<String>,
}

/// The lock is not held while `make` runs, since that may wait for other threads.
fn kept<K: Eq + Hash, V: Clone>(map: &Mutex<HashMap<K, V>>, key: K, make: impl FnOnce() -> V) -> V {
    let held = || map.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(value) = held().get(&key) {
        return value.clone();
    }
    let value = make();
    held().insert(key, value.clone());
    value
}

impl Seen {
    fn add(&mut self, id: &str, reasons: impl IntoIterator<Item = String>) {
        for reason in reasons {
            let held = self.matches.entry(id.to_owned()).or_default();
            if !held.contains(&reason) {
                held.push(reason);
            }
        }
    }

    fn take(&mut self, id: &str, examined: Examined) {
        self.add(id, examined.reasons);
        self.unread.extend(examined.unread);
    }
}

impl<'a> Repository<'a> {
    pub fn new(store: &'a Arc<Store>, searcher: &'a Searcher) -> Self {
        Self { store, searcher, outlines: Outlines::default(), examined: Mutex::default() }
    }

    pub fn search(&self, commit: ObjectId) -> Seen {
        let snapshot = match Snapshot::of_commit(self.store, commit, "") {
            Ok(snapshot) => snapshot,
            Err(error) => return Seen { unread: vec![error], ..Seen::default() },
        };
        let discovery = discover::among(&snapshot, &self.searcher.cache, &self.outlines);
        let mut seen = Seen::default();
        let examined = discovery.found.par_iter().map(|(id, found)| (id, self.examine(id, found)));
        for (id, examined) in Vec::from_par_iter(examined) {
            seen.take(id, examined);
        }
        discovery.faults.iter().for_each(|fault| self.take_fault(&snapshot, fault, &mut seen));
        self.take_locks(&snapshot, &snapshot.root, &discovery, &mut seen);
        if self.searcher.query.source.is_some() {
            for (id, origin) in installers::read(&snapshot, &discovery).items {
                let (Place::Git(url) | Place::Folder(url)) = &origin.place;
                seen.add(&id, self.by_source(url));
            }
        }
        seen.depends_on.extend(dependencies(&snapshot, &discovery));
        seen
    }

    fn examine(&self, id: &str, found: &Found<'_>) -> Examined {
        let (searcher, node) = (self.searcher, found.node);
        let mut examined = match (&found.entry, object_of(node)) {
            (Some(entry), _) => match searcher.entry(found, entry) {
                Ok(reasons) => Examined { reasons, unread: Vec::new() },
                Err(error) => Examined { reasons: Vec::new(), unread: vec![error.at(&node.path)] },
            },
            (None, Some(object)) => {
                kept(&self.examined, (object, node.path.clone()), || searcher.files(node))
            }
            (None, None) => searcher.files(node),
        };
        examined.reasons.splice(..0, searcher.by_name(id, found.kind));
        examined
    }

    fn take_fault(&self, snapshot: &Snapshot, fault: &Fault, seen: &mut Seen) {
        let path = fault.error.path.as_deref().unwrap_or_default();
        let node = snapshot.get(path).ok().flatten().filter(|_| !path.is_empty());
        match node.filter(|it| it.shape == Shape::File) {
            _ if fault.is_warning => {}
            _ if fault.is_incidental || fault.error.code == Code::LinkEscapes => {
                seen.elsewhere.push(fault.error.clone())
            }
            Some(config) => match self.searcher.has_a_sign(config) {
                Ok(has_sign) => {
                    let why = "has it in its text, and cannot be split into entries";
                    seen.add(path, has_sign.then(|| why.to_owned()));
                    // The hash of an entry cannot be told from the text around it.
                    if !self.searcher.query.reads_files() {
                        seen.unread.push(fault.error.clone());
                    }
                }
                Err(error) => seen.unread.push(error),
            },
            None => seen.unread.push(fault.error.clone()),
        }
    }

    fn by_source(&self, url: &str) -> Option<String> {
        let is_it = self.searcher.query.has_source(url) || self.is_on_host(url);
        is_it.then(|| format!("came from {}", source::without_credentials(url)))
    }

    fn is_on_host(&self, url: &str) -> bool {
        let address = lock::address::canonical(url).unwrap_or_default();
        let host = address.strip_prefix("https://").and_then(|it| it.split('/').next());
        host.is_some_and(|it| self.searcher.query.has_host(it))
    }

    /// Reads each lock at or below `folder`.
    fn take_locks(
        &self,
        snapshot: &Snapshot,
        folder: &Node,
        found: &Discovery<'_>,
        seen: &mut Seen,
    ) {
        for node in folder.children().unwrap_or_default() {
            if node.name() == LOCK_FILE && node.shape == Shape::File {
                let bytes = node.read(lock::MAX_BYTES);
                match bytes.and_then(|it| LockFile::parse(&node.path, &it)) {
                    Ok(file) => self.take_lock(snapshot, &folder.path, &file.lock, found, seen),
                    Err(error) => seen.unread.push(error.at(&node.path)),
                }
            } else if node
                .tree_id()
                .is_some_and(|it| self.outlines.of_folder(self.store, it).has_lock)
            {
                self.take_locks(snapshot, node, found, seen);
            }
        }
    }

    fn take_lock(
        &self,
        snapshot: &Snapshot,
        folder: &str,
        lock: &Lock,
        discovery: &Discovery<'_>,
        seen: &mut Seen,
    ) {
        for (id, record) in &lock.items.watched {
            let id = paths::join(folder, id);
            if !discovery.found.contains_key(&id) {
                let node = snapshot.get(&id).ok().flatten();
                node.inspect(|it| seen.take(&id, self.examine(&id, &Found::new(it, record.kind))));
                seen.depends_on.insert(id);
            }
        }
        for (id, item) in &lock.items {
            let (plugin, id) = (lock.plugin_of(id), paths::join(folder, id));
            seen.add(&id, plugin.map(|(_, it)| self.by_plugin(it)).unwrap_or_default());
            let url = item.source().map(|it| &it.url).or(item.installer().map(|it| &it.url));
            seen.add(&id, url.and_then(|it| self.by_source(it)));
            let frozen = lock.with_dependencies(&item.packages).into_iter();
            let frozen = frozen.filter(|it| !item.packages.contains(*it));
            let frozen = frozen.filter_map(|it| self.searcher.query.package(it));
            seen.add(&id, frozen.map(|it| format!("has {it} as a frozen dependency")));
            if discovery.found.contains_key(&id) {
                continue;
            }
            seen.depends_on.insert(ItemId::parse(&id, item.kind).path().to_owned());
            match snapshot.get(&id) {
                Ok(Some(node)) => seen.take(&id, self.examine(&id, &Found::new(node, item.kind))),
                Ok(None) => seen.add(&id, self.by_record(&id, item)),
                Err(error) => seen.unread.push(error),
            }
        }
    }

    /// For a setting that enables a frozen plugin, whose files are in no commit here.
    fn by_plugin(&self, plugin: &lock::Plugin) -> Vec<String> {
        let (query, behaviour) = (&self.searcher.query, &plugin.behaviour);
        let has_hash = query.content == Some(plugin.content) || query.object == Some(plugin.object);
        let packages = behaviour.packages.iter().filter_map(|it| query.package(it));
        let hosts = behaviour.access.hosts.iter().filter(|it| query.has_host(it));
        let reasons = (self.by_source(&plugin.url).into_iter())
            .chain(has_hash.then(|| "has that hash".to_owned()))
            .chain(packages.map(|it| format!("uses {it}")))
            .chain(hosts.map(|it| format!("contacts {it}")));
        reasons.map(|it| format!("enables a plugin that {it}")).collect()
    }

    /// For an item that the commit lacks, and that `install` would bring back.
    fn by_record(&self, id: &str, item: &Item) -> Vec<String> {
        let query = &self.searcher.query;
        let has_hash =
            query.content == Some(item.pin.content) || query.object == Some(item.pin.object);
        let packages = item.packages.iter().filter_map(|it| query.package(it));
        let reasons = (self.searcher.by_name(id, item.kind).into_iter())
            .chain(has_hash.then(|| "has that hash".to_owned()))
            .chain(packages.map(|it| format!("uses {it}")));
        reasons.map(|it| format!("{it}, by the lock alone")).collect()
    }
}

/// Where the items are, where their links lead, and where a file would become one of them.
fn dependencies(snapshot: &Snapshot, discovery: &Discovery<'_>) -> Vec<String> {
    let nodes = || discovery.found.values().map(|it| it.node);
    let ends = nodes().filter(|it| it.shape == Shape::Link).flat_map(|link| {
        let end = snapshot.follow(&link.path).ok().and_then(|it| Some(it.0?.path.clone()));
        let target = link.link_target();
        [end, target.ok().and_then(|it| paths::normalize(paths::parent(&link.path), &it))]
    });
    let faults = discovery.faults.iter().filter_map(|it| it.error.path.clone());
    let probes = discovery.probes.values().flatten().cloned();
    nodes().map(|it| it.path.clone()).chain(ends.flatten()).chain(faults).chain(probes).collect()
}
