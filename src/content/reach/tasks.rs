//! The scripts of a package and the rules of a Makefile, each as an entry of its own.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value as Json, json};

use super::task_table::TaskTable;
use super::templates::TOP;
use super::{Gathered, How, MAX_BYTES, Reference, Site, glob};
use crate::content::config::Entry;
use crate::content::{Node, Shape, Snapshot};
use crate::model::item::Kind;
use crate::syntax::config;
use crate::syntax::recipes::{PREAMBLE, Recipes};
use crate::util::{paths, text};

const MAX_INCLUDES: usize = 32;
/// That the patterns of one script may be compared with.
const MAX_COMPARED: usize = 100_000;

/// The files in which a runner looks for its tasks, and whether it also looks in the folders above.
pub fn files_of(runner: &str) -> (&'static [&'static str], bool) {
    match runner {
        "npm" | "pnpm" | "yarn" | "bun" => (&["package.json"], true),
        "deno" => (&["deno.json", "deno.jsonc", "package.json"], true),
        "composer" => (&["composer.json"], false),
        "make" | "gmake" => (&["GNUmakefile", "makefile", "Makefile"], false),
        "just" => (&["justfile", "Justfile", ".justfile", "JUSTFILE"], true),
        "task" => (
            &[
                "Taskfile.yml",
                "taskfile.yml",
                "Taskfile.yaml",
                "taskfile.yaml",
                "Taskfile.dist.yml",
                "Taskfile.dist.yaml",
            ],
            true,
        ),
        "mise" => (
            &[
                "mise.toml",
                ".mise.toml",
                "mise/config.toml",
                ".mise/config.toml",
                ".config/mise.toml",
                ".config/mise/config.toml",
            ],
            true,
        ),
        _ => (&[], false),
    }
}

/// The folders in which each program is a task of the runner.
pub fn folders_of(runner: &str) -> &'static [&'static str] {
    match runner {
        "mise" => &["mise-tasks", ".mise-tasks", "mise/tasks", ".mise/tasks", ".config/mise/tasks"],
        _ => &[],
    }
}

enum Tasks {
    /// The key that holds them, and each with its line.
    Scripts(&'static str, BTreeMap<String, (usize, Json)>),
    Recipes(Box<Recipes>),
    Table(TaskTable),
}

pub struct TaskFile {
    tasks: Tasks,
    /// The paths that were looked at for the files that it includes.
    pub probes: Vec<String>,
    /// How many bytes were read.
    pub size: usize,
}

pub struct Task {
    pub entry: Entry,
    commands: Vec<String>,
    /// The folders that they may start in, from that of the file. With none, they start there.
    folders: Vec<String>,
    /// The tasks of the same file that it runs.
    others: Vec<String>,
}

pub(super) fn source_of(file: &Node) -> Option<String> {
    let bytes = file.read(MAX_BYTES).ok()?;
    Some(String::from_utf8_lossy(&bytes).trim_start_matches(text::BOM).to_owned())
}

impl TaskFile {
    /// `None` if it cannot be split into tasks.
    pub fn read(snapshot: &Snapshot, file: &Node) -> Option<Self> {
        let (source, name) = (source_of(file)?, file.name().to_ascii_lowercase());
        let (mut probes, mut size) = (Vec::new(), source.len());
        if name.ends_with(".json") || name.ends_with(".jsonc") {
            let key = if name.starts_with("deno.") { "tasks" } else { "scripts" };
            let top = config::parse(&name, &source).ok()?;
            let line_ends = Vec::from_iter(source.match_indices('\n').map(|(at, _)| at));
            let mut scripts = BTreeMap::new();
            // Of two equal keys, package managers take the last.
            if let Some((_, map)) = top.fields("").ok()?.iter().rfind(|(it, _)| it == key) {
                for (name, script) in map.fields("").ok()? {
                    let line = 1 + line_ends.partition_point(|end| *end < script.span.start);
                    scripts.insert(name.clone(), (line, script.to_json().ok()?));
                }
            }
            return Some(Self { tasks: Tasks::Scripts(key, scripts), probes, size });
        }
        if matches!(paths::extension(&name).as_deref(), Some("yml" | "yaml" | "toml")) {
            let tasks = Tasks::Table(TaskTable::read(&name, &source)?);
            return Some(Self { tasks, probes, size });
        }
        let mut recipes = Recipes::new(name.contains("just"));
        recipes.read(&source);
        let mut seen = BTreeSet::from([file.path.clone()]);
        while let Some(typed) = recipes.includes.pop() {
            let Some(pattern) = paths::normalize(paths::parent(&file.path), &typed) else {
                continue;
            };
            let (start, rest) = glob::split(&pattern);
            probes.push(format!("{start}{}", if rest.is_empty() { "" } else { "/" }));
            (probes.len() <= 2 * MAX_INCLUDES).then_some(())?;
            let Ok((Some(node), _)) = snapshot.follow(start) else { continue };
            let files = if rest.is_empty() {
                vec![node]
            } else {
                glob::find(node, rest, MAX_COMPARED).files
            };
            // What git ignores is one person's, and would give each person another pin.
            let is_shared =
                |it: &&Node| it.shape == Shape::File && !it.is_ignored().unwrap_or(true);
            for file in
                files.into_iter().filter(is_shared).filter(|it| seen.insert(it.path.clone()))
            {
                let source = source_of(file)?;
                size += source.len();
                probes.push(file.path.clone());
                recipes.read(&source);
                (probes.len() <= 2 * MAX_INCLUDES).then_some(())?;
            }
        }
        Some(Self { tasks: Tasks::Recipes(Box::new(recipes)), probes, size })
    }

