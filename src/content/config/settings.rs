//! Splits all of a config that is not a server or a hook into settings.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::Value as Json;

use super::dialect::{Dialect, Hooks, Role, Settings, UNKNOWN};
use super::entries::{Entry, canonical, is_hook_switch};
use super::tasks;
use crate::content::agents::naming;
use crate::model::item::Kind;
use crate::model::setting::{Meaning, Setting};
use crate::syntax::config::{Data, Parsed, Value};
use std::collections::BTreeSet;

/// The name of the one entry of a config that has no keys to split it by.
const WHOLE: &str = "all";

/// Some 15,000 settings. A config that costs more is pinned as one file.
const MAX_COST: usize = 16 << 20;
const COST_OF_A_SETTING: usize = 1 << 10;

/// By name, each entry with its offset in place of its line.
pub(super) type Found = BTreeMap<String, Vec<Entry>>;

/// `servers` are the names of the entries that were found at the top of the file.
pub(super) fn read(top: &Value, dialect: &Dialect, servers: &BTreeSet<String>) -> Parsed<Found> {
    let mut reader = Reader::default();
    let settings = dialect.settings;
    let fields = match &top.data {
        Data::Map(fields) if !settings.keys.is_empty() => fields,
        _ => return reader.leaf(settings, &[], 0, top).map(|()| reader.found),
    };
    let has = |key: &str| fields.iter().any(|(name, _)| name == key);
    let is_bare = dialect.hooks == Hooks::WholeFile && !has("hooks");
    if is_bare && has("then") {
        return Ok(reader.found);
    }
    for (key, value) in fields {
        let lists = [dialect.servers, dialect.collections, dialect.programs];
        match (key.as_str(), &value.data) {
            (key, _) if !key.is_empty() && lists.iter().any(|it| it.contains(&key)) => {}
            _ if servers.contains(key) => {}
            _ if is_bare && !is_switch(key, value) => {}
            ("hooks", Data::Map(events)) if dialect.hooks != Hooks::None => {
                for (event, value) in events.iter().filter(|(event, it)| is_switch(event, it)) {
                    reader.leaf(settings, &[key.clone(), event.clone()], 0, value)?;
                }
            }
            ("hooks", _) if dialect.hooks != Hooks::None => {}
            _ => reader.walk(settings, &mut vec![key.clone()], 0, value)?,
        }
    }
    Ok(reader.found)
}

/// A repeated key is one entry. The order counts, since agents take the last.
pub(super) fn joined(mut same: Vec<Entry>) -> Option<Entry> {
    let mut last = same.pop()?;
    if !same.is_empty() {
        last.value = same.into_iter().map(|it| it.value).chain([last.value]).collect();
        let unknown = |it: Arc<Setting>| Setting {
            meaning: Meaning::Unknown,
            value: last.value.clone(),
            ..(*it).clone()
        };
        last.setting = last.setting.take().map(unknown).map(Arc::new);
    }
    Some(last)
}

/// Whether a key beside the events holds something other than hooks.
fn is_switch(key: &str, value: &Value) -> bool {
    is_hook_switch(key) && !value.each().iter().all(|it| matches!(it.data, Data::Map(_)))
}

/// Whether `key`, or a key below it, names a program and has text.
pub fn holds_a_command(key: &str, value: &Value) -> bool {
    // Key bindings are named after the agent's own commands.
    !["keybind", "keymap"].iter().any(|it| key.contains(it))
        && has_run_text(value, naming::is_for_a_program(key))
}

fn has_run_text(value: &Value, is_run: bool) -> bool {
    match &value.data {
        Data::Scalar(it) => is_run && it.as_ref().is_some_and(Json::is_string),
        Data::List(list) => list.iter().any(|it| has_run_text(it, is_run)),
        Data::Map(fields) => fields.iter().any(|(key, it)| holds_a_command(key, it)),
    }
}

#[derive(Default)]
struct Reader {
    found: Found,
    /// The bytes of all keys so far, and a fixed sum for each setting.
    cost: usize,
}

impl Reader {
    /// The patterns of `settings` apply to `keys` from `start` on.
    fn walk(
        &mut self,
        settings: &Settings,
        keys: &mut Vec<String>,
        start: usize,
        value: &Value,
    ) -> Parsed<()> {
        match &value.data {
            Data::Map(fields) if keys.len() == start || settings.splits(&keys[start..]) => {
                // Among switches with a wildcard, the last that matches counts, so they are one setting, in order.
                let is_switch = |key: &String| {
                    let keys = [&keys[start..], std::slice::from_ref(key)].concat();
                    matches!(settings.role(&keys), Role::Is(Meaning::Scale(..)))
                };
                let has = |state: bool| {
                    fields.iter().any(|(_, it)| it.to_json().is_ok_and(|it| it == state))
                };
                if fields.iter().any(|(key, _)| key.contains(['*', '?']) && is_switch(key))
                    && has(true)
                    && has(false)
                {
                    let (agent, meaning) = (settings.agent, Meaning::Unknown);
                    let setting =
                        Setting { agent, keys: keys.clone(), meaning, value: in_order(value)? };
                    self.add_setting(setting, value.span.start);
                    return Ok(());
                }
                for (key, value) in fields {
                    keys.push(key.clone());
                    self.walk(settings, keys, start, value)?;
                    keys.pop();
                }
                Ok(())
            }
            _ => self.leaf(settings, keys, start, value),
        }
    }

