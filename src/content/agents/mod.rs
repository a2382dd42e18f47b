//! Where each agent looks for content.

pub mod our_hook;

use super::config::{Dialect, Hooks};
use crate::model::item::Kind;

/// What an agent expects at a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    /// Folders with a `SKILL.md`, perhaps grouped in more folders.
    Skills,
    /// One file, or a folder in which every file counts.
    Files(Kind),
    /// A folder in which each file or folder is one plugin.
    Plugins,
    Config(&'static Dialect),
    /// A folder of hook configs, beside the scripts that they launch.
    HookConfigs,
}

use Slot::{Config, Files, HookConfigs, Plugins, Skills};

const RULES: Slot = Files(Kind::Rule);
const COMMANDS: Slot = Files(Kind::Command);
const AGENTS: Slot = Files(Kind::Agent);

const NOTHING: Dialect =
    Dialect { servers: &[], hooks: Hooks::None, collections: &[], programs: &[], variables: &[] };
/// The empty key stands for servers at the top of the file.
const MCP: Slot = Config(&Dialect { servers: &["mcpServers", "servers", ""], ..NOTHING });
pub const HOOK_FILE: Slot = Config(&Dialect { hooks: Hooks::WholeFile, ..NOTHING });
const CLAUDE: Slot = Config(&Dialect {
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
});
const GEMINI: Slot =
    Config(&Dialect { servers: &["mcpServers"], hooks: Hooks::UnderKey, ..NOTHING });
const CODEX: Slot = Config(&Dialect {
    servers: &["mcp_servers"],
    hooks: Hooks::UnderKey,
    programs: &["notify"],
    ..NOTHING
});
const OPENCODE: Slot = Config(&Dialect { servers: &["mcp"], collections: &["plugin"], ..NOTHING });
const AMP: Slot = Config(&Dialect { servers: &["amp.mcpServers"], ..NOTHING });
const ZED: Slot = Config(&Dialect { servers: &["context_servers"], ..NOTHING });

