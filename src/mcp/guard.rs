//! Finds tool definitions and instructions in the lines that a running server writes.
//!
//! Every result is looked at, whichever request it answers, since clients match ids loosely.
//! Clients also differ on repeated keys and on letter case, so neither can hide a definition.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value as Json;

use super::Definitions;
use crate::syntax::config::{self, Data, Value};

/// A JavaScript client that copies this key inherits all that is under it.
const PROTOTYPE: &str = "__proto__";

pub enum Passage {
    /// A message that defines nothing.
    Plain,
    /// It is not a message. Some clients would still make something of it.
    Noise,
    /// The ids that it answers, with what it defines or why that cannot be told.
    Defines(Vec<Json>, Result<Definitions, String>),
}

type Keys = BTreeMap<String, IgnoredAny>;

/// Deriving this refuses a second `result`.
#[derive(Deserialize)]
struct Outline {
    result: Option<Keys>,
}

fn is_like(key: &str, name: &str) -> bool {
    key.to_uppercase().to_lowercase() == name
}

/// It skips over all values, so a large result costs little, and any text in it passes.
fn is_plain(line: &[u8]) -> bool {
    let defines =
        |key: &String| is_like(key, "tools") || is_like(key, "instructions") || key == PROTOTYPE;
    let is_disguised =
        |key: &String| (key != "result" && is_like(key, "result")) || key == PROTOTYPE;
    serde_json::from_slice::<Keys>(line).is_ok_and(|top| !top.keys().any(is_disguised))
        && serde_json::from_slice::<Outline>(line)
            .is_ok_and(|it| !it.result.unwrap_or_default().keys().any(defines))
}

fn has_repeated_key(value: &Value) -> bool {
    match &value.data {
        Data::Scalar(_) => false,
        Data::List(list) => list.iter().any(has_repeated_key),
        Data::Map(_) => {
            value.fields("").map_or(true, |all| all.iter().any(|(_, it)| has_repeated_key(it)))
        }
    }
}

fn fields_like<'j>(map: &'j Json, name: &'j str) -> impl Iterator<Item = &'j Json> {
    map.as_object().into_iter().flatten().filter(move |(key, _)| is_like(key, name)).map(|it| it.1)
}

pub fn examine(line: &[u8]) -> Passage {
    if is_plain(line) {
        return Passage::Plain;
    }
    let messages = match serde_json::from_slice(line) {
        Ok(Json::Array(batch)) if batch.iter().all(Json::is_object) => batch,
        Ok(message @ Json::Object(_)) => vec![message],
        _ => return Passage::Noise,
    };
    let read = || {
        // The config reader is wary of these line separators, which only a string can hold here.
        let text = String::from_utf8_lossy(line).replace(['\u{2028}', '\u{2029}'], " ");
        if has_repeated_key(&config::parse("", &text).map_err(|it| it.why)?) {
            return Err("a key appears twice".to_owned());
        }
        let results = || messages.iter().flat_map(|it| fields_like(it, "result"));
        if messages.iter().chain(results()).any(|it| it.get(PROTOTYPE).is_some()) {
            return Err(format!("it has the key {PROTOTYPE}"));
        }
        let mut defined = Definitions::default();
        for result in results() {
            fields_like(result, "tools").try_for_each(|it| defined.add_tools(it))?;
            fields_like(result, "instructions").try_for_each(|it| defined.add_instructions(it))?;
        }
        Ok(defined)
    };
    Passage::Defines(messages.iter().filter_map(|it| it.get("id").cloned()).collect(), read())
}
