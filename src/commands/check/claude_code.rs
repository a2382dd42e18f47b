//! Claude Code's hooks: what an event asks about, and which items a name may mean.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{Meaning, Query};
use crate::content::Snapshot;
use crate::content::{Node, Shape, discover, hash_path, stated};
use crate::engine::observe::inventory::Inventory;
use crate::gate::Terms;
use crate::gate::load::Outside;
use crate::model::error::{Error, Result};
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::util::paths;

pub struct Event {
    /// `None` for an event or a tool that loads nothing.
    pub query: Option<Query>,
    /// Where the lock is looked for.
    pub directory: PathBuf,
    /// The agent can put a question to a person.
    pub can_ask: bool,
}

impl Event {
    pub fn parse(input: &[u8], directory: &Path) -> Result<Self> {
        let unreadable = |why: &str| {
            Error::usage(
                format!("the hook's input {why}"),
                "run it from Claude Code; `git trust hook install --agent claude-code` sets that up",
            )
        };
        let event: Value = serde_json::from_slice(input).map_err(|_| unreadable("is not JSON"))?;
        let field = |pointer: &str| {
            let text = event
                .pointer(pointer)
                .and_then(Value::as_str)
                .map(|it| it.trim().trim_start_matches('/'));
            text.filter(|it| !it.is_empty())
                .map(str::to_owned)
                .ok_or_else(|| unreadable(&format!("has no {}", &pointer[1..])))
        };
        let name = field("/hook_event_name")?;
        let query = match name.as_str() {
            "PreToolUse" => match field("/tool_name")? {
                tool if tool == "Skill" => Some(Query::Skill(field("/tool_input/skill")?)),
                tool if tool.starts_with("mcp__") => Some(Query::McpTool(
                    tool.rfind("__")
                        .filter(|at| *at > 3)
                        .map_or(tool.clone(), |at| tool[..at].to_owned())
                        + "__",
                )),
                _ => None,
            },
            "UserPromptExpansion" => match field("/command_name")? {
                prompt if prompt.starts_with("mcp__") => Some(Query::McpTool(prompt + "__")),
                command => Some(Query::Skill(command)),
            },
            _ => None,
        };
        // The agent may have changed folder, and still loads from where it started.
        let start =
            std::env::var_os("CLAUDE_PROJECT_DIR").filter(|it| !it.is_empty()).map(PathBuf::from);
        let start = start.or_else(|| event["cwd"].as_str().map(PathBuf::from)).unwrap_or_default();
        let never_asks =
            matches!(event["permission_mode"].as_str(), Some("bypassPermissions" | "dontAsk"));
        Ok(Self {
            query,
            directory: directory.join(start),
            can_ask: name == "PreToolUse" && !never_asks,
        })
    }
}

/// A name as it stands in a tool's name.
fn mangled(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_")
}

/// The folders whose `.claude` and `.mcp.json` a session that starts here reads.
fn starts<'a>(inventory: &'a Inventory<'_>) -> Vec<&'a str> {
    let cwd = inventory.project.cwd.as_str();
    [cwd].into_iter().chain(paths::ancestors(cwd)).chain([""]).collect()
}

/// Each item with each path that leads to it, and the link on that way.
fn routes<'a>(
    inventory: &'a Inventory<'_>,
    terms: &'a Terms<'_>,
) -> Vec<(String, Kind, Vec<&'a str>)> {
    let links = inventory.links();
    let mut routes = Vec::new();
    for id in inventory.ids(terms.lock) {
        let found = inventory.discovery.found.get(id).map(|it| it.kind);
        let kind = found.or(terms.lock.items.get(id).map(|it| it.kind)).unwrap_or(Kind::Other);
        routes.push((id.to_owned(), kind, vec![id]));
        routes.extend(
            links
                .iter()
                .filter(|(_, end)| paths::is_within(id, end))
                .map(|(link, end)| (format!("{link}{}", &id[end.len()..]), kind, vec![id, *link])),
        );
    }
    routes
}

fn add_plugins(
    meaning: &mut Meaning,
    inventory: &Inventory<'_>,
    terms: &Terms<'_>,
    is_meant: impl Fn(&str) -> bool,
) {
    let stated = |id: &str| stated::plugin_name(inventory.snapshot.get(id).ok()??);
    let meant = routes(inventory, terms).into_iter().filter(|(path, kind, ids)| {
        match path.split_once("#enabledPlugins:") {
            Some((_, name)) => is_meant(name.split('@').next().unwrap_or(name)),
            None => {
                matches!(kind, Kind::Plugin | Kind::Skill)
                    && stated(ids[0]).is_some_and(|it| is_meant(&it))
                    || (*kind == Kind::Plugin && is_meant(paths::file_name(path)))
            }
        }
    });
    let ids = Vec::from_iter(meant.flat_map(|(.., ids)| ids).map(str::to_owned));
    if let Some(id) = ids.first().filter(|_| ids.iter().all(|it| it.contains("#enabledPlugins:"))) {
        meaning.outside.push(Outside::Plugin { setting: id.clone() });
    }
    meaning.ids.extend(ids);
    meaning.is_open_ended = true;
}

