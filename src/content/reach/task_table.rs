//! The tasks of a Taskfile or of mise, which keep them in a map under `tasks`.

use std::collections::HashMap;

use serde_json::{Map, Value as Json};

use super::settings::strings;
use crate::syntax::recipes::PREAMBLE;
use crate::syntax::yaml::Duplicate;
use crate::syntax::{config, frontmatter};
use crate::util::text;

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
        Some(Self { tasks, aliases, preamble })
    }

    pub(super) fn names_for(&self, goal: &str) -> Vec<String> {
        let goal = if goal.is_empty() { "default" } else { goal };
        let names = [goal].into_iter().chain(self.aliases.get(goal).map(String::as_str));
        names.map(|it| format!("tasks.{it}")).chain([PREAMBLE.to_owned()]).collect()
    }

    /// Its value, the commands that it runs, and the tasks that it needs.
    pub(super) fn task(&self, name: &str) -> Option<(Json, Vec<String>, Vec<String>)> {
        let value = match name.strip_prefix("tasks.") {
            Some(name) => self.tasks.get(name)?.clone(),
            None if self.preamble.is_empty() => return None,
            None => Json::Object(self.preamble.clone()),
        };
        let (mut commands, mut needed) = (Vec::new(), Vec::new());
        gather(&value, COMMAND_KEYS, true, &mut commands);
        gather(&value, NEEDED_KEYS, false, &mut needed);
        if let Some(folder) = value["dir"].as_str().filter(|it| it.len() <= super::MAX_PATH_BYTES) {
            // A template at its start stands for the file's own folder.
            let below = folder.strip_prefix("{{").and_then(|it| it.split_once("}}"));
            let folder = below.map_or(folder, |(_, it)| it.trim_start_matches('/'));
            commands = vec![format!("cd {}\n{}", text::shell_word(folder), commands.join("\n"))];
        }
        Some((value, commands, needed))
    }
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
