//! What an item loads or launches with no further decision, as paths that may or may not exist.
//! Discovery looks them up, and has what it finds read in turn.

mod commands;
pub mod glob;
mod manifests;
pub mod packages;
mod prompts;
mod scripts;
mod settings;
mod task_table;
pub mod tasks;
mod templates;

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::config::Entry;
use super::{Measurer, Node, discover};
use crate::model::item::Kind;
use crate::syntax::shell::has_script_extension;
use crate::util::paths;

/// Of a file that is read for what it reaches.
pub const MAX_BYTES: u64 = 4 << 20;
/// Of one file, entry or folder.
const MAX_REFERENCES: usize = 2000;
const MAX_PATH_BYTES: usize = 1024;

/// What is done with a path. Where there are too many references, the earlier kinds are kept.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum How {
    /// The path is the reason why not all was read.
    Limit,
    /// It is run. With a `/` at its end it may be a folder.
    Run,
    /// A shell reads it, whatever its name.
    Sourced,
    /// A script imports it, perhaps without its extension.
    Module,
    /// A Python module or package.
    Python,
    /// The path is the folder that the runner starts in.
    Task { runner: String, name: String, file: Option<String>, members: Vec<String> },
    /// A prompt takes it in, and its own imports too.
    Import,
    /// It is taken in as it is.
    Data,
    /// The path is a pattern, and each file that fits is a part of this sort.
    Each(Part),
    /// A file or a folder that is read as if it lay where agents look.
    Part(Part),
    /// A skill names it, which counts only in an agent's folder or beside the skill.
    Mention,
    /// The path is a word that could not be worked out.
    Unresolved,
    /// The same, unless a file was found that may be meant.
    Guessed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Part {
    Skills,
    Rules,
    Commands,
    Agents,
    Tools,
    Policies,
    Hooks,
    Servers,
    Launchers,
    Manifest,
    Plugin,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Reference {
    pub how: How,
    /// From the lock's folder.
    pub path: String,
}

/// How a file is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reader {
    /// As what it was found to be.
    Item(Kind),
    Imported,
    /// As a file that a skill names.
    Shared,
    Sourced,
    Module,
}

/// Where a text stands. Each path is from the lock's folder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site<'a> {
    pub file: &'a str,
    /// The link by which an agent finds it, or else the file again.
    pub seen_as: &'a str,
    /// The folder that the agent runs in.
    pub project: &'a str,
    /// The skill or plugin that led here, or else the project.
    pub owner: &'a str,
    /// The folder of the script that was launched, where Python looks for modules.
    pub start: &'a str,
}

/// The references of one text, while they are gathered.
struct Gathered<'a> {
    site: Site<'a>,
    found: BTreeSet<Reference>,
}

pub fn is_prose(path: &str) -> bool {
    let prose = ["md", "mdc", "mdx", "markdown", "txt", "rst", "adoc"];
    paths::extension(path).is_some_and(|it| prose.contains(&it.as_str()))
}

fn insert(found: &mut BTreeSet<Reference>, reference: Reference) {
    found.insert(reference);
    if found.len() > MAX_REFERENCES {
        found.insert(Reference {
            how: How::Limit,
            path: format!("it names over {MAX_REFERENCES} paths"),
        });
        while found.len() > MAX_REFERENCES {
            found.pop_last();
        }
    }
}

impl<'a> Gathered<'a> {
    fn at(site: Site<'a>) -> Self {
        Self { site, found: BTreeSet::new() }
    }

    fn folder(&self) -> &'a str {
        paths::parent(self.site.file)
    }

    fn note(&mut self, how: How, text: &str) {
        insert(&mut self.found, Reference { how, path: text.to_owned() });
    }

    /// `typed` as seen from `folder`, unless it leads out of the project.
    fn add(&mut self, how: How, folder: &str, typed: &str) {
        let is_outside =
            typed.starts_with(['/', '~']) || typed.contains("://") || typed.contains(['\n', '\0']);
        if is_outside || typed.len() > MAX_PATH_BYTES {
            return;
        }
        if folder.len() > MAX_PATH_BYTES {
            return self.note(How::Limit, "its own path is too long");
        }
        if let Some(path) = paths::normalize(folder, &typed.replace('\\', "/")) {
            let is_folder = how == How::Run && typed.ends_with('/');
            self.note(how, &if is_folder { path + "/" } else { path });
        }
    }

    /// Agents differ on whether a path starts at the project or beside the file that names it.
    fn add_either(&mut self, how: How, typed: &str) {
        for folder in [self.site.project, self.folder(), paths::parent(self.site.seen_as)] {
            self.add(how.clone(), folder, typed);
        }
    }

    fn file(&mut self, reader: Reader, text: &str) {
        let (file, extension) = (self.site.file, paths::extension(self.site.file));
        let is_config =
            matches!(extension.as_deref(), Some("json" | "jsonc" | "toml" | "yaml" | "yml"));
        match reader {
            Reader::Imported => self.imports(text),
            Reader::Shared if has_script_extension(file) => self.script(text, reader),
            Reader::Shared => self.mentions(text.as_bytes(), true),
            Reader::Item(kind) if is_config => self.config_file(kind, text),
            Reader::Item(kind @ (Kind::Skill | Kind::Rule | Kind::Command | Kind::Agent))
                if !has_script_extension(file) =>
            {
                self.prompt(kind, text)
            }
            _ if is_config || is_prose(file) && reader != Reader::Sourced => {}
            _ => self.script(text, reader),
        }
    }
}

pub fn of_text(site: Site<'_>, reader: Reader, text: &str) -> Vec<Reference> {
    let mut gathered = Gathered::at(site);
    gathered.file(reader, text.trim_start_matches(crate::util::text::BOM));
    Vec::from_iter(gathered.found)
}

