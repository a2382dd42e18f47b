//! The files and tasks that a command runs, and which of its doubts a person should hear of.

use serde_json::Value as Json;

use super::{Gathered, How};
use crate::content::config::launch;
use crate::syntax::shell::reach::{Doubt, Use};
use crate::syntax::shell::{Reach, Tracer};
use crate::util::paths;

/// Whether a word only stands for what the caller passes in.
fn is_parameter(word: &str) -> bool {
    let name = word.strip_prefix('$').unwrap_or_default().trim_start_matches('{');
    name.starts_with(|c: char| c.is_ascii_digit() || "@*<^".contains(c))
        || name.starts_with("ARGUMENTS")
        || word.contains("{{")
}

/// Whether a word names files that are no programs, as an array of state files does.
fn is_data(word: &str) -> bool {
    let data = ["csv", "json", "jsonl", "lock", "log", "pid", "tmp", "toml", "xml", "yaml", "yml"];
    super::is_prose(word) || paths::extension(word).is_some_and(|it| data.contains(&it.as_str()))
}

impl Gathered<'_> {
    /// Its paths start at the project's folder.
    pub(super) fn tracer(&self) -> Tracer {
        let mut tracer = launch::tracer();
        for name in ["CLAUDE_PLUGIN_ROOT", "PLUGIN_ROOT", "CLAUDE_SKILL_DIR", "extensionPath"] {
            tracer.define(name, &self.in_project(self.site.owner));
            // A skill may be part of the plugin that holds its folder of skills.
            if let Some(skills) =
                super::skills_folder(self.site.owner).filter(|_| name != "CLAUDE_SKILL_DIR")
            {
                tracer.define_also(name, &self.in_project(paths::parent(skills)));
            }
        }
        tracer
    }

    pub(super) fn in_project(&self, path: &str) -> String {
        if path == self.site.project {
            String::new()
        } else {
            paths::relative_to(path, self.site.project)
        }
    }

    /// Lines for a shell that starts in the project's folder.
    pub(super) fn lines<'l>(&mut self, lines: impl IntoIterator<Item = &'l str>) {
        let mut tracer = self.tracer();
        lines.into_iter().for_each(|line| tracer.text(line, ""));
        self.run(tracer.finish(), &[self.site.project], false);
    }

    /// The commands that a config declares, at any depth of `value`.
    pub(super) fn declared(&mut self, value: &Json) {
        let reach = launch::reach_with(self.tracer(), value);
        let is_all_unknown = reach.files.is_empty() && reach.tasks.is_empty();
        let words = reach.unresolved.iter().filter(|(word, doubt)| {
            *doubt == Doubt::Variable && is_all_unknown && !reach.folders_in_doubt.contains(word)
        });
        // With nothing else to go by, even a variable in the place of the program may be a script.
        for (word, _) in words.filter(|(word, _)| !is_parameter(word)) {
            self.note(How::Guessed, word);
        }
        self.run(reach, &[self.site.project, self.folder()], true);
    }

    /// Outside a config, a source file that is handed to a program is mostly linted or built, so
    /// it counts only with `takes_arguments`.
    pub(super) fn run(&mut self, reach: Reach, folders: &[&str], takes_arguments: bool) {
        for (path, how) in &reach.files {
            let is_shell = matches!(paths::extension(path).as_deref(), Some("sh" | "bash" | "zsh"));
            let how = match how {
                Use::Argument if !takes_arguments && !is_shell => continue,
                Use::Loaded if !path.ends_with('/') => How::Sourced,
                _ => How::Run,
            };
            folders.iter().for_each(|folder| self.add(how.clone(), folder, path));
        }
        for task in reach.tasks.into_iter().filter(|it| it.name.len() <= super::MAX_PATH_BYTES) {
            let file = task.file.filter(|it| it.len() <= super::MAX_PATH_BYTES);
            let how =
                How::Task { runner: task.runner, name: task.name, file, members: task.members };
            self.add(how, folders.first().unwrap_or(&""), &task.folder);
        }
        for (word, doubt) in &reach.unresolved {
            let lists_data = word.contains('*') && is_data(word);
            let names_a_file = reach.scripts_in_doubt.contains(word)
                || (word.contains('/')
                    && !word.ends_with(')')
                    && !lists_data
                    && !reach.folders_in_doubt.contains(word));
            match doubt {
                // The text may be a whole command, with its secrets.
                Doubt::Limit if names_a_file || word.contains(' ') => {
                    self.note(How::Limit, "a command in it is too involved")
                }
                _ if !names_a_file || is_parameter(word) => {}
                Doubt::Wildcard => self.note(How::Unresolved, word),
                _ => self.note(How::Guessed, word),
            }
        }
    }
}
