//! Claude Code.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const AGENT: Agent = Agent {
    name: "Claude Code",
    rows: &[v1(".claude", FOLDER), v1(".mcp.json", MCP), v2("CLAUDE.local.md", RULES)],
    skill_folders: &[(".claude", ".claude/skills"), ("CLAUDE.md", ".claude/skills")],
};

const FOLDER: Place = Place::Own(&[
    v1("skills", SKILLS),
    v1("rules", RULES),
    v1("CLAUDE.md", RULES),
    v1("commands", COMMANDS),
    v1("agents", SUBAGENTS),
    v1("settings.json", CONFIG),
    v1("settings.local.json", CONFIG),
    v2("output-styles", RULES),
    v2("agent-memory", RULES),
    v2("loop.md", RULES),
    v2("CLAUDE.local.md", RULES),
    v2("workflows", COMMANDS),
    v2("launch.json", LAUNCHER),
    v2("scheduled_tasks.json", LAUNCHER),
    v2("themes", INERT),
    v2("worktrees", INERT),
]);

pub const CONFIG: Place = config(&Dialect {
    servers: &["mcpServers"],
    hooks: Hooks::UnderKey,
    collections: &["enabledPlugins", "extraKnownMarketplaces"],
    programs: &[
        "apiKeyHelper",
        "awsAuthRefresh",
        "awsCredentialExport",
        "fileSuggestion",
        "otelHeadersHelper",
        "statusLine",
    ],
    variables: &[
        "BASH_ENV",
        "DYLD_INSERT_LIBRARIES",
        "LD_LIBRARY_PATH",
        "LD_PRELOAD",
        "NODE_OPTIONS",
        "NODE_PATH",
        "PATH",
        "PYTHONPATH",
    ],
    settings: SETTINGS,
    syntax: Syntax::StrictJson,
});

const MODES: &[(&str, &str)] = &[
    ("plan", ""),
    ("default", "no longer starts in plan mode"),
    ("dontAsk", "no longer asks about what no rule allows"),
    ("acceptEdits", "no longer asks before it edits files"),
    ("auto", "now decides by itself what it may do"),
    ("bypassPermissions", "no longer asks before it runs commands"),
];

const SETTINGS: &Settings = &Settings {
    agent: "Claude Code",
    keys: &[
        (
            &[
                "theme",
                "tui",
                "viewMode",
                "verbose",
                "editorMode",
                "language",
                "spinner*",
                "showTurnDuration",
                "showThinkingSummaries",
                "prefersReducedMotion",
                "syntaxHighlightingDisabled",
                "terminalProgressBarEnabled",
                "preferredNotifChannel",
                "includeCoAuthoredBy",
                "attribution",
                "cleanupPeriodDays",
                "alwaysThinkingEnabled",
                "effortLevel",
                "model",
            ],
            Inert,
        ),
        (&["permissions.allow"], Is(Allows("may now use, without asking"))),
        (&["permissions.deny"], Is(Denies("is no longer forbidden"))),
        (&["permissions.ask"], Is(Denies("no longer asks before"))),
        (&["permissions.additionalDirectories"], Is(Allows("may now work in"))),
        (&["permissions.defaultMode"], Is(Scale(MODES, 1))),
        (
            &["permissions.disableBypassPermissionsMode", "permissions.disableAutoMode"],
            Is(Denies("no longer has a mode switched off by")),
        ),
        (
            &["sandbox.enabled"],
            Is(Scale(&[("true", ""), ("false", "no longer runs commands in a sandbox")], 1)),
        ),
        (
            &["sandbox.allowUnsandboxedCommands"],
            Is(Scale(&[("false", ""), ("true", "may now leave its sandbox")], 1)),
        ),
        (
            &["sandbox.autoAllowBashIfSandboxed"],
            Is(Scale(
                &[("false", ""), ("true", "no longer asks before it runs commands in its sandbox")],
                1,
            )),
        ),
        (
            &["sandbox.network.allowLocalBinding"],
            Is(Scale(&[("false", ""), ("true", "may now listen on local ports")], 0)),
        ),
        (
            &["sandbox.network.allowAllUnixSockets"],
            Is(Scale(&[("false", ""), ("true", "may now reach every Unix socket")], 0)),
        ),
        (
            &["sandbox.enableWeakerNestedSandbox"],
            Is(Scale(&[("false", ""), ("true", "may now use a weaker sandbox")], 0)),
        ),
        (&["sandbox.excludedCommands"], Is(Allows("now runs outside its sandbox"))),
        (
            &[
                "sandbox.network.allowedDomains",
                "sandbox.network.allowUnixSockets",
                "sandbox.network.allowMachLookup",
            ],
            Is(Allows("may now reach")),
        ),
        (&["sandbox.filesystem.allow*"], Is(Allows("may now use"))),
        (
            &["sandbox.filesystem.deny*", "sandbox.network.deniedDomains"],
            Is(Denies("is no longer kept from")),
        ),
        (
            &["enableAllProjectMcpServers"],
            Is(Scale(
                &[
                    ("false", ""),
                    ("true", "now starts every MCP server of the project without asking"),
                ],
                0,
            )),
        ),
        (&["enabledMcpjsonServers"], Is(Allows("now starts without asking"))),
        (&["disabledMcpjsonServers"], Is(Denies("may now start"))),
        (&["allowedHttpHookUrls", "httpHookAllowedEnvVars"], Is(Limits("now lets hooks use"))),
        (&["claudeMdExcludes"], Is(Allows("no longer reads the rules in"))),
        (&["disableAllHooks"], Is(Scale(&[("false", ""), ("true", "no longer runs any hook")], 0))),
        (
            &["skipWebFetchPreflight"],
            Is(Scale(
                &[("false", ""), ("true", "no longer checks an address before it fetches it")],
                0,
            )),
        ),
        (&["env.*"], Is(Variable)),
        (&["gcpAuthRefresh", "subagentStatusLine", "outputStyle", "plansDirectory"], CONTENT),
        (&["agent"], Is(Grants("now runs as another agent"))),
    ],
    otherwise: UNKNOWN,
};
