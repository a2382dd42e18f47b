//! The second phase of discovery: what the items load or launch, and what that does in turn.
//!
//! It goes in rounds, one for each hop. The files of a round are read in parallel and their
//! references are looked up in order, so the limits cut at the same place on every run.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use rayon::prelude::*;

use super::walk::{Walk, Way, locked};
use crate::content::config::Entry;
use crate::content::reach::packages::Package;
use crate::content::reach::tasks::{self, Task, TaskFile};
use crate::content::reach::{self, How, Part, Reader, Reference, Site};
use crate::content::{Cache, Measurer, Node, Reading, Shape, Snapshot};
use crate::model::code::Code;
use crate::model::error::{Error, Fault};
use crate::model::format::Coverage;
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::syntax::recipes::PREAMBLE;
use crate::util::paths;

const MAX_HOPS: usize = 16;
/// For all paths that are looked up and all tasks that are kept.
const MAX_SPENT_BYTES: usize = 128 << 20;
/// Bounds the references that are held at once.
const SOURCES_AT_ONCE: usize = 192;

/// An item, and how it is to be read.
pub(super) struct Source<'s> {
    pub id: String,
    pub node: &'s Node,
    pub reader: Reader,
    pub entry: Option<Entry>,
    pub site: Site<'s>,
    pub is_personal: bool,
    /// Those of a task, which are known as soon as it is found.
    pub references: Option<Vec<Reference>>,
}

type SourceKey<'s> = (String, Reader, Site<'s>, bool);

impl<'s> Source<'s> {
    fn key(&self) -> SourceKey<'s> {
        (self.id.clone(), self.reader, self.site, self.is_personal)
    }

    pub fn way(&self) -> Way<'s, '_> {
        let (project, is_personal) = (self.site.project, self.is_personal);
        Way { project, is_personal, needed_by: Some(&self.id), since: Coverage::Format2 }
    }

    fn read(&self, cache: &Cache, may_count: impl FnMut(&str) -> bool) -> Vec<Reference> {
        match (&self.references, &self.entry, self.reader) {
            (Some(references), ..) => references.clone(),
            (_, Some(entry), _) => reach::of_entry(self.site, entry),
            (.., Reader::Item(kind)) if self.node.shape == Shape::Folder => {
                let hash = self.node.store().hash_kind().unwrap_or(gix::hash::Kind::Sha1);
                let measurer = Measurer { cache, hash, reading: Reading::AsGit };
                reach::of_folder(self.site, kind, self.node, &measurer).sifted(may_count)
            }
            _ => reach::of_file(self.site, self.reader, self.node),
        }
    }
}

pub(super) struct Follower<'s, 'w> {
    pub walk: &'w Walk<'s>,
    /// The skills and plugins, each of which is one item.
    pub folders: HashSet<&'s str>,
    /// How often each folder was walked as a part.
    pub walked: HashMap<(&'s str, Part, &'s str, bool), usize>,
    /// What each script imports, for telling a script from a source tree.
    pub imports: HashMap<(&'s str, &'s str), Rc<[&'s Node]>>,
    /// By folder.
    pub packages: HashMap<&'s str, Rc<Package>>,
    task_files: HashMap<&'s str, Option<TaskFile>>,
    tasks: HashMap<String, Option<Rc<Task>>>,
    started: HashSet<(String, String, bool)>,
    spent: usize,
}

pub(super) fn follow<'s>(walk: &Walk<'s>, cache: &Cache) {
    let mut follower = Follower {
        walk,
        folders: HashSet::new(),
        walked: HashMap::new(),
        imports: HashMap::new(),
        packages: HashMap::new(),
        task_files: HashMap::new(),
        tasks: HashMap::new(),
        started: HashSet::new(),
        spent: 0,
    };
    let mut seen = HashSet::new();
    for hops in 0..=MAX_HOPS {
        let mut round = std::mem::take(&mut *locked(&walk.sources));
        round.retain(|it| seen.insert(it.key()));
        round.sort_unstable_by(|a, b| {
            (&a.id, a.reader, a.site, a.is_personal).cmp(&(&b.id, b.reader, b.site, b.is_personal))
        });
        let folders = round.iter().filter(|it| it.node.shape == Shape::Folder);
        follower.folders.extend(folders.map(|it| it.node.path.as_str()));
        for sources in round.chunks(SOURCES_AT_ONCE) {
            if follower.left() == 0 {
                follower.limit(&sources[0], "the project's items name too many paths");
                return;
            }
            let folders = &follower.folders;
            let read = |source: &Source<'s>| {
                let mut gaps = Vec::new();
                let references = source.read(cache, |path| {
                    may_lead_somewhere(walk.snapshot, folders, path, &mut gaps)
                });
                (references, gaps)
            };
            let all: Vec<_> = sources.par_iter().map(read).collect();
            for (source, (references, gaps)) in sources.iter().zip(all) {
                follower.probe_all(source, gaps);
                if references.is_empty() {
                    continue;
                }
                if hops < MAX_HOPS {
                    follower.take(source, &references);
                } else {
                    follower
                        .limit(source, &format!("it is {MAX_HOPS} hops from where agents look"));
                }
            }
        }
    }
}

