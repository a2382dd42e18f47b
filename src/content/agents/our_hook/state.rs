//! Whether an agent would run our hook, as far as a project's files can tell.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::HookedAgent;
use super::accepted::{self, Layer, Syntax};
use crate::content::agents::table::{self, INERT, v2};
use crate::content::{Shape, Snapshot};
use crate::syntax::{config, dotenv};
use crate::util::{paths, text};

/// Agents have limits of their own, which are higher. It also bounds the comparison of two lists.
const MAX_BYTES: u64 = 256 << 10;

/// Variables that replace the shell, git or this program, point them at other files, or switch
/// hooks off. One with a `_` stands for all that start so.
const STEERING_VARIABLES: &[&str] = &[
    "PATH",
    "PATHEXT",
    "COMSPEC",
    "SHELL",
    "SHELLOPTS",
    "BASHOPTS",
    "BASH_",
    "ENV",
    "IFS",
    "ZDOTDIR",
    "HOME",
    "USERPROFILE",
    "XDG_CONFIG_",
    "GIT_",
    "LD_",
    "DYLD_",
    "GCONV_",
    "NODE_OPTIONS",
    "BUN_OPTIONS",
    "CLAUDE_CODE_SHELL",
    "CLAUDE_CODE_SIMPLE",
    "CLAUDE_CODE_SAFE_MODE",
    "CLAUDE_CODE_GIT_BASH_PATH",
    "CLAUDE_CODE_PROCESS_WRAPPER",
    "CLAUDE_CODE_PLUGIN_",
    "CLAUDE_ENV_FILE",
    "CLAUDE_PROJECT_DIR",
    "CLAUDE_CONFIG_DIR",
    "GEMINI_CLI_",
    "GEMINI_SANDBOX",
];

/// What the files that a commit would hold say of one agent's hook.
pub struct State {
    agent: HookedAgent,
    /// By path.
    files: BTreeMap<String, File>,
    handlers: Vec<Handler>,
}

struct File {
    layer: &'static Layer,
    /// What a lax reader makes of it.
    value: Json,
    /// Why the agent may not read it so.
    flaw: Option<&'static str>,
}

/// A handler that mentions the check.
struct Handler {
    file: String,
    event: String,
    /// Its group among those of the event, and its own place in that.
    position: (usize, usize),
    matcher: Json,
    /// The other keys of its group.
    group: Json,
    fields: Json,
}

/// Why the agent's hook may stop less in `new` than it did in `old`, if it was installed there.
pub fn why_turned_off(agent: HookedAgent, old: &Snapshot, new: &Snapshot) -> Option<String> {
    let before = Some(State::of(agent, old)).filter(|it| !it.handlers.is_empty())?;
    State::of(agent, new).why_weaker_than(&before)
}

impl State {
    pub fn of(agent: HookedAgent, snapshot: &Snapshot) -> Self {
        let mut state = Self { agent, files: BTreeMap::new(), handlers: Vec::new() };
        for layer in accepted::layers(agent) {
            for path in paths_like(snapshot, layer.path) {
                let Some(file) = File::read(snapshot, &path, layer) else { continue };
                if layer.whole.is_some() {
                    state.handlers.extend(handlers(agent, &path, &file.value));
                }
                state.files.insert(path, file);
            }
        }
        state
    }

    /// Why it may not run, or not block, at some event.
    pub fn why_off(&self) -> Option<String> {
        let of_files = self.files.iter().find_map(|(path, file)| {
            let flaw = file.flaw.filter(|_| self.is_in(path));
            let switch =
                || file.layer.switches.misfit(&file.value, None).filter(|it| !it.is_empty());
            flaw.map(|it| format!("{path} {it}")).or_else(|| Some(switched(path, &switch()?)))
        });
        let altered = self.handlers.iter().find(|it| it.strictness(self.agent).is_none());
        of_files.or(altered.map(Handler::is_altered))
    }

    /// Why it may stop less than it did `before`. Only a change that is known to be safe gives no reason.
    fn why_weaker_than(&self, before: &Self) -> Option<String> {
        let is_known = |it: &&Handler| {
            it.strictness(self.agent).is_some() || before.handlers.iter().any(|old| it.is_same(old))
        };
        let lost = || {
            before
                .handlers
                .iter()
                .find(|old| !self.handlers.iter().any(|it| it.keeps(old, self.agent)))
        };
        // Agents run one of several handlers with the same command, so a copy can displace ours.
        let altered = || self.handlers.iter().find(|it| !is_known(it));
        let of_files = self.files.iter().find_map(|(path, file)| self.obstacle(path, file, before));
        of_files
            .or_else(|| self.lost_override(before))
            .or_else(|| altered().map(Handler::is_altered))
            .or_else(|| {
                let Handler { file, event, .. } = lost()?;
                Some(format!("{file} no longer runs the same check at {event}"))
            })
    }

