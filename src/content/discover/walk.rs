//! The parallel walk behind discovery.
//!
//! A format 1 lock must meet exactly the items that release 0.1.0 found. So each step of that
//! release is still taken, and a newer row is a further step whose finds go into a later layer.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::agent_folders::is_an_agents;
use super::quiet::Quiet;
use super::reached::{self, Source};
use super::{Found, Layers, Outlines, Route, skill_file};
use crate::content::agents::{self, Place, Row, Slot, plugins};
use crate::content::config::Entry;
use crate::content::reach::{Reader, Site};
use crate::content::{Cache, Node, Shape, Snapshot, is_litter};
use crate::model::code::Code;
use crate::model::error::{Fault, Result};
use crate::model::format::Coverage;
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::util::paths;

pub(super) struct Walk<'s> {
    pub snapshot: &'s Snapshot,
    pub layers: Mutex<Layers<'s>>,
    /// The items that are still to be read for what they reach.
    pub sources: Mutex<Vec<Source<'s>>>,
    /// The links and newer folders that were entered.
    entered: Mutex<HashSet<Visit<'s>>>,
    quiet: Quiet<'s>,
}

/// A path, the place that it was taken for, and the project, privacy and coverage of the way to it.
type Visit<'s> = (&'s str, Place, &'s str, bool, Coverage);

/// How the walk came to a node.
#[derive(Clone, Copy)]
pub(super) struct Way<'s, 'w> {
    /// The folder that an agent would run in to load it.
    pub project: &'s str,
    /// Something on the way is ignored by git.
    pub is_personal: bool,
    pub needed_by: Option<&'w str>,
    /// The newest step on the way.
    pub since: Coverage,
}

impl Way<'_, '_> {
    pub fn since(self, step: Coverage) -> Self {
        Self { since: self.since.max(step), ..self }
    }
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn walk<'s>(
    snapshot: &'s Snapshot,
    cache: &Cache,
    outlines: Option<&'s Outlines>,
) -> Layers<'s> {
    let walk = Walk {
        snapshot,
        layers: Mutex::default(),
        sources: Mutex::default(),
        entered: Mutex::default(),
        quiet: Quiet::new(outlines),
    };
    let root = &snapshot.root;
    let way =
        Way { project: "", is_personal: false, needed_by: None, since: Coverage::FirstRelease };
    let plugin = plugins::since(root);
    let parts = if plugin == Some(Coverage::FirstRelease) { plugins::PARTS } else { &[] };
    walk.note(way, walk.folder(root, parts, false, way));
    let newest = way.since(Coverage::Format2);
    walk.rows(root, agents::AT_THE_TOP, newest);
    if plugin == Some(Coverage::Format2) {
        walk.rows(root, plugins::PARTS, newest);
    }
    // Checking a part of such a tree would only delay the refusal.
    if let Err(error) = root.scope.count_stored(0) {
        let mut layers = Layers::default();
        layers.at(Coverage::FirstRelease).faults.push(Fault::new(error));
        return layers;
    }
    reached::follow(&walk, cache);
    walk.layers.into_inner().unwrap_or_else(PoisonError::into_inner)
}

impl<'s> Walk<'s> {
    pub fn note(&self, way: Way<'s, '_>, outcome: Result<()>) {
        if let Err(error) = outcome {
            let needed_by = way.needed_by.map(str::to_owned);
            let fault = Fault { is_personal: way.is_personal, needed_by, ..Fault::new(error) };
            locked(&self.layers).at(way.since).faults.push(fault);
        }
    }

    pub fn add(
        &self,
        node: &'s Node,
        kind: Kind,
        entry: Option<Entry>,
        way: Way<'s, '_>,
    ) -> Result<()> {
        let (id, found) = Self::found(node, kind, entry, way)?;
        if !matches!(kind, Kind::Alias | Kind::Other) {
            let link = way.needed_by.and_then(|it| self.snapshot.get(it).ok()?);
            let seen_as = &link.filter(|it| it.shape == Shape::Link).unwrap_or(node).path;
            let (file, project) = (node.path.as_str(), way.project);
            let owner =
                if node.shape == Shape::Folder && kind != Kind::Tool { file } else { project };
            locked(&self.sources).push(Source {
                id: id.clone(),
                node,
                reader: Reader::Item(kind),
                entry: found.entry.clone(),
                site: Site { file, seen_as, project, owner, start: paths::parent(file) },
                is_personal: found.is_personal,
                references: None,
            });
        }
        locked(&self.layers).at(way.since).add(id, found)
    }

