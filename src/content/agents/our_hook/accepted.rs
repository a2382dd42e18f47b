//! For each agent, the files that bear on its hooks, and what in them is known to leave the hooks
//! running. An agent drops a whole file for one value that it does not accept.
//!
//! A key that an `Open` map does not name is left to the rule for settings, under which any change
//! to an unknown key needs approval.

use super::HookedAgent;
use super::shape::Shape::{self, *};

/// Files that an agent reads.
pub struct Layer {
    /// A `*` in its last name matches any text.
    pub path: &'static str,
    pub syntax: Syntax,
    /// Its switches, as they must be for hooks to run.
    pub switches: &'static Shape,
    /// What the agent accepts, if it takes hooks from this file.
    pub whole: Option<&'static Shape>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Syntax {
    PlainJson,
    /// TOML, or JSON with comments.
    ByExtension,
    Dotenv,
}

const fn with_hooks(
    path: &'static str,
    syntax: Syntax,
    switches: &'static Shape,
    whole: &'static Shape,
) -> Layer {
    Layer { path, syntax, switches, whole: Some(whole) }
}

const fn beside(path: &'static str, syntax: Syntax, switches: &'static Shape) -> Layer {
    Layer { path, syntax, switches, whole: None }
}

pub fn layers(agent: HookedAgent) -> &'static [Layer] {
    use Syntax::*;
    const CLAUDE_CODE: &[Layer] = &[
        with_hooks(".claude/settings.json", PlainJson, ALL_HOOKS_ON, CLAUDE_SETTINGS),
        with_hooks(".claude/settings.local.json", PlainJson, ALL_HOOKS_ON, CLAUDE_SETTINGS),
    ];
    const CURSOR: &[Layer] = &[with_hooks(".cursor/hooks.json", PlainJson, &Anything, CURSOR_FILE)];
    const CODEX: &[Layer] = &[
        with_hooks(".codex/hooks.json", PlainJson, &Anything, CODEX_FILE),
        with_hooks(
            ".codex/config.toml",
            ByExtension,
            CODEX_SWITCHES,
            &Open(&[("hooks", CODEX_HOOKS)]),
        ),
    ];
    const GEMINI: &[Layer] = &[
        with_hooks(".gemini/settings.json", ByExtension, GEMINI_SWITCHES, GEMINI_SETTINGS),
        beside(".gemini/.env", Dotenv, &Anything),
        beside(".env", Dotenv, &Anything),
    ];
    const COPILOT: &[Layer] = &[
        with_hooks(".github/hooks/*.json", PlainJson, &Anything, COPILOT_FILE),
        beside(".github/copilot/settings.json", ByExtension, ALL_HOOKS_ON),
        beside(".github/copilot/settings.local.json", ByExtension, ALL_HOOKS_ON),
        beside(".claude/settings.json", ByExtension, ALL_HOOKS_ON),
        beside(".claude/settings.local.json", ByExtension, ALL_HOOKS_ON),
        beside(".vscode/settings.json", ByExtension, &VS_CODE_SWITCHES),
        beside("*.code-workspace", ByExtension, &Open(&[("settings", VS_CODE_SWITCHES)])),
    ];
    match agent {
        HookedAgent::ClaudeCode => CLAUDE_CODE,
        HookedAgent::Cursor => CURSOR,
        HookedAgent::Codex => CODEX,
        HookedAgent::Gemini => GEMINI,
        HookedAgent::Copilot => COPILOT,
    }
}