/// A name in lower case, and what is there. A final `*` matches any ending.
pub type Row = (&'static str, Place);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Slot(Slot),
    /// An agent's folder. What its rows do not name is searched like any other folder.
    Folder(&'static [Row]),
}

use Place::{Folder, Slot as At};

const WINDSURF: Place = Folder(&[
    ("skills", At(Skills)),
    ("rules", At(RULES)),
    ("workflows", At(COMMANDS)),
    ("agents", At(AGENTS)),
    ("hooks.json", At(HOOK_FILE)),
    ("hooks.v1.json", At(HOOK_FILE)),
    ("mcp_config.json", At(MCP)),
    ("mcp.json", At(MCP)),
]);

/// What counts in any folder of a project.
pub const PROJECT: &[Row] = &[
    (".agents", Folder(&[("skills", At(Skills))])),
    (
        ".amp",
        Folder(&[
            ("plugins", At(Plugins)),
            ("settings.json", At(AMP)),
            ("settings.jsonc", At(AMP)),
        ]),
    ),
    (
        ".claude",
        Folder(&[
            ("skills", At(Skills)),
            ("rules", At(RULES)),
            ("claude.md", At(RULES)),
            ("commands", At(COMMANDS)),
            ("agents", At(AGENTS)),
            ("settings.json", At(CLAUDE)),
            ("settings.local.json", At(CLAUDE)),
        ]),
    ),
    (".cline", Folder(&[("skills", At(Skills)), ("agents", At(AGENTS))])),
    (
        ".clinerules",
        Folder(&[
            ("skills", At(Skills)),
            ("workflows", At(COMMANDS)),
            ("hooks", At(Files(Kind::Hook))),
            ("*", At(RULES)),
        ]),
    ),
    (
        ".codex",
        Folder(&[
            ("skills", At(Skills)),
            ("agents", At(AGENTS)),
            ("hooks.json", At(HOOK_FILE)),
            ("config.toml", At(CODEX)),
        ]),
    ),
    (
        ".cursor",
        Folder(&[
            ("skills", At(Skills)),
            ("rules", At(RULES)),
            ("commands", At(COMMANDS)),
            ("agents", At(AGENTS)),
            ("hooks.json", At(HOOK_FILE)),
            ("mcp.json", At(MCP)),
        ]),
    ),
    (".cursorrules", At(RULES)),
    (".devin", WINDSURF),
    (
        ".gemini",
        Folder(&[
            ("skills", At(Skills)),
            ("commands", At(COMMANDS)),
            ("agents", At(AGENTS)),
            ("settings.json", At(GEMINI)),
        ]),
    ),
    (
        ".github",
        Folder(&[
            ("skills", At(Skills)),
            ("copilot-instructions.md", At(RULES)),
            ("instructions", At(RULES)),
            ("prompts", At(COMMANDS)),
            ("agents", At(AGENTS)),
            ("hooks", At(HookConfigs)),
            ("mcp.json", At(MCP)),
        ]),
    ),
    (
        ".kiro",
        Folder(&[
            ("skills", At(Skills)),
            ("steering", At(RULES)),
            ("prompts", At(COMMANDS)),
            ("agents", At(AGENTS)),
            ("hooks", At(HookConfigs)),
            ("settings", Folder(&[("mcp.json", At(MCP))])),
        ]),
    ),
    (".mcp.json", At(MCP)),
    (
        ".opencode",
        Folder(&[
            ("skill", At(Skills)),
            ("skills", At(Skills)),
            ("command", At(COMMANDS)),
            ("commands", At(COMMANDS)),
            ("agent", At(AGENTS)),
            ("agents", At(AGENTS)),
            ("plugin", At(Plugins)),
            ("tool", At(Files(Kind::Tool))),
            ("tools", At(Files(Kind::Tool))),
            ("plugins", At(Plugins)),
        ]),
    ),
    (
        ".roo",
        Folder(&[
            ("skills", At(Skills)),
            ("rules", At(RULES)),
            ("rules-*", At(RULES)),
            ("commands", At(COMMANDS)),
            ("mcp.json", At(MCP)),
        ]),
    ),
    (".roomodes", At(AGENTS)),
    (".roorules", At(RULES)),
    (".roorules-*", At(RULES)),
    (".rules", At(RULES)),
    (".vscode", Folder(&[("mcp.json", At(MCP))])),
    (".windsurf", WINDSURF),
    (".windsurfrules", At(RULES)),
    (".zed", Folder(&[("settings.json", At(ZED))])),
    ("opencode.json", At(OPENCODE)),
    ("opencode.jsonc", At(OPENCODE)),
];

/// The parts of a plugin, for a project that is itself one and so cannot be pinned whole.
pub const PLUGIN_PARTS: &[Row] = &[
    (".claude-plugin", At(Files(Kind::Plugin))),
    (".codex-plugin", At(Files(Kind::Plugin))),
    (".cursor-plugin", At(Files(Kind::Plugin))),
    ("gemini-extension.json", At(Files(Kind::Plugin))),
    ("skills", At(Skills)),
    ("commands", At(COMMANDS)),
    ("agents", At(AGENTS)),
    ("bin", At(Files(Kind::Tool))),
    ("hooks", Folder(&[("hooks.json", At(HOOK_FILE))])),
];

/// How many of those, from the first, make a folder a plugin.
const MANIFEST_ROWS: usize = 4;

pub const PLUGIN_MANIFEST_FOLDERS: &[&str] = &[".claude-plugin", ".codex-plugin", ".cursor-plugin"];

/// The team's own, unless they are pinned by name.
pub const INSTRUCTION_FILES: &[&str] = &["AGENTS.md", "CLAUDE.md", "GEMINI.md"];

/// Letter case is ignored, as it is by the file systems of macOS and Windows.
pub fn find(rows: &[Row], name: &str) -> Option<Place> {
    // These two fold to ASCII letters there.
    let folded = (!name.is_ascii()).then(|| name.replace('\u{17f}', "s").replace('\u{212a}', "k"));
    let name = folded.as_deref().unwrap_or(name);
    let is_match = |pattern: &str| match pattern.strip_suffix('*') {
        Some(start) => name.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start)),
        None => name.eq_ignore_ascii_case(pattern),
    };
    rows.iter().find(|(pattern, _)| is_match(pattern)).map(|(_, place)| *place)
}

/// Whether a file or folder of this name, in a folder that no agent names, can lead to an item.
pub fn may_start_an_item(name: &[u8]) -> bool {
    let has_initial = matches!(name, [b'.' | b'o' | b'O' | b'g' | b'G', ..]);
    has_initial && {
        let name = String::from_utf8_lossy(name);
        find(PROJECT, &name).or(find(&PLUGIN_PARTS[..MANIFEST_ROWS], &name)).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_test_passes_over_no_name_that_agents_read() {
        let manifests = PLUGIN_MANIFEST_FOLDERS.iter().copied().chain(["gemini-extension.json"]);
        for name in PROJECT.iter().map(|(name, _)| *name).chain(manifests) {
            assert!(may_start_an_item(name.as_bytes()), "{name}");
            assert!(may_start_an_item(name.to_uppercase().as_bytes()), "{name}");
        }
    }
}
