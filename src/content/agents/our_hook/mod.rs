//! Our own hook in each agent's files: where it goes, and what is written there.

mod accepted;
mod shape;
mod state;

use serde_json::{Value as Json, json};

pub use self::state::{State, why_turned_off};
use crate::util::words::word_enum;

word_enum! {
    /// An agent that can run the load-time check.
    HookedAgent {
        ClaudeCode = "claude-code",
        Cursor = "cursor",
        Codex = "codex",
        Gemini = "gemini",
        Copilot = "copilot",
    }
}

impl HookedAgent {
    pub fn name(self) -> &'static str {
        match self {
            Self::ClaudeCode => "Claude Code",
            Self::Cursor => "Cursor",
            Self::Codex => "Codex",
            Self::Gemini => "Gemini CLI",
            Self::Copilot => "Copilot",
        }
    }

    /// The file that the hook is installed in.
    pub fn file(self) -> &'static str {
        match self {
            Self::ClaudeCode => ".claude/settings.json",
            Self::Cursor => ".cursor/hooks.json",
            Self::Codex => ".codex/hooks.json",
            Self::Gemini => ".gemini/settings.json",
            Self::Copilot => ".github/hooks/git-trust.json",
        }
    }

    /// Each event with its matcher. An empty matcher is not written, except for Claude Code.
    pub fn events(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::ClaudeCode => &[
                ("PreToolUse", "Skill|mcp__.*"),
                // Copilot runs these hooks too, and calls its tool `skill`.
                ("PreToolUse", "Agent|Task|skill"),
                ("UserPromptExpansion", ""),
                ("UserPromptSubmit", ""),
            ],
            Self::Cursor => {
                &[("beforeSubmitPrompt", ""), ("beforeMCPExecution", ""), ("beforeReadFile", "")]
            }
            Self::Codex => &[("UserPromptSubmit", ""), ("PreToolUse", "mcp__.*")],
            Self::Gemini => {
                &[("BeforeAgent", ""), ("BeforeTool", "activate_skill|invoke_agent|mcp_.*")]
            }
            // Only the tools of MCP servers have a dash in their names.
            Self::Copilot => &[("userPromptSubmitted", ""), ("preToolUse", "skill|task|.*-.*")],
        }
    }

    /// Whether handlers stand in groups that share a matcher. If not, the file also has a `version`.
    pub fn has_groups(self) -> bool {
        !matches!(self, Self::Cursor | Self::Copilot)
    }

    /// Most agents go ahead on any status but 2, such as that of a missing program.
    pub fn command(self, is_strict: bool) -> String {
        let flag = if is_strict { " --strict" } else { "" };
        format!("git trust check --hook {self}{flag} || exit 2")
    }

    /// The fields of a handler, in the order in which they are written.
    pub fn handler(self, is_strict: bool) -> Vec<(&'static str, Json)> {
        let (kind, command) =
            (("type", json!("command")), ("command", json!(self.command(is_strict))));
        match self {
            Self::ClaudeCode => vec![kind, command, ("onFailure", json!("block"))],
            Self::Cursor => vec![command, ("failClosed", json!(true)), ("timeout", json!(30))],
            Self::Codex | Self::Gemini | Self::Copilot => vec![kind, command],
        }
    }

    /// Also with flags that a person has added, but not as part of a longer script.
    pub fn runs_ours(self, command: &str) -> bool {
        let flags = command.strip_prefix(&format!("git trust check --hook {self}"));
        flags.is_some_and(|it| {
            !it.trim_end_matches("|| exit 2").contains(['&', '|', ';', '\n', '$', '`'])
        })
    }

    /// Whether a handler may run the check, in whatever way.
    pub fn is_mentioned_in(self, handler: &Json) -> bool {
        let text = handler.to_string();
        ["trust", "check", "--hook", &self.to_string()].iter().all(|it| text.contains(it))
    }
}
