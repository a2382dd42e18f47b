//! The catalogue of a Claude Code marketplace.

use serde_json::Value as Json;

use crate::content::{Node, config};
use crate::model::digest::ContentHash;
use crate::syntax::config::parse_leniently;
use crate::util::text;

pub const CATALOGUE: &str = ".claude-plugin/marketplace.json";

/// The keys of an entry that only describe the plugin, or say where its files are.
const DESCRIPTIVE: &[&str] = &[
    "author",
    "category",
    "description",
    "displayName",
    "homepage",
    "keywords",
    "license",
    "name",
    "repository",
    "source",
    "tags",
    "version",
];

/// `None` if it is not JSON.
pub fn read(file: &Node) -> Option<Json> {
    let bytes = file.read(config::MAX_BYTES).ok()?;
    parse_leniently(CATALOGUE, text::decode(&bytes).ok()?.trim_start_matches(text::BOM))
}

/// `None` unless exactly one entry has the name.
pub fn entry<'c>(catalogue: &'c Json, name: &str) -> Option<&'c Json> {
    let mut named = catalogue["plugins"].as_array()?.iter().filter(|it| it["name"] == name);
    named.next().filter(|_| named.next().is_none())
}

/// What the entry adds to the plugin's own files, such as hooks and servers.
pub fn parts(entry: &Json) -> Option<Json> {
    let mut parts = entry.as_object()?.clone();
    parts.retain(|key, _| !DESCRIPTIVE.contains(&key.as_str()));
    (!parts.is_empty()).then(|| parts.into())
}

pub fn digest(entry: &Json) -> Option<ContentHash> {
    Some(ContentHash::of(&serde_json_canonicalizer::to_vec(&parts(entry)?).unwrap_or_default()))
}