pub fn of_entry(site: Site<'_>, entry: &Entry) -> Vec<Reference> {
    let mut gathered = Gathered::at(site);
    gathered.entry(entry);
    Vec::from_iter(gathered.found)
}

/// A file that cannot be read gives nothing here, since measuring it says why.
pub fn of_file(site: Site<'_>, reader: Reader, file: &Node) -> Vec<Reference> {
    match file.read(MAX_BYTES) {
        Ok(bytes) => of_text(site, reader, &String::from_utf8_lossy(&bytes)),
        Err(_) if file.is_larger_than(MAX_BYTES) => too_large(file),
        Err(_) => Vec::new(),
    }
}

/// A large file of no known extension is a compiled program.
fn too_large(file: &Node) -> Vec<Reference> {
    let is_text = is_prose(&file.path) || scripts::language(&file.path, "").is_some();
    let path = format!("{} is larger than {} MiB", file.name(), MAX_BYTES >> 20);
    Vec::from_iter(is_text.then_some(Reference { how: How::Limit, path }))
}

/// The folder of skills that holds `skill`.
fn skills_folder(skill: &str) -> Option<&str> {
    paths::ancestors(skill).find(|it| {
        let name = paths::file_name(it).to_ascii_lowercase();
        matches!(name.as_str(), "skills" | "skill") || name.starts_with("skills-")
    })
}

/// Whether `path` is in the folder of skills that holds `skill`.
pub fn is_beside(skill: &str, path: &str) -> bool {
    skills_folder(skill).is_some_and(|it| paths::is_below(path, it))
}

/// Whether a `path` that `skill` names could be an agent's file, and so is worth keeping and looking up.
pub fn may_be_shared(skill: &str, path: &str) -> bool {
    let folder = paths::parent(path);
    is_beside(skill, path) || folder.starts_with('.') || folder.contains("/.")
}

/// The references of a folder. Most are mentions that lead nowhere, and every run reads them from
/// the cache, so those are kept as one text.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Reached {
    pub references: Vec<Reference>,
    /// In order, each followed by `//`, which no path holds.
    mentions: String,
}

impl Reached {
    pub fn of(all: impl IntoIterator<Item = Reference>) -> Self {
        let mut reached = Self::default();
        for reference in all {
            match reference.how {
                How::Mention => reached.mentions.extend([&reference.path, "//"]),
                _ => reached.references.push(reference),
            }
        }
        reached
    }

    /// All but the mentions that `may_count` turns down.
    pub fn sifted(mut self, mut may_count: impl FnMut(&str) -> bool) -> Vec<Reference> {
        let mentions = self.mentions.split_terminator("//").filter(|it| may_count(it));
        let at = self.references.partition_point(|it| it.how < How::Mention);
        self.references.splice(
            at..at,
            mentions.map(|it| Reference { how: How::Mention, path: it.to_owned() }),
        );
        self.references
    }
}

/// What a folder that is one item runs, and what it reaches outside itself. Its files are read as
/// they are hashed, and the answer is kept under the folder's id.
pub fn of_folder(site: Site<'_>, kind: Kind, folder: &Node, measurer: &Measurer<'_>) -> Reached {
    let site = Site { owner: &folder.path, ..site };
    // A plugin among the project's source has tests and tools that no agent loads.
    let has_loaded_code =
        kind == Kind::Tool || folder.path.split('/').any(|it| it.starts_with('.'));
    let reader_for = |file: &Node| match kind {
        Kind::Skill if file.name().eq_ignore_ascii_case("SKILL.md") => Some(Reader::Item(kind)),
        Kind::Skill => {
            (is_prose(&file.path) || has_script_extension(&file.path)).then_some(Reader::Shared)
        }
        _ if manifests::is_read_in_plugin(file.name()) => Some(Reader::Item(Kind::Plugin)),
        _ => (has_loaded_code && has_script_extension(&file.path)).then_some(Reader::Module),
    };
    let found = Mutex::new(BTreeSet::new());
    let read = |file: &Node, bytes: Option<&[u8]>| {
        let start = paths::parent(&file.path);
        let mut gathered =
            Gathered::at(Site { file: &file.path, seen_as: &file.path, start, ..site });
        match (reader_for(file), bytes) {
            (Some(Reader::Shared), Some(bytes)) => gathered.mentions(bytes, false),
            (Some(reader), Some(bytes)) => gathered.file(reader, &String::from_utf8_lossy(bytes)),
            (Some(Reader::Item(_)), None) => gathered.found.extend(too_large(file)),
            _ => {}
        }
        let matters = |it: &Reference| match it.how {
            How::Run | How::Sourced | How::Task { .. } => true,
            How::Mention if !may_be_shared(&folder.path, &it.path) => false,
            _ => !paths::is_within(&it.path, &folder.path),
        };
        let mut found = found.lock().unwrap_or_else(PoisonError::into_inner);
        gathered.found.into_iter().filter(matters).for_each(|it| insert(&mut found, it));
    };
    let take =
        || Reached::of(std::mem::take(&mut *found.lock().unwrap_or_else(PoisonError::into_inner)));
    let question = format!("reach {kind} {}\0{}", folder.path, site.project);
    let is_wanted = |file: &Node| reader_for(file).is_some();
    measurer.search(folder, &question, (&is_wanted, MAX_BYTES, &read), take).unwrap_or_else(|_| {
        // The folder has a fault of its own, which a policy may tolerate.
        let file = discover::skill_file(folder);
        Reached::of(file.into_iter().flat_map(|it| {
            of_file(Site { file: &it.path, seen_as: &it.path, ..site }, Reader::Item(kind), it)
        }))
    })
}
