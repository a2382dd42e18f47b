//! Picks out the tasks that an editor starts without being asked.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value as Json;

use crate::syntax::config::{Data, Parsed, Value};

pub(super) struct Task<'v> {
    pub label: String,
    pub place: &'v Value,
    pub value: Json,
}

/// Those tasks, what they depend on, and the defaults that the file gives them.
pub(super) fn unasked(file: &Value) -> Parsed<Vec<Task<'_>>> {
    let (mut all, mut defaults) = (Vec::new(), Vec::new());
    gather(file, &mut all, &mut defaults);
    let mut by_label = HashMap::<_, Vec<_>>::new();
    for (at, task) in all.iter().enumerate() {
        labels(task).into_iter().for_each(|label| by_label.entry(label).or_default().push(at));
    }
    let mut pending = Vec::from_iter((0..all.len()).filter(|at| starts_unasked(all[*at])));
    let mut chosen = BTreeSet::new();
    while let Some(at) = pending.pop() {
        if chosen.insert(at) {
            for other in values(all[at], "dependsOn").flat_map(Value::each) {
                let named = text(other).into_iter().map(str::to_owned).chain(labels(other));
                pending.extend(named.filter_map(|label| by_label.remove(&label)).flatten());
            }
        }
    }
    let tasks =
        chosen.iter().map(|at| (labels(all[*at]).into_iter().next().unwrap_or_default(), all[*at]));
    let defaults = defaults.into_iter().filter(|_| !chosen.is_empty());
    let named = tasks.chain(defaults.map(|(key, value)| (format!("defaults.{key}"), value)));
    named.map(|(label, place)| Ok(Task { label, place, value: without_looks(place)? })).collect()
}

fn gather<'v>(part: &'v Value, all: &mut Vec<&'v Value>, defaults: &mut Vec<(&'v str, &'v Value)>) {
    let Data::Map(fields) = &part.data else { return all.extend(part.each()) };
    for (key, value) in fields {
        match key.as_str() {
            "tasks" => all.extend(value.each()),
            "version" | "$schema" | "presentation" | "problemMatcher" | "inputs" => {}
            "linux" | "osx" | "windows" if values(value, "tasks").next().is_some() => {
                gather(value, all, defaults)
            }
            _ => defaults.push((key, value)),
        }
    }
}

/// Every value of `key`, since an editor does not refuse a repeated one.
fn values<'v>(map: &'v Value, key: &'static str) -> impl Iterator<Item = &'v Value> {
    let fields = if let Data::Map(fields) = &map.data { &fields[..] } else { &[] };
    fields.iter().filter(move |(name, _)| name == key).map(|(_, value)| value)
}

fn text(value: &Value) -> Option<&str> {
    if let Data::Scalar(Some(json)) = &value.data { json.as_str() } else { None }
}

/// The names by which another task may depend on this one.
fn labels(task: &Value) -> Vec<String> {
    let of = |key| values(task, key).filter_map(text);
    // Of a repeated key, an editor takes the first or the last.
    let kind = of("type").next().unwrap_or_default();
    let scripts = of("script").next().into_iter().chain(of("script").skip(1).last());
    let detected = scripts.map(|it| format!("{kind}: {it}"));
    of("label")
        .chain(of("taskName"))
        .chain(of("identifier"))
        .map(str::to_owned)
        .chain(detected)
        .collect()
}

/// VS Code says so under `runOptions`, in any letter case, and Zed under `hooks`.
fn starts_unasked(task: &Value) -> bool {
    let mut moments = values(task, "runOptions").flat_map(|it| values(it, "runOn"));
    moments.any(|it| text(it).is_some_and(|it| !it.eq_ignore_ascii_case("default")))
        || values(task, "hooks").any(|it| !it.each().is_empty())
}

/// A task without the keys that only say how it is shown.
fn without_looks(task: &Value) -> Parsed<Json> {
    let mut json = task.to_json()?;
    if let Some(map) = json.as_object_mut() {
        map.retain(|key, _| {
            !["presentation", "problemMatcher", "detail", "icon", "group"].contains(&key.as_str())
        });
    }
    Ok(json)
}
