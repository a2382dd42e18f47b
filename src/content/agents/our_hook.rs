//! Our own hook in Claude Code's settings, and whether it would run.

use crate::content::{Snapshot, config};
use crate::syntax::config::parse;
use crate::util::text;

pub const SETTINGS: &str = ".claude/settings.json";

/// The agent goes ahead on any other status, such as that of a missing program.
pub const COMMAND: &str = "git trust check --hook claude-code || exit 2";

pub const EVENTS: [(&str, &str); 2] =
    [("PreToolUse", "Skill|mcp__.*"), ("UserPromptExpansion", "")];

/// Also with flags that a person has added, but not as part of a longer script.
pub fn is_ours(command: &str) -> bool {
    let flags = command.strip_prefix("git trust check --hook claude-code");
    flags.is_some_and(|it| {
        !it.trim_end_matches("|| exit 2").contains(['&', '|', ';', '\n', '$', '`'])
    })
}

fn settings_in(snapshot: &Snapshot) -> Option<serde_json::Value> {
    let bytes = snapshot.follow(SETTINGS).ok()?.0?.read(config::MAX_BYTES).ok()?;
    let text = text::decode(&bytes).ok()?.trim_start_matches(text::BOM);
    parse(SETTINGS, text).ok()?.to_json().ok()
}

/// Whether the settings run the gate for each event, in a way that can block.
pub(crate) fn is_on(snapshot: &Snapshot) -> bool {
    let settings = settings_in(snapshot).unwrap_or_default();
    let list = |it: &serde_json::Value| it.as_array().cloned().unwrap_or_default();
    settings["disableAllHooks"] != true
        && EVENTS.iter().all(|(event, matcher)| {
            let mut groups = list(&settings["hooks"][event]);
            groups.retain(|it| it["matcher"].as_str().unwrap_or_default() == *matcher);
            groups.iter().flat_map(|it| list(&it["hooks"])).any(|it| {
                let is_plain = ["async", "if", "timeout"].iter().all(|key| it.get(key).is_none());
                is_plain && it["command"].as_str().is_some_and(is_ours)
            })
        })
}
