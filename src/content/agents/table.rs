//! What an agent's table is made of.

use crate::content::config::dialect::{Dialect, Hooks, Role, Settings, UNKNOWN};
use crate::model::format::Coverage;
use crate::model::item::Kind;

pub struct Agent {
    pub name: &'static str,
    /// The names that it reads in a project's folder.
    pub rows: &'static [Row],
    /// A path that shows it to be in use, and where `add` then puts skills.
    pub skill_folders: &'static [(&'static str, &'static str)],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    /// Letter case is ignored, and one `*` matches any text.
    pub name: &'static str,
    pub place: Place,
    pub since: Coverage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Slot(Slot),
    /// An agent's own folder. Beyond its rows, every config and every program in it counts.
    Own(&'static [Row]),
    /// A folder that other tools use too, so that only its rows count.
    Shared(&'static [Row]),
}

/// What an agent expects at a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    /// Folders with a `SKILL.md`, perhaps grouped in more folders.
    Skills,
    /// One file, or a folder in which every file counts.
    Files(Kind),
    /// A folder in which each file or folder is one plugin.
    Plugins,
    Config(&'static Dialect),
    /// A folder of hook configs, beside the scripts that they launch.
    HookConfigs,
    /// Themes, caches and logs.
    Inert,
}

pub const SKILLS: Place = Place::Slot(Slot::Skills);
pub const RULES: Place = Place::Slot(Slot::Files(Kind::Rule));
pub const COMMANDS: Place = Place::Slot(Slot::Files(Kind::Command));
pub const SUBAGENTS: Place = Place::Slot(Slot::Files(Kind::Agent));
pub const TOOLS: Place = Place::Slot(Slot::Files(Kind::Tool));
pub const HOOK_PROGRAMS: Place = Place::Slot(Slot::Files(Kind::Hook));
pub const MANIFEST: Place = Place::Slot(Slot::Files(Kind::Plugin));
/// Files that permit or forbid, in a syntax of their own.
pub const SETTING_FILES: Place = Place::Slot(Slot::Files(Kind::Setting));
pub const PLUGINS: Place = Place::Slot(Slot::Plugins);
pub const HOOK_CONFIGS: Place = Place::Slot(Slot::HookConfigs);
pub const INERT: Place = Place::Slot(Slot::Inert);

/// The keys that are left in a file of servers or hooks.
const LEFTOVERS: &Settings = &Settings {
    agent: "An agent",
    keys: &[(
        &["version", "description", "hooks.version", "hooks.description", "inputs"],
        Role::Inert,
    )],
    otherwise: UNKNOWN,
};
pub const MCP: Place =
    config(&Dialect { servers: &["mcpServers", "servers", ""], ..Dialect::of(LEFTOVERS) });
pub const HOOK_FILE: Slot =
    Slot::Config(&Dialect { hooks: Hooks::WholeFile, ..Dialect::of(LEFTOVERS) });
pub const HOOKS: Place = Place::Slot(HOOK_FILE);

/// A config that names programs to run, and is one entry as a whole.
pub const LAUNCHER: Place = config(&Dialect::of(&Settings {
    agent: "An agent",
    keys: &[],
    otherwise: crate::content::config::dialect::CONTENT,
}));

pub const fn config(dialect: &'static Dialect) -> Place {
    Place::Slot(Slot::Config(dialect))
}

/// A row that every lock covers.
pub const fn v1(name: &'static str, place: Place) -> Row {
    Row { name, place, since: Coverage::FirstRelease }
}

/// A row that only a format 2 lock covers.
pub const fn v2(name: &'static str, place: Place) -> Row {
    Row { name, place, since: Coverage::Format2 }
}

/// Letter case is ignored, as it is by the file systems of macOS and Windows.
pub fn find(rows: &[Row], name: &str) -> Option<Row> {
    // These two fold to ASCII letters there.
    let folded = (!name.is_ascii()).then(|| name.replace('\u{17f}', "s").replace('\u{212a}', "k"));
    let name = folded.as_deref().unwrap_or(name).as_bytes();
    let is_match = |pattern: &str| match pattern.as_bytes().iter().position(|it| *it == b'*') {
        Some(at) => {
            let (start, end) = (&pattern.as_bytes()[..at], &pattern.as_bytes()[at + 1..]);
            name.len() >= start.len() + end.len()
                && name[..start.len()].eq_ignore_ascii_case(start)
                && name[name.len() - end.len()..].eq_ignore_ascii_case(end)
        }
        None => name.eq_ignore_ascii_case(pattern.as_bytes()),
    };
    rows.iter().find(|row| is_match(row.name)).copied()
}
