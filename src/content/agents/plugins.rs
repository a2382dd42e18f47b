//! What makes a folder a plugin, and which parts a plugin has.

use super::table::*;
use crate::content::discover::named;
use crate::content::{Node, Shape, config};
use crate::model::format::Coverage;
use crate::syntax::config::{Data, parse};
use crate::syntax::{frontmatter, yaml};
use crate::util::{paths, text};

/// The folders in which release 0.1.0 looked for `plugin.json`.
pub const MANIFEST_FOLDERS: &[&str] = &[".claude-plugin", ".codex-plugin", ".cursor-plugin"];

/// Manifests that lie in the plugin's own folder.
pub const MANIFESTS: &[&str] =
    &["gemini-extension.json", "qwen-extension.json", "plugin.json", "marketplace.json"];

/// The parts of a plugin, for a project that is itself one and so cannot be pinned whole.
pub const PARTS: &[Row] = &[
    v1(".claude-plugin", MANIFEST),
    v1(".codex-plugin", MANIFEST),
    v1(".cursor-plugin", MANIFEST),
    v1("gemini-extension.json", MANIFEST),
    v1("skills", SKILLS),
    v1("commands", COMMANDS),
    v1("agents", SUBAGENTS),
    v1("bin", TOOLS),
    v1("hooks", Place::Shared(&[v1("hooks.json", HOOKS), v2("hooks*.json", HOOKS)])),
    v2(".plugin", MANIFEST),
    v2(".*-plugin", MANIFEST),
    v2("qwen-extension.json", MANIFEST),
    v2("plugin.json", MANIFEST),
    v2(".github", Place::Shared(&[v2("plugin", MANIFEST)])),
    v2("hooks.json", HOOKS),
    v2("mcp.json", MCP),
    v2(".lsp.json", LAUNCHER),
    v2("lsp.json", LAUNCHER),
    v2("monitors", Place::Shared(&[v2("monitors.json", LAUNCHER)])),
    v2("workflows", Place::Shared(&[v2("*.js", COMMANDS)])),
    v2("output-styles", RULES),
    v2("rules", Place::Shared(&[v2("*.md", RULES), v2("*.mdc", RULES)])),
    v2("settings.json", super::claude_code::CONFIG),
];

pub(super) fn may_be_manifest(name: &[u8]) -> bool {
    matches!(name.last(), Some(b'n' | b'N'))
        && MANIFESTS.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(name))
}

/// Since when `folder` counts as a plugin, if it is one.
pub fn since(folder: &Node) -> Option<Coverage> {
    let nodes = folder.children().unwrap_or_default().iter();
    nodes.filter_map(|node| manifest_since(folder, node)).min()
}

fn manifest_since(folder: &Node, node: &Node) -> Option<Coverage> {
    let name = node.name();
    if !name.starts_with('.') && !may_be_manifest(name.as_bytes()) {
        return None;
    }
    let name = name.to_ascii_lowercase();
    let holds_manifest = |it: &Node| it.shape == Shape::Link || named(it, "plugin.json").is_some();
    let is_manifest = match name.as_str() {
        "gemini-extension.json" => return Some(Coverage::FirstRelease),
        name if MANIFEST_FOLDERS.contains(&name) => {
            return holds_manifest(node).then_some(Coverage::FirstRelease);
        }
        "qwen-extension.json" => true,
        "plugin.json" => is_for_agents(folder, node),
        ".github" => named(node, "plugin").is_some_and(holds_manifest),
        name => name.starts_with('.') && name.ends_with("plugin") && holds_manifest(node),
    };
    is_manifest.then_some(Coverage::Format2)
}

/// The keys at the top of a config.
pub fn top_keys(file: &Node) -> Vec<String> {
    let bytes = file.read(config::MAX_BYTES).unwrap_or_default();
    let source = text::decode(&bytes).unwrap_or_default().trim_start_matches(text::BOM);
    if matches!(paths::extension(file.name()).as_deref(), Some("yaml" | "yml")) {
        let yaml::Data::Map(fields) = frontmatter::read(source, 0).data else { return Vec::new() };
        return fields.iter().map(|it| it.key.to_string()).collect();
    }
    match parse(&file.path, source).map(|top| top.data) {
        Ok(Data::Map(fields)) => fields.into_iter().map(|(key, _)| key).collect(),
        _ => Vec::new(),
    }
}

/// Many programs have a `plugin.json`, so a bare one counts only with parts that agents load.
fn is_for_agents(folder: &Node, manifest: &Node) -> bool {
    let keys = top_keys(manifest);
    let has = |key: &str| keys.iter().any(|it| it == key);
    let beside = ["skills", "agents", "hooks.json", "mcp.json", ".mcp.json"];
    has("name")
        && (["skills", "agents", "mcpServers", "lspServers"].into_iter().any(has)
            || beside.iter().any(|name| named(folder, name).is_some())
            || named(folder, "hooks").is_some_and(|it| named(it, "hooks.json").is_some()))
}

/// Whether a bare `marketplace.json` lists plugins for agents.
pub fn is_marketplace(file: &Node) -> bool {
    file.name().eq_ignore_ascii_case("marketplace.json") && {
        let keys = top_keys(file);
        ["name", "plugins"].iter().all(|key| keys.iter().any(|it| it == key))
    }
}
