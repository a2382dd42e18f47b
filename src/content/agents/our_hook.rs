//! Our own hook in Claude Code's settings, and whether it would run.

use serde_json::Value as Json;

use crate::content::{Snapshot, config};
use crate::syntax::config::parse_leniently;
use crate::util::text;

pub const SETTINGS: &str = ".claude/settings.json";
const LOCAL_SETTINGS: &str = ".claude/settings.local.json";

/// The agent goes ahead on any other status, such as that of a missing program.
pub const COMMAND: &str = "git trust check --hook claude-code || exit 2";

pub const EVENTS: [(&str, &str); 2] =
    [("PreToolUse", "Skill|mcp__.*"), ("UserPromptExpansion", "")];

/// Variables that replace the shell, git or this program, or point them at other files.
const STEERING_VARIABLES: &[&str] = &[
    "PATH",
    "SHELL",
    "SHELLOPTS",
    "BASH_ENV",
    "BASH_FUNC",
    "ENV",
    "ZDOTDIR",
    "HOME",
    "XDG_CONFIG_HOME",
    "GIT_",
    "LD_",
    "DYLD_",
    "CLAUDE_CODE_SHELL",
    "CLAUDE_CODE_SIMPLE",
    "CLAUDE_CODE_GIT_BASH_PATH",
    "CLAUDE_ENV_FILE",
    "CLAUDE_PROJECT_DIR",
    "CLAUDE_CONFIG_DIR",
];

/// Also with flags that a person has added, but not as part of a longer script.
pub fn is_ours(command: &str) -> bool {
    let flags = command.strip_prefix("git trust check --hook claude-code");
    flags.is_some_and(|it| {
        !it.trim_end_matches("|| exit 2").contains(['&', '|', ';', '\n', '$', '`'])
    })
}

/// What the shared and the committed local settings say of the hook.
pub struct State {
    /// For each of [`EVENTS`], each of our handlers, alone in its group.
    groups: [Vec<Json>; 2],
    /// All else in the settings that may keep a hook from running.
    obstacles: Vec<Json>,
}

impl State {
    pub fn of(snapshot: &Snapshot) -> Self {
        let mut state = Self { groups: Default::default(), obstacles: Vec::new() };
        for path in [SETTINGS, LOCAL_SETTINGS] {
            let file = snapshot.follow(path).ok().and_then(|it| it.0);
            let file = file.filter(|it| path == SETTINGS || !it.is_ignored().unwrap_or(false));
            let Some(bytes) = file.and_then(|it| it.read(config::MAX_BYTES).ok()) else { continue };
            let source = String::from_utf8_lossy(&bytes);
            state.add(path, source.trim_start_matches(text::BOM));
        }
        state
    }

    fn add(&mut self, path: &str, source: &str) {
        let settings = parse_leniently(path, source).unwrap_or_default();
        let list = |it: &Json| it.as_array().cloned().unwrap_or_default();
        let before = self.groups.iter().map(Vec::len).sum::<usize>();
        for (groups, (event, _)) in self.groups.iter_mut().zip(EVENTS) {
            for mut group in list(&settings["hooks"][event]).into_iter().filter(Json::is_object) {
                let ours = list(&group["hooks"].take())
                    .into_iter()
                    .filter(|it| it["command"].as_str().is_some_and(is_ours));
                for handler in ours.take(16) {
                    group["hooks"] = handler;
                    groups.push(group.clone());
                }
            }
        }
        let holds_the_hook = self.groups.iter().map(Vec::len).sum::<usize>() > before;
        if holds_the_hook && serde_json::from_str::<serde::de::IgnoredAny>(source).is_err() {
            self.obstacles.push(format!("{path} is not plain JSON").into());
        }
        for switch in ["disableAllHooks", "allowManagedHooksOnly"] {
            let is_set = !matches!(settings[switch], Json::Null | Json::Bool(false));
            self.obstacles.extend(is_set.then(|| switch.into()));
        }
        let variables = settings["env"].as_object().into_iter().flatten().filter(|(name, _)| {
            let name = name.to_ascii_uppercase();
            STEERING_VARIABLES
                .iter()
                .any(|it| if it.contains('_') { name.starts_with(it) } else { name == *it })
        });
        let variables = variables.filter(|(name, _)| !name.starts_with("GIT_TRUST_"));
        self.obstacles.extend(variables.map(|(name, value)| serde_json::json!([name, value])));
    }

    /// Whether it runs for each event in a way that can block, as far as the settings can tell.
    pub fn is_on(&self) -> bool {
        let mut events = self.groups.iter().zip(EVENTS);
        self.obstacles.iter().all(Json::is_array)
            && events.all(|(groups, (_, matcher))| {
                groups.iter().any(|it| strictness(it, matcher).is_some())
            })
    }

    /// Whether it may stop less than it did `before`. Only the same hook, or a known form of it, does not.
    pub fn is_weaker_than(&self, before: &Self) -> bool {
        let was_installed = before.groups.iter().any(|it| !it.is_empty());
        let is_kept = |old: &Json, now: &[Json], matcher| {
            let is_strict =
                old["hooks"]["command"].as_str().is_some_and(|it| it.contains("--strict"));
            let was_usual = old["matcher"].as_str().unwrap_or_default() == matcher;
            now.iter()
                .any(|it| it == old || (was_usual && strictness(it, matcher) >= Some(is_strict)))
        };
        let mut events = before.groups.iter().zip(&self.groups).zip(EVENTS);
        let is_blocked = self.obstacles.iter().any(|it| !before.obstacles.contains(it));
        (was_installed && is_blocked)
            || events
                .any(|((old, now), (_, matcher))| old.iter().any(|it| !is_kept(it, now, matcher)))
    }
}

/// Whether a hook is strict; `None` unless it has a form that is known to block.
fn strictness(group: &Json, matcher: &str) -> Option<bool> {
    let (handler, has_only) = (&group["hooks"], |map: &Json, keys: &[&str]| {
        map.as_object().is_some_and(|it| it.keys().all(|key| keys.contains(&key.as_str())))
    });
    let command = handler["command"].as_str()?;
    let is_strict = command.replacen(" --strict", "", 1) == COMMAND && command != COMMAND;
    let is_known = (is_strict || command == COMMAND)
        && handler["type"] == "command"
        && group["matcher"].as_str().unwrap_or_default() == matcher
        && has_only(group, &["matcher", "hooks"])
        && has_only(handler, &["type", "command", "statusMessage"]);
    is_known.then_some(is_strict)
}