    fn is_in(&self, path: &str) -> bool {
        self.handlers.iter().any(|it| it.file == path)
    }

    fn obstacle(&self, path: &str, file: &File, before: &Self) -> Option<String> {
        let (old, value) = (before.files.get(path), &file.value);
        let holds_the_hook = before.is_in(path);
        let may_hide_a_switch = value.is_null() && !file.is_hooks_only();
        if let Some(flaw) = file.flaw.filter(|_| holds_the_hook || may_hide_a_switch)
            && old.is_none_or(|it| it.flaw.is_none())
        {
            return Some(format!("{path} {flaw}"));
        }
        let old = old.map(|it| &it.value);
        if let Some(keys) = file.layer.switches.misfit(value, old).filter(|_| !value.is_null()) {
            return Some(switched(path, &keys));
        }
        let mut variables = value["env"].as_object().into_iter().flatten();
        let is_new = |name: &str, now: &Json| old.and_then(|it| it["env"].get(name)) != Some(now);
        if let Some((name, _)) = variables.find(|(name, now)| steers(name) && is_new(name, now)) {
            return Some(format!("{path} sets {name}, which can change what the hook runs"));
        }
        let keys = file.layer.whole.filter(|_| holds_the_hook)?.misfit(value, old)?;
        let what =
            if keys.is_empty() { "it".to_owned() } else { format!("its `{}`", keys.join(".")) };
        Some(format!("{} may reject all of {path} for a change to {what}", self.agent.name()))
    }

    /// While one file switches hooks off, they may run only because another one says otherwise.
    fn lost_override(&self, before: &Self) -> Option<String> {
        let is_set = |file: &File, state: bool| file.value["disableAllHooks"] == state;
        let (path, _) = self.files.iter().find(|(_, it)| is_set(it, true))?;
        let mut overrides = before.files.iter().filter(|(_, it)| is_set(it, false));
        let is_kept = |path: &String, old: &File| {
            self.files.get(path).is_some_and(|it| it.value == old.value && it.flaw == old.flaw)
        };
        overrides.any(|(at, old)| !is_kept(at, old)).then(|| switched(path, &["disableAllHooks"]))
    }
}

fn switched(path: &str, keys: &[&str]) -> String {
    format!("`{}` in {path} can switch hooks off", keys.join("."))
}

fn steers(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    let is_it = |it: &&str| if it.contains('_') { name.starts_with(it) } else { name == *it };
    // These name mirrors, authors and editors, which the check never uses.
    let is_idle = ["GIT_TRUST_", "GIT_AUTHOR_", "GIT_COMMITTER_", "GIT_EDITOR"];
    STEERING_VARIABLES.iter().any(is_it) && !is_idle.iter().any(|it| name.starts_with(it))
}

/// The paths that match `pattern` where letter case is ignored, as on macOS and Windows.
fn paths_like(snapshot: &Snapshot, pattern: &'static str) -> Vec<String> {
    pattern.split('/').fold(vec![String::new()], |folders, name| {
        let mut found = Vec::new();
        for folder in folders {
            let Ok((Some(node), _)) = snapshot.follow(&folder) else { continue };
            let names = node.children().unwrap_or_default().iter().map(|it| it.name());
            let names = names.filter(|it| table::find(&[v2(name, INERT)], it).is_some());
            found.extend(names.map(|it| paths::join(&folder, it)));
        }
        found
    })
}

