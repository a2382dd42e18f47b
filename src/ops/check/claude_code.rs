//! Claude Code's hooks: what an event asks about, and which items a name may mean.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{Meaning, Query};
use crate::code::Code;
use crate::content::{Shape, hash_path, stated};
use crate::error::{Error, Result};
use crate::gate::Terms;
use crate::ops::survey::{Survey, path_of};
use crate::paths;
use crate::report::{Finding, Severity};
use crate::words::Kind;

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
fn starts<'a>(survey: &'a Survey<'_>) -> Vec<&'a str> {
    let cwd = survey.project.cwd.as_str();
    [cwd].into_iter().chain(paths::ancestors(cwd)).chain([""]).collect()
}

/// Each item with each path that leads to it, and the link on that way.
fn routes<'a>(survey: &'a Survey<'_>, terms: &'a Terms<'_>) -> Vec<(String, Kind, Vec<&'a str>)> {
    let links = survey.links();
    let mut routes = Vec::new();
    for id in survey.ids(terms.lock) {
        let found = survey.discovery.found.get(id).map(|it| it.kind);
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

fn plugins(survey: &Survey<'_>, terms: &Terms<'_>, is_meant: impl Fn(&str) -> bool) -> Vec<String> {
    let stated = |id: &str| stated::plugin_name(survey.snapshot.get(id).ok()??);
    let meant = routes(survey, terms).into_iter().filter(|(path, kind, ids)| {
        match path.split_once("#enabledPlugins:") {
            Some((_, name)) => is_meant(name.split('@').next().unwrap_or(name)),
            None => {
                matches!(kind, Kind::Plugin | Kind::Skill)
                    && stated(ids[0]).is_some_and(|it| is_meant(&it))
                    || (*kind == Kind::Plugin && is_meant(paths::file_name(path)))
            }
        }
    });
    meant.flat_map(|(.., ids)| ids).map(str::to_owned).collect()
}

/// Every item that could answer to the name must pass, since the agent's choice is not known.
pub(super) fn skill(survey: &Survey<'_>, name: &str, terms: &Terms<'_>) -> Meaning {
    let (mut meaning, last) = (Meaning::default(), name.rsplit([':', '/']).next().unwrap_or(name));
    let is_last = |it: &str| it.eq_ignore_ascii_case(last);
    for (path, kind, ids) in routes(survey, terms) {
        let place = format!("/{}", path.to_ascii_lowercase());
        let is_skill = place.contains("/.claude/skills/");
        let is_meant = match survey.snapshot.get(ids[0]).ok().flatten() {
            _ if !is_skill && !place.contains("/.claude/commands/") => continue,
            _ if place
                .rsplit("/.claude/")
                .next()
                .unwrap_or_default()
                .split('/')
                .skip(1)
                .any(|it| is_last(it.trim_end_matches(".md"))) =>
            {
                true
            }
            node => node
                .filter(|it| it.shape == Shape::Folder && kind != Kind::Alias)
                .and_then(stated::name)
                .is_some_and(|it| is_last(&it)),
        };
        meaning.ids.extend(ids.into_iter().filter(|_| is_meant).map(str::to_owned));
    }
    if let Some((plugin, _)) = name.split_once(':') {
        meaning.ids.extend(plugins(survey, terms, |it| it == plugin));
    }
    let candidates = [format!("skills/{last}"), format!("commands/{last}.md")];
    for start in starts(survey) {
        meaning
            .places
            .extend(candidates.iter().map(|it| paths::join(start, &format!(".claude/{it}"))));
        let own = [
            ".claude/skills",
            ".claude/commands",
            ".claude/settings.json",
            ".claude/settings.local.json",
        ];
        meaning.files.extend(own.map(|it| survey.project.folder().join(start).join(it)));
    }
    // One in the user's home is loaded in place of the project's.
    let home = std::env::var_os("CLAUDE_CONFIG_DIR")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".claude")));
    let is_this_project = |home: &&PathBuf| {
        home.canonicalize().is_ok_and(|it| it == survey.project.folder().join(".claude"))
    };
    for file in home
        .iter()
        .filter(|it| !is_this_project(it))
        .flat_map(|home| candidates.iter().map(|it| home.join(it)))
    {
        meaning.findings.extend(file.exists().then(|| personal(&file, terms)));
        meaning.files.push(file);
    }
    note_if_elsewhere(meaning, name, terms)
}

fn personal(file: &Path, terms: &Terms<'_>) -> Finding {
    let shown = file.to_string_lossy();
    let revoked = file
        .canonicalize()
        .ok()
        .and_then(|it| hash_path(it).ok())
        .and_then(|hash| terms.revoked(&shown, &shown, &hash));
    revoked.unwrap_or_else(|| {
        Finding::new(
            Code::PersonalItem,
            &shown,
            format!("{shown} is outside the project, and has no pin"),
        )
        .graded(terms.unless_strict(Severity::Note))
    })
}

pub(super) fn server(survey: &Survey<'_>, tool: &str, terms: &Terms<'_>) -> Meaning {
    let mut meaning = Meaning::default();
    for (path, kind, ids) in routes(survey, terms) {
        let config = path_of(&path, kind);
        let name = path
            .get(config.len() + 1..)
            .filter(|_| paths::file_name(config).eq_ignore_ascii_case(".mcp.json"));
        if name.is_some_and(|name| tool.starts_with(&format!("mcp__{}__", mangled(name)))) {
            meaning.ids.extend(ids.into_iter().map(str::to_owned));
        }
    }
    if tool.starts_with("mcp__plugin_") {
        meaning.ids.extend(plugins(survey, terms, |it| {
            tool.starts_with(&format!("mcp__plugin_{}_", mangled(it)))
        }));
    }
    meaning.places.extend(starts(survey).into_iter().map(|start| paths::join(start, ".mcp.json")));
    meaning.files.extend(meaning.places.iter().map(|it| survey.project.folder().join(it)));
    note_if_elsewhere(meaning, tool.trim_start_matches("mcp__").trim_end_matches("__"), terms)
}

fn note_if_elsewhere(mut meaning: Meaning, name: &str, terms: &Terms<'_>) -> Meaning {
    if meaning.ids.is_empty() && meaning.findings.is_empty() {
        let message = format!(
            "{name} was not checked: it is not in this project, so it is built in or the user's own"
        );
        meaning.findings.push(
            Finding::new(Code::NotChecked, name, message)
                .graded(terms.unless_strict(Severity::Note)),
        );
    }
    meaning
}
