//! Gathers the settings in the files of both sides.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use crate::content::discover::Found;
use crate::engine::observe::inventory::Inventory;
use crate::gate::change::settings::{Held, Sides};
use crate::model::code::Code;
use crate::model::item::Kind;
use crate::model::setting::{Meaning, Setting};

pub fn compare(base: &Inventory<'_>, head: &Inventory<'_>) -> Sides {
    Sides { old: settings_in(base), new: settings_in(head) }
}

/// Those that a commit holds and an agent obeys, by id.
fn settings_in(inventory: &Inventory<'_>) -> BTreeMap<String, Held> {
    let faults = inventory.discovery.faults.iter();
    let ignored = Vec::from_iter(faults.filter(|it| it.error.code == Code::ConfigIgnored));
    let is_obeyed = |found: &Found<'_>| {
        !found.is_personal
            && ignored.iter().all(|it| it.error.path.as_ref() != Some(&found.node.path))
    };
    let found = inventory.discovery.found.iter().filter(|(_, found)| is_obeyed(found));
    found.filter_map(|(id, found)| Some((id.clone(), held(found)?))).collect()
}

fn held(found: &Found<'_>) -> Option<Held> {
    match &found.entry {
        Some(entry) if entry.kind == Kind::McpServer => Some(Held::Server(entry.value.clone())),
        Some(entry) if entry.kind == Kind::Hook && !names_an_action(&entry.value) => {
            let key = entry.name.split(':').next().unwrap_or_default().to_owned();
            let (keys, value) = (vec![key], entry.value.clone());
            let setting = Setting { agent: "An agent", keys, meaning: Meaning::Unknown, value };
            Some(Held::Setting(setting.into()))
        }
        Some(entry) => entry.setting.clone().map(Held::Setting),
        None if found.kind == Kind::Setting => {
            let bytes = found.node.read(crate::content::config::MAX_BYTES).ok();
            Some(Held::File(bytes.map(|it| String::from_utf8_lossy(&it).replace("\r\n", "\n"))))
        }
        None => None,
    }
}

/// Any key among a file's events is pinned as a hook. One with nothing to run is an unknown setting.
fn names_an_action(hook: &Json) -> bool {
    const KEYS: &[&str] =
        &["command", "bash", "powershell", "windows", "linux", "osx", "url", "prompt", "tool"];
    match hook {
        Json::Array(list) => list.iter().all(names_an_action),
        Json::Object(map) => map.iter().any(|(key, it)| {
            KEYS.contains(&key.as_str())
                || (matches!(key.as_str(), "hooks" | "action" | "then") && names_an_action(it))
        }),
        _ => false,
    }
}