/// What a handler of ours may have beside its command, and still block. The check ends itself after
/// 25 seconds, so a time limit must be longer.
pub fn our_handler(agent: HookedAgent) -> &'static Shape {
    const CLAUDE_CODE: &Shape = &Record(
        RUNS,
        &[("onFailure", OneOf(&["block"])), ("statusMessage", Text), ("timeout", AtLeast(30))],
    );
    const CURSOR: &Shape = &Record(
        &[("command", Text)],
        &[("type", COMMAND), ("failClosed", Is(true)), ("timeout", AtLeast(30))],
    );
    const CODEX: &Shape = &Record(RUNS, &[("statusMessage", Text), ("timeout", AtLeast(30))]);
    const GEMINI: &Shape = &Record(RUNS, &[("description", Text), ("timeout", AtLeast(30_000))]);
    const COPILOT: &Shape = &Record(RUNS, &[("timeoutSec", AtLeast(30))]);
    match agent {
        HookedAgent::ClaudeCode => CLAUDE_CODE,
        HookedAgent::Cursor => CURSOR,
        HookedAgent::Codex => CODEX,
        HookedAgent::Gemini => GEMINI,
        HookedAgent::Copilot => COPILOT,
    }
}

const TEXTS: Shape = List(&Text);
const POSITIVE: Shape = AtLeast(1);
const COMMAND: Shape = OneOf(&["command"]);
const RUNS: &[(&str, Shape)] = &[("type", COMMAND), ("command", Text)];

const ALL_HOOKS_ON: &Shape =
    &Open(&[("disableAllHooks", Is(false)), ("allowManagedHooksOnly", Is(false))]);

const CLAUDE_SETTINGS: &Shape = &Open(&[
    ("$schema", OneOf(&["https://json.schemastore.org/claude-code-settings.json"])),
    ("hooks", Map(&OneOf(CLAUDE_EVENTS), &List(&CLAUDE_GROUP))),
    ("env", Map(&Text, &Text)),
    ("permissions", CLAUDE_PERMISSIONS),
    ("sandbox", CLAUDE_SANDBOX),
    ("enabledPlugins", Map(&Text, &Bool)),
    (
        "extraKnownMarketplaces",
        Map(&Text, &Record(&[("source", MARKETPLACE)], &[("autoUpdate", Bool)])),
    ),
    ("statusLine", Record(RUNS, &[("padding", AtLeast(0)), ("refreshInterval", POSITIVE)])),
    ("subagentStatusLine", Record(RUNS, &[])),
    ("fileSuggestion", Record(RUNS, &[])),
    ("attribution", Record(&[], &[("commit", Text), ("pr", Text), ("sessionUrl", Bool)])),
    ("spinnerVerbs", Record(&[("mode", OneOf(&["append", "replace"])), ("verbs", TEXTS)], &[])),
    ("spinnerTipsOverride", Record(&[("tips", TEXTS)], &[("excludeDefault", Bool)])),
    ("spinnerTipsEnabled", Bool),
    ("spinner*", Nothing),
    ("cleanupPeriodDays", POSITIVE),
    ("theme", Text),
    ("tui", OneOf(&["default", "fullscreen"])),
    ("viewMode", OneOf(&["default", "verbose", "focus"])),
    ("editorMode", OneOf(&["normal", "vim"])),
    ("effortLevel", Text),
    ("preferredNotifChannel", OneOf(NOTIFICATIONS)),
    ("language", Text),
    ("model", Text),
    ("agent", Text),
    ("outputStyle", Text),
    ("plansDirectory", Text),
    ("apiKeyHelper", Text),
    ("awsAuthRefresh", Text),
    ("awsCredentialExport", Text),
    ("gcpAuthRefresh", Text),
    ("otelHeadersHelper", Text),
    ("verbose", Bool),
    ("showTurnDuration", Bool),
    ("showThinkingSummaries", Bool),
    ("prefersReducedMotion", Bool),
    ("syntaxHighlightingDisabled", Bool),
    ("terminalProgressBarEnabled", Bool),
    ("includeCoAuthoredBy", Bool),
    ("alwaysThinkingEnabled", Bool),
    ("enableAllProjectMcpServers", Bool),
    ("disableAllHooks", Bool),
    ("skipWebFetchPreflight", Bool),
    ("enabledMcpjsonServers", TEXTS),
    ("disabledMcpjsonServers", TEXTS),
    ("allowedHttpHookUrls", TEXTS),
    ("httpHookAllowedEnvVars", TEXTS),
    ("claudeMdExcludes", TEXTS),
]);

