//! Finds everything that an agent would load from a snapshot. The lock plays no part.

mod quiet;
mod walk;

use std::collections::BTreeMap;

use super::config::Entry;
use super::{Node, Snapshot, agents};
use crate::model::error::Fault;
use crate::model::item::Kind;

#[derive(Clone)]
pub struct Found<'s> {
    pub kind: Kind,
    /// The item itself, or the config that holds it.
    pub node: &'s Node,
    pub entry: Option<Entry>,
    /// Git ignores it, or all that leads to it.
    pub is_personal: bool,
    /// The links and entries that lead to it.
    pub needed_by: Vec<String>,
}

#[derive(Default)]
pub struct Discovery<'s> {
    pub found: BTreeMap<String, Found<'s>>,
    pub faults: Vec<Fault>,
    /// By an item's id, the paths at which it may launch something, whether or not anything is there.
    pub probes: BTreeMap<String, Vec<String>>,
}

pub use walk::skill_file;

pub fn discover(snapshot: &Snapshot) -> Discovery<'_> {
    walk::walk(snapshot)
}

/// Whether agents read a file or folder of this name in a project's folder.
pub fn is_agent_name(name: &str) -> bool {
    !matches!(name, ".github" | ".vscode") && agents::find(agents::PROJECT, name).is_some()
}

/// What a path is, judged by its own files and not by where it lies.
pub fn kind_of(node: &Node) -> Kind {
    match node.shape {
        super::Shape::Link => Kind::Alias,
        _ if walk::skill_file(node).is_some() => Kind::Skill,
        _ if walk::is_plugin(node) => Kind::Plugin,
        _ if agents::INSTRUCTION_FILES.contains(&node.name()) => Kind::Rule,
        _ => Kind::Other,
    }
}

/// The kind that agents take a file at `path` for, if it lies where they look.
pub fn kind_at(path: &str) -> Option<Kind> {
    match slot_at(path)? {
        agents::Slot::Files(kind) => Some(kind),
        agents::Slot::Plugins => Some(Kind::Plugin),
        _ => None,
    }
}

/// How agents read a config at `path`, if it lies where they look.
pub fn dialect_at(path: &str) -> Option<&'static super::config::Dialect> {
    match slot_at(path)
        .map(|slot| if slot == agents::Slot::HookConfigs { agents::HOOK_FILE } else { slot })?
    {
        agents::Slot::Config(dialect) => Some(dialect),
        _ => None,
    }
}

fn slot_at(path: &str) -> Option<agents::Slot> {
    let mut rows = agents::PROJECT;
    for name in path.split('/') {
        match agents::find(rows, name).or_else(|| agents::find(agents::PROJECT, name)) {
            Some(agents::Place::Slot(slot)) => return Some(slot),
            Some(agents::Place::Folder(inner)) => rows = inner,
            None => rows = agents::PROJECT,
        }
    }
    None
}
