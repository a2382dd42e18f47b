//! Finds everything that an agent would load from a snapshot. The lock plays no part.

mod agent_folders;
mod configs;
mod layers;
mod look_up;
mod outline;
mod quiet;
mod reached;
mod walk;
mod workspaces;

use std::collections::BTreeMap;

pub use self::layers::Layers;
pub use self::outline::Outlines;
use super::agents::{self, Place, Slot, plugins};
use super::config::Entry;
use super::config::dialect::Dialect;
use super::{Cache, Node, Shape, Snapshot};
use crate::model::error::Fault;
use crate::model::format::{Coverage, Format};
use crate::model::item::Kind;
use crate::util::paths;

#[derive(Clone)]
pub struct Found<'s> {
    pub kind: Kind,
    /// The item itself, or the config that holds it.
    pub node: &'s Node,
    pub entry: Option<Entry>,
    /// Git ignores it, or all that leads to it.
    pub is_personal: bool,
    /// The items that lead to it.
    pub needed_by: Vec<String>,
    pub since: Coverage,
    pub route: Route,
    /// Its own path if something launches it, and those of the files in it that are launched or loaded
    /// by themselves.
    pub launched: Vec<String>,
}

/// How agents come to an item. Of several ways, the last one here counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Route {
    /// A prompt takes it in as text.
    Imported,
    /// Another item names it.
    Named,
    /// It lies where agents look.
    Direct,
}

#[derive(Default)]
pub struct Discovery<'s> {
    pub found: BTreeMap<String, Found<'s>>,
    pub faults: Vec<Fault>,
    /// By an item's id, the paths that it may lead to, whether or not anything is there. One that
    /// ends in `/` is a folder whose entries count.
    pub probes: BTreeMap<String, Vec<String>>,
    /// The id and path of each item that only a newer format would cover.
    pub uncovered: Vec<(String, &'s str)>,
}

impl<'s> Found<'s> {
    /// A file or folder that nothing leads to.
    pub fn new(node: &'s Node, kind: Kind) -> Self {
        Self {
            kind,
            node,
            entry: None,
            is_personal: false,
            needed_by: Vec::new(),
            since: Coverage::FirstRelease,
            route: Route::Direct,
            launched: Vec::new(),
        }
    }
}

/// The items of every format.
pub fn layers<'s>(snapshot: &'s Snapshot, cache: &Cache) -> Layers<'s> {
    walk::walk(snapshot, cache, None)
}

/// The items of the newest format in one of many commits, whose trees are not read twice.
pub fn among<'s>(snapshot: &'s Snapshot, cache: &Cache, outlines: &'s Outlines) -> Discovery<'s> {
    walk::walk(snapshot, cache, Some(outlines)).in_format(Format::NEWEST)
}

/// The items of the newest format, with no cache.
pub fn discover(snapshot: &Snapshot) -> Discovery<'_> {
    layers(snapshot, &Cache::default()).in_format(Format::NEWEST)
}

/// The entry of `folder` whose name in lower case is `name`.
pub fn named<'s>(folder: &'s Node, name: &str) -> Option<&'s Node> {
    let is_named = |it: &str| {
        if it.is_ascii() {
            it.eq_ignore_ascii_case(name)
        } else {
            it.to_uppercase().to_lowercase() == name
        }
    };
    folder.children().ok()?.iter().find(|node| is_named(node.name()))
}

pub fn skill_file(folder: &Node) -> Option<&Node> {
    let file = folder.child("SKILL.md").ok().flatten().or_else(|| named(folder, "skill.md"));
    file.filter(|file| file.shape != Shape::Folder)
}

/// Whether a file or folder of this name shows that agents run in the folder that holds it.
pub fn is_agent_name(name: &str) -> bool {
    !matches!(name, ".github" | ".vscode")
        && agents::in_project(name).is_some_and(|row| row.since == Coverage::FirstRelease)
}

/// Whether `path` is an `AGENTS.md` or one of its kin, and not in an agent's folder or a vendor's.
pub fn is_root_instructions(path: &str) -> bool {
    let is_elsewhere = |name: &str| name.starts_with('.') || agents::VENDOR_FOLDERS.contains(&name);
    agents::is_instruction_file(paths::file_name(path))
        && !paths::parent(path).split('/').any(is_elsewhere)
}

/// What a path is, judged by its own files and not by where it lies.
pub fn kind_of(node: &Node) -> Kind {
    match node.shape {
        Shape::Link => Kind::Alias,
        _ if skill_file(node).is_some() => Kind::Skill,
        _ if plugins::since(node).is_some() => Kind::Plugin,
        _ if agents::INSTRUCTION_FILES.contains(&node.name()) => Kind::Rule,
        _ => Kind::Other,
    }
}

/// The kind that agents take a file at `path` for, if it lies where they look.
pub fn kind_at(path: &str) -> Option<Kind> {
    match slot_at(path)? {
        Slot::Files(kind) => Some(kind),
        Slot::Plugins => Some(Kind::Plugin),
        _ => None,
    }
}

/// How agents read a config at `path`, if it lies where they look.
pub fn dialect_at(path: &str) -> Option<&'static Dialect> {
    match slot_at(path)
        .map(|slot| if slot == Slot::HookConfigs { agents::HOOK_FILE } else { slot })?
    {
        Slot::Config(dialect) => Some(dialect),
        _ => None,
    }
}

fn slot_at(path: &str) -> Option<Slot> {
    let mut rows: &[agents::Row] = &[];
    for name in path.split('/') {
        match agents::find(rows, name).or_else(|| agents::in_project(name)).map(|row| row.place) {
            Some(Place::Slot(slot)) if slot != Slot::Inert => return Some(slot),
            Some(Place::Own(inner) | Place::Shared(inner)) => rows = inner,
            _ => rows = &[],
        }
    }
    None
}
