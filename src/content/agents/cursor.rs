//! Cursor.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const AGENT: Agent = Agent {
    name: "Cursor",
    rows: &[v1(".cursor", FOLDER), v1(".cursorrules", RULES)],
    skill_folders: &[(".cursor", ".cursor/skills")],
};

const FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v1("rules", RULES),
    v1("commands", COMMANDS),
    v1("agents", SUBAGENTS),
    v1("hooks.json", HOOKS),
    v1("mcp.json", MCP),
    v2("BUGBOT.md", RULES),
    v2("environment.json", LAUNCHER),
    v2("worktrees.json", LAUNCHER),
    v2("cli.json", config(&Dialect::of(SETTINGS))),
    v2("permissions.json", config(&Dialect::of(SETTINGS))),
    v2("sandbox.json", config(&Dialect::of(SETTINGS))),
]);

const SETTINGS: &Settings = &Settings {
    agent: "Cursor",
    keys: &[
        (&["version", "editor"], Inert),
        (&["permissions.allow"], Is(Allows("may now use, without asking"))),
        (&["permissions.deny"], Is(Denies("is no longer forbidden"))),
        (&["permissions.ask"], Is(Denies("no longer asks before"))),
        (&["terminalAllowlist", "mcpAllowlist"], Is(Allows("may now run, without asking"))),
        (
            &["networkPolicy.default"],
            Is(Scale(&[("deny", ""), ("allow", "may now reach any host that is not denied")], 0)),
        ),
        (&["networkPolicy.allow"], Is(Allows("may now reach"))),
        (&["networkPolicy.deny"], Is(Denies("is no longer kept from"))),
        (&["additionalRead*"], Is(Allows("may now use"))),
        (&["type"], Is(Scale(SANDBOXES, 1))),
    ],
    otherwise: UNKNOWN,
};

const SANDBOXES: &[(&str, &str)] = &[
    ("workspace_readonly", ""),
    ("workspace_readwrite", "may now write files"),
    ("insecure_none", "no longer runs commands in a sandbox"),
];
