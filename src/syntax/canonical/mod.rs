//! RFC 8785 for JSON, and for the part of YAML that has one meaning as JSON.

mod json;
mod yaml;

use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use crate::util::text;

/// Beyond it, a double and so RFC 8785 cannot hold every integer.
const MAX_INTEGER: u64 = (1 << 53) - 1;
const TOO_LARGE: &str = "an integer is too large to stay exact; quote it";

pub fn to_bytes(value: &Value) -> Vec<u8> {
    serde_json_canonicalizer::to_vec(value).unwrap_or_default()
}

/// JSON if `name` ends in `.json`, or says nothing and the text starts as JSON does; or else YAML.
/// An error names its line.
pub fn parse(name: &str, bytes: &[u8]) -> Result<Value, String> {
    let text = text::decode(bytes)?.trim_start_matches(text::BOM);
    match crate::util::paths::extension(name).as_deref() {
        Some("json") => json::parse(text),
        Some("yaml" | "yml") => yaml::parse(text),
        _ if text.trim_start().starts_with(['{', '[']) => json::parse(text),
        _ => yaml::parse(text),
    }
}

pub fn parse_json(bytes: &[u8]) -> Result<Value, String> {
    json::parse(text::decode(bytes)?)
}

/// What `value` comes back as from YAML.
pub fn normalised(value: Value) -> Value {
    match value {
        Value::String(text) => String::from_iter(text.nfc()).into(),
        Value::Array(list) => list.into_iter().map(normalised).collect(),
        Value::Object(map) => map
            .into_iter()
            .map(|(key, it)| (String::from_iter(key.nfc()), normalised(it)))
            .collect(),
        other => other,
    }
}
