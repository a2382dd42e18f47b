//! Codex.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const AGENT: Agent = Agent {
    name: "Codex",
    rows: &[v1(".codex", FOLDER), v2("AGENTS.override.md", RULES)],
    skill_folders: &[(".codex", ".agents/skills"), (".codex/skills", ".codex/skills")],
};

const FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v1("agents", SUBAGENTS),
    v1("hooks.json", HOOKS),
    v1("config.toml", CONFIG),
    v2("rules", SETTING_FILES),
    v2("prompts", COMMANDS),
    v2("AGENTS.md", RULES),
    v2("instructions.md", RULES),
    v2("environments", Place::Shared(&[v2("*.toml", LAUNCHER)])),
]);

const CONFIG: Place = config(&Dialect {
    servers: &["mcp_servers"],
    hooks: Hooks::UnderKey,
    programs: &["notify"],
    ..Dialect::of(SETTINGS)
});

const APPROVALS: &[(&str, &str)] = &[
    ("untrusted", ""),
    ("on-request", "now decides by itself when to ask"),
    ("on-failure", "now asks only after a command fails"),
    ("never", "no longer asks before it runs commands"),
];

const SANDBOXES: &[(&str, &str)] = &[
    ("read-only", ""),
    ("workspace-write", "may now write files"),
    ("danger-full-access", "no longer runs commands in a sandbox"),
];

const SEARCHES: &[(&str, &str)] = &[
    ("disabled", ""),
    ("cached", "may now search the web"),
    ("live", "may now fetch live web pages"),
];

const SETTINGS: &Settings = &Settings {
    agent: "Codex",
    keys: &[
        (
            &[
                "tui",
                "model",
                "model_reasoning_*",
                "model_verbosity",
                "model_context_window",
                "personality",
                "file_opener",
                "hide_agent_reasoning",
            ],
            Inert,
        ),
        (&["approval_policy"], Is(Scale(APPROVALS, 1))),
        (&["sandbox_mode"], Is(Scale(SANDBOXES, 1))),
        (&["web_search"], Is(Scale(SEARCHES, 1))),
        (
            &["sandbox_workspace_write.network_access"],
            Is(Scale(&[("false", ""), ("true", "may now reach the network from its sandbox")], 0)),
        ),
        (&["sandbox_workspace_write.writable_roots"], Is(Allows("may now write to"))),
        (&["shell_environment_policy.set.*"], Is(Variable)),
        (&["shell_environment_policy.exclude"], Is(Denies("no longer hides from commands"))),
        (&["openai_base_url", "chatgpt_base_url", "model_providers.*"], Is(Endpoint)),
        (
            &[
                "developer_instructions",
                "compact_prompt",
                "model_instructions_file",
                "experimental_compact_prompt_file",
                "project_doc_*",
            ],
            CONTENT,
        ),
        (
            &[
                "permissions.*",
                "profiles.*",
                "features.*",
                "agents.*",
                "apps.*",
                "plugins.*",
                "marketplaces.*",
            ],
            UNKNOWN,
        ),
    ],
    otherwise: UNKNOWN,
};
