//! The closed world of format 2: any `.NAME` may be an agent's folder, and in one every config and
//! every program is an item.

use rayon::prelude::*;

use super::walk::{Walk, Way};
use super::{named, skill_file};
use crate::content::agents::{self, Place, Slot, plugins};
use crate::content::config;
use crate::content::config::dialect::{Dialect, Settings, UNKNOWN};
use crate::content::{Node, Shape, is_litter};
use crate::model::error::Result;
use crate::model::item::Kind;
use crate::syntax::config::{Data, parse};
use crate::syntax::shell::has_script_extension;
use crate::util::paths;
use crate::util::text::BOM;

/// Agents that keep their files in `.NAME`, whatever those are.
const KNOWN: &[&str] = &[
    "adal",
    "agent",
    "aider-desk",
    "amazonq",
    "augment",
    "autohand",
    "codeartsdoer",
    "codebuddy",
    "codemaker",
    "codestudio",
    "commandcode",
    "continue",
    "crush",
    "deepagents",
    "factory",
    "goose",
    "grok",
    "iflow",
    "junie",
    "kilo",
    "kilocode",
    "kimi-code",
    "kode",
    "lingma",
    "mcpjam",
    "neovate",
    "openhands",
    "pi",
    "pochi",
    "qoder",
    "qwen",
    "rovodev",
    "tabnine",
    "trae",
    "vibe",
    "zencoder",
];

/// Other names that plainly stand for an agent in `.NAMEignore` and `.NAMErules`.
const PLAIN_NAMES: &[&str] = &[
    "ai",
    "aider",
    "antigravity",
    "codeium",
    "cody",
    "copilot",
    "droid",
    "jules",
    "kimi",
    "llm",
    "warp",
];

const CONFIG_EXTENSIONS: &[&str] = &[
    "cfg",
    "conf",
    "dockerfile",
    "env",
    "hook",
    "ini",
    "json",
    "json5",
    "jsonc",
    "properties",
    "rules",
    "toml",
    "xml",
    "yaml",
    "yml",
];

/// A config of no known format is one entry, so that its formatting does not count.
const UNKNOWN_CONFIG: &Dialect =
    &Dialect::of(&Settings { agent: "An agent", keys: &[], otherwise: UNKNOWN });

const MAX_SEARCH_DEPTH: usize = 4;

fn has_extension(node: &Node, extensions: &[&str]) -> bool {
    paths::extension(node.name()).is_some_and(|it| extensions.contains(&it.as_str()))
}

fn holds(folder: &Node, is_wanted: fn(&Node) -> bool, depth: usize) -> bool {
    folder.shape == Shape::Link
        || is_wanted(folder)
        || (depth < MAX_SEARCH_DEPTH
            && folder
                .children()
                .unwrap_or_default()
                .iter()
                .any(|it| holds(it, is_wanted, depth + 1)))
}

/// Whether a config has the servers or hooks of an agent.
fn copies_a_format(file: &Node) -> bool {
    let name = file.name().to_ascii_lowercase();
    let is_yaml = has_extension(file, &["yaml", "yml"]);
    // Many tools that are no agents have hooks and permissions in YAML.
    let is_settings = !is_yaml && (name.starts_with("settings") || name.starts_with("hooks"));
    file.shape == Shape::File
        && (is_yaml || has_extension(file, &["json", "jsonc", "toml"]))
        && plugins::top_keys(file).iter().any(|key| match key.as_str() {
            "hooks" | "permissions" => is_settings,
            "servers" => name.starts_with("mcp"),
            key => ["mcpServers", "mcp_servers", "enabledPlugins"].contains(&key),
        })
}

/// Whether a folder that no table names is an agent's, by its name or by what it holds.
/// `folder` is `node` itself, or where that link leads.
pub(super) fn is_an_agents(node: &Node, folder: &Node) -> bool {
    let Some(name) = node.name().strip_prefix('.') else { return false };
    let is_skill: fn(&Node) -> bool = |it| it.shape == Shape::Folder && skill_file(it).is_some();
    let is_prompt: fn(&Node) -> bool = |it| has_extension(it, &["md", "mdc"]);
    let has_hooks: fn(&Node) -> bool = |it| {
        it.shape == Shape::File
            && has_extension(it, &["json"])
            && plugins::top_keys(it).iter().any(|key| key == "hooks")
    };
    let own_config = format!("{}.", name.to_ascii_lowercase());
    let shows_it = |node: &Node| match node.name().to_ascii_lowercase().as_str() {
        "skills" | "skill" => holds(node, is_skill, 0),
        "agent" => named(node, "skills").is_some_and(|it| holds(it, is_skill, 0)),
        "rules" | "commands" | "agents" | "steering" => holds(node, is_prompt, 2),
        "hooks" => node.children().unwrap_or_default().iter().any(has_hooks),
        name => {
            ["mcp", "settings", "hooks", "config", &own_config]
                .iter()
                .any(|it| name.starts_with(it))
                && copies_a_format(node)
        }
    };
    match folder.shape {
        Shape::File | Shape::Special | Shape::Link => false,
        _ if KNOWN.iter().any(|it| it.eq_ignore_ascii_case(name)) => true,
        _ => folder.children().unwrap_or_default().iter().any(shows_it),
    }
}

