//! The name, version and description that an item gives itself.

use gix::bstr::ByteSlice;

use super::{Node, Shape, discover};
use crate::syntax::frontmatter::{self, Frontmatter};
use crate::util::text;

const MAX_BYTES: u64 = 16 << 20;
const MAX_DESCRIPTION_CHARS: usize = 2000;
const MANIFESTS: [&[&str]; 4] = [
    &[".claude-plugin", "plugin.json"],
    &[".codex-plugin", "plugin.json"],
    &[".cursor-plugin", "plugin.json"],
    &["gemini-extension.json"],
];

fn in_frontmatter<T>(item: &Node, read: impl FnOnce(Frontmatter<'_>) -> Option<T>) -> Option<T> {
    let file = if item.shape == Shape::Folder { discover::skill_file(item)? } else { item };
    read(frontmatter::split(&file.read(MAX_BYTES).ok()?.to_str_lossy())?)
}

fn in_manifest(item: &Node, key: &str) -> Option<String> {
    MANIFESTS.iter().find_map(|path| {
        let bytes = path
            .iter()
            .try_fold(item, |folder, name| folder.child(name).ok()?)?
            .read(MAX_BYTES)
            .ok()?;
        let json: serde_json::Value =
            serde_json::from_slice(bytes.strip_prefix(text::BOM.as_bytes()).unwrap_or(&bytes))
                .ok()?;
        json[key].as_str().map(str::to_owned)
    })
}

pub fn name(item: &Node) -> Option<String> {
    in_frontmatter(item, |it| it.value("name"))
}

/// Every name that some agent may read in its frontmatter.
pub fn names(item: &Node) -> Vec<String> {
    in_frontmatter(item, |it| Some(it.possible_values("name"))).unwrap_or_default()
}

pub fn plugin_name(item: &Node) -> Option<String> {
    in_manifest(item, "name")
}

pub fn version(item: &Node) -> Option<String> {
    let is_version = |it: &String| {
        (1..100).contains(&it.len())
            && it.chars().all(|c| c.is_ascii_alphanumeric() || ".-+_".contains(c))
    };
    // Locks record what a plain line or the manifest says, so those come first.
    in_frontmatter(item, |it| it.value_by_line("version").map(str::to_owned))
        .or_else(|| in_manifest(item, "version"))
        .filter(is_version)
        .or_else(|| in_frontmatter(item, |it| it.value("version")).filter(is_version))
}

/// On one line, however it is folded.
pub fn description(item: &Node) -> Option<String> {
    let folded = in_frontmatter(item, |it| {
        let top = it.read();
        let lines = top.get("description").next()?.text()?.lines().map(str::trim);
        Some(Vec::from_iter(lines.filter(|line| !line.is_empty())).join(" "))
    });
    let text = folded.or_else(|| in_manifest(item, "description"))?;
    (!text.is_empty()).then(|| text.chars().take(MAX_DESCRIPTION_CHARS).collect())
}

/// The names under `key` in its frontmatter, as a list or with commas or spaces between them.
pub fn listed(item: &Node, key: &str) -> Vec<String> {
    let names = in_frontmatter(item, |it| {
        let top = it.read();
        let texts = top.get(key).flat_map(|it| it.each()).filter_map(|it| it.text());
        let words = texts.flat_map(|it| it.split([',', ' ', '\n', '[', ']', '"', '\'']));
        Some(words.filter(|it| !it.is_empty()).map(str::to_owned).collect())
    });
    names.unwrap_or_default()
}
