//! The JSON that each agent reads.

use serde_json::{Value as Json, json};

use super::{Answer, Reply};
use crate::commands::hook::agent::HookedAgent;

pub(super) fn reply(agent: HookedAgent, is_prompt: bool, answer: Answer) -> Reply {
    let json = match agent {
        HookedAgent::ClaudeCode | HookedAgent::Codex => claude_code(&answer),
        HookedAgent::Cursor => Some(cursor(&answer, is_prompt)),
        HookedAgent::Gemini => gemini(&answer),
        HookedAgent::Copilot => copilot(&answer, is_prompt),
    };
    let refusal = if let Answer::Refuse(reason) = answer { Some(reason) } else { None };
    Reply { stdout: json.map(|it| crate::render::json(&it)).unwrap_or_default(), refusal }
}

fn ask(reason: &str) -> Json {
    json!({"hookEventName": "PreToolUse", "permissionDecision": "ask", "permissionDecisionReason": reason})
}

/// A pass says nothing, since "allow" would skip the agent's own permission prompt.
fn claude_code(answer: &Answer) -> Option<Json> {
    match answer {
        Answer::Pass | Answer::Refuse(_) => None,
        Answer::Notice(text) => Some(json!({"systemMessage": text})),
        Answer::Ask(reason) => Some(json!({"hookSpecificOutput": ask(reason)})),
    }
}

/// Under `failClosed`, silence blocks.
fn cursor(answer: &Answer, is_prompt: bool) -> Json {
    let (word, text) = match answer {
        Answer::Pass => ("allow", None),
        Answer::Notice(text) => ("allow", Some(text)),
        Answer::Ask(reason) => ("ask", Some(reason)),
        Answer::Refuse(reason) => ("deny", Some(reason)),
    };
    let mut json =
        if is_prompt { json!({"continue": word == "allow"}) } else { json!({"permission": word}) };
    if let Some(text) = text {
        json["user_message"] = json!(text);
        if !is_prompt && word != "allow" {
            json["agent_message"] = json!(text);
        }
    }
    json
}

fn gemini(answer: &Answer) -> Option<Json> {
    match answer {
        Answer::Pass => None,
        Answer::Notice(text) => Some(json!({"systemMessage": text})),
        Answer::Ask(reason) => {
            Some(json!({"decision": "ask", "reason": reason, "systemMessage": reason}))
        }
        Answer::Refuse(reason) => Some(json!({"decision": "deny", "reason": reason})),
    }
}

/// Its CLI reads the keys at the top, and VS Code those of Claude Code.
fn copilot(answer: &Answer, is_prompt: bool) -> Option<Json> {
    match answer {
        Answer::Pass => None,
        Answer::Notice(text) => Some(json!({"systemMessage": text})),
        Answer::Ask(reason) => Some(
            json!({"permissionDecision": "ask", "permissionDecisionReason": reason, "hookSpecificOutput": ask(reason)}),
        ),
        Answer::Refuse(reason) if is_prompt => {
            Some(json!({"continue": false, "stopReason": reason}))
        }
        // VS Code takes this reason from stderr. With its keys here too, the CLI would show none.
        Answer::Refuse(reason) => {
            Some(json!({"permissionDecision": "deny", "permissionDecisionReason": reason}))
        }
    }
}
