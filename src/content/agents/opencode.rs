//! OpenCode.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const AGENT: Agent = Agent {
    name: "OpenCode",
    rows: &[v1(".opencode", FOLDER), v1("opencode.json", CONFIG), v1("opencode.jsonc", CONFIG)],
    skill_folders: &[(".opencode", ".opencode/skills"), (".opencode/skill", ".opencode/skill")],
};

const FOLDER: Place = Place::Own(&[
    v1("skill", SKILLS),
    v1("skills", SKILLS),
    v1("command", COMMANDS),
    v1("commands", COMMANDS),
    v1("agent", SUBAGENTS),
    v1("agents", SUBAGENTS),
    v1("plugin", PLUGINS),
    v1("plugins", PLUGINS),
    v1("tool", TOOLS),
    v1("tools", TOOLS),
    v2("mode", SUBAGENTS),
    v2("modes", SUBAGENTS),
    v2("package.json", LAUNCHER),
    v2("themes", INERT),
    v2("AGENTS.md", RULES),
    v2("tui.json", INERT),
    v2("tui.jsonc", INERT),
]);

pub const CONFIG: Place =
    config(&Dialect { servers: &["mcp"], collections: &["plugin"], ..Dialect::of(SETTINGS) });

/// `true` is looser than no value, since it overrides a pattern that switches the tool off.
const TOOL_SWITCH: &[(&str, &str)] = &[
    ("false", ""),
    ("", "no longer has this tool switched off"),
    ("true", "may now use this tool"),
];

const SHARING: &[(&str, &str)] = &[
    ("disabled", ""),
    ("manual", "may now publish a conversation"),
    ("auto", "now publishes every conversation"),
];

const SETTINGS: &Settings = &Settings {
    agent: "OpenCode",
    keys: &[
        (
            &[
                "theme",
                "keybinds",
                "tui",
                "watcher",
                "compaction",
                "agent.*.color",
                "agent.*.description",
                "agent.*.temperature",
            ],
            Inert,
        ),
        (&["permission", "agent.*.permission", "mode.*.permission"], Ordered),
        (&["agent.*.tools", "mode.*.tools"], Ordered),
        (&["provider.*"], Is(Endpoint)),
        (&["model", "small_model"], Is(Grants("now sends its prompts to another model"))),
        (
            &[
                "formatter.*",
                "lsp.*",
                "command.*",
                "instructions",
                "skills",
                "agent.*.prompt",
                "mode.*.prompt",
            ],
            CONTENT,
        ),
        (&["tools.*"], Is(Scale(TOOL_SWITCH, 1))),
        (&["share"], Is(Scale(SHARING, 1))),
    ],
    otherwise: UNKNOWN,
};
