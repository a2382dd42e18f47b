//! The tasks of a Taskfile or of mise, which keep them in a map under `tasks`.

use std::collections::HashMap;

use serde_json::{Map, Value as Json};

use super::settings::strings;
use super::templates::{Given, Variables};
use crate::syntax::recipes::PREAMBLE;
use crate::syntax::yaml::Duplicate;
use crate::syntax::{config, frontmatter};

/// The keys beside `tasks` that do not bear on what a task runs.
const INERT_KEYS: &[&str] = &["version", "min_version", "tools", "output", "silent"];
const COMMAND_KEYS: &[&str] =
    &["cmds", "cmd", "run", "file", "sh", "defer", "status", "preconditions"];
const NEEDED_KEYS: &[&str] = &["task", "deps", "depends", "depends_post"];

pub(super) struct TaskTable {
    tasks: Map<String, Json>,
    /// The task that each alias stands for.
    aliases: HashMap<String, String>,
    preamble: Map<String, Json>,
    /// By the task that gets them.
    given: HashMap<String, Given>,
}

pub(super) struct TableTask {
    pub value: Json,
    pub commands: Vec<String>,
    pub folders: Vec<String>,
    /// The tasks that it needs or calls.
    pub needed: Vec<String>,
}

impl TaskTable {
    pub(super) fn read(file_name: &str, source: &str) -> Option<Self> {
        let top = match file_name.ends_with(".toml") {
            true => config::parse_leniently(file_name, source)?,
            false => frontmatter::read(source, 0).to_json(Duplicate::Last),
        };
        let Json::Object(mut preamble) = top else { return None };
        let tasks = match preamble.remove("tasks") {
            Some(Json::Object(tasks)) => tasks,
            Some(_) => return None,
            None => Map::new(),
        };
        preamble.retain(|key, _| !INERT_KEYS.contains(&key.as_str()));
        let mut aliases = HashMap::new();
        for (name, task) in &tasks {
            let all = [&task["aliases"], &task["alias"]].into_iter().flat_map(strings);
            // Each alias holds a copy of the name, so a long one could fill the memory.
            let all = all.filter(|_| name.len() <= super::MAX_PATH_BYTES);
            aliases.extend(all.map(|it| (it.to_owned(), name.clone())));
        }
        let given = given(&tasks);
        Some(Self { tasks, aliases, preamble, given })
    }

    pub(super) fn names_for(&self, goal: &str) -> Vec<String> {
        let goal = if goal.is_empty() { "default" } else { goal };
        let names = [goal].into_iter().chain(self.aliases.get(goal).map(String::as_str));
        names.map(|it| format!("tasks.{it}")).chain([PREAMBLE.to_owned()]).collect()
    }

    pub(super) fn task(&self, name: &str) -> Option<TableTask> {
        let value = match name.strip_prefix("tasks.") {
            Some(name) => self.tasks.get(name)?.clone(),
            None if self.preamble.is_empty() => return None,
            None => Json::Object(self.preamble.clone()),
        };
        let (mut commands, mut needed) = (Vec::new(), Vec::new());
        gather(&value, COMMAND_KEYS, true, &mut commands);
        gather(&value, NEEDED_KEYS, false, &mut needed);
        let variables = Variables {
            declared: [&value["vars"], self.preamble.get("vars").unwrap_or(&Json::Null)],
            given: name.strip_prefix("tasks.").and_then(|it| self.given.get(it)),
        };
        let commands = commands.iter().flat_map(|it| variables.readings(it, true)).collect();
        let shared = self.preamble.get("task_config").and_then(|it| it["dir"].as_str());
        let folder =
            value["dir"].as_str().or(shared).filter(|it| it.len() <= super::MAX_PATH_BYTES);
        let folders = folder.map(|it| variables.readings(it, false)).unwrap_or_default();
        Some(TableTask { value, commands, folders, needed })
    }
}

/// The variables that each task gets from the tasks that call it, and from its own loops.
fn given(tasks: &Map<String, Json>) -> HashMap<String, Given> {
    let mut given = HashMap::<_, Given>::new();
    for (name, task) in tasks {
        let steps = [&task["cmds"], &task["deps"]].into_iter().filter_map(Json::as_array).flatten();
        let mut items = Vec::new();
        for step in steps {
            items.extend(step["for"].as_array().into_iter().flatten());
            if let Some((called, variables)) = step["task"].as_str().zip(step["vars"].as_object()) {
                let held = given.entry(called.to_owned()).or_default();
                variables.iter().for_each(|(name, value)| held.add(name, value));
            }
        }
        let own = given.entry(name.clone()).or_default();
        items.into_iter().for_each(|item| own.add("ITEM", item));
    }
    given
}

/// The strings that stand under one of `keys`, at any depth.
fn gather(value: &Json, keys: &[&str], is_wanted: bool, found: &mut Vec<String>) {
    match value {
        Json::String(text) if is_wanted => found.push(text.clone()),
        Json::Array(list) => list.iter().for_each(|it| gather(it, keys, is_wanted, found)),
        Json::Object(map) => {
            map.iter().for_each(|(key, it)| gather(it, keys, keys.contains(&key.as_str()), found))
        }
        _ => {}
    }
}
