//! A verdict in Claude Code's hook protocol.

use serde_json::json;

use crate::model::report::{Action, Finding, Report, Severity};
use crate::util::text::visible;

/// `Ok` is for stdout, with exit 0. `Err` is the reason to block. The model reads either, so neither
/// quotes the content, or offers a command that would accept it.
pub fn answer(report: &Report, can_ask: bool) -> Result<String, String> {
    let said = Vec::from_iter(report.findings.iter().filter(|it| it.severity != Severity::Note));
    let lines = said.iter().map(|it| format!("{}: {}", it.code, it.message));
    let lines = lines.chain(report.gains.iter().map(|it| it.message()));
    let reason = String::from_iter(lines.map(|line| format!("git trust: {}\n", visible(&line))));
    match said.into_iter().map(Finding::action).max() {
        None => Ok(String::new()),
        Some(Action::Allow | Action::Warn) => Ok(super::json(&json!({"systemMessage": reason}))),
        Some(Action::Prompt) if can_ask => Ok(super::json(&json!({"hookSpecificOutput": {
            "hookEventName": "PreToolUse",
            "permissionDecision": "ask",
            "permissionDecisionReason": reason,
        }}))),
        Some(_) => {
            Err(reason + "It was not loaded. A person can see why with `git trust verify`.\n")
        }
    }
}
