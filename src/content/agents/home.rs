//! Where agents keep what they load for every project of a user.

use std::path::PathBuf;

use super::our_hook::HookedAgent;

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from)
}

/// The agent's own folder, which a variable may move.
pub fn folder(agent: HookedAgent) -> Option<PathBuf> {
    let (moved, name) = match agent {
        HookedAgent::ClaudeCode => (variable("CLAUDE_CONFIG_DIR"), ".claude"),
        HookedAgent::Cursor => (None, ".cursor"),
        HookedAgent::Codex => (variable("CODEX_HOME"), ".codex"),
        HookedAgent::Gemini => {
            (variable("GEMINI_CLI_HOME").map(|it| it.join(".gemini")), ".gemini")
        }
        HookedAgent::Copilot => (variable("COPILOT_HOME"), ".copilot"),
    };
    moved.or_else(|| Some(std::env::home_dir()?.join(name)))
}

/// The folder that several agents share.
pub fn shared_folder() -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".agents"))
}

/// All folders from which the agent takes skills.
pub fn folders(agent: HookedAgent) -> Vec<PathBuf> {
    use HookedAgent::*;
    let others: &[_] = match agent {
        Cursor => &[ClaudeCode, Codex],
        Copilot => &[ClaudeCode],
        ClaudeCode | Codex | Gemini => &[],
    };
    let shared = shared_folder().filter(|_| agent != ClaudeCode);
    [agent].iter().chain(others).filter_map(|it| folder(*it)).chain(shared).collect()
}