    /// Adds what an item loads. If it is an item already, it stays what it was found to be.
    pub fn add_reached(&self, node: &'s Node, kind: Kind, entry: Option<Entry>, way: Way<'s, '_>) {
        self.add_by(Route::Named, node, kind, entry, way);
    }

    pub fn add_by(
        &self,
        route: Route,
        node: &'s Node,
        kind: Kind,
        entry: Option<Entry>,
        way: Way<'s, '_>,
    ) {
        let added = Self::found(node, kind, entry, way).and_then(|(id, found)| {
            let mut layers = locked(&self.layers);
            let kind = layers.at(way.since).found.get(&id).map_or(kind, |it| it.kind);
            layers.at(way.since).add(id, Found { kind, route, ..found })
        });
        self.note(way, added);
    }

    fn found(
        node: &'s Node,
        kind: Kind,
        entry: Option<Entry>,
        way: Way<'s, '_>,
    ) -> Result<(String, Found<'s>)> {
        let id = entry
            .as_ref()
            .map_or_else(|| node.path.clone(), |entry| ItemId::of_entry(&node.path, &entry.name));
        let rename =
            |why: &str| Err(node.fault(Code::ContentUnsupported, why).with_remedy("rename it"));
        if !node.has_exact_path() {
            return rename("has a name that is not UTF-8");
        }
        if let Err(why) = paths::check(&node.path) {
            return rename(&format!("cannot be named in the lock: {why}"));
        }
        let needed_by = Vec::from_iter(way.needed_by.map(str::to_owned));
        let is_personal = way.is_personal || node.ignores_itself()?;
        let launched = Vec::from_iter((kind == Kind::Tool).then(|| node.path.clone()));
        Ok((
            id,
            Found {
                entry,
                is_personal,
                needed_by,
                since: way.since,
                launched,
                ..Found::new(node, kind)
            },
        ))
    }

    /// Whether `node` has not been entered as `place` by such a way before.
    fn is_new(&self, node: &'s Node, place: Place, way: Way<'s, '_>) -> bool {
        locked(&self.entered).insert((&node.path, place, way.project, way.is_personal, way.since))
    }

    /// Visits the entries of a folder that `rows` name, and no others.
    pub fn rows(&self, folder: &'s Node, rows: &[Row], way: Way<'s, '_>) {
        for node in folder.children().unwrap_or_default() {
            agents::find(rows, node.name()).iter().for_each(|row| self.visit(node, row.place, way));
        }
    }

    /// Looks at each entry of a folder: by `rows` first, then as in any folder of a project.
    fn folder(&self, folder: &'s Node, rows: &[Row], is_own: bool, way: Way<'s, '_>) -> Result<()> {
        let is_project = rows.is_empty() || folder.path.is_empty();
        let in_project = if is_project { Way { project: &folder.path, ..way } } else { way };
        folder.children()?.par_iter().for_each(|node| {
            let own = agents::find(rows, node.name()).map(|row| (row, way));
            let any = agents::in_project(node.name())
                .filter(|_| !agents::is_manual_page(&node.path))
                .map(|row| (row, in_project));
            let (old, new): (Vec<_>, Vec<_>) =
                own.into_iter().chain(any).partition(|(row, _)| row.since <= way.since);
            match old.first() {
                Some((row, way)) if row.place != Place::Slot(Slot::Inert) => {
                    self.visit(node, row.place, *way)
                }
                _ => self.note(way, self.elsewhere(node, way)),
            }
            new.iter().for_each(|(row, way)| self.visit(node, row.place, way.since(row.since)));
            if old.is_empty() && new.is_empty() {
                self.unlisted(node, is_own, in_project.since(Coverage::Format2));
            }
        });
        Ok(())
    }

    /// The steps of format 2 for a node that no row names.
    fn unlisted(&self, node: &'s Node, is_in_own_folder: bool, way: Way<'s, '_>) {
        let is_dotted_link = node.shape == Shape::Link && node.name().starts_with('.');
        let end = is_dotted_link.then(|| self.snapshot.follow(&node.path).ok()?.0).flatten();
        if is_an_agents(node, end.unwrap_or(node)) {
            self.visit(node, agents::ANY_AGENT, way);
        } else if let Some(place) = self.beside_an_agent(node) {
            self.visit(node, place, way);
        } else if plugins::is_marketplace(node) {
            self.visit(node, Place::Slot(Slot::Files(Kind::Plugin)), way);
        } else if is_in_own_folder {
            self.note(way, self.unnamed(node, true, way));
        }
    }

