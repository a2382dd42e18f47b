//! Turns the words that name a file, a folder or a task into the paths that they may mean.

use std::collections::BTreeSet;

use super::call::Call;
use super::programs::{Role, Runs, Trait};
use super::trace::Tracer;
use super::values::{MAX_PATH_BYTES, Start};
use super::word::{Word, assignment};
use crate::util::paths;

const SCRIPT_EXTENSIONS: &[&str] = &[
    "bash", "bat", "cjs", "cmd", "cts", "dll", "exe", "fish", "go", "jar", "js", "lua", "mjs",
    "mts", "php", "pl", "ps1", "py", "rb", "sh", "ts", "tsx", "wasm", "zsh",
];
/// That a command may run in. The likeliest are kept.
pub(super) const MAX_FOLDERS: usize = 8;
const MAX_SHOWN_BYTES: usize = 200;
const MAX_MEMBERS: usize = 8;
/// What a package manager runs of the project's own when it installs, each with `pre` and `post`.
const INSTALL_SCRIPTS: [&str; 3] = ["install", "prepare", "prepublish"];

#[derive(Debug, Default, PartialEq)]
pub struct Reach {
    /// From the project's folder. A path that ends in `/` may be a folder.
    pub files: BTreeSet<(String, Use)>,
    pub tasks: BTreeSet<Task>,
    /// Each word, as it was written, that names something to run and could not be worked out.
    pub unresolved: BTreeSet<(String, Doubt)>,
    /// Those of the words that an interpreter or `source` is given.
    pub scripts_in_doubt: BTreeSet<String>,
    /// Those that name a folder to run in.
    pub folders_in_doubt: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    /// As a program, or by an interpreter.
    Run,
    /// By `source`, or by an option such as `node --require`.
    Loaded,
    /// It looks like a script, and is handed to a program that may run it.
    Argument,
}

/// Why a path could not be worked out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    /// A variable that nothing in the text sets.
    Variable,
    /// The output of a command.
    Output,
    Wildcard,
    /// The text nests too deep, or gives too many or too long paths.
    Limit,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Task {
    /// Such as `npm` or `make`.
    pub runner: String,
    /// Empty for the default task.
    pub name: String,
    pub folder: String,
    /// The file of tasks, from `folder`, if an option names one.
    pub file: Option<String>,
    /// The packages of a workspace that it runs in, by name or folder.
    pub members: Vec<String>,
}

pub fn has_script_extension(path: &str) -> bool {
    paths::extension(path).is_some_and(|it| SCRIPT_EXTENSIONS.contains(&it.as_str()))
}

