//! An item's `TRUST.auto.yaml`, as the JSON that it stands for.

use serde_json::{Value as Json, json};

use super::{EXTRACTOR_VERSION, Scanned, TAXONOMY_VERSION, hostlist_version};
use crate::model::capability::Capability;
use crate::util::words::Word;

/// It has no date, so the same bytes give the same manifest.
pub fn manifest(item: &Scanned) -> Json {
    let mut manifest = json!(item);
    manifest["schema_version"] = 1.into();
    manifest["generator"] = format!("git-trust/extractor/{EXTRACTOR_VERSION}").into();
    manifest["taxonomy_version"] = TAXONOMY_VERSION.into();
    manifest["hostlist_version"] = hostlist_version().into();
    with_bare_answers("", &mut manifest);
    manifest
}

/// The specification writes `true` and `false` without quotes.
fn with_bare_answers(key: &str, value: &mut Json) {
    match value {
        Json::Object(map) => map.iter_mut().for_each(|(key, it)| with_bare_answers(key, it)),
        Json::Array(list) => list.iter_mut().for_each(|it| with_bare_answers("", it)),
        Json::String(word) if key == "value" || Capability::from_word(key).is_some() => {
            if let Ok(answer) = word.parse::<bool>() {
                *value = answer.into();
            }
        }
        _ => {}
    }
}
