//! The folder that many agents share, and every agent that has no table of its own.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const SHARED: Agent = Agent {
    name: "Many agents",
    rows: &[
        v1(".agents", SHARED_FOLDER),
        v2("AGENTS.md", RULES),
        v2("CLAUDE.md", RULES),
        v2("GEMINI.md", RULES),
        v2(".cursorignore", SETTING_FILES),
        v2(".cursorindexingignore", SETTING_FILES),
        v2(".geminiignore", SETTING_FILES),
        v2(".clineignore", SETTING_FILES),
        v2(".rooignore", SETTING_FILES),
        v2(".kiroignore", SETTING_FILES),
        v2(".devinignore", SETTING_FILES),
        v2(".windsurfignore", SETTING_FILES),
        v2(".codeiumignore", SETTING_FILES),
        v2(".claudeignore", SETTING_FILES),
        v2(".codexignore", SETTING_FILES),
        v2(".copilotignore", SETTING_FILES),
        v2(".aiderignore", SETTING_FILES),
        v2(".aiignore", SETTING_FILES),
        v2(".aiexclude", SETTING_FILES),
        v2(".augmentignore", SETTING_FILES),
        v2(".continueignore", SETTING_FILES),
        v2(".gooseignore", SETTING_FILES),
        v2(".kilocodeignore", SETTING_FILES),
        v2(".qwenignore", SETTING_FILES),
        v2(".crushignore", SETTING_FILES),
        v2(".traeignore", SETTING_FILES),
        v2(".plugin", MARKETPLACE),
        v2(".*-plugin", MARKETPLACE),
    ],
    skill_folders: &[(".agents", ".agents/skills")],
};

pub const OTHERS: Agent = Agent {
    name: "Any other agent",
    rows: &[
        v2(".aider.conf.yml", SETTING_FILES),
        v2(".aider.conf.yaml", SETTING_FILES),
        v2("CRUSH.md", RULES),
        v2("QWEN.md", RULES),
        v2("WARP.md", RULES),
        v2(".goosehints", RULES),
        v2(".augment-guidelines", RULES),
        v2(".kilocoderules", RULES),
        v2(".kilocodemodes", SUBAGENTS),
        v2("kilo.json", super::opencode::CONFIG),
        v2("kilo.jsonc", super::opencode::CONFIG),
        v2("crush.json", config(ANY_SETTINGS)),
        v2(".crush.json", config(ANY_SETTINGS)),
    ],
    skill_folders: &[],
};

const SHARED_FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v2("rules", RULES),
    v2("checks", RULES),
    v2("workflows", COMMANDS),
    v2("commands", COMMANDS),
    v2("agents", SUBAGENTS),
    v2("setup", HOOK_PROGRAMS),
    v2("resume", HOOK_PROGRAMS),
    v2("hooks.json", HOOKS),
    v2("mcp_config.json", MCP),
    v2("mcp.json", MCP),
    v2("plugins", PLUGINS),
]);

const MARKETPLACE: Place = Place::Shared(&[v2("marketplace.json", MANIFEST)]);

/// Any `.NAME` that holds skills, prompts, servers or hooks.
pub const ANY_AGENT: Place = Place::Own(&[
    v2("skills", SKILLS),
    v2("skill", SKILLS),
    v2("rules", RULES),
    v2("rules-*", RULES),
    v2("steering", RULES),
    v2("instructions", RULES),
    v2("microagents", RULES),
    v2("guidelines.md", RULES),
    v2("AGENTS.md", RULES),
    v2("QWEN.md", RULES),
    v2("*SYSTEM.md", RULES),
    v2("commands", COMMANDS),
    v2("command", COMMANDS),
    v2("prompts", COMMANDS),
    v2("workflows", COMMANDS),
    v2("agents", SUBAGENTS),
    v2("droids", SUBAGENTS),
    v2("agent", Place::Own(&[v2("skills", SKILLS), v2("*.md", SUBAGENTS)])),
    v2("plugins", PLUGINS),
    v2("extensions", PLUGINS),
    v2("hooks.json", HOOKS),
    v2("mcp*.json", MCP),
    v2("themes", INERT),
]);

/// What counts only beside the lock, since deeper down these names are mostly those of source code.
pub const AT_THE_TOP: &[Row] = &[
    v2("skills", SKILLS),
    v2("agent", Place::Shared(&[v2("skills", SKILLS)])),
    v2("data", Place::Shared(&[v2("skills", SKILLS)])),
    v2("REVIEW.md", RULES),
];

/// For a config in the format of some other agent.
pub const ANY_SETTINGS: &Dialect = &Dialect {
    servers: &["mcpServers", "mcp_servers"],
    hooks: Hooks::UnderKey,
    collections: &["enabledPlugins", "extraKnownMarketplaces"],
    ..Dialect::of(SETTINGS)
};

/// Every agent's keys for servers, for a config that lies where no agent looks.
pub const ANY_CONFIG: &Dialect = &Dialect {
    servers: &["mcpServers", "servers", "mcp_servers", "mcp", "context_servers"],
    hooks: Hooks::UnderKey,
    ..Dialect::of(&Settings { agent: "An agent", keys: &[], otherwise: Inert })
};

const SETTINGS: &Settings = &Settings {
    agent: "An agent",
    keys: &[
        (&["theme", "ui", "tui"], Inert),
        (&["permissions.allow", "tools.allowed"], Is(Allows("may now use, without asking"))),
        (&["permissions.deny", "tools.exclude"], Is(Denies("is no longer forbidden"))),
        (&["permissions.ask"], Is(Denies("no longer asks before"))),
        (&["env.*"], Is(Variable)),
    ],
    otherwise: UNKNOWN,
};
