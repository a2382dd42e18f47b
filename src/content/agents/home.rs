//! Where agents keep what they load for every project of a user.

use std::path::PathBuf;

use super::our_hook::HookedAgent;
use crate::model::item::Kind;
use crate::util::words::Word;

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

/// What an agent finds at a place in the user's home.
#[derive(Clone, Copy, PartialEq)]
pub enum Holds {
    /// Folders with a `SKILL.md`, perhaps grouped in more folders.
    Skills,
    /// One file, or a folder in which every file counts.
    Files(Kind),
    /// Plugins, at most this many folders down. At that depth every folder is one.
    Plugins(usize),
    /// A config, or a folder of them, that is read like the file of a project at this path.
    Config(&'static str),
    /// Claude Code's state, with the servers for all projects and for each.
    State,
    /// Claude Code's list of where its plugins are installed.
    PluginList,
}

fn rows(agent: HookedAgent) -> &'static [(&'static str, Holds)] {
    use Holds::*;
    match agent {
        HookedAgent::ClaudeCode => &[
            ("skills", Skills),
            ("commands", Files(Kind::Command)),
            ("agents", Files(Kind::Agent)),
            ("rules", Files(Kind::Rule)),
            ("output-styles", Files(Kind::Rule)),
            ("CLAUDE.md", Files(Kind::Rule)),
            ("hooks", Files(Kind::Hook)),
            ("settings.json", Config(".claude/settings.json")),
        ],
        HookedAgent::Cursor => &[
            ("skills", Skills),
            ("commands", Files(Kind::Command)),
            ("agents", Files(Kind::Agent)),
            ("rules", Files(Kind::Rule)),
            ("hooks", Files(Kind::Hook)),
            ("hooks.json", Config(".cursor/hooks.json")),
            ("mcp.json", Config(".cursor/mcp.json")),
            ("cli-config.json", Config(".cursor/cli.json")),
            ("plugins/cache", Plugins(3)),
            ("plugins/local", Plugins(1)),
        ],
        HookedAgent::Codex => &[
            ("skills", Skills),
            ("prompts", Files(Kind::Command)),
            ("agents", Files(Kind::Agent)),
            ("AGENTS.md", Files(Kind::Rule)),
            ("AGENTS.override.md", Files(Kind::Rule)),
            ("hooks", Files(Kind::Hook)),
            ("hooks.json", Config(".codex/hooks.json")),
            ("config.toml", Config(".codex/config.toml")),
            ("plugins/cache", Plugins(3)),
        ],
        HookedAgent::Gemini => &[
            ("skills", Skills),
            ("commands", Files(Kind::Command)),
            ("agents", Files(Kind::Agent)),
            ("GEMINI.md", Files(Kind::Rule)),
            ("hooks", Files(Kind::Hook)),
            ("settings.json", Config(".gemini/settings.json")),
            ("extensions", Plugins(1)),
        ],
        HookedAgent::Copilot => &[
            ("skills", Skills),
            ("agents", Files(Kind::Agent)),
            ("instructions", Files(Kind::Rule)),
            ("copilot-instructions.md", Files(Kind::Rule)),
            ("hooks", Config(".github/hooks/any.json")),
            ("mcp-config.json", Config(".mcp.json")),
            ("settings.json", Config(".github/copilot/settings.json")),
            ("installed-plugins", Plugins(2)),
        ],
    }
}

/// Where Claude Code keeps its plugins.
pub fn plugin_folder() -> Option<PathBuf> {
    let usual = || Some(folder(HookedAgent::ClaudeCode)?.join("plugins"));
    variable("CLAUDE_CODE_PLUGIN_CACHE_DIR").or_else(usual)
}

/// Every place, whether or not anything is there.
pub fn places() -> Vec<(PathBuf, Holds)> {
    let home = std::env::home_dir();
    let below =
        |folder: &Option<PathBuf>, name: &str, holds| Some((folder.as_ref()?.join(name), holds));
    let settings = match std::env::consts::OS {
        "macos" => home.as_ref().map(|it| it.join("Library/Application Support")),
        "windows" => variable("APPDATA"),
        _ => variable("XDG_CONFIG_HOME").or_else(|| Some(home.as_ref()?.join(".config"))),
    };
    let others = [
        // It comes first, since the other folders of skills often link into it.
        below(&shared_folder(), "skills", Holds::Skills),
        below(&variable("CLAUDE_CONFIG_DIR").or(home.clone()), ".claude.json", Holds::State),
        below(&plugin_folder(), "installed_plugins.json", Holds::PluginList),
        below(&plugin_folder(), "cache", Holds::Plugins(3)),
        below(&settings, "Code/User/mcp.json", Holds::Config(".vscode/mcp.json")),
    ];
    let own = HookedAgent::ALL.iter().flat_map(|agent| {
        rows(*agent).iter().map(move |(name, holds)| below(&folder(*agent), name, *holds))
    });
    others.into_iter().chain(own).flatten().collect()
}
