//! Roo Code.

use super::table::*;

pub const AGENT: Agent = Agent {
    name: "Roo Code",
    rows: &[
        v1(".roo", FOLDER),
        v1(".roomodes", SUBAGENTS),
        v1(".roorules", RULES),
        v1(".roorules-*", RULES),
        v2("AGENT.md", RULES),
        v2("AGENTS.local.md", RULES),
    ],
    skill_folders: &[(".roo", ".roo/skills")],
};

const FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v1("rules", RULES),
    v1("rules-*", RULES),
    v1("commands", COMMANDS),
    v1("mcp.json", MCP),
    v2("skills-*", SKILLS),
    v2("system-prompt-*", RULES),
    v2("tools", TOOLS),
]);