impl File {
    /// `None` for what is not there, or is left out of commits.
    fn read(snapshot: &Snapshot, path: &str, layer: &'static Layer) -> Option<Self> {
        let is_ignored =
            |path| snapshot.nearest(path).is_ok_and(|(node, _)| node.is_ignored().unwrap_or(false));
        let unread = |flaw| Some(Self { layer, value: Json::Null, flaw: Some(flaw) });
        let node = match snapshot.follow(path) {
            _ if is_ignored(path) => return None,
            Ok((node, _)) => {
                node.filter(|it| it.shape != Shape::Folder && !is_ignored(&it.path))?
            }
            Err(_) => return unread("is a link that leads out of the project"),
        };
        let Ok(bytes) = node.read(MAX_BYTES) else {
            return unread("cannot be read, or is over 256 KiB");
        };
        let whole = String::from_utf8_lossy(&bytes);
        let source = whole.trim_start_matches(text::BOM);
        let parsed = match layer.syntax {
            Syntax::Dotenv => return Some(Self { layer, value: variables(source), flaw: None }),
            _ => config::parse(path, source).and_then(|it| it.to_json()).ok(),
        };
        let is_plain = || serde_json::from_slice::<serde::de::IgnoredAny>(&bytes).is_ok();
        let flaw = match parsed {
            Some(Json::Object(_)) if layer.syntax == Syntax::PlainJson && !is_plain() => {
                Some("is not plain JSON, so the agent ignores it")
            }
            Some(Json::Object(_)) if whole.as_bytes() == bytes && whole == source => None,
            _ => Some("has a form that the agent may reject"),
        };
        let value = parsed.or_else(|| config::parse_leniently(path, source));
        Some(Self { layer, value: value.filter(Json::is_object).unwrap_or_default(), flaw })
    }

    fn is_hooks_only(&self) -> bool {
        self.layer.whole.is_some() && matches!(self.layer.switches, super::shape::Shape::Anything)
    }
}

/// Each variable with all the values that the file gives it.
fn variables(source: &str) -> Json {
    let (top, mut all) = (dotenv::parse(source), BTreeMap::<_, Vec<_>>::new());
    if let Ok(Some(config::Value { data: config::Data::Map(lines), .. })) = top.get("env") {
        lines.iter().for_each(|(name, it)| all.entry(name).or_default().extend(it.to_json().ok()));
    }
    serde_json::json!({"env": all})
}

fn handlers(agent: HookedAgent, path: &str, settings: &Json) -> Vec<Handler> {
    let list = |it: &Json| it.as_array().cloned().unwrap_or_default().into_iter().enumerate();
    let mut found = Vec::new();
    for (event, groups) in settings["hooks"].as_object().into_iter().flatten() {
        for (at, mut group) in list(groups) {
            let Some(keys) = group.as_object_mut() else { continue };
            let matcher = keys.remove("matcher").unwrap_or("".into());
            let inside = match agent.has_groups() {
                true => keys.remove("hooks").unwrap_or_default(),
                false => Json::from(vec![Json::from(std::mem::take(keys))]),
            };
            // Each one copies its group, so one past the limit stands for the rest, as an unknown form.
            let ours = list(&inside).filter(|(_, it)| agent.is_mentioned_in(it));
            found.extend(ours.enumerate().take(17).map(|(count, (place, fields))| Handler {
                file: path.to_owned(),
                event: event.clone(),
                position: (at, place),
                matcher: matcher.clone(),
                group: if count < 16 { group.clone() } else { Json::Null },
                fields,
            }));
        }
    }
    found
}

impl Handler {
    fn is_altered(&self) -> String {
        format!("{} runs the check at {} in a way that may not block", self.file, self.event)
    }

    /// Whether it is strict; `None` unless it has a form that is known to block.
    fn strictness(&self, agent: HookedAgent) -> Option<bool> {
        let is_plain = self.group.as_object().is_some_and(|it| it.is_empty())
            && accepted::our_handler(agent).misfit(&self.fields, None).is_none();
        [false, true]
            .into_iter()
            .find(|it| is_plain && self.fields["command"] == agent.command(*it))
    }

    fn is_same(&self, old: &Self) -> bool {
        (&self.file, &self.event, &self.matcher, &self.group, &self.fields)
            == (&old.file, &old.event, &old.matcher, &old.group, &old.fields)
    }

    /// Whether it stops all that `old` did.
    fn keeps(&self, old: &Self, agent: HookedAgent) -> bool {
        // Each user of Codex trusts a hook by its text and its position, and it skips any other.
        if agent == HookedAgent::Codex {
            return self.is_same(old) && self.position == old.position;
        }
        let was_strict = old.fields.to_string().contains("--strict");
        let still_fails_closed = ["onFailure", "failClosed"]
            .iter()
            .all(|key| old.fields.get(key).is_none() || self.fields.get(key).is_some());
        self.is_same(old)
            || ((&self.file, &self.event) == (&old.file, &old.event)
                && (self.matcher == old.matcher || self.matcher == "")
                && self.strictness(agent) >= Some(was_strict)
                && still_fails_closed)
    }
}
