//! What a launched script sources, runs or imports.

use super::{Gathered, How, Reader};
use crate::model::item::Kind;
use crate::syntax::imports::{self, Import};
use crate::syntax::shell::{has_script_extension, program_name};
use crate::util::paths;

/// That a Python script adds to its search path.
const MAX_SEARCH_PATHS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Language {
    Shell,
    Python,
    /// One that names files by strings, as JavaScript does.
    Quoting,
}

/// By the first line, or else by the extension.
pub(super) fn language(path: &str, text: &str) -> Option<Language> {
    let of_name = |name: &str| match name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.')
    {
        "sh" | "bash" | "bashrc" | "zsh" | "dash" | "ksh" | "fish" | "ps" | "pwsh" | "bat"
        | "cmd" => Some(Language::Shell),
        "py" | "python" | "uv" => Some(Language::Python),
        "js" | "cjs" | "mjs" | "jsx" | "ts" | "cts" | "mts" | "tsx" | "node" | "bun" | "deno"
        | "rb" | "ruby" | "php" | "pl" | "perl" | "lua" => Some(Language::Quoting),
        _ => None,
    };
    let first_line = text.strip_prefix("#!").and_then(|it| it.lines().next()).unwrap_or_default();
    let by_line = first_line.split_whitespace().take(8).find_map(|it| of_name(&program_name(it)));
    by_line.or_else(|| of_name(&paths::extension(path)?))
}

impl Gathered<'_> {
    pub(super) fn script(&mut self, text: &str, reader: Reader) {
        // A shell reads a file of no other language, unless it is a compiled program.
        let is_plain = (reader == Reader::Sourced || paths::extension(self.site.file).is_none())
            && !text.contains('\0')
            && reader != Reader::Item(Kind::Setting);
        match language(self.site.file, text).or(is_plain.then_some(Language::Shell)) {
            Some(Language::Shell) => self.shell(text),
            Some(Language::Python) => {
                if reader != Reader::Module {
                    // `python -m` loads the package around it first.
                    self.add(How::Python, self.folder(), "__init__");
                }
                self.imported(imports::of_python(text))
            }
            Some(Language::Quoting) => self.imported(imports::of_script(text)),
            None => {}
        }
    }

    fn shell(&mut self, text: &str) {
        let (mut tracer, own) = (self.tracer(), self.in_project(self.site.file));
        for name in ["0", "BASH_SOURCE", "BASH_SOURCE[0]"] {
            tracer.define(name, &own);
        }
        tracer.define("PSScriptRoot", paths::parent(&own));
        tracer.text(text, "");
        self.run(tracer.finish(), &[self.site.project, self.folder()], false);
    }

    fn imported(&mut self, imports: Vec<Import>) {
        let mut search = vec![self.folder().to_owned(), self.site.start.to_owned()];
        let mut tracer = self.tracer();
        for import in imports {
            match import {
                Import::File(path) => self.add(How::Module, self.folder(), &path),
                Import::Computed(path) if path.len() <= super::MAX_PATH_BYTES => {
                    self.note(How::Unresolved, &path)
                }
                Import::SearchPath(path)
                    if search.len() < MAX_SEARCH_PATHS && path.len() <= super::MAX_PATH_BYTES =>
                {
                    let folders = [self.folder(), self.site.project];
                    search.extend(folders.iter().filter_map(|it| paths::normalize(it, &path)));
                }
                Import::Module { dots, path, names }
                    if path.len() + dots <= super::MAX_PATH_BYTES =>
                {
                    self.python_module(&search, dots, &path, &names)
                }
                Import::Command(words) => {
                    let words = Vec::from_iter(words.iter().map(String::as_str));
                    tracer.arguments(&words, "");
                    words.first().inspect(|line| tracer.text(line, ""));
                    // As in `[sys.executable, here / "tool.py"]`, where the program is no string.
                    if let Some(script) =
                        words.iter().take(2).position(|it| has_script_extension(it))
                        && (script == 0 || !words[0].contains(' '))
                    {
                        self.add_either(How::Run, &words[..=script].join("/"));
                    }
                }
                _ => {}
            }
        }
        // A string of another language has placeholders that a shell would misread.
        let mut reach = tracer.finish();
        reach.unresolved.clear();
        self.run(reach, &[self.site.project, self.folder()], false);
    }

    fn python_module(&mut self, search: &[String], dots: usize, path: &str, names: &[String]) {
        let top = path.split('/').next().unwrap_or_default();
        // A module may name its own package, wherever that lies.
        let own = paths::ancestors(self.site.file).find(|it| paths::file_name(it) == top);
        let folders: Vec<_> = match dots {
            0 => search.iter().cloned().chain(own.map(|it| paths::parent(it).to_owned())).collect(),
            _ => paths::normalize(self.folder(), &"../".repeat(dots - 1)).into_iter().collect(),
        };
        for folder in std::collections::BTreeSet::from_iter(folders) {
            let module = if path.is_empty() { "__init__" } else { path };
            for package in paths::ancestors(module).chain([module]) {
                self.add(How::Python, &folder, package);
            }
            names.iter().for_each(|name| self.add(How::Python, &folder, &paths::join(path, name)));
        }
    }
}
