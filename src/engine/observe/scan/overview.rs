//! What a person should know before an agent opens some items: what runs unasked, what is
//! permitted, and what could not be read.

use serde_json::Value as Json;

use crate::content::agents::ANY_CONFIG;
use crate::content::config::quote::{self, Lines};
use crate::content::config::{self, Entry};
use crate::content::discover::{self, Found};
use crate::content::{Node, Shape, compare};
use crate::gate::change::settings::{self, Held, Standing};
use crate::model::capability::Capability;
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::model::setting::Meaning;
use crate::scan::{Evidence, Scan, Value};
use crate::syntax::shell::has_script_extension;
use crate::syntax::yaml::Duplicate;
use crate::syntax::{frontmatter, prompt};
use crate::util::{paths, text};

/// The capabilities that ordinary software has no use for.
const ALARMING: [Capability; 3] =
    [Capability::RemoteInstallScript, Capability::MoveFunds, Capability::PrivateKey];
/// A plugin's configs and prompts lie no deeper than this.
const MAX_DEPTH: usize = 4;
const MAX_COMMANDS_OF_A_PROMPT: usize = 50;

#[derive(Debug, Default)]
pub struct Overview {
    /// The commit that was read, as it was named.
    pub revision: Option<String>,
    pub starts: Vec<Start>,
    pub permissions: Vec<Permission>,
    /// The ids of settings that may permit anything, since their meaning is not known.
    pub unknown_settings: Vec<String>,
    pub alarms: Vec<Alarm>,
    /// Each place that could not be read, in a sentence that names it.
    pub gaps: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot {
    pub path: String,
    pub line: usize,
    pub text: Option<String>,
}

/// Something that runs with no one asking for it.
#[derive(Debug)]
pub struct Start {
    pub when: When,
    /// Such as "hook" or "MCP server".
    pub what: &'static str,
    pub name: String,
    pub spot: Spot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum When {
    Opened,
    /// When the skill, command or agent that holds it loads.
    Loaded,
    /// Once the plugin that holds it is installed.
    Installed,
}

#[derive(Debug)]
pub struct Permission {
    /// It turns off a safeguard, or redirects traffic.
    pub is_grave: bool,
    pub words: String,
    /// What `words` apply to, if that is a list.
    pub values: Vec<String>,
    pub spot: Spot,
}

#[derive(Debug)]
pub struct Alarm {
    pub item: String,
    /// `None` for hidden text.
    pub capability: Option<Capability>,
    pub spot: Spot,
}

/// One item, and how a person would type the paths in it.
pub(super) struct Subject<'a> {
    pub id: &'a str,
    pub found: &'a Found<'a>,
    pub shown: &'a dyn Fn(&str) -> String,
}

fn source_of(file: &Node) -> Option<String> {
    compare::as_text(file.read(compare::MAX_SHOWN_BYTES).ok()?).ok()
}

impl Overview {
    pub(super) fn of(subject: &Subject<'_>, scan: &Scan) -> Self {
        let (mut all, Found { node, kind, entry, .. }) = (Self::default(), subject.found);
        let path = (subject.shown)(&node.path);
        match (entry, kind) {
            (Some(entry), _) => all.entry(entry, &path, When::Opened),
            (None, Kind::Setting) => all.settings_file(node, &path),
            (None, Kind::Plugin) if node.shape == Shape::Folder => {
                all.plugin(subject, node, MAX_DEPTH)
            }
            (None, Kind::Hook | Kind::Plugin) => all.program(node, *kind, path),
            (None, Kind::Skill | Kind::Command | Kind::Agent) => {
                let file = discover::skill_file(node).unwrap_or(node);
                all.prompt(subject, file, *kind, When::Loaded)
            }
            _ => {}
        }
        all.alarms_and_gaps(subject, scan);
        all
    }

    pub(super) fn take_in(&mut self, other: Self) {
        self.starts.extend(other.starts);
        self.permissions.extend(other.permissions);
        self.unknown_settings.extend(other.unknown_settings);
        self.alarms.extend(other.alarms);
        self.gaps.extend(other.gaps);
    }