    /// Whether it turned out too involved to be split.
    pub fn is_cut(&self) -> bool {
        matches!(&self.tasks, Tasks::Recipes(it) if it.is_cut())
    }

    /// The names of the entries that may run when `goal` is asked for.
    pub fn names_for(&mut self, goal: &str) -> Vec<String> {
        match &mut self.tasks {
            Tasks::Scripts(key, _) => {
                let goal = if goal == "t" { "test" } else { goal };
                ["pre", "", "post"].map(|it| format!("{key}.{it}{goal}")).into()
            }
            Tasks::Table(table) => table.names_for(goal),
            Tasks::Recipes(recipes) => {
                [recipes.targets_for(goal), vec![PREAMBLE.to_owned()]].concat()
            }
        }
    }

    pub fn task(&mut self, name: &str) -> Option<Task> {
        let mut folders = Vec::new();
        let (line, value, commands, others) = match &mut self.tasks {
            Tasks::Scripts(key, scripts) => {
                let (line, value) = scripts.get(name.strip_prefix(*key)?.strip_prefix('.')?)?;
                let lines = super::settings::strings(value.get("command").unwrap_or(value));
                let mut others =
                    Vec::from_iter(lines.iter().flat_map(|it| run_together(it, scripts)));
                others.extend(
                    super::settings::strings(&value["dependencies"]).into_iter().map(str::to_owned),
                );
                (*line, value.clone(), lines.into_iter().map(str::to_owned).collect(), others)
            }
            Tasks::Table(table) => {
                let task = table.task(name)?;
                folders = task.folders;
                (1, task.value, task.commands, task.needed)
            }
            Tasks::Recipes(recipes) => {
                let recipe = recipes.recipe(name)?;
                let value = json!({"command": recipe.commands.join("\n"), "rule": recipe.text});
                (recipe.line, value, recipe.commands, recipe.prerequisites)
            }
        };
        let entry = Entry { name: name.to_owned(), kind: Kind::Task, value, line, setting: None };
        Some(Task { entry, commands, folders, others })
    }
}

/// The scripts that `npm-run-all` or `concurrently` is told to run.
fn run_together(line: &str, scripts: &BTreeMap<String, (usize, Json)>) -> Vec<String> {
    let runners = ["npm-run-all", "npm-run-all2", "run-s", "run-p", "concurrently"];
    let words = line.split_whitespace().skip_while(|it| !runners.contains(it)).skip(1);
    let mut found = BTreeSet::new();
    for word in
        words.take(MAX_COMPARED / scripts.len().max(1)).map(|it| it.trim_matches(['"', '\'']))
    {
        let word =
            ["npm:", "pnpm:", "yarn:"].iter().find_map(|it| word.strip_prefix(it)).unwrap_or(word);
        found.extend(scripts.keys().filter(|name| glob::fits(word, name)));
    }
    found.into_iter().cloned().collect()
}

impl Task {
    /// What it reaches, when `runner` runs it in `folder`.
    pub fn references(&self, site: Site<'_>, runner: &str, folder: &str) -> Vec<Reference> {
        let mut gathered = Gathered::at(Site { project: folder, ..site });
        let mut tracer = gathered.tracer();
        tracer.define(TOP, "");
        let starts = self.folders.iter().map(String::as_str);
        for start in starts.chain(self.folders.is_empty().then_some("")) {
            self.commands.iter().for_each(|line| tracer.text(line, start));
            if start.replace(&format!("${{{TOP}}}"), "").contains("${") {
                gathered.note(How::Unresolved, start);
            }
        }
        gathered.run(tracer.finish(), &[folder], false);
        let file = paths::relative_to(site.file, folder);
        for name in self.others.iter().filter(|it| it.len() <= super::MAX_PATH_BYTES) {
            let (runner, name, file) = (runner.to_owned(), name.clone(), Some(file.clone()));
            gathered.add(How::Task { runner, name, file, members: Vec::new() }, folder, "");
        }
        Vec::from_iter(gathered.found)
    }
}
