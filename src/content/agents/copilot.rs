//! GitHub Copilot.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const AGENT: Agent = Agent {
    name: "Copilot",
    rows: &[v1(".github", FOLDER)],
    skill_folders: &[(".github/skills", ".github/skills")],
};

const FOLDER: Place = Place::Shared(&[
    v1("skills", SKILLS),
    v1("copilot-instructions.md", RULES),
    v1("instructions", RULES),
    v1("prompts", COMMANDS),
    v1("agents", SUBAGENTS),
    v1("hooks", HOOK_CONFIGS),
    v1("mcp.json", MCP),
    v2("chatmodes", SUBAGENTS),
    v2("lsp.json", LAUNCHER),
    v2("extensions", PLUGINS),
    v2("copilot", OWN),
    v2("plugin", MARKETPLACE),
    v2("workflows", WORKFLOWS),
]);

const OWN: Place = Place::Own(&[v2("settings.json", CONFIG), v2("settings.local.json", CONFIG)]);

const MARKETPLACE: Place = Place::Shared(&[v2("marketplace.json", MANIFEST)]);

const WORKFLOWS: Place = Place::Shared(&[v2("copilot-setup-steps.y*ml", HOOK_PROGRAMS)]);

const CONFIG: Place = config(&Dialect {
    servers: &["mcpServers"],
    hooks: Hooks::UnderKey,
    collections: &["enabledPlugins", "extraKnownMarketplaces"],
    ..Dialect::of(SETTINGS)
});

const SETTINGS: &Settings = &Settings {
    agent: "Copilot",
    keys: &[
        (&["theme", "model", "effortLevel"], Inert),
        (&["deniedUrls"], Is(Denies("is no longer kept from"))),
        (&["allowedUrls"], Is(Allows("may now reach"))),
        (&["disableAllHooks"], Is(Scale(&[("false", ""), ("true", "no longer runs any hook")], 0))),
    ],
    otherwise: UNKNOWN,
};