const NOTIFICATIONS: &[&str] = &[
    "auto",
    "iterm2",
    "iterm2_with_bell",
    "terminal_bell",
    "kitty",
    "ghostty",
    "notifications_disabled",
];

const CLAUDE_PERMISSIONS: Shape = Open(&[
    ("allow", TEXTS),
    ("ask", TEXTS),
    ("deny", TEXTS),
    ("additionalDirectories", TEXTS),
    (
        "defaultMode",
        OneOf(&["plan", "default", "dontAsk", "acceptEdits", "auto", "bypassPermissions"]),
    ),
    ("disableBypassPermissionsMode", OneOf(&["disable"])),
    ("disableAutoMode", OneOf(&["disable"])),
]);

const CLAUDE_SANDBOX: Shape = Open(&[
    ("enabled", Bool),
    ("allowUnsandboxedCommands", Bool),
    ("autoAllowBashIfSandboxed", Bool),
    ("enableWeakerNestedSandbox", Bool),
    ("excludedCommands", TEXTS),
    (
        "filesystem",
        Open(&[("allowManagedReadPathsOnly", Bool), ("allow*", TEXTS), ("deny*", TEXTS)]),
    ),
    (
        "network",
        Open(&[
            ("allowLocalBinding", Bool),
            ("allowAllUnixSockets", Bool),
            ("allowedDomains", TEXTS),
            ("deniedDomains", TEXTS),
            ("allowUnixSockets", TEXTS),
            ("allowMachLookup", List(&Nothing)),
        ]),
    ),
]);

const MARKETPLACE: Shape = Either(&[
    Record(&[("source", OneOf(&["github"])), ("repo", Text)], &[("ref", Text), ("path", Text)]),
    Record(&[("source", OneOf(&["git"])), ("url", Text)], &[("ref", Text), ("path", Text)]),
    Record(&[("source", OneOf(&["directory", "file"])), ("path", Text)], &[]),
]);

const CLAUDE_EVENTS: &[&str] = &[
    "ConfigChange",
    "CwdChanged",
    "Elicitation",
    "ElicitationResult",
    "FileChanged",
    "InstructionsLoaded",
    "Notification",
    "PermissionDenied",
    "PermissionRequest",
    "PostCompact",
    "PostToolBatch",
    "PostToolUse",
    "PostToolUseFailure",
    "PreCompact",
    "PreToolUse",
    "SessionEnd",
    "SessionStart",
    "Setup",
    "Stop",
    "StopFailure",
    "SubagentStart",
    "SubagentStop",
    "TaskCompleted",
    "TaskCreated",
    "TeammateIdle",
    "UserPromptExpansion",
    "UserPromptSubmit",
    "WorktreeCreate",
    "WorktreeRemove",
];

const CLAUDE_GROUP: Shape = Record(&[("hooks", List(&CLAUDE_HANDLER))], &[("matcher", Text)]);

const CLAUDE_HANDLER: Shape = Either(&[
    Record(
        RUNS,
        &[
            ("args", TEXTS),
            ("async", Bool),
            ("asyncRewake", Bool),
            ("if", Text),
            ("once", Bool),
            ("onFailure", OneOf(&["block"])),
            ("shell", OneOf(&["bash", "powershell"])),
            ("statusMessage", Text),
            ("timeout", POSITIVE),
        ],
    ),
    Record(
        &[("type", OneOf(&["prompt", "agent"])), ("prompt", Text)],
        &[("if", Text), ("model", Text), ("statusMessage", Text), ("timeout", POSITIVE)],
    ),
]);

const CURSOR_FILE: &Shape = &Record(
    &[("version", Number(1)), ("hooks", Map(&OneOf(CURSOR_EVENTS), &List(&CURSOR_HANDLER)))],
    &[("$schema", Text)],
);