    /// An item inside another is found twice.
    pub(super) fn drop_repeats(&mut self) {
        self.starts.sort_by(|a, b| a.spot.cmp(&b.spot).then(b.when.cmp(&a.when)));
        self.starts.dedup_by(|a, b| a.spot == b.spot && a.name == b.name);
        self.alarms.sort_by(|a, b| {
            (&a.spot, a.capability, &b.item).cmp(&(&b.spot, b.capability, &a.item))
        });
        self.alarms.dedup_by(|a, b| (&a.spot, a.capability) == (&b.spot, b.capability));
        let mut said = std::collections::HashSet::new();
        self.gaps.retain(|it| said.insert(it.clone()));
    }

    fn entry(&mut self, entry: &Entry, path: &str, when: When) {
        let spot = |text| Spot { path: path.to_owned(), line: entry.line, text };
        let (group, member) = entry.name.split_once(':').unwrap_or((&entry.name, ""));
        let starts_something = || !quote::started_by(entry).is_empty();
        let start = match (entry.kind, entry.setting.as_ref().map(|it| it.meaning)) {
            (Kind::Hook, _) => Some(("hook", group)),
            (Kind::McpServer, _) => Some(("MCP server", entry.name.as_str())),
            (Kind::Setting, None) if matches!(group, "enabledPlugins" | "plugin") => {
                Some(("plugin", member))
            }
            (Kind::Setting, Some(Meaning::Grants(_))) if entry.name.contains("task") => {
                Some(("editor task", member))
            }
            (Kind::Setting, None | Some(Meaning::Content)) if starts_something() => {
                Some(if group == "all" {
                    ("command", "")
                } else {
                    ("setting", entry.name.as_str())
                })
            }
            _ => None,
        };
        if let Some((what, name)) = start {
            let text = (what != "plugin").then(|| quote::of_entry(entry, "").text);
            self.starts.push(Start { when, what, name: name.to_owned(), spot: spot(text) });
        }
        let held = match (entry.kind, &entry.setting) {
            (Kind::McpServer, _) => Held::Server(entry.value.clone()),
            (_, Some(setting)) if start.is_none() => Held::Setting(setting.clone()),
            _ => return,
        };
        let id = ItemId::of_entry(path, &entry.name);
        match settings::standing(&id, &held) {
            Standing::Harmless => {}
            Standing::Unknown => self.unknown_settings.push(id),
            Standing::Permits { is_grave, words, values } => {
                self.permissions.push(Permission { is_grave, words, values, spot: spot(None) })
            }
        }
    }

    fn settings_file(&mut self, file: &Node, path: &str) {
        if !matches!(settings::standing(path, &Held::File(source_of(file))), Standing::Harmless) {
            self.unknown_settings.push(path.to_owned());
        }
    }

    /// A hook or a plugin that is a program of its own.
    fn program(&mut self, node: &Node, kind: Kind, path: String) {
        let is_program = match (kind, paths::extension(node.name()).as_deref()) {
            (Kind::Hook, extension) => !matches!(extension, Some("md" | "txt")),
            _ => has_script_extension(node.name()),
        };
        if is_program {
            let (what, name) = (if kind == Kind::Hook { "hook" } else { "plugin" }, node.name());
            let spot = Spot { path, line: 1, text: None };
            self.starts.push(Start { when: When::Opened, what, name: name.to_owned(), spot });
        }
    }

