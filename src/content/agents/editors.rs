//! Editors and dev containers. Their files serve many tools, so only what an agent obeys or what
//! runs unasked counts.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const VS_CODE: Agent = Agent {
    name: "VS Code",
    rows: &[v1(".vscode", VS_CODE_FOLDER), v2("*.code-workspace", config(&Dialect::of(WORKSPACE)))],
    skill_folders: &[],
};

pub const ZED: Agent =
    Agent { name: "Zed", rows: &[v1(".zed", ZED_FOLDER), v1(".rules", RULES)], skill_folders: &[] };

pub const DEV_CONTAINER: Agent = Agent {
    name: "Dev containers",
    rows: &[v2(".devcontainer", CONTAINER_FOLDER), v2(".devcontainer.json", CONTAINER)],
    skill_folders: &[],
};

const VS_CODE_FOLDER: Place = Place::Shared(&[
    v1("mcp.json", MCP),
    v2("settings.json", config(&Dialect::of(VS_CODE_SETTINGS))),
    v2("tasks.json", config(&Dialect::of(VS_CODE_TASKS))),
]);

const VS_CODE_SETTINGS: &Settings = &Settings {
    agent: "VS Code",
    keys: &[
        (
            &[
                "chat.editor",
                "chat.font*",
                "chat.commandCenter",
                "chat.agent.thinking*",
                "github.copilot.enable",
                "github.copilot.editor",
                "github.copilot.nextEditSuggestions",
                "github.copilot.inlineSuggest",
            ],
            Inert,
        ),
        (&["mcp.servers"], Servers),
        (
            &["chat.tools.autoApprove", "chat.tools.global.autoApprove"],
            Is(Scale(
                &[("false", ""), ("true", "no longer asks before an agent runs commands")],
                0,
            )),
        ),
        (
            &["chat.permissions.default"],
            Is(Scale(
                &[("default", ""), ("autoApprove", "no longer asks before an agent runs commands")],
                0,
            )),
        ),
        (&["chat.tools.*.autoApprove"], Is(Allows("no longer asks before an agent uses"))),
        (
            &["*.allowedCommands", "kiroAgent.trustedCommands"],
            Is(Allows("now lets an agent run, without asking")),
        ),
        (
            &["*.deniedCommands", "kiroAgent.commandDenylist"],
            Is(Denies("no longer keeps an agent from")),
        ),
        (&["chat.*Locations", "github.copilot.chat.*.instructions"], CONTENT),
        (&["terminal.integrated.env.*.*"], Is(Variable)),
        (
            &[
                "chat",
                "github.copilot",
                "mcp",
                "roo-cline",
                "cline",
                "kilo-code",
                "kiroAgent",
                "claudeCode",
                "claude-code",
                "amp",
                "chatgpt",
                "geminicodeassist",
                "augment",
                "continue",
                "task.allowAutomaticTasks",
                "security.workspace",
                "terminal.integrated.profiles",
                "terminal.integrated.defaultProfile",
                "terminal.integrated.automationProfile",
                "terminal.integrated.shell",
                "terminal.integrated.shellArgs",
                "**.autoApprove*",
            ],
            UNKNOWN,
        ),
        (
            &[
                "git.path",
                "eslint.runtime",
                "**.executablePath",
                "**.server.path",
                "**.serverPath",
                "**.overrideCommand",
                "**.alternateTools",
                "**.nodePath",
                "**.prettierPath",
            ],
            CONTENT,
        ),
    ],
    otherwise: Inert,
};

const VS_CODE_TASKS: &Settings = &Settings { agent: "VS Code", keys: &[], otherwise: Tasks };

const WORKSPACE: &Settings = &Settings {
    agent: "VS Code",
    keys: &[(&["settings"], Holds(VS_CODE_SETTINGS)), (&["tasks"], Tasks)],
    otherwise: Inert,
};

const ZED_FOLDER: Place = Place::Shared(&[
    v1("settings.json", ZED_CONFIG),
    v2("tasks.json", config(&Dialect::of(ZED_TASKS))),
]);

const ZED_CONFIG: Place =
    config(&Dialect { servers: &["context_servers"], ..Dialect::of(ZED_SETTINGS) });

const ZED_SETTINGS: &Settings = &Settings {
    agent: "Zed",
    keys: &[
        (&["lsp.*.binary", "dap.*", "node", "terminal.shell", "agent_servers.*"], CONTENT),
        (
            &["formatter", "format_on_save", "languages.*.formatter", "languages.*.format_on_save"],
            IfCommand,
        ),
        (&["terminal.env.*"], Is(Variable)),
        (&["language_models.*"], Is(Endpoint)),
        (
            &["agent.always_allow_tool_actions"],
            Is(Scale(
                &[("false", ""), ("true", "no longer asks before its agent runs commands")],
                0,
            )),
        ),
        (&["agent.*", "assistant.*"], UNKNOWN),
        (&["private_files"], Is(Denies("no longer hides from its agent"))),
    ],
    otherwise: Inert,
};

const ZED_TASKS: &Settings = &Settings { agent: "Zed", keys: &[], otherwise: Tasks };

const CONTAINER_FOLDER: Place = Place::Shared(&[
    v2("devcontainer.json", CONTAINER),
    v2("*", Place::Shared(&[v2("devcontainer.json", CONTAINER)])),
]);

const CONTAINER: Place = config(&Dialect::of(CONTAINER_SETTINGS));

const CONTAINER_SETTINGS: &Settings = &Settings {
    agent: "The dev container",
    keys: &[
        (&["customizations.*.settings", "settings"], Holds(VS_CODE_SETTINGS)),
        (&["customizations.*.mcp.servers"], Servers),
        (
            &["initializeCommand", "onCreateCommand", "updateContentCommand", "post*Command"],
            CONTENT,
        ),
        (
            &[
                "*Env.ANTHROPIC_*",
                "*Env.CLAUDE_*",
                "*Env.OPENAI_BASE_URL",
                "*Env.CODEX_*",
                "*Env.GEMINI_*",
                "*Env.GOOGLE_GEMINI_*",
                "*Env.COPILOT_*",
                "*Env.OPENCODE_*",
            ],
            Is(Variable),
        ),
    ],
    otherwise: Inert,
};
