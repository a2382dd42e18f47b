//! Which paths an entry may run. The caller keeps those that are files of the project.

pub mod first_release;

/// Whether agents set this variable to the project's folder.
pub fn is_folder_variable(name: &str) -> bool {
    FOLDER_VARIABLES.contains(&name)
}

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use serde_json::{Map, Value as Json};

use super::redact::is_secret_key;
use crate::content::reach::is_prose;
use crate::syntax::shell::{Reach, Tracer};
use crate::syntax::yaml::Duplicate;
use crate::syntax::{config, frontmatter};
use crate::util::{paths, text};

const COMMAND_KEYS: &[&str] =
    &["command", "bash", "powershell", "windows", "linux", "osx", "headersHelper"];
/// Agents set these to the folder of the project, or of the plugin that holds the config.
const FOLDER_VARIABLES: &[&str] = &[
    "CLAUDE_PLUGIN_ROOT",
    "CLAUDE_PROJECT_DIR",
    "CURSOR_PROJECT_DIR",
    "GEMINI_PROJECT_DIR",
    "extensionPath",
    "workspaceFolder",
    "workspacePath",
    "workspaceRoot",
];

/// Paths relative to the project's folder. One that ends in `/` may be a folder.
pub fn launched(entry: &Json) -> Vec<String> {
    files(reach(entry))
}

/// What the servers and hooks in a manifest, or in an agent's frontmatter, may run.
pub fn launched_by_file(path: &str, source: &str) -> Vec<String> {
    files(reach_of_file(path, source))
}

fn files(reach: Reach) -> Vec<String> {
    Vec::from_iter(BTreeSet::from_iter(reach.files.into_iter().map(|(path, _)| path)))
}

/// The files and tasks that an entry runs, and what could not be worked out.
pub fn reach(entry: &Json) -> Reach {
    reach_with(tracer(), entry)
}

/// One that knows the variables which agents set.
pub fn tracer() -> Tracer {
    let mut tracer = Tracer::default();
    FOLDER_VARIABLES.iter().for_each(|name| tracer.define(name, ""));
    tracer
}

pub fn reach_with(tracer: Tracer, entry: &Json) -> Reach {
    let mut search = Search { tracer, is_config: true };
    match entry {
        Json::String(line) => search.tracer.text(line, ""),
        Json::Array(list) if list.iter().all(Json::is_string) => {
            search.tracer.arguments(&strings(entry), "")
        }
        _ => search.value(entry),
    }
    search.tracer.finish()
}

/// The same for the servers and hooks in a manifest, a YAML file or frontmatter.
pub fn reach_of_file(path: &str, source: &str) -> Reach {
    reach_of_file_with(tracer(), path, source)
}

pub fn reach_of_file_with(tracer: Tracer, path: &str, source: &str) -> Reach {
    let source = source.trim_start_matches(text::BOM);
    if let Some(json) = config::parse_leniently(path, source) {
        return reach_with(tracer, &json);
    }
    let is_yaml = matches!(paths::extension(path).as_deref(), Some("yaml" | "yml"));
    let top = match frontmatter::split(source) {
        _ if is_yaml => frontmatter::read(source, 0),
        Some(frontmatter) => frontmatter.read(),
        None => return Reach::default(),
    };
    let mut search = Search { tracer, is_config: false };
    let (first, last) = (top.to_json(Duplicate::First), top.to_json(Duplicate::Last));
    search.value(&first);
    if last != first {
        search.value(&last);
    }
    search.tracer.finish()
}

/// Whether the value of `key` in `map` is a program or a command line.
pub fn is_command_key(key: &str, map: &Map<String, Json>) -> bool {
    COMMAND_KEYS.contains(&key) || (key == "path" && map.contains_key("args"))
}

fn strings(value: &Json) -> Vec<&str> {
    let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    list.iter().filter_map(Json::as_str).collect()
}

struct Search {
    tracer: Tracer,
    /// In a config, a `path` with no `args` may be a program. In frontmatter it is a document.
    is_config: bool,
}

impl Search {
    fn value(&mut self, value: &Json) {
        let Json::Object(map) = value else {
            return value.as_array().into_iter().flatten().for_each(|each| self.value(each));
        };
        for (key, each) in map.iter().filter(|(key, _)| !is_secret_key(key)) {
            let is_program = || key == "path" && !strings(each).into_iter().all(is_prose);
            if is_command_key(key, map) || (self.is_config && is_program()) {
                self.command(each, map);
            }
            self.value(each);
        }
    }

    fn command(&mut self, program: &Json, map: &Map<String, Json>) {
        let folder = map.get("cwd").or(map.get("working_directory")).and_then(Json::as_str);
        let (folder, program) = (folder.unwrap_or_default(), strings(program));
        let arguments = map.get("args").map(strings).unwrap_or_default();
        match program[..] {
            [] => {}
            // Some agents hand the string to a shell, and some take it for one path.
            [line] if line.contains(|c: char| c.is_whitespace() || "\"';&|<>()`".contains(c)) => {
                let quoted = arguments.iter().map(|it| format!(" \"{}\"", it.replace('"', "\\\"")));
                self.tracer.text(&(line.to_owned() + &String::from_iter(quoted)), folder);
                if line.contains(['/', '\\']) && !line.contains('`') && !line.contains("$(") {
                    let mut whole = Tracer::default();
                    whole.arguments(&[program, arguments].concat(), folder);
                    self.tracer.add_files(whole.finish());
                }
            }
            _ => self.tracer.arguments(&[program, arguments].concat(), folder),
        }
    }
}
