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
        commands.iter_mut().for_each(|it| *it = self.expand(it, &value));
        let shared = self.preamble.get("task_config").and_then(|it| it["dir"].as_str());
        if let Some(folder) =
            value["dir"].as_str().or(shared).filter(|it| it.len() <= super::MAX_PATH_BYTES)
        {
            let folder = text::shell_word(&self.expand(folder, &value)).to_string();
            commands = vec![format!("cd {folder}\n{}", commands.join("\n"))];
        }
        Some((value, commands, needed))
    }

    /// Fills in the templates that stand for the file's folder, or for a short, plain variable.
    fn expand(&self, text: &str, task: &Json) -> String {
        const MAX_VALUE_BYTES: usize = 100;
        let mut parts = text.split("{{");
        let mut expanded = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let filled = part.split_once("}}").and_then(|(name, rest)| {
                let name = name.trim().trim_start_matches("vars").trim_start_matches('.');
                let value = match name {
                    "ROOT_DIR" | "TASKFILE_DIR" | "USER_WORKING_DIR" | "config_root" | "cwd" => ".",
                    _ => task["vars"]
                        .get(name)
                        .or(self.preamble.get("vars").and_then(|it| it.get(name)))?
                        .as_str()?,
                };
                (value.len() <= MAX_VALUE_BYTES).then(|| [value, rest].concat())
            });
            expanded += &filled.unwrap_or_else(|| ["{{", part].concat());
        }
        expanded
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
