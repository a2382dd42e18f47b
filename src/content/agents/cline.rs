//! Cline.

use super::table::*;

pub const AGENT: Agent = Agent {
    name: "Cline",
    rows: &[v1(".cline", FOLDER), v1(".clinerules", RULES_FOLDER)],
    skill_folders: &[(".cline", ".cline/skills"), (".clinerules", ".cline/skills")],
};

const FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v1("agents", SUBAGENTS),
    v2("rules", RULES),
    v2("workflows", COMMANDS),
    v2("cron", COMMANDS),
    v2("hooks", HOOK_PROGRAMS),
    v2("plugins", PLUGINS),
    v2("mcp.json", MCP),
]);

/// It may also be one file of rules.
const RULES_FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v1("workflows", COMMANDS),
    v1("hooks", HOOK_PROGRAMS),
    v1("*", RULES),
]);
