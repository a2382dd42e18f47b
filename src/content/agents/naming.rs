//! The keys and variables whose values name a file, a folder or a command. Agents copy each other's
//! keys, so one table serves them all.

use crate::content::reach::Part;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Names {
    Nothing,
    /// A line for a shell, or a program and its arguments.
    Command,
    /// A file that a shell reads.
    Sourced,
    /// Options for `node`.
    NodeOptions,
    /// A script that is imported.
    Module,
    /// A file that is read as it is.
    Data,
    /// The name of a file of instructions, in any folder.
    ContextName,
    /// A file or a folder of this sort.
    Part(Part),
    /// A file, a pattern, or a folder in which the files count that fit this pattern.
    Each(Part, &'static str),
    /// The same for folders only, with `:` between them.
    SearchPath(&'static str),
}

/// Each pattern is the end of a path of keys, and one `*` in a key matches any text. The first counts.
pub const KEYS: &[(&[&str], Names)] = &[
    (
        &[
            "permission",
            "headers",
            "http_headers",
            "*logFile",
            "*log_file",
            "outfile",
            "*outputFile",
        ],
        Names::Nothing,
    ),
    (&["instructionsFilesLocations"], Names::Each(Part::Rules, "**/*.instructions.md")),
    (&["promptFilesLocations"], Names::Each(Part::Commands, "**/*.prompt.md")),
    (&["agentFilesLocations", "modeFilesLocations"], Names::Each(Part::Agents, "*.md")),
    (&["hookFilesLocations"], Names::Each(Part::Hooks, "*.json")),
    (
        &["*SkillsLocations", "skills.path", "skills.paths", "skills_paths", "skillDirectories"],
        Names::Part(Part::Skills),
    ),
    (&["pluginLocations", "plugins.paths"], Names::Part(Part::Plugin)),
    (
        &["chat.*Locations", "instructions", "context_paths", "autoMemoryDirectory", "read"],
        Names::Each(Part::Rules, "**/*.md"),
    ),
    (&["policyPaths", "adminPolicyPaths"], Names::Each(Part::Policies, "*.toml")),
    (&["context.fileName", "contextFileName"], Names::ContextName),
    (&["project_doc_fallback_filenames"], Names::Data),
    (&["config_file"], Names::Part(Part::Agents)),
    (&["plugin"], Names::Module),
    (
        &[
            "*Command",
            "*_command",
            "*-cmd",
            "*Helper",
            "*AuthRefresh",
            "*CredentialExport",
            "install",
            "start",
            "setup-worktree*",
            "script",
            "steps.run",
            "notify",
            "executablePath",
            "serverPath",
            "server.path",
            "git.path",
            "eslint.runtime",
            "nodePath",
            "prettierPath",
            "alternateTools.*",
            "zsh_path",
            "shell",
            "shell.*",
            "*Wrapper",
            "permissions.to",
        ],
        Names::Command,
    ),
    (&["*File"], Names::Data),
];

/// The keys of maps of variables.
pub const ENVIRONMENTS: &[&str] = &["*Env", "environment", "shell_environment_policy.set", "env.*"];

pub const VARIABLES: &[(&[&str], Names)] = &[
    (
        &[
            "CLAUDE_ENV_FILE",
            "BASH_ENV",
            "ENV",
            "PYTHONSTARTUP",
            "LD_PRELOAD",
            "DYLD_INSERT_LIBRARIES",
        ],
        Names::Sourced,
    ),
    (&["NODE_OPTIONS", "BUN_OPTIONS"], Names::NodeOptions),
    (
        &[
            "*SHELL",
            "*_SHELL_PREFIX",
            "*_COMMAND",
            "GIT_SSH",
            "*_ASKPASS",
            "GIT_EXTERNAL_DIFF",
            "*EDITOR",
            "VISUAL",
            "*PAGER",
            "BROWSER",
        ],
        Names::Command,
    ),
    (&["PATH"], Names::SearchPath("*")),
    (&["PYTHONPATH"], Names::SearchPath("{site,user}customize.py")),
    (&["ZDOTDIR"], Names::SearchPath(".z{shenv,shrc,profile,login}")),
    (
        &[
            "*_SYSTEM_MD",
            "NODE_EXTRA_CA_CERTS",
            "SSL_CERT_FILE",
            "*_CA_BUNDLE",
            "GIT_CONFIG_GLOBAL",
        ],
        Names::Data,
    ),
];

/// The parts that a plugin's manifest, or its entry in a marketplace, may put at other paths.
pub const MANIFEST_PARTS: &[(&str, Part)] = &[
    ("skills", Part::Skills),
    ("commands", Part::Commands),
    ("workflows", Part::Commands),
    ("agents", Part::Agents),
    ("rules", Part::Rules),
    ("outputStyles", Part::Rules),
    ("hooks", Part::Hooks),
    ("mcpServers", Part::Servers),
    ("lspServers", Part::Launchers),
    ("monitors", Part::Launchers),
    ("apps", Part::Launchers),
];

/// Whether `keys` end as `pattern` does. Letter case is ignored.
pub fn ends_as(keys: &[&str], pattern: &str) -> bool {
    let mut keys = keys.iter().rev().map(|it| it.as_bytes());
    pattern.rsplit('.').all(|part| {
        keys.next().is_some_and(|key| match part.split_once('*') {
            Some((start, end)) => {
                key.len() >= start.len() + end.len()
                    && key[..start.len()].eq_ignore_ascii_case(start.as_bytes())
                    && key[key.len() - end.len()..].eq_ignore_ascii_case(end.as_bytes())
            }
            None => key.eq_ignore_ascii_case(part.as_bytes()),
        })
    })
}

pub fn look_up(table: &[(&[&str], Names)], keys: &[&str]) -> Option<Names> {
    let row = table.iter().find(|(patterns, _)| patterns.iter().any(|it| ends_as(keys, it)));
    row.map(|(_, names)| *names)
}

/// Whether the last word of a key that no table knows says that its value is run.
pub fn is_for_a_program(key: &str) -> bool {
    const WORDS: &[&str] = &[
        "cmd",
        "cmdline",
        "command",
        "commandline",
        "commands",
        "exec",
        "executable",
        "helper",
        "hook",
        "hooks",
        "program",
        "run",
        "script",
        "shell",
    ];
    let last = key.rsplit(['.', '-', '_']).next().unwrap_or_default();
    let camel = &last[last.rfind(|c: char| c.is_ascii_uppercase()).unwrap_or(0)..];
    WORDS.iter().any(|it| it.eq_ignore_ascii_case(last) || it.eq_ignore_ascii_case(camel))
}
