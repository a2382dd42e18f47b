//! How an agent reads a config: which keys hold servers, hooks and settings.

use crate::model::setting::Meaning;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Dialect {
    /// The keys of maps of servers. The empty key stands for servers at the top of the file.
    pub servers: &'static [&'static str],
    pub hooks: Hooks,
    /// Maps and lists whose every member loads something.
    pub collections: &'static [&'static str],
    /// Single settings that name a program.
    pub programs: &'static [&'static str],
    /// The variables under a top-level `env` that make programs load code.
    pub variables: &'static [&'static str],
    /// All other keys, which only format 2 covers.
    pub settings: &'static Settings,
    pub syntax: Syntax,
}

impl Dialect {
    /// A config that holds settings alone.
    pub const fn of(settings: &'static Settings) -> Self {
        Self {
            servers: &[],
            hooks: Hooks::None,
            collections: &[],
            programs: &[],
            variables: &[],
            settings,
            syntax: Syntax::ByExtension,
        }
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Hooks {
    None,
    UnderKey,
    /// The file holds hooks alone, with or without a `hooks` key around them.
    WholeFile,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Syntax {
    /// TOML, or else JSON with comments.
    ByExtension,
    /// The agent ignores the whole file if it has a comment or a trailing comma.
    StrictJson,
    Dotenv,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Settings {
    pub agent: &'static str,
    /// Patterns of keys, of which the first that matches counts. A pattern has a `.` between keys
    /// and covers all below it. `*` stands for any part of one key, and a leading `**` for any keys.
    /// A map is split into its members if a pattern reaches below it.
    pub keys: &'static [(&'static [&'static str], Role)],
    /// For a key that matches no pattern.
    pub otherwise: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// It changes nothing that an agent may do.
    Inert,
    Is(Meaning),
    /// A map in which the last key that matches counts, so that their order is part of it.
    Ordered,
    /// It is an item only if it names a command.
    IfCommand,
    /// A map of MCP servers.
    Servers,
    /// An editor's tasks, of which those that start unasked are items.
    Tasks,
    /// The settings of another program.
    Holds(&'static Settings),
}

pub const UNKNOWN: Role = Role::Is(Meaning::Unknown);
pub const CONTENT: Role = Role::Is(Meaning::Content);

/// A key's name, split at every `.`, since editors take `a.b` for `b` in `a`.
fn parts(keys: &[String]) -> Vec<&str> {
    keys.iter().flat_map(|key| key.split('.')).collect()
}

fn fits(pattern: &str, key: &str) -> bool {
    match pattern.split_once('*') {
        Some((start, end)) => key.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => pattern == key,
    }
}

impl Settings {
    fn patterns(&self) -> impl Iterator<Item = (&'static str, Role)> {
        self.keys.iter().flat_map(|(patterns, role)| patterns.iter().map(|it| (*it, *role)))
    }

    pub fn role(&self, keys: &[String]) -> Role {
        let parts = parts(keys);
        let covers = |pattern: &str, parts: &[&str]| {
            let mut parts = parts.iter();
            pattern.split('.').all(|it| parts.next().is_some_and(|part| fits(it, part)))
        };
        let found = self.patterns().find(|(pattern, _)| match pattern.strip_prefix("**.") {
            Some(end) => (0..parts.len()).any(|at| covers(end, &parts[at..])),
            None => covers(pattern, &parts),
        });
        found.map_or(self.otherwise, |(_, role)| role)
    }

    /// Whether a pattern names something below `keys`.
    pub fn splits(&self, keys: &[String]) -> bool {
        let parts = parts(keys);
        self.patterns().filter(|(it, _)| !it.starts_with("**.")).any(|(pattern, _)| {
            let mut pattern = pattern.split('.');
            parts.iter().all(|part| pattern.next().is_some_and(|it| fits(it, part)))
                && pattern.next().is_some()
        })
    }
}
