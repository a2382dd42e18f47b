//! Where each agent looks for content, and how it reads its configs: one table for each agent.

mod amp;
#[cfg(test)]
mod book;
mod claude_code;
mod cline;
mod codex;
mod copilot;
mod cursor;
mod editors;
mod gemini;
pub mod home;
mod kiro;
pub mod marketplace;
pub mod naming;
mod opencode;
mod others;
pub mod our_hook;
pub mod plugins;
mod roo;
pub mod skill_readers;
mod table;
mod windsurf;

use std::sync::LazyLock;

pub use self::others::{ANY_AGENT, ANY_CONFIG, ANY_SETTINGS, AT_THE_TOP};
pub use self::table::{Agent, HOOK_FILE, LAUNCHER, MCP, Place, Row, Slot, find};
use crate::util::paths;

/// In the order in which `add` prefers their folders.
pub const AGENTS: &[Agent] = &[
    claude_code::AGENT,
    others::SHARED,
    cursor::AGENT,
    codex::AGENT,
    gemini::AGENT,
    windsurf::AGENT,
    opencode::AGENT,
    cline::AGENT,
    roo::AGENT,
    kiro::AGENT,
    copilot::AGENT,
    amp::AGENT,
    editors::VS_CODE,
    editors::ZED,
    editors::DEV_CONTAINER,
    others::OTHERS,
];

/// What each agent reads in any folder, with no setting to say so.
pub const INSTRUCTION_FILES: &[&str] = &["AGENTS.md", "CLAUDE.md", "GEMINI.md"];
const THEIR_KIN: &[&str] =
    &["AGENT.md", "AGENTS.override.md", "CLAUDE.local.md", "CRUSH.md", "QWEN.md", "WARP.md"];
/// Where a project keeps what others wrote.
pub const VENDOR_FOLDERS: &[&str] =
    &["node_modules", "third-party", "third_party", "vendor", "vendored"];
const MANUAL_FOLDERS: &[&str] = &["doc", "docs", "documentation", "site", "website", "wiki"];

pub fn is_instruction_file(name: &str) -> bool {
    INSTRUCTION_FILES.iter().chain(THEIR_KIN).any(|it| it.eq_ignore_ascii_case(name))
}

/// Whether it is a page such as `docs/gemini.md`, which only has the name of an instruction file in
/// other letter case.
pub fn is_manual_page(path: &str) -> bool {
    let name = paths::file_name(path);
    is_instruction_file(name)
        && !INSTRUCTION_FILES.iter().chain(THEIR_KIN).any(|it| *it == name)
        && paths::parent(path).split('/').any(|it| MANUAL_FOLDERS.contains(&it))
}

/// What counts in any folder of a project.
static PROJECT: LazyLock<Vec<Row>> =
    LazyLock::new(|| AGENTS.iter().flat_map(|agent| agent.rows).copied().collect());

/// The row for a name in any folder of a project.
pub fn in_project(name: &str) -> Option<Row> {
    may_be_named(name.as_bytes()).then(|| find(&PROJECT, name)).flatten()
}

/// A test that every name of every table passes, and few others: it runs for each file of a repository.
fn may_be_named(name: &[u8]) -> bool {
    let starts =
        |start: &[u8]| name.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start));
    match name {
        [b'.', ..] => true,
        [.., b'e' | b'E'] if name.len() > 15 => name[name.len() - 15] == b'.',
        [b'a' | b'A', ..] => starts(b"agent"),
        [b'c' | b'C', ..] => starts(b"claude") || starts(b"cru"),
        [b'g' | b'G', ..] => starts(b"gemini."),
        [b'q' | b'Q', ..] => starts(b"qwen."),
        [b'w' | b'W', ..] => starts(b"warp."),
        [b'k' | b'K', ..] => starts(b"kilo"),
        [b'o' | b'O', ..] => starts(b"opencode"),
        _ => false,
    }
}

/// Tools whose `.NAMEignore` no agent is meant by, whatever their `.NAME` holds.
const OTHER_TOOLS: &[&str] = &[
    "docker",
    "eslint",
    "git",
    "helm",
    "hg",
    "markdownlint",
    "npm",
    "prettier",
    "stylelint",
    "vercel",
    "vscode",
    "yarn",
];

/// For a `.NAMEignore` or `.NAMErules`: NAME in lower case, and what it is if NAME is an agent.
pub fn named_after(name: &[u8]) -> Option<(String, Place)> {
    let name = str::from_utf8(name.strip_prefix(b".")?).ok()?.to_ascii_lowercase();
    let endings = [("ignore", table::SETTING_FILES), ("rules", table::RULES)];
    let (start, place) =
        endings.iter().find_map(|(it, place)| Some((name.strip_suffix(it)?, *place)))?;
    let agent = start.trim_end_matches(['-', '_', '.']);
    (!agent.is_empty() && !OTHER_TOOLS.contains(&agent)).then(|| (agent.to_owned(), place))
}

/// Whether a name, in a folder that no agent names, can lead to an item.
pub fn may_start_an_item(name: &[u8], may_be_folder: bool) -> bool {
    (may_be_folder && name.starts_with(b"."))
        || plugins::may_be_manifest(name)
        || named_after(name).is_some()
        || (may_be_named(name) && find(&PROJECT, &String::from_utf8_lossy(name)).is_some())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_test_passes_over_no_name_that_agents_read() {
        let manifests = plugins::MANIFEST_FOLDERS.iter().chain(plugins::MANIFESTS).copied();
        for name in PROJECT.iter().map(|row| row.name).chain(manifests) {
            assert!(may_start_an_item(name.as_bytes(), name.ends_with("-plugin")), "{name}");
            assert!(may_start_an_item(name.to_uppercase().as_bytes(), true), "{name}");
        }
        assert!(!may_start_an_item(b".gitignore", false) && !may_start_an_item(b"src", true));
    }
}