    /// A node that no agent names. It may still be a plugin, or hold a nested project.
    fn elsewhere(&self, node: &'s Node, way: Way<'s, '_>) -> Result<()> {
        if node.shape != Shape::Folder || node.is_ignored()? || node.is_linked_work_tree() {
            return Ok(());
        }
        if self.quiet.holds(node) {
            return Ok(());
        }
        match node.children() {
            // Git cannot commit what it cannot read, and a submodule is checked where it is present.
            Err(error)
                if node.is_submodule()
                    || node.is_gitlink()?
                    || (node.location().is_some()
                        && error.code == Code::ContentUnreadable
                        && !node.is_tracked()?) =>
            {
                let fault = Fault { is_incidental: true, ..Fault::new(error) };
                locked(&self.layers).at(way.since).faults.push(fault);
                Ok(())
            }
            _ if self.is_whole_plugin(node, way)? => Ok(()),
            _ => self.folder(node, &[], false, way),
        }
    }

    /// Adds `folder` if it is a plugin. Returns whether a lock that covers this way knows it for one.
    fn is_whole_plugin(&self, folder: &'s Node, way: Way<'s, '_>) -> Result<bool> {
        let Some(since) = plugins::since(folder).filter(|_| !folder.path.is_empty()) else {
            return Ok(false);
        };
        let added = self.add(folder, Kind::Plugin, None, way.since(since));
        if since <= way.since {
            return added.map(|()| true);
        }
        self.note(way.since(since), added);
        Ok(false)
    }

    pub fn visit(&self, node: &'s Node, place: Place, way: Way<'s, '_>) {
        match node.is_ignored() {
            Ok(is_ignored) => {
                let way = Way { is_personal: way.is_personal || is_ignored, ..way };
                self.note(way, self.place(node, place, way));
            }
            Err(error) => self.note(way, Err(error)),
        }
    }

    fn visit_children(
        &self,
        folder: &'s Node,
        way: Way<'s, '_>,
        place: impl Fn(&Node) -> Option<Slot> + Sync,
    ) -> Result<()> {
        folder.children()?.par_iter().for_each(|node| {
            let is_filler = node.shape == Shape::File
                && (is_litter(node.name())
                    || matches!(
                        node.name(),
                        ".gitkeep" | ".keep" | ".gitignore" | ".gitattributes"
                    ));
            if let Some(slot) = place(node).filter(|_| !is_filler) {
                self.visit(node, Place::Slot(slot), way);
            }
        });
        Ok(())
    }

    fn place(&self, node: &'s Node, place: Place, way: Way<'s, '_>) -> Result<()> {
        match (node.shape, place) {
            (_, Place::Slot(Slot::Inert)) => Ok(()),
            (Shape::Link, _) => self.link(node, place, way),
            // Both the older and the newer steps go down, so nested folders would be entered ever more often.
            (Shape::Folder, Place::Own(_) | Place::Shared(_))
                if way.since == Coverage::Format2
                    && way.needed_by.is_none()
                    && !self.is_new(node, place, way) =>
            {
                Ok(())
            }
            (Shape::Folder, Place::Own(rows)) => self.folder(node, rows, true, way),
            (Shape::Folder, Place::Shared(rows)) => self.folder(node, rows, false, way),
            (Shape::Folder, Place::Slot(Slot::Skills)) => self.skills(node, way),
            (Shape::Folder, Place::Slot(slot @ Slot::Files(_))) => {
                self.visit_children(node, way, |_| Some(slot))
            }
            (Shape::Folder, Place::Slot(Slot::Plugins)) => self.plugins(node, way),
            (Shape::Folder, Place::Slot(Slot::HookConfigs)) => {
                let newest = way.since(Coverage::Format2);
                let is_script = |it: &&Node| {
                    !matches!(paths::extension(it.name()).as_deref(), Some("json" | "hook"))
                };
                node.children()?
                    .iter()
                    .filter(is_script)
                    .for_each(|it| self.note(newest, self.unnamed(it, false, newest)));
                self.visit_children(node, way, |node| {
                    (node.shape == Shape::Folder
                        || matches!(
                            paths::extension(node.name()).as_deref(),
                            Some("json" | "hook")
                        ))
                    .then_some(agents::HOOK_FILE)
                })
            }
            (Shape::Folder, Place::Slot(Slot::Config(_))) => self.elsewhere(node, way),
            (_, Place::Slot(Slot::Config(dialect))) => self.config(node, &node.path, dialect, way),
            (_, Place::Slot(Slot::Files(kind))) => self.file(node, kind, way),
            // `.clinerules` may be one file of rules.
            (_, Place::Own(rows)) => rows
                .iter()
                .find(|row| row.name == "*")
                .map_or(Ok(()), |row| self.place(node, row.place, way)),
            _ => Ok(()),
        }
    }

