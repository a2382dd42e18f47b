//! Gemini CLI.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const AGENT: Agent = Agent {
    name: "Gemini CLI",
    rows: &[v1(".gemini", FOLDER), v2(".env", PROJECT_ENV)],
    skill_folders: &[(".gemini", ".gemini/skills")],
};

const FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v1("commands", COMMANDS),
    v1("agents", SUBAGENTS),
    v1("settings.json", CONFIG),
    v2("system.md", RULES),
    v2("GEMINI.md", RULES),
    v2("styleguide.md", RULES),
    v2("policies", SETTING_FILES),
    v2("sandbox.*", SETTING_FILES),
    v2("sandbox-*.sb", SETTING_FILES),
    v2(".env", OWN_ENV),
    v2("themes", INERT),
]);

pub const CONFIG: Place =
    config(&Dialect { servers: &["mcpServers"], hooks: Hooks::UnderKey, ..Dialect::of(SETTINGS) });

const OWN_ENV: Place = config(&Dialect { syntax: Syntax::Dotenv, ..Dialect::of(ALL_VARIABLES) });

/// Applications keep their own variables there too.
const PROJECT_ENV: Place =
    config(&Dialect { syntax: Syntax::Dotenv, ..Dialect::of(STEERING_VARIABLES) });

const ALL_VARIABLES: &Settings =
    &Settings { agent: "Gemini CLI", keys: &[(&["env.*"], Is(Variable))], otherwise: UNKNOWN };

const STEERING_VARIABLES: &Settings = &Settings {
    agent: "Gemini CLI",
    keys: &[(
        &[
            "env.GEMINI_SYSTEM_MD",
            "env.GEMINI_SANDBOX*",
            "env.GEMINI_CLI_*",
            "env.GOOGLE_*_BASE_URL",
            "env.CODE_ASSIST_ENDPOINT",
        ],
        Is(Variable),
    )],
    otherwise: Inert,
};

const MODES: &[(&str, &str)] = &[
    ("plan", ""),
    ("default", "no longer starts in plan mode"),
    ("auto_edit", "no longer asks before it edits files"),
    ("yolo", "no longer asks before it runs commands"),
];

const SETTINGS: &Settings = &Settings {
    agent: "Gemini CLI",
    keys: &[
        (
            &[
                "ui",
                "output",
                "theme",
                "general.vimMode",
                "general.enableNotifications",
                "general.preferredEditor",
                "model.name",
                "hooks.notifications",
                "hooksConfig.notifications",
            ],
            Inert,
        ),
        (&["general.defaultApprovalMode"], Is(Scale(MODES, 1))),
        (
            &["tools.sandbox"],
            Is(Scale(&[("true", ""), ("false", "no longer runs commands in a sandbox")], 1)),
        ),
        (
            &["tools.sandboxNetworkAccess"],
            Is(Scale(&[("false", ""), ("true", "may now reach the network from its sandbox")], 0)),
        ),
        (
            &["security.disableYoloMode"],
            Is(Scale(&[("true", ""), ("false", "may now be told never to ask")], 1)),
        ),
        (
            &["security.folderTrust.enabled"],
            Is(Scale(&[("true", ""), ("false", "no longer asks whether to trust a folder")], 1)),
        ),
        (&["telemetry.enabled"], Is(Scale(&[("false", ""), ("true", "now sends telemetry")], 0))),
        (&["tools.allowed"], Is(Allows("may now use, without asking"))),
        (
            &["tools.exclude", "mcp.excluded", "skills.disabled"],
            Is(Denies("is no longer forbidden")),
        ),
        (&["tools.core"], Is(Limits("may now use"))),
        (&["mcp.allowed"], Is(Selects("may now use"))),
        (
            &["hooksConfig.enabled", "hooks.enabled"],
            Is(Scale(&[("true", ""), ("false", "no longer runs any hook")], 0)),
        ),
        (&["hooksConfig.disabled", "hooks.disabled"], Is(Allows("no longer runs the hooks"))),
        (
            &["context.includeDirectories", "tools.sandboxAllowedPaths"],
            Is(Allows("may now work in")),
        ),
        (
            &[
                "tools.discoveryCommand",
                "tools.callCommand",
                "mcp.serverCommand",
                "context.fileName",
                "contextFileName",
            ],
            CONTENT,
        ),
        (&["security.*", "experimental.*"], UNKNOWN),
    ],
    otherwise: UNKNOWN,
};
