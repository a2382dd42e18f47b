//! Finds the items at a path that a person typed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::content::agents::ANY_CONFIG;
use crate::content::config::{self};
use crate::content::discover::{self, Found};
use crate::content::{Node, Shape, Snapshot, Store, Target};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::overlays::Overlays;
use crate::engine::project::Project;
use crate::engine::project::repository;
use crate::model::error::{Error, Fault, Result};
use crate::model::files::LOCK_FILE;
use crate::model::files::OVERLAYS;
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::scan::Overlay;
use crate::util::paths;

/// By id.
type Items<'s> = BTreeMap<String, Found<'s>>;

pub struct Selection {
    typed: String,
    /// The snapshot's root: the folder that was named, or the one that holds the file.
    folder: PathBuf,
    snapshot: Snapshot,
    /// Empty for a folder.
    file: String,
    entry: Option<String>,
    /// The commit that it is read from, as that was named.
    pub revision: Option<String>,
    /// No path was typed.
    is_whole: bool,
}

fn slashed(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

fn whole(node: &Node, kind: Kind) -> (String, Found<'_>) {
    (node.path.clone(), Found::new(node, kind))
}

/// Skills and plugins at any depth, wherever they lie.
fn bundles(folder: &Node) -> Vec<(String, Found<'_>)> {
    let is_searched =
        |node: &&Node| node.shape == Shape::Folder && !node.is_ignored().unwrap_or(false);
    let below = |node| {
        let kind = discover::kind_of(node);
        let own = matches!(kind, Kind::Skill | Kind::Plugin).then(|| whole(node, kind));
        own.into_iter().chain(bundles(node))
    };
    folder
        .children()
        .unwrap_or_default()
        .par_iter()
        .filter(is_searched)
        .flat_map_iter(below)
        .collect()
}

impl Selection {
    pub fn open(directory: &Path, path: &Path) -> Result<Self> {
        let text = slashed(path);
        let splits =
            text.match_indices('#').map(|(at, _)| (&text[..at], Some(text[at + 1..].to_owned())));
        let (typed, entry) = splits
            .filter(|_| !directory.join(path).exists())
            .find(|(file, _)| directory.join(file).is_file())
            .unwrap_or((&text, None));
        let real = directory.join(typed).canonicalize().map_err(|cause| {
            Error::usage(
                format!("cannot read {typed}: {cause}"),
                "name a folder, a file or FILE#NAME",
            )
        })?;
        let (folder, file) = match (real.parent(), real.file_name()) {
            (Some(parent), Some(name)) if !real.is_dir() => {
                (parent.to_owned(), name.to_string_lossy().into_owned())
            }
            _ => (real, String::new()),
        };
        let (store, inner) = repository(&folder)?;
        let snapshot = Snapshot::open(&store, &Target::WorkTree, &inner).ok();
        // What git ignores as a whole, or keeps in its own folder, is read as it is on disk.
        let is_usable = |it: &Snapshot| {
            it.root.location() == Some(&folder) && !it.root.is_ignored().unwrap_or(true)
        };
        let snapshot = match snapshot.filter(is_usable) {
            Some(snapshot) => snapshot,
            None => Snapshot::open(&Store::plain(&folder), &Target::WorkTree, "")?,
        };
        let typed = if typed.len() > 1 { typed.trim_end_matches('/') } else { typed };
        let typed = typed.to_owned();
        Ok(Self { typed, folder, snapshot, file, entry, revision: None, is_whole: false })
    }

    /// The repository around `directory`, or with none that folder. Where nothing is checked out,
    /// it is what a checkout would bring.
    pub fn whole(directory: &Path, revision: Option<&str>) -> Result<Self> {
        let (store, _) = repository(directory)?;
        let lacks_checkout = || {
            store.is_repository()
                && (store.top.is_none()
                    || (store.head().is_some()
                        && store.git_dir().is_some_and(|it| !it.join("index").exists())))
        };
        let revision = revision.or_else(|| lacks_checkout().then_some("HEAD")).map(str::to_owned);
        let target = revision.clone().map_or(Target::WorkTree, Target::Revision);
        Ok(Self {
            typed: ".".to_owned(),
            folder: PathBuf::new(),
            snapshot: Snapshot::open(&store, &target, "")?,
            file: String::new(),
            entry: None,
            revision,
            is_whole: true,
        })
    }

    pub fn in_commit(directory: &Path, path: &Path, revision: &str) -> Result<Self> {
        let (store, cwd) = repository(directory)?;
        let (commit, text) = (store.resolve(revision)?, slashed(path));
        let top = Snapshot::of_commit(&store, commit, "")?;
        let splits = text.match_indices('#').map(|(at, _)| (&text[..at], Some(&text[at + 1..])));
        let mut readings = [(text.as_str(), None)].into_iter().chain(splits);
        let found = readings.find_map(|(typed, entry)| {
            let inner = paths::normalize(&cwd, typed).filter(|_| !path.is_absolute())?;
            let node = top.follow(&inner).ok()?.0?;
            (entry.is_none() || node.shape == Shape::File).then_some((typed, node, entry))
        });
        let (typed, node, entry) = found.ok_or_else(|| {
            let remedy = "name a folder, a file or FILE#NAME in that commit, by a relative path";
            Error::usage(format!("{revision} has nothing at {text}"), remedy)
        })?;
        let (folder, file) = match node.shape {
            Shape::Folder => (node.path.as_str(), ""),
            _ => (paths::parent(&node.path), node.name()),
        };
        Ok(Self {
            typed: typed.trim_end_matches('/').to_owned(),
            folder: PathBuf::from(folder),
            snapshot: Snapshot::of_commit(&store, commit, folder)?,
            file: file.to_owned(),
            entry: entry.map(str::to_owned),
            revision: Some(revision.to_owned()),
            is_whole: false,
        })
    }

    /// Why there may be more than was found.
    pub fn caveat(&self) -> Option<String> {
        let is_sparse =
            self.snapshot.is_work_tree() && self.snapshot.root.store().settings.is_sparse;
        (self.is_whole && is_sparse)
            .then(|| "the files that this sparse checkout leaves out; add --rev HEAD".to_owned())
    }

    /// An item's id as the person would type it.
    pub fn shown(&self, id: &str) -> String {
        match (self.typed.as_str(), id) {
            _ if !self.file.is_empty() => format!("{}{}", self.typed, &id[self.file.len()..]),
            (".", id) if !id.is_empty() => id.to_owned(),
            (typed, id) => paths::join(typed, id),
        }
    }

    fn is_bundle(&self) -> bool {
        self.file.is_empty()
            && matches!(discover::kind_of(&self.snapshot.root), Kind::Skill | Kind::Plugin)
    }

    /// The items, and the places that could not be read.
    pub fn items(&self) -> Result<(Items<'_>, Vec<Fault>)> {
        let root = &self.snapshot.root;
        if !self.file.is_empty() {
            let missing =
                || Error::usage(format!("cannot read {}", self.typed), "name a regular file");
            return Ok((self.in_file(root.child(&self.file)?.ok_or_else(missing)?)?, Vec::new()));
        }
        root.children()?;
        let (mut items, mut faults) = (Items::new(), Vec::new());
        if self.is_whole || !self.is_bundle() {
            let discovery = discover::discover(&self.snapshot);
            items.extend(bundles(root));
            items
                .extend(discovery.found.into_iter().filter(|(_, found)| found.kind != Kind::Alias));
            faults.extend(discovery.faults);
            self.placed(root, &mut items, &mut faults);
        }
        let kind = discover::kind_of(root);
        let has_failed = faults.iter().any(|it| !it.is_incidental && !it.is_warning);
        let is_one_item =
            if self.is_whole { kind == Kind::Skill } else { items.is_empty() && !has_failed };
        if is_one_item {
            items.extend([whole(root, kind)]);
        }
        Ok((items, faults))
    }

    /// Discovery starts at a project. Inside an agent's own folder, the path tells what a file is.
    fn placed<'s>(&'s self, folder: &'s Node, items: &mut Items<'s>, faults: &mut Vec<Fault>) {
        if !slashed(&self.folder).split('/').rev().take(3).any(discover::is_agent_name) {
            return;
        }
        for node in folder.children().unwrap_or_default() {
            let path = self.absolute(node);
            match node.shape {
                _ if items.contains_key(&node.path) => {}
                Shape::Folder => self.placed(node, items, faults),
                Shape::File
                    if discover::kind_at(&path).is_some()
                        || discover::dialect_at(&path).is_some() =>
                {
                    match self.in_file(node) {
                        Ok(found) => items.extend(found),
                        Err(error) => faults.push(Fault::new(error)),
                    }
                }
                _ => {}
            }
        }
    }

    fn absolute(&self, node: &Node) -> String {
        paths::join(&slashed(&self.folder), &node.path)
    }

    fn in_file<'s>(&self, file: &'s Node) -> Result<Items<'s>> {
        let path = self.absolute(file);
        let dialect = discover::dialect_at(&path);
        let is_config =
            matches!(paths::extension(&path).as_deref(), Some("json" | "jsonc" | "toml" | "hook"));
        let entries = match dialect {
            Some(dialect) if is_config => config::entries(file, &path, dialect)?,
            None if is_config && discover::kind_at(&path).is_none() => {
                config::entries(file, &path, ANY_CONFIG).unwrap_or_default()
            }
            _ => Vec::new(),
        };
        let entries = entries
            .into_iter()
            .filter(|entry| self.entry.as_ref().is_none_or(|name| *name == entry.name));
        let items = Items::from_iter(entries.map(|entry| {
            let (id, found) = whole(file, entry.kind);
            (ItemId::of_entry(&id, &entry.name), Found { entry: Some(entry), ..found })
        }));
        match &self.entry {
            _ if !items.is_empty() => Ok(items),
            Some(name) => Err(Error::usage(
                format!("{} has no entry named {name}", self.typed),
                "scan the whole file to see its entries",
            )),
            None if file.name().eq_ignore_ascii_case("SKILL.md") => {
                Ok([whole(file, Kind::Skill)].into())
            }
            None => {
                Ok([whole(file, discover::kind_at(&path).unwrap_or(discover::kind_of(file)))]
                    .into())
            }
        }
    }

    /// The nearest project's overlays, by this selection's ids. One inside an item never counts,
    /// since its publisher wrote it.
    pub fn overlays(&self) -> Result<BTreeMap<String, Overlay>> {
        if self.is_whole || self.revision.is_some() {
            // The repository may be a stranger's, whose word should lower no doubt.
            let overlays = Overlays::read(&self.snapshot).valid.into_iter();
            let counted = overlays.filter(|it| self.is_whole && !it.reassures());
            return Ok(counted.map(|it| (it.item.clone(), it)).collect());
        }
        let is_project = |folder: &&Path| {
            let has = |name: &str| folder.join(name).exists();
            (has(LOCK_FILE) || has(OVERLAYS)) && !has("SKILL.md")
        };
        let Some(project) =
            self.folder.ancestors().skip(usize::from(self.is_bundle())).find(is_project)
        else {
            return Ok(BTreeMap::new());
        };
        let inner = self.folder.strip_prefix(project).map(slashed).unwrap_or_default();
        let overlays = bound_overlays(project)?;
        let within = overlays.into_iter().filter(|overlay| paths::is_within(&overlay.item, &inner));
        Ok(within
            .map(|it| (it.item[inner.len()..].trim_start_matches('/').to_owned(), it))
            .collect())
    }
}

/// With no lock, an overlay that names no bytes is taken at its word.
fn bound_overlays(folder: &Path) -> Result<Vec<Overlay>> {
    let plain = Snapshot::open(&Store::plain(folder), &Target::WorkTree, "")?;
    let overlays = Overlays::read(&plain).all_valid()?;
    if !overlays.iter().any(Overlay::reassures) || !folder.join(LOCK_FILE).exists() {
        return Ok(overlays);
    }
    let project = Project::find(folder, &Target::WorkTree)?;
    let snapshot = project.snapshot(&Target::WorkTree)?;
    Overlays::of(&Inventory::of(&project, &snapshot)).all_valid()
}