/// Most paths that a skill names lead nowhere, or into another skill. Dropping those here keeps them
/// out of the step that runs on one thread. `gaps` gets the missing name that a "no" rests on.
fn may_lead_somewhere(
    snapshot: &Snapshot,
    folders: &HashSet<&str>,
    path: &str,
    gaps: &mut Vec<String>,
) -> bool {
    // The paths come in order, so those below one missing name are together.
    if gaps.last().is_some_and(|gap| paths::is_below(path, gap)) {
        return false;
    }
    let mut node = &snapshot.root;
    for name in path.split('/') {
        match node.child(name) {
            Ok(Some(child)) if child.shape == Shape::Link => break,
            Ok(Some(child)) if folders.contains(child.path.as_str()) => return false,
            Ok(Some(child)) => node = child,
            Ok(None) => {
                gaps.push(paths::join(&node.path, name));
                return false;
            }
            Err(_) => break,
        }
    }
    true
}

impl<'s> Follower<'s, '_> {
    pub fn left(&self) -> usize {
        MAX_SPENT_BYTES.saturating_sub(self.spent)
    }

    pub fn spend(&mut self, bytes: usize) {
        self.spent = self.spent.saturating_add(bytes + 64);
    }

    fn warn(&self, source: &Source<'s>, message: String, remedy: &str) {
        let error =
            Error::new(Code::PathUnresolved, message).with_remedy(remedy).at(&source.node.path);
        let (is_personal, needed_by) = (source.is_personal, Some(source.id.clone()));
        let fault = Fault { is_warning: true, is_personal, needed_by, ..Fault::new(error) };
        locked(&self.walk.layers).at(Coverage::Format2).faults.push(fault);
    }

    pub fn limit(&self, source: &Source<'s>, why: &str) {
        let message = format!("not all that {} loads is pinned: {why}", source.id);
        self.warn(source, message, "pin the other files, or their folder, by name");
    }

    /// Records that the answer for `source` hangs on `path`. With a `/` at its end, on its entries.
    pub fn probe(&mut self, source: &Source<'s>, path: String) {
        self.probe_all(source, vec![path]);
    }

    fn probe_all(&mut self, source: &Source<'s>, paths: Vec<String>) {
        if paths.is_empty() {
            return;
        }
        paths.iter().for_each(|it| self.spend(it.len()));
        let mut layers = locked(&self.walk.layers);
        let probes = &mut layers.at(Coverage::Format2).probes;
        match probes.get_mut(&source.id) {
            Some(held) => held.extend(paths),
            None => _ = probes.insert(source.id.clone(), paths),
        }
    }

    fn take(&mut self, source: &Source<'s>, references: &[Reference]) {
        let follows_imports = !self.is_source_tree(source, references);
        let mut names = BTreeSet::new();
        for Reference { how, path } in references {
            if self.left() == 0 {
                return self.limit(source, "the project's items name too many paths");
            }
            match how {
                How::Limit => self.limit(source, path),
                How::Task { runner, name, file, members } => {
                    for folder in self.task_folders(source, runner, path, members) {
                        self.task(source, runner, name, file.as_deref(), folder)
                    }
                }
                // The guesses come first, since references are sorted.
                How::Guessed if names.contains(paths::file_name(path)) => {}
                How::Unresolved | How::Guessed => {
                    self.spend(source.id.len() + path.len() + 512);
                    let message =
                        format!("{} runs or loads `{path}`, which cannot be worked out", source.id);
                    self.warn(source, message, "write the path out, or pin the file by name");
                }
                _ if self.look_up(source, how, path, follows_imports) => {
                    names.insert(paths::file_name(path));
                }
                _ => {}
            }
        }
    }

    /// Pins the tasks that `runner` runs for `goal` when it starts in `folder`.
    fn task(
        &mut self,
        source: &Source<'s>,
        runner: &str,
        goal: &str,
        named: Option<&str>,
        folder: &str,
    ) {
        let mut is_program = false;
        for tasks in tasks::folders_of(runner) {
            if let Some(path) =
                paths::normalize(folder, &format!("{tasks}/{}", goal.replace(':', "/")))
            {
                is_program |= self.look_up(source, &How::Run, &path, true);
            }
        }
        let (names, looks_above) = tasks::files_of(runner);
        let above =
            paths::ancestors(folder).chain([""]).filter(|_| looks_above && !folder.is_empty());
        let places: Vec<_> = match named {
            _ if names.is_empty() => return,
            Some(file) => paths::normalize(folder, file).into_iter().collect(),
            None => {
                let folders = [folder].into_iter().chain(above);
                folders.flat_map(|it| names.iter().map(move |name| paths::join(it, name))).collect()
            }
        };
        let Some((file, way)) = places.iter().find_map(|path| self.file_at(source, path)) else {
            return;
        };
        let folder = if looks_above { paths::parent(&file.path) } else { folder };
        let snapshot = self.walk.snapshot;
        let is_new = !self.task_files.contains_key(file.path.as_str());
        let held =
            self.task_files.entry(&file.path).or_insert_with(|| TaskFile::read(snapshot, file));
        let Some(held) = held.as_mut().filter(|it| !it.is_cut()) else {
            return self.unsplit(source, file, way);
        };
        let mut found = Vec::new();
        for name in held.names_for(goal) {
            let id = ItemId::of_entry(&file.path, &name);
            let task =
                self.tasks.entry(id.clone()).or_insert_with(|| held.task(&name).map(Rc::new));
            found.extend(task.clone().map(|task| (id, task)));
        }
        let (probes, is_cut, size) = (held.probes.clone(), held.is_cut(), held.size);
        self.spend(if is_new { 4 * size } else { 0 });
        probes.into_iter().for_each(|path| self.probe(source, path));
        if is_cut || found.iter().any(|(_, it)| it.entry.name.contains(char::is_control)) {
            return self.unsplit(source, file, way);
        }
        let is_found = is_program || found.iter().any(|(_, it)| it.entry.name != PREAMBLE);
        if !is_found && matches!(runner, "task" | "mise") {
            self.limit(source, &format!("the task `{goal}` is not in {}", file.path));
        }
        for (id, task) in found {
            self.spend(
                id.len() + source.id.len() + 2 * task.entry.bytes().map_or(0, |it| it.len()),
            );
            self.walk.add_reached(file, Kind::Task, Some(task.entry.clone()), way);
            if self.started.insert((id.clone(), folder.to_owned(), way.is_personal)) {
                // A script of the task runs in that folder too.
                let project =
                    snapshot.get(folder).ok().flatten().map_or(way.project, |it| &it.path);
                let site = Site { file: &file.path, seen_as: &file.path, project, ..source.site };
                let references = task.references(site, runner, folder);
                self.spend(references.iter().map(|it| it.path.len() + 128).sum());
                locked(&self.walk.sources).push(Source {
                    id,
                    node: file,
                    reader: Reader::Item(Kind::Task),
                    entry: None,
                    site,
                    is_personal: way.is_personal,
                    references: Some(references),
                });
            }
        }
    }

    /// The runner may make sense of a file that we cannot split, so it is one item, by its bytes.
    fn unsplit(&self, source: &Source<'s>, file: &'s Node, way: Way<'s, '_>) {
        self.walk.add_reached(file, Kind::Tool, None, way);
        self.limit(source, &format!("{} cannot be split into its tasks", file.path));
    }
}
