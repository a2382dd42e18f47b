//! The name, version and description that an item gives itself. Frontmatter is often broken YAML,
//! so it is read line by line.

use gix::bstr::ByteSlice;

use super::{Node, Shape, discover};
use crate::util::text;

const MAX_BYTES: u64 = 16 << 20;
const MAX_DESCRIPTION_CHARS: usize = 2000;
const MANIFESTS: [&[&str]; 4] = [
    &[".claude-plugin", "plugin.json"],
    &[".codex-plugin", "plugin.json"],
    &[".cursor-plugin", "plugin.json"],
    &["gemini-extension.json"],
];

fn frontmatter(item: &Node) -> Option<Vec<String>> {
    let file = if item.shape == Shape::Folder { discover::skill_file(item)? } else { item };
    let bytes = file.read(MAX_BYTES).ok()?;
    let text = bytes.to_str_lossy();
    let mut lines = text.trim_start_matches(text::BOM).lines();
    lines.next().filter(|first| first.trim_end() == "---")?;
    Some(lines.take_while(|line| line.trim_end() != "---").map(str::to_owned).collect())
}

/// At the top of the frontmatter, or right under its `metadata`.
fn in_frontmatter(item: &Node, key: &str) -> Option<String> {
    let lines = frontmatter(item)?;
    let below = lines.iter().skip_while(|line| line.trim_end() != "metadata:").skip(1);
    let below = Vec::from_iter(below.take_while(|line| line.starts_with(' ')));
    let indent = below.first().map_or(0, |line| line.len() - line.trim_start_matches(' ').len());
    let mut places =
        lines.iter().map(String::as_str).chain(below.iter().filter_map(|line| line.get(indent..)));
    let value = places.find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    Some(value.split(" #").next()?.trim().trim_matches(['"', '\'']).to_owned())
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
    in_frontmatter(item, "name")
}

pub fn plugin_name(item: &Node) -> Option<String> {
    in_manifest(item, "name")
}

pub fn version(item: &Node) -> Option<String> {
    let is_version = |it: &String| {
        (1..100).contains(&it.len())
            && it.chars().all(|c| c.is_ascii_alphanumeric() || ".-+_".contains(c))
    };
    in_frontmatter(item, "version").or_else(|| in_manifest(item, "version")).filter(is_version)
}

/// On one line, however it is folded.
pub fn description(item: &Node) -> Option<String> {
    let folded = frontmatter(item).and_then(|lines| {
        let mut lines = lines.iter();
        let first = lines.find_map(|line| line.strip_prefix("description:"))?.trim();
        let is_indicator = first.starts_with(['>', '|']) && first.len() <= 3;
        let rest = lines.take_while(|line| line.starts_with([' ', '\t']) || line.is_empty());
        let parts = (!is_indicator).then_some(first).into_iter().chain(rest.map(|it| it.trim()));
        let text = Vec::from_iter(parts.filter(|it| !it.is_empty())).join(" ");
        let unquoted = ['"', '\''].iter().find_map(|it| text.strip_prefix(*it)?.strip_suffix(*it));
        Some(unquoted.unwrap_or(&text).to_owned())
    });
    let text = folded.or_else(|| in_manifest(item, "description"))?;
    (!text.is_empty()).then(|| text.chars().take(MAX_DESCRIPTION_CHARS).collect())
}