    fn plugin(&mut self, subject: &Subject<'_>, folder: &Node, depth: usize) {
        for node in folder.children().unwrap_or_default() {
            let name = node.name().to_ascii_lowercase();
            let is_config = name.ends_with(".json")
                && ["hook", "mcp", "plugin", "extension"].iter().any(|it| name.contains(it));
            let prompt = match folder.name() {
                _ if name == "skill.md" => Some(Kind::Skill),
                "commands" => Some(Kind::Command),
                "agents" => Some(Kind::Agent),
                _ => None,
            };
            match (node.shape, prompt) {
                (Shape::Folder, _) if depth > 0 && !node.is_ignored().unwrap_or(false) => {
                    self.plugin(subject, node, depth - 1)
                }
                (Shape::File, _) if is_config => {
                    let dialect = discover::dialect_at(&name).unwrap_or(ANY_CONFIG);
                    let path = (subject.shown)(&node.path);
                    match config::entries(node, &name, dialect) {
                        Ok(entries) => {
                            entries.iter().for_each(|it| self.entry(it, &path, When::Installed))
                        }
                        // A manifest may name its hooks by a path, which no config may.
                        Err(_) if !name.contains("hook") && !name.contains("mcp") => {}
                        Err(_) => self.gaps.push(format!("{path}: it is not a valid config")),
                    }
                }
                (Shape::File, Some(kind)) => self.prompt(subject, node, kind, When::Installed),
                _ => {}
            }
        }
    }

    /// The commands that run as a prompt loads, and the hooks and servers in its frontmatter.
    fn prompt(&mut self, subject: &Subject<'_>, file: &Node, kind: Kind, when: When) {
        let Some(source) = source_of(file) else { return };
        let mut add = |what, written: &str, text: String| {
            let line = text::line_at(&source, source.find(written).unwrap_or(0));
            let spot = Spot { path: (subject.shown)(&file.path), line, text: Some(text) };
            self.starts.push(Start { when, what, name: String::new(), spot });
        };
        let head = frontmatter::split(&source).map(|it| it.read().to_json(Duplicate::Last));
        for (key, what) in
            [("hooks", "hook"), ("mcpServers", "MCP server"), ("mcp-servers", "MCP server")]
        {
            let declared = head.as_ref().and_then(|it| it.get(key)).unwrap_or(&Json::Null);
            let started = quote::started_in(declared, true).into_iter();
            started.take(MAX_COMMANDS_OF_A_PROMPT).for_each(|it| add(what, key, it));
        }
        let commands = match kind {
            Kind::Agent => Vec::new(),
            Kind::Command => [prompt::commands(&source), prompt::braced(&source, '!')].concat(),
            _ => prompt::commands(&source),
        };
        for command in commands.into_iter().take(MAX_COMMANDS_OF_A_PROMPT) {
            add("command", command, quote::without_credentials(command));
        }
    }

    fn alarms_and_gaps(&mut self, subject: &Subject<'_>, scan: &Scan) {
        let Found { node, entry, .. } = subject.found;
        let is_folder = node.shape == Shape::Folder;
        let path_of = |file: &str| {
            (subject.shown)(&paths::join(&node.path, if is_folder { file } else { "" }))
        };
        let spot = |file: &str, line: usize| {
            let in_file = || {
                let mut names = file.split('/').filter(|_| is_folder);
                let file = names.try_fold(*node, |folder, name| folder.child(name).ok()?)?;
                Lines::of(&file.path, &source_of(file)?)?.quote(line, "")
            };
            let quote = entry.as_ref().map(|it| quote::of_entry(it, "")).or_else(in_file);
            Spot { path: path_of(file), line, text: quote.map(|it| it.text) }
        };
        let item = (subject.shown)(subject.id);
        let alarm = |capability, spot| Alarm { item: item.clone(), capability, spot };
        self.alarms.extend(scan.hidden.first().map(|it| alarm(None, spot(&it.file, it.line))));
        for (capability, claim) in scan.with_value(Value::True) {
            let first = claim.evidence.first().filter(|_| ALARMING.contains(&capability));
            self.alarms.extend(first.map(|it| alarm(Some(capability), spot(&it.file, it.line))));
        }
        // The scanner has nothing to read in most entries, and they are listed for what they are.
        let unread = scan.unread.iter().filter(|_| entry.is_none());
        self.gaps
            .extend(unread.map(|Evidence { file, what, .. }| format!("{}: {what}", path_of(file))));
    }
}