    fn skills(&self, folder: &'s Node, way: Way<'s, '_>) -> Result<()> {
        if folder.stages_file("SKILL.md") && !folder.path.is_empty() {
            return self.add(folder, Kind::Skill, None, way);
        }
        let nodes = folder.children()?;
        match skill_file(folder) {
            Some(link)
                if link.shape == Shape::Link
                    && nodes
                        .iter()
                        .all(|node| std::ptr::eq(node, link) || is_litter(node.name())) =>
            {
                self.link(link, Place::Slot(Slot::Files(Kind::Skill)), way)
            }
            Some(_) if !folder.path.is_empty() => self.add(folder, Kind::Skill, None, way),
            _ if self.is_whole_plugin(folder, way)? => Ok(()),
            _ => {
                folder.children()?.par_iter().for_each(|node| {
                    let (row, in_project) =
                        (agents::in_project(node.name()), Way { project: &folder.path, ..way });
                    row.iter()
                        .for_each(|row| self.visit(node, row.place, in_project.since(row.since)));
                    match row.filter(|it| it.since <= way.since) {
                        Some(_) => {}
                        None if node.shape != Shape::File => {
                            self.visit(node, Place::Slot(Slot::Skills), way)
                        }
                        None if folder.path.is_empty()
                            && node.name().eq_ignore_ascii_case("SKILL.md") =>
                        {
                            self.visit(node, Place::Slot(Slot::Files(Kind::Skill)), way)
                        }
                        None => {}
                    }
                });
                Ok(())
            }
        }
    }

    fn plugins(&self, folder: &'s Node, way: Way<'s, '_>) -> Result<()> {
        for node in folder.children()?.iter().filter(|node| node.shape == Shape::Folder) {
            let way = Way { is_personal: way.is_personal || node.is_ignored()?, ..way };
            if !node.children()?.is_empty() {
                self.note(way, self.add(node, Kind::Plugin, None, way));
            }
        }
        self.visit_children(folder, way, |node| {
            (node.shape != Shape::Folder).then_some(Slot::Files(Kind::Plugin))
        })
    }

    /// Each link on the way to `path` is an alias. Returns what is at the end.
    pub fn follow(&self, path: &str, way: Way<'s, '_>) -> Result<Option<&'s Node>> {
        let (end, links) = self.snapshot.follow(path)?;
        for link in links {
            let needed_by =
                if link.path == path { way.needed_by } else { way.needed_by.or(Some(path)) };
            self.add(
                link,
                Kind::Alias,
                None,
                Way { is_personal: way.is_personal || link.is_ignored()?, needed_by, ..way },
            )?;
        }
        Ok(end)
    }

    fn link(&self, link: &'s Node, place: Place, way: Way<'s, '_>) -> Result<()> {
        if !self.is_new(link, place, way) {
            return Ok(());
        }
        let Some(end) = self.follow(&link.path, way)? else { return Ok(()) };
        let way = Way {
            needed_by: Some(&link.path),
            is_personal: way.is_personal || end.is_ignored()?,
            ..way
        };
        let holder = paths::parent(&end.path);
        match (end.shape, place) {
            (Shape::File, Place::Slot(Slot::Config(dialect))) => {
                self.note(way, self.config(end, &link.path, dialect, way))
            }
            // Format 1 leaves these out, wherever a link to them lies.
            (Shape::File, _) if agents::INSTRUCTION_FILES.contains(&end.path.as_str()) => {
                self.visit(end, place, way.since(Coverage::Format2))
            }
            (Shape::File, Place::Slot(Slot::Files(Kind::Skill)))
                if end.name().eq_ignore_ascii_case("SKILL.md") && !holder.is_empty() =>
            {
                self.add(self.snapshot.nearest(holder)?.0, Kind::Skill, None, way)?;
            }
            _ => self.visit(end, place, way),
        }
        Ok(())
    }
}
