//! The files, folders and commands that a server, a hook or a setting names.

use std::borrow::Cow;

use serde_json::{Map, Value as Json, json};

use super::{Gathered, How, Part};
use crate::content::agents::INSTRUCTION_FILES;
use crate::content::agents::naming::{self, Names};
use crate::content::config::Entry;
use crate::model::item::Kind;
use crate::model::setting::Meaning;
use crate::syntax::shell::has_script_extension;
use crate::syntax::yaml::Duplicate;
use crate::syntax::{config, frontmatter, prompt};
use crate::util::paths;

/// The strings of a value: itself, its members, or the keys that it switches on.
pub(super) fn strings(value: &Json) -> Vec<&str> {
    match value {
        Json::String(text) => vec![text],
        Json::Array(list) => list.iter().filter_map(Json::as_str).collect(),
        Json::Object(map) => {
            map.iter().filter(|(_, it)| **it == true).map(|(key, _)| &**key).collect()
        }
        _ => Vec::new(),
    }
}

impl Gathered<'_> {
    pub(super) fn entry(&mut self, entry: &Entry) {
        let meaning = entry.setting.as_ref().map(|it| it.meaning);
        // A rule that allows or forbids a command does not run it.
        if let Some(
            Meaning::Allows(_)
            | Meaning::Denies(_)
            | Meaning::Limits(_)
            | Meaning::Selects(_)
            | Meaning::Scale(..)
            | Meaning::Rules,
        ) = meaning
        {
            return;
        }
        let is_plugin = entry.kind == Kind::Setting && entry.name.starts_with("plugin:");
        let mut value = Cow::Borrowed(&entry.value);
        // Codex shows these as buttons, so a person decides to run them.
        if self.site.seen_as.contains(".codex/environments/") {
            value.to_mut().as_object_mut().and_then(|it| it.remove("actions"));
        }
        if !is_plugin {
            self.declared(&value);
        }
        let mut keys = if is_plugin { vec!["plugin"] } else { Vec::new() };
        self.value(&mut keys, &value, entry.kind == Kind::Setting);
    }

    /// A config that is one item as a whole.
    pub(super) fn config_file(&mut self, kind: Kind, text: &str) {
        let file = self.site.file;
        let is_yaml = matches!(paths::extension(file).as_deref(), Some("yaml" | "yml"));
        let top = match is_yaml {
            true => Some(frontmatter::read(text, 0).to_json(Duplicate::Last)),
            false => config::parse_leniently(file, text),
        };
        let Some(top) = top else { return };
        match kind {
            Kind::Command => self.gemini_prompt(top["prompt"].as_str().unwrap_or_default()),
            Kind::Plugin => self.manifest(&top),
            Kind::Agent | Kind::Setting | Kind::Hook => {
                self.declared(&top);
                self.value(&mut Vec::new(), &top, false);
            }
            _ => {}
        }
    }

    /// With `is_open`, a key that no table knows may name a script.
    fn value<'v>(&mut self, keys: &mut Vec<&'v str>, value: &'v Json, is_open: bool) {
        let outer = &keys[..keys.len().saturating_sub(1)];
        let is_variable = naming::ENVIRONMENTS.iter().any(|it| naming::ends_as(outer, it));
        let names =
            naming::look_up(if is_variable { naming::VARIABLES } else { naming::KEYS }, keys);
        match names {
            Some(Names::Nothing) => return,
            Some(names) => self.named(names, value),
            None => {}
        }
        self.members(keys, value, is_open && !is_variable && names.is_none());
    }

    fn members<'v>(&mut self, keys: &mut Vec<&'v str>, value: &'v Json, is_open: bool) {
        match value {
            Json::String(text) => self.string(text, is_open),
            Json::Array(list) => list.iter().for_each(|it| self.members(keys, it, is_open)),
            Json::Object(map) => {
                self.launcher(map);
                self.marketplace_source(keys, map);
                for (key, value) in map {
                    let length = keys.len();
                    keys.extend(key.split('.'));
                    self.value(keys, value, is_open && !map.contains_key("command"));
                    keys.truncate(length);
                }
            }
            _ => {}
        }
    }

    fn string(&mut self, text: &str, is_open: bool) {
        for path in prompt::between(text, "{file:", "}") {
            self.path(How::Data, path);
        }
        // Kiro's agents name their prompt and resources so.
        if let Some(path) = text.strip_prefix("file://").or(text.strip_prefix("skill://")) {
            let is_pattern = path.contains(['*', '?', '{']);
            self.path(if is_pattern { How::Each(Part::Rules) } else { How::Data }, path);
        } else if is_open && has_script_extension(text) && text.contains('/') && !text.contains('*')
        {
            self.lines([text]);
        }
    }

    /// A path that may start with a variable for the project's folder.
    pub(super) fn path(&mut self, how: How, typed: &str) {
        let mut tracer = self.tracer();
        match typed.find(['$', '%']).map(|_| typed.split_once('/').unwrap_or((typed, ""))) {
            None if typed.is_empty() => {}
            None => self.add_either(how, typed),
            Some((start, rest)) => {
                // The shell reader knows the variables, and takes this for a file in that folder.
                tracer.arguments(&[&format!("{start}/_")], "");
                let reach = tracer.finish();
                for (path, _) in &reach.files {
                    let path = paths::join(paths::parent(path), rest);
                    if !rest.is_empty() || reach.unresolved.is_empty() {
                        self.add(how.clone(), self.site.project, &path);
                    }
                }
                if !reach.unresolved.is_empty() || rest.contains('$') {
                    self.note(How::Guessed, &typed[..typed.floor_char_boundary(200)]);
                }
            }
        }
    }

    fn named(&mut self, names: Names, value: &Json) {
        if names == Names::Command {
            return self.command(value);
        }
        for text in strings(value).into_iter().filter(|it| it.len() <= super::MAX_PATH_BYTES) {
            match names {
                Names::Nothing | Names::Command => {}
                Names::Sourced => self.path(How::Sourced, text),
                Names::NodeOptions => self.lines([&*format!("node {text}")]),
                Names::Module if text.starts_with(['.', '$']) || text.starts_with("file:") => self
                    .path(How::Module, text.trim_start_matches("file:").trim_start_matches("//")),
                Names::Module => {}
                Names::Data => self.path(How::Data, text),
                Names::ContextName if INSTRUCTION_FILES.contains(&text) => {}
                Names::ContextName => {
                    self.add(How::Each(Part::Rules), self.site.project, &format!("**/{text}"))
                }
                Names::Part(Part::Skills) => {
                    text.split(':').for_each(|it| self.path(How::Part(Part::Skills), it))
                }
                Names::Part(part) => self.path(How::Part(part), text),
                // Some agents have their instructions themselves under such a key.
                Names::Each(..) if text.contains(['\n', '`']) || text.contains(". ") => {}
                Names::Each(part, inside) => {
                    self.path(How::Each(part), text);
                    if !text.is_empty() && !text.ends_with(".md") {
                        self.path(How::Each(part), &format!("{text}/{inside}"));
                    }
                }
                Names::SearchPath(inside) => {
                    let text = text.replace("${env:", "${");
                    let is_own = |it: &&str| !it.is_empty() && !it.contains("PATH");
                    // All files at the top of the project are not its programs.
                    for folder in text
                        .split([':', ';'])
                        .filter(is_own)
                        .filter(|it| *it != "." || inside != "*")
                    {
                        self.path(How::Each(Part::Tools), &format!("{folder}/{inside}"));
                    }
                }
            }
        }
    }

    /// A list may be one command or several, and a dev container has maps of them.
    fn command(&mut self, value: &Json) {
        match value {
            Json::String(_) => self.declared(&json!({"command": value})),
            Json::Array(list) => {
                self.declared(value);
                let is_line = |it: &&str| it.contains(' ') || it.starts_with("./");
                self.lines(list.iter().filter_map(Json::as_str).filter(is_line));
            }
            Json::Object(map) => {
                map.values().filter(|it| !it.is_object()).for_each(|it| self.command(it))
            }
            _ => {}
        }
    }

    /// A program whose arguments or folder stand under other keys than a server's do.
    fn launcher(&mut self, map: &Map<String, Json>) {
        let text = |key: &str| map.get(key).and_then(Json::as_str);
        let folder = text("cwd").or(map.get("options").and_then(|it| it["cwd"].as_str()));
        if let (Some("npm"), Some(script)) = (text("type"), text("script")) {
            return self.declared(&json!({"command": ["npm", "run", script], "cwd": text("path")}));
        }
        let others = ["runtimeArgs", "arguments", "program", "options"];
        if others.iter().any(|it| map.contains_key(*it)) {
            let program = ["runtimeExecutable", "command", "path"].into_iter().find_map(text);
            let lists = ["runtimeArgs", "program", "arguments", "args"].into_iter();
            let arguments = Vec::from_iter(lists.filter_map(|it| map.get(it)).flat_map(strings));
            let program = program.or(text("program").map(|_| "node"));
            self.declared(&json!({"command": program, "args": arguments, "cwd": folder}));
        }
    }
}
