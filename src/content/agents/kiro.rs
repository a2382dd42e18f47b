//! Kiro.

use super::table::*;

pub const AGENT: Agent = Agent {
    name: "Kiro",
    rows: &[v1(".kiro", FOLDER)],
    skill_folders: &[(".kiro", ".kiro/skills")],
};

const FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v1("steering", RULES),
    v1("prompts", COMMANDS),
    v1("agents", SUBAGENTS),
    v1("hooks", HOOK_CONFIGS),
    v1("settings", SETTINGS),
]);

const SETTINGS: Place = Place::Own(&[v1("mcp.json", MCP), v2("lsp.json", LAUNCHER)]);
