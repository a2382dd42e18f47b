//! Finds everything that an agent would load from a snapshot. The lock plays no part.

mod quiet;
mod slots;
mod walk;

use std::collections::BTreeMap;

use super::config::Entry;
use super::{Node, Snapshot};
use crate::error::Fault;
use crate::words::Kind;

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
}

pub use walk::skill_file;

pub fn discover(snapshot: &Snapshot) -> Discovery<'_> {
    walk::walk(snapshot)
}

/// Whether agents read a file or folder of this name in a project's folder.
pub fn is_agent_name(name: &str) -> bool {
    !matches!(name, ".github" | ".vscode") && slots::find(slots::PROJECT, name).is_some()
}

/// What a path is, judged by its own files and not by where it lies.
pub fn kind_of(node: &Node) -> Kind {
    match node.shape {
        super::Shape::Link => Kind::Alias,
        _ if walk::skill_file(node).is_some() => Kind::Skill,
        _ if walk::is_plugin(node) => Kind::Plugin,
        _ if slots::INSTRUCTION_FILES.contains(&node.name()) => Kind::Rule,
        _ => Kind::Other,
    }
}

/// The kind that agents take a file at `path` for, if it lies where they look.
pub fn kind_at(path: &str) -> Option<Kind> {
    match slot_at(path)? {
        slots::Slot::Files(kind) => Some(kind),
        slots::Slot::Plugins => Some(Kind::Plugin),
        _ => None,
    }
}

/// How agents read a config at `path`, if it lies where they look.
pub fn dialect_at(path: &str) -> Option<&'static super::config::Dialect> {
    match slot_at(path)
        .map(|slot| if slot == slots::Slot::HookConfigs { slots::HOOK_FILE } else { slot })?
    {
        slots::Slot::Config(dialect) => Some(dialect),
        _ => None,
    }
}

fn slot_at(path: &str) -> Option<slots::Slot> {
    let mut rows = slots::PROJECT;
    for name in path.split('/') {
        match slots::find(rows, name).or_else(|| slots::find(slots::PROJECT, name)) {
            Some(slots::Place::Slot(slot)) => return Some(slot),
            Some(slots::Place::Folder(inner)) => rows = inner,
            None => rows = slots::PROJECT,
        }
    }
    None
}
