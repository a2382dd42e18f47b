//! Windsurf, and Devin, its newer name.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const AGENT: Agent = Agent {
    name: "Windsurf, Devin",
    rows: &[v1(".windsurf", FOLDER), v1(".devin", FOLDER), v1(".windsurfrules", RULES)],
    skill_folders: &[(".windsurf", ".windsurf/skills"), (".devin", ".devin/skills")],
};

const FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v1("rules", RULES),
    v1("workflows", COMMANDS),
    v1("agents", SUBAGENTS),
    v1("hooks.json", HOOKS),
    v1("hooks.v1.json", HOOKS),
    v1("mcp_config.json", MCP),
    v1("mcp.json", MCP),
    v2("mcp_config.local.json", MCP),
    v2("config*.json", CONFIG),
]);

const CONFIG: Place =
    config(&Dialect { servers: &["mcpServers"], hooks: Hooks::UnderKey, ..Dialect::of(SETTINGS) });

const SETTINGS: &Settings = &Settings {
    agent: "Devin",
    keys: &[
        (&["permissions.allow"], Is(Allows("may now use, without asking"))),
        (&["permissions.deny"], Is(Denies("is no longer forbidden"))),
        (&["permissions.ask"], Is(Denies("no longer asks before"))),
    ],
    otherwise: UNKNOWN,
};