    fn leaf(
        &mut self,
        settings: &Settings,
        keys: &[String],
        start: usize,
        value: &Value,
    ) -> Parsed<()> {
        self.cost += COST_OF_A_SETTING + keys.iter().map(String::len).sum::<usize>();
        if self.cost > MAX_COST {
            return Err(value.problem("it has too many settings"));
        }
        let role = match keys.last().map(String::as_str) {
            Some("$schema") => Role::Inert,
            _ => settings.role(&keys[start..]),
        };
        // An inert pattern also covers keys that no agent had when it was written.
        let may_run = role == Role::Inert
            && settings.otherwise != Role::Inert
            && keys.last().is_some_and(|key| holds_a_command(key, value));
        let role = if may_run { UNKNOWN } else { role };
        let mut add = |keys: &[String], place: &Value, meaning, value| {
            let setting = Setting { agent: settings.agent, keys: keys.to_vec(), meaning, value };
            self.add_setting(setting, place.span.start)
        };
        match role {
            Role::Inert => {}
            Role::Is(
                meaning @ (Meaning::Allows(_)
                | Meaning::Denies(_)
                | Meaning::Limits(_)
                | Meaning::Selects(_)),
            ) => {
                let set = as_set(value.to_json()?);
                let says_nothing = set == Json::Array(Vec::new()) || set.is_null();
                if !says_nothing || matches!(meaning, Meaning::Limits(_)) {
                    add(keys, value, meaning, set)
                }
            }
            Role::Is(_)
                if keys.is_empty() && matches!(&value.data, Data::Map(it) if it.is_empty()) => {}
            Role::Is(meaning) => add(keys, value, meaning, value.to_json()?),
            Role::Ordered => add(keys, value, Meaning::Rules, in_order(value)?),
            Role::IfCommand => {
                let json = value.to_json()?;
                if json.to_string().contains(r#""command":"#) {
                    add(keys, value, Meaning::Content, json)
                }
            }
            Role::Servers => {
                for (name, server) in value.fields("the list of servers")? {
                    let (kind, line) = (Kind::McpServer, server.span.start);
                    let entry = Entry {
                        name: name.clone(),
                        kind,
                        value: server.to_json()?,
                        line,
                        setting: None,
                    };
                    self.found.entry(name.clone()).or_default().push(entry);
                }
            }
            Role::Tasks => {
                for task in tasks::unasked(value)? {
                    let keys = [keys, &["task".to_owned(), task.label]].concat();
                    add(&keys, task.place, Meaning::Grants("now runs a task unasked"), task.value)
                }
            }
            Role::Holds(inner) => self.walk(inner, &mut keys.to_vec(), keys.len(), value)?,
        }
        Ok(())
    }

    fn add_setting(&mut self, setting: Setting, offset: usize) {
        let name = match &setting.keys[..] {
            [] => WHOLE.to_owned(),
            [group, name] if group == "env" || group == "task" => format!("{group}:{name}"),
            keys => keys.join("."),
        };
        // The keys are part of what is pinned: `true` alone would be the hash of every switch.
        let nest = |value, key: &String| Json::from_iter([(key.clone(), value)]);
        let value = setting.keys.iter().rev().fold(setting.value.clone(), nest);
        let setting = Some(Arc::new(setting));
        let entry = Entry { name: name.clone(), kind: Kind::Setting, value, line: offset, setting };
        self.found.entry(name).or_default().push(entry);
    }
}

fn as_set(value: Json) -> Json {
    let Json::Array(mut members) = value else { return value };
    members.sort_by_cached_key(|it| canonical(it).unwrap_or_default());
    members.dedup();
    Json::Array(members)
}

/// Each map as a list of one-key maps, since canonical JSON would sort its keys.
fn in_order(value: &Value) -> Parsed<Json> {
    match &value.data {
        Data::Map(fields) => {
            let pair =
                |(key, it): &(String, Value)| Ok(Json::from_iter([(key.clone(), in_order(it)?)]));
            fields.iter().map(pair).collect()
        }
        _ => value.to_json(),
    }
}