/// Whether a JSON file is a cache or a log, by its own name or that of a folder in the agent's.
fn is_record(file: &Node) -> bool {
    let ends_so = |name: &str| {
        let word = name.rsplit(['.', '-', '_']).next().unwrap_or_default();
        ["cache", "caches", "log", "logs"].iter().any(|it| word.eq_ignore_ascii_case(it))
    };
    let folders = paths::ancestors(&file.path).map(paths::file_name);
    let mut inside = folders.take_while(|it| !it.starts_with('.') || ends_so(it));
    let is_named_so = file.name().rsplit_once('.').is_some_and(|(stem, _)| ends_so(stem));
    // A file such as `log.json` may also say how to log. A list of events is no config.
    let may_run_something = || {
        let bytes = file.read(config::MAX_BYTES).unwrap_or_default();
        let top = parse(&file.path, String::from_utf8_lossy(&bytes).trim_start_matches(BOM));
        top.is_ok_and(|it| matches!(it.data, Data::Map(_)) && config::holds_a_command("", &it))
    };
    file.shape == Shape::File
        && has_extension(file, &["json"])
        && (inside.any(ends_so) || is_named_so)
        && !may_run_something()
}

impl<'s> Walk<'s> {
    /// What a `.NAMEignore` or `.NAMErules` is, if NAME is known for an agent or has an agent's
    /// folder there or above.
    pub(super) fn beside_an_agent(&self, node: &Node) -> Option<Place> {
        let (agent, place) = agents::named_after(node.name().as_bytes())?;
        let dotted = format!(".{agent}");
        let has_folder = |above: &str| {
            let folder = named(self.snapshot.get(above).ok()??, &dotted)?;
            Some(is_an_agents(folder, self.snapshot.follow(&folder.path).ok()?.0?))
        };
        let is_agent = KNOWN.iter().chain(PLAIN_NAMES).any(|it| *it == agent)
            || agents::in_project(&dotted).is_some_and(|it| matches!(it.place, Place::Own(_)))
            || paths::ancestors(&node.path).chain([""]).any(|it| has_folder(it) == Some(true));
        is_agent.then_some(place)
    }

    /// A file or folder in an agent's own folder that no row names. `is_at_top` says that it lies
    /// right in that folder, where agents keep their settings.
    pub(super) fn unnamed(&self, node: &'s Node, is_at_top: bool, way: Way<'s, '_>) -> Result<()> {
        let name = node.name().to_ascii_lowercase();
        // What git ignores there is the agent's logs, caches and downloads.
        if node.is_ignored()? || is_litter(node.name()) || name.starts_with(".git") {
            return Ok(());
        }
        let is_config = has_extension(node, CONFIG_EXTENSIONS)
            || name.starts_with(".env")
            || name.starts_with("dockerfile")
            || name.ends_with("rc");
        let is_data = has_extension(node, &["json", "jsonc", "toml"]);
        let is_settings = is_at_top && ["settings", "config"].iter().any(|it| name.starts_with(it));
        let slot = match node.shape {
            Shape::Folder if node.is_linked_work_tree() || node.is_submodule() => return Ok(()),
            Shape::Folder if plugins::since(node).is_some() => return Ok(()),
            Shape::Folder => {
                let others = node
                    .children()?
                    .par_iter()
                    .filter(|it| agents::in_project(it.name()).is_none());
                others.for_each(|it| self.note(way, self.unnamed(it, false, way)));
                return Ok(());
            }
            Shape::Special => return Ok(()),
            _ if is_data && (is_settings || copies_a_format(node)) => {
                Slot::Config(agents::ANY_SETTINGS)
            }
            _ if is_record(node) => return Ok(()),
            _ if is_data && is_at_top => Slot::Config(UNKNOWN_CONFIG),
            _ if is_config => Slot::Files(if is_at_top { Kind::Setting } else { Kind::Other }),
            _ if has_script_extension(node.name()) => Slot::Files(Kind::Tool),
            Shape::Link => return self.unnamed_link(node, way),
            _ if is_program(node)? => Slot::Files(Kind::Tool),
            _ => return Ok(()),
        };
        self.visit(node, Place::Slot(slot), way);
        Ok(())
    }

    /// A link counts if it leads to a folder or a program of the project.
    fn unnamed_link(&self, link: &'s Node, way: Way<'s, '_>) -> Result<()> {
        match self.snapshot.follow(&link.path) {
            Ok((Some(end), _))
                if end.shape == Shape::Folder && !paths::is_within(&link.path, &end.path) =>
            {
                self.visit(link, Place::Own(&[]), way)
            }
            Ok((Some(end), _)) if end.shape == Shape::File && is_program(end)? => {
                self.visit(link, Place::Slot(Slot::Files(Kind::Tool)), way)
            }
            _ => {}
        }
        Ok(())
    }
}

/// Prose that has the executable bit by accident is no program.
fn is_program(file: &Node) -> Result<bool> {
    Ok(has_script_extension(file.name())
        || (!has_extension(file, &["md", "mdc", "txt", "png", "jpg", "svg"])
            && (file.is_executable()? || file.starts_with(b"#!"))))
}
