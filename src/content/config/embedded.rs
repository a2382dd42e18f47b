//! The servers and hooks inside any config, by which a revocation finds one wherever it is put.

use serde_json::{Map, Value as Json};

use super::entries::canonical;
use crate::model::digest::ContentHash;
use crate::syntax::yaml::Duplicate;
use crate::syntax::{config, frontmatter};
use crate::util::{paths, text};

/// The most bytes that are hashed for one file, since nested maps and handlers repeat theirs.
const MAX_HASHED_BYTES: usize = 64 << 20;

/// Whether a file can hold one. A manifest may point to JSON under any name.
pub fn may_hold_entries(name: &str, bytes: &[u8]) -> bool {
    let extension = paths::extension(name);
    let start = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).trim_ascii_start();
    start.starts_with(b"{")
        || matches!(
            extension.as_deref(),
            Some("json" | "jsonc" | "toml" | "hook" | "yaml" | "yml" | "md" | "code-workspace")
        )
}

/// The hash that each would have as an item. Of a repeated key the last counts, as for agents.
/// `None` if there is too much to hash.
pub fn in_file(name: &str, bytes: &[u8]) -> Option<Vec<ContentHash>> {
    let source = String::from_utf8_lossy(bytes);
    let source = source.trim_start_matches(text::BOM);
    let json = match paths::extension(name).as_deref() {
        Some("md") => frontmatter::split(source).map(|it| it.read().to_json(Duplicate::Last)),
        Some("yaml" | "yml") => Some(frontmatter::read(source, 0).to_json(Duplicate::Last)),
        _ => config::parse_leniently(name, source),
    };
    in_value(&json.unwrap_or_default())
}

pub fn in_value(top: &Json) -> Option<Vec<ContentHash>> {
    let (mut pending, mut hashes, mut budget) = (vec![top], Vec::new(), MAX_HASHED_BYTES);
    let mut add = |value: &Json| {
        let bytes = canonical(value).unwrap_or_default();
        budget = budget.checked_sub(bytes.len())?;
        hashes.push(ContentHash::of(&bytes));
        Some(())
    };
    while let Some(value) = pending.pop() {
        pending.extend(value.as_array().into_iter().flatten());
        let Json::Object(map) = value else { continue };
        pending.extend(map.values());
        let names_a_program = [
            "command",
            "bash",
            "powershell",
            "url",
            "httpUrl",
            "serverUrl",
            "prompt",
            "then",
            "action",
        ];
        if names_a_program.iter().any(|key| map.contains_key(*key)) {
            add(value)?;
        }
        if let Some(Json::Array(handlers)) = map.get("hooks") {
            let others = map.iter().filter(|(key, _)| *key != "hooks");
            let mut group =
                Json::Object(Map::from_iter(others.map(|(key, it)| (key.clone(), it.clone()))));
            for handler in handlers {
                group["hooks"] = Json::Array(vec![handler.clone()]);
                add(&group)?;
            }
        }
    }
    Some(hashes)
}