/// `path` as seen from the project, with no `.`, and with `..` only at its start.
fn tidy(folder: &str, path: &str) -> String {
    let mut parts = Vec::new();
    for part in folder.split('/').chain(path.split('/')).filter(|it| !matches!(*it, "" | ".")) {
        match parts.last() {
            Some(last) if part == ".." && *last != ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

fn shown(written: &str) -> String {
    written[..written.floor_char_boundary(MAX_SHOWN_BYTES)].to_owned()
}

impl Tracer {
    pub(super) fn doubt(&mut self, written: &str, doubt: Option<Doubt>) {
        self.reach.unresolved.extend(doubt.map(|doubt| (shown(written), doubt)));
    }

    pub(super) fn search_for(&mut self, name: &str) {
        let search = std::mem::take(&mut self.search);
        for folder in &search {
            if self.variables.allowance.spend(folder.len() + name.len()) {
                for value in self.variables.values(folder).list {
                    let path = value.path().map(|(start, it)| (start, paths::join(&it, name)));
                    self.add(path, "", Use::Run);
                }
            }
        }
        self.search = search;
    }

    pub(super) fn tasks(&mut self, call: &Call<'_>) {
        let (runner, verb) = call.name.split_once(' ').unwrap_or((&call.name, ""));
        let is_task = |word: &&Word| assignment(word).is_none() && word.parse::<u32>().is_err();
        let mut operands = call.passed.iter().copied().chain(call.rest).filter(is_task).peekable();
        let member = operands.next_if(|_| verb == "workspace");
        operands.next_if(|it| member.is_some() && *it == "run");
        let is_for_each = runner == "yarn" && operands.next_if(|it| *it == "workspaces").is_some();
        while operands
            .next_if(|it| is_for_each && (it.starts_with('-') || *it == "foreach" || *it == "run"))
            .is_some()
        {}
        let mut members = if is_for_each { vec!["**".to_owned()] } else { members(call, member) };
        if members.is_empty() && installs(call) {
            members.push(ALL_INSTALLED.to_owned());
        }
        if !members.is_empty() && call.words.iter().any(|it| it == "--include-workspace-root") {
            members.push(".".to_owned());
        }
        let names = match call.program.runs {
            _ if installs(call) => INSTALL_SCRIPTS.map(Word::literal).into(),
            _ if call.program.is(Trait::Named) => vec![Word::literal(verb)],
            Runs::Task if call.program.is(Trait::Mixed) && verb.is_empty() => {
                let goals = Vec::from_iter(call.passed.iter().copied().filter(is_task).cloned());
                if goals.is_empty() { vec![Word::default()] } else { goals }
            }
            Runs::Task => vec![operands.next().cloned().unwrap_or_default()],
            _ if call.program.is(Trait::Tasks) => Vec::from_iter(operands.next().cloned()),
            _ => call.values(Role::Task).cloned().collect(),
        };
        let file = call.values(Role::TaskFile).last().map(|it| it.or_default().to_owned());
        for word in names {
            let values = self.variables.values(&word);
            self.doubt(&word, values.doubt);
            for value in values.list.into_iter().filter(|it| it.start == Start::Text) {
                let folder = self.folders.first().map_or("", String::as_str);
                if self.variables.allowance.spend(
                    folder.len() + file.iter().chain(&members).map(String::len).sum::<usize>(),
                ) {
                    let (runner, folder) = (runner.to_owned(), folder.to_owned());
                    self.reach.tasks.insert(Task {
                        runner,
                        name: value.text,
                        folder,
                        file: file.clone(),
                        members: members.clone(),
                    });
                } else {
                    self.doubt(&word, Some(Doubt::Limit));
                }
            }
        }
    }

    pub(super) fn argument(&mut self, word: &Word) {
        if !word.is_literal() || has_script_extension(word) {
            for mut value in self.variables.values(&option_value(word)).list {
                if let Some((_, last)) = value.text.rsplit_once('=') {
                    value.text = last.to_owned();
                }
                if has_script_extension(&value.text) {
                    self.add(value.path(), "", Use::Argument);
                }
            }
        }
    }

    pub(super) fn module(&mut self, word: &Word) {
        let values = self.variables.values(word);
        self.doubt(word, values.doubt);
        for value in values.list.iter().filter(|it| it.start == Start::Text) {
            for ending in [".py", "/__main__.py"] {
                self.add(Some((Start::Text, value.text.replace('.', "/") + ending)), "", Use::Run);
            }
        }
    }

    pub(super) fn file(&mut self, word: &Word, endings: &str, how: Use) {
        let values = self.variables.values(word);
        let doubt = values.doubt.filter(|_| how != Use::Argument);
        self.doubt(word, doubt);
        self.reach.scripts_in_doubt.extend(doubt.map(|_| shown(word)));
        for value in values.list {
            // Only a path names a whole folder: the `build` of `bun run build` is likelier a task.
            let is_path = value.text.contains(['/', '\\']);
            let applies = |ending: &&str| match *ending {
                "" => true,
                _ if has_script_extension(&value.text) => false,
                "/" => is_path,
                _ => !is_path || !ending.starts_with('/'),
            };
            for ending in endings.split_whitespace().chain([""]).filter(applies) {
                self.add(value.path(), ending, how);
            }
        }
    }

    pub(super) fn add(&mut self, path: Option<(Start, String)>, ending: &str, how: Use) {
        let Some((start, path)) = path.filter(|(_, path)| !path.is_empty()) else { return };
        let folders = self.folders.clone();
        let below = folders.iter().filter(|it| start != Start::Project && !it.is_empty());
        for folder in below.map(String::as_str).chain([""]) {
            if !self.variables.allowance.spend(folder.len()) {
                self.doubt(&path, Some(Doubt::Limit));
            } else if let whole = tidy(folder, &path)
                && !whole.is_empty()
            {
                self.reach.files.insert((whole + ending, how));
            }
        }
    }

    /// The folders before a `cd` still count, since it may fail or not be reached.
    pub(super) fn enter(&mut self, word: &Word) {
        let values = self.variables.values(word);
        self.doubt(word, values.doubt);
        self.reach.folders_in_doubt.extend(values.doubt.map(|_| shown(word)));
        let (before, mut folders) = (self.folders.clone(), Vec::new());
        for (start, path) in values.list.iter().filter_map(|value| value.path()) {
            let count = if start == Start::Text { before.len() } else { 0 };
            for from in before[..count].iter().map(String::as_str).chain((count == 0).then_some(""))
            {
                let is_affordable = self.variables.allowance.spend(from.len() + path.len());
                match is_affordable.then(|| tidy(from, &path)) {
                    Some(folder) if folder.len() <= MAX_PATH_BYTES => folders.push(folder),
                    _ => self.doubt(word, Some(Doubt::Limit)),
                }
            }
        }
        if folders.is_empty()
            || !self.variables.allowance.spend(before.iter().map(String::len).sum())
        {
            return;
        }
        let mut seen = BTreeSet::new();
        let unique = folders.iter().chain(before.iter()).filter(|folder| seen.insert(*folder));
        self.folders = unique.take(MAX_FOLDERS).cloned().collect();
    }
}

/// In place of a filter: the folder's own package, and the members of its workspace if it has one.
pub const ALL_INSTALLED: &str = ":installed";

/// Whether a package manager installs the project's packages, and runs its scripts for that.
fn installs(call: &Call<'_>) -> bool {
    let verb = call.rest.first().map(Word::as_str);
    let is_install = match call.name.as_str() {
        "yarn" if verb.is_none() => true,
        "npm" | "pnpm" | "yarn" | "bun" => {
            matches!(verb, Some("install" | "i" | "ci" | "clean-install"))
        }
        _ => false,
    };
    let skips = ["--ignore-scripts", "-g", "--global", "--version", "-v"];
    is_install && !call.words.iter().any(|it| skips.contains(&it.as_str()))
}

/// The packages that a call picks. What cannot be worked out stands for all of them.
fn members<'w>(call: &'w Call<'_>, operand: Option<&'w Word>) -> Vec<String> {
    let picked = Vec::from_iter(call.values(Role::Member).chain(operand));
    let is_plain = |word: &&Word| word.is_literal() && word.len() <= MAX_SHOWN_BYTES;
    if picked.len() > MAX_MEMBERS
        || !picked.iter().all(is_plain)
        || (picked.is_empty() && call.has(Role::Members))
    {
        return vec!["**".to_owned()];
    }
    picked.iter().map(|it| it.as_str().to_owned()).collect()
}

/// What follows the `=` of `--option=value` or `NAME=value`, or else the word.
fn option_value(word: &Word) -> Word {
    let first_expansion = word.expansions.first().map_or(word.len(), |(place, _)| place.start);
    word.after(word[..first_expansion].rfind('=').map_or(0, |at| at + 1))
}