const CURSOR_EVENTS: &[&str] = &[
    "afterAgentResponse",
    "afterAgentThought",
    "afterFileEdit",
    "afterMCPExecution",
    "afterShellExecution",
    "afterTabFileEdit",
    "beforeMCPExecution",
    "beforeReadFile",
    "beforeShellExecution",
    "beforeSubmitPrompt",
    "beforeTabFileRead",
    "postToolUse",
    "postToolUseFailure",
    "preCompact",
    "preToolUse",
    "sessionEnd",
    "sessionStart",
    "stop",
    "subagentStart",
    "subagentStop",
    "workspaceOpen",
];

const CURSOR_HANDLER: Shape = Record(
    &[("command", Text)],
    &[
        ("type", COMMAND),
        ("matcher", Pattern),
        ("timeout", POSITIVE),
        ("loop_limit", POSITIVE),
        ("failClosed", Bool),
    ],
);

const CODEX_FILE: &Shape = &Record(&[("hooks", CODEX_HOOKS)], &[("description", Text)]);

const CODEX_HOOKS: Shape = Map(&OneOf(CLAUDE_EVENTS), &List(&CODEX_GROUP));

const CODEX_GROUP: Shape = Record(
    &[(
        "hooks",
        List(&Record(
            RUNS,
            &[
                ("async", Bool),
                ("commandWindows", Text),
                ("statusMessage", Text),
                ("timeout", POSITIVE),
            ],
        )),
    )],
    &[("matcher", Text)],
);

const CODEX_SWITCHES: &Shape = &Open(&[
    ("features", Open(&[("hooks", Is(true)), ("codex_hooks", Is(true))])),
    ("hooks", Open(&[("state", Nothing)])),
    ("allow_managed_hooks_only", Is(false)),
]);

/// It only warns of other values that it does not accept.
const GEMINI_SETTINGS: &Shape = &Open(&[(
    "hooks",
    Open(&[
        ("enabled", Bool),
        ("disabled", TEXTS),
        ("notifications", Bool),
        ("*", List(&Record(&[("hooks", List(&GEMINI_HANDLER))], &[("matcher", Text)]))),
    ]),
)]);

const GEMINI_HANDLER: Shape =
    Record(RUNS, &[("name", Text), ("description", Text), ("timeout", POSITIVE)]);

/// A name in `disabled` may hold a variable, and so stand for any hook.
const GEMINI_HOOKS_ON: Shape = Open(&[("enabled", Is(true)), ("disabled", List(&Nothing))]);

const GEMINI_SWITCHES: &Shape = &Open(&[
    ("hooksConfig", GEMINI_HOOKS_ON),
    ("hooks", GEMINI_HOOKS_ON),
    ("tools", Open(&[("enableHooks", Is(true))])),
]);

/// It drops a malformed hook alone.
const COPILOT_FILE: &Shape = &Record(
    &[("version", Number(1)), ("hooks", Map(&Text, &List(&Open(&[]))))],
    &[("$schema", Text), ("description", Text), ("disableAllHooks", Is(false))],
);

const VS_CODE_SWITCHES: Shape = Open(&[
    ("chat.useHooks", Is(true)),
    ("chat.hookFilesLocations", Map(&Text, &Is(true))),
    ("chat", Open(&[("useHooks", Is(true)), ("hookFilesLocations", Map(&Text, &Is(true)))])),
]);

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::content::discover::dialect_at;

    #[test]
    fn each_setting_that_may_change_unasked_has_a_shape() {
        let dialect = dialect_at(".claude/settings.json").unwrap();
        let patterns = dialect.settings.keys.iter().flat_map(|(patterns, _)| *patterns);
        for pattern in patterns.chain(dialect.programs).chain(dialect.collections) {
            let keys = pattern.replace('*', "X");
            let settings = keys.rsplit('.').fold(json!([[1]]), |value, key| json!({key: value}));
            assert!(CLAUDE_SETTINGS.misfit(&settings, None).is_some(), "{pattern}");
        }
    }
}