/// Looks at all that must change for a new or renamed skill or command to appear in `folder`, so
/// that a receipt covers it.
fn look_for_names(snapshot: &Snapshot, folder: &Node, is_skills: bool) {
    for child in folder.children().unwrap_or_default() {
        match child.shape {
            Shape::Folder if !is_skills || discover::skill_file(child).is_none() => {
                look_for_names(snapshot, child, is_skills)
            }
            Shape::Link => _ = snapshot.follow(&format!("{}/SKILL.md", child.path)),
            _ => {}
        }
    }
}

/// Every item that could answer to the name must pass, since the agent's choice is not known.
pub(super) fn skill(inventory: &Inventory<'_>, name: &str, terms: &Terms<'_>) -> Meaning {
    let (prefix, last) = name.rsplit_once(':').unwrap_or(("", name));
    let (mut meaning, mut nested) = (Meaning::default(), Vec::new());
    let (starts, folders) =
        (starts(inventory), format!("/{}/", prefix.replace(':', "/").to_ascii_lowercase()));
    for (path, kind, ids) in routes(inventory, terms) {
        let place = format!("/{}", path.to_ascii_lowercase());
        let Some((start, inner)) = place.rsplit_once("/.claude/") else { continue };
        let is_last = |it: &str| it.eq_ignore_ascii_case(last);
        let folder =
            inventory.snapshot.get(ids[0]).ok().flatten().filter(|it| it.shape == Shape::Folder);
        let is_named = match inner.split_once('/') {
            Some(("commands", file)) => is_last(paths::file_name(file).trim_end_matches(".md")),
            Some(("skills", inner)) => {
                inner.split('/').any(is_last)
                    || folder
                        .filter(|_| kind != Kind::Alias)
                        .is_some_and(|it| stated::names(it).iter().any(|name| is_last(name)))
            }
            _ => false,
        };
        if is_named && (prefix.is_empty() || place.contains(&folders)) {
            let ids = ids.into_iter().map(str::to_owned);
            match starts.iter().any(|it| it.eq_ignore_ascii_case(start.trim_start_matches('/'))) {
                true => meaning.ids.extend(ids),
                false => nested.extend(ids),
            }
        }
    }
    // A plain name means a subfolder's skill only if the session's own folders have none.
    if meaning.ids.is_empty() || !prefix.is_empty() {
        meaning.is_open_ended = true;
        meaning.ids.extend(nested);
    }
    if let Some((plugin, _)) = name.split_once(':') {
        add_plugins(&mut meaning, inventory, terms, |it| it == plugin);
    }
    let candidates = [format!("skills/{last}"), format!("commands/{last}.md")];
    for start in starts {
        for (folder, is_skills) in [(".claude/skills", true), (".claude/commands", false)] {
            if let Ok((Some(folder), _)) = inventory.snapshot.follow(&paths::join(start, folder)) {
                look_for_names(inventory.snapshot, folder, is_skills);
            }
        }

        meaning
            .places
            .extend(candidates.iter().map(|it| paths::join(start, &format!(".claude/{it}"))));
        for settings in [".claude/settings.json", ".claude/settings.local.json"] {
            _ = inventory.snapshot.follow(&paths::join(start, settings));
        }
    }
    // One in the user's home is loaded in place of the project's.
    let home = std::env::var_os("CLAUDE_CONFIG_DIR")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".claude")));
    let is_this_project = |home: &&PathBuf| {
        home.canonicalize().is_ok_and(|it| it == inventory.project.folder().join(".claude"))
    };
    for file in home
        .iter()
        .filter(|it| !is_this_project(it))
        .flat_map(|home| candidates.iter().map(|it| home.join(it)))
    {
        meaning.outside.extend(file.exists().then(|| Outside::InHome {
            path: file.to_string_lossy().into_owned(),
            hash: file.canonicalize().ok().and_then(|it| hash_path(it).ok()),
        }));
        meaning.files.push(file);
    }
    note_if_unfound(meaning, name)
}

pub(super) fn server(inventory: &Inventory<'_>, tool: &str, terms: &Terms<'_>) -> Meaning {
    let mut meaning = Meaning::default();
    for (path, kind, ids) in routes(inventory, terms) {
        let config = ItemId::parse(&path, kind).path();
        let name = path
            .get(config.len() + 1..)
            .filter(|_| paths::file_name(config).eq_ignore_ascii_case(".mcp.json"));
        if name.is_some_and(|name| tool.starts_with(&format!("mcp__{}__", mangled(name)))) {
            meaning.ids.extend(ids.into_iter().map(str::to_owned));
        }
    }
    if tool.starts_with("mcp__plugin_") {
        add_plugins(&mut meaning, inventory, terms, |it| {
            tool.starts_with(&format!("mcp__plugin_{}_", mangled(it)))
        });
    }
    meaning
        .places
        .extend(starts(inventory).into_iter().map(|start| paths::join(start, ".mcp.json")));

    note_if_unfound(meaning, tool.trim_start_matches("mcp__").trim_end_matches("__"))
}

fn note_if_unfound(mut meaning: Meaning, name: &str) -> Meaning {
    if meaning.ids.is_empty() && meaning.outside.is_empty() {
        meaning.outside.push(Outside::Unfound { name: name.to_owned() });
    }
    meaning
}
