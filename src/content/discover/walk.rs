//! The parallel walk behind discovery.

use std::collections::HashSet;
use std::collections::btree_map::Entry as MapEntry;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::quiet::Quiet;
use super::{Discovery, Found};
use crate::content::agents::{self, Place, Row, Slot};
use crate::content::config::{self, Dialect, Entry};
use crate::content::{Node, Shape, Snapshot, is_litter};
use crate::model::code::Code;
use crate::model::error::{Fault, Result};
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::util::paths;

struct Walk<'s> {
    snapshot: &'s Snapshot,
    discovery: Mutex<Discovery<'s>>,
    followed: Mutex<HashSet<(&'s str, Place, &'s str, bool)>>,
    quiet: Quiet,
}

/// How the walk came to a node.
#[derive(Clone, Copy)]
struct Way<'s, 'w> {
    /// The folder that an agent would run in to load it.
    project: &'s str,
    /// Something on the way is ignored by git.
    is_personal: bool,
    needed_by: Option<&'w str>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn walk(snapshot: &Snapshot) -> Discovery<'_> {
    let walk = Walk {
        snapshot,
        discovery: Mutex::default(),
        followed: Mutex::default(),
        quiet: Quiet::default(),
    };
    let root = &snapshot.root;
    let way = Way { project: "", is_personal: false, needed_by: None };
    walk.note(
        way,
        walk.folder(root, if is_plugin(root) { agents::PLUGIN_PARTS } else { &[] }, way),
    );
    let mut discovery = walk.discovery.into_inner().unwrap_or_else(PoisonError::into_inner);
    // Checking a part of such a tree would only delay the refusal.
    if let Err(error) = root.scope.count_stored(0) {
        let fault = Fault::new(error);
        return Discovery { faults: vec![fault], ..Discovery::default() };
    }
    let order = |fault: &Fault| (fault.error.path.clone(), fault.error.message.clone());
    discovery.faults.sort_by_key(|fault| (order(fault), fault.is_personal, fault.is_incidental));
    discovery.faults.dedup_by_key(|fault| order(fault));
    discovery
}

fn named<'s>(folder: &'s Node, name: &str) -> Option<&'s Node> {
    folder.children().ok()?.iter().find(|node| node.name().to_uppercase().to_lowercase() == name)
}

pub fn skill_file(folder: &Node) -> Option<&Node> {
    folder
        .child("SKILL.md")
        .ok()
        .flatten()
        .or_else(|| named(folder, "skill.md"))
        .filter(|file| file.shape != Shape::Folder)
}

pub fn is_plugin(folder: &Node) -> bool {
    folder.children().unwrap_or_default().iter().any(|node| {
        let is_named = |name: &str| node.name().eq_ignore_ascii_case(name);
        let holds_manifest = || node.shape == Shape::Link || named(node, "plugin.json").is_some();
        is_named("gemini-extension.json")
            || (agents::PLUGIN_MANIFEST_FOLDERS.iter().any(|name| is_named(name))
                && holds_manifest())
    })
}

impl<'s> Walk<'s> {
    fn note(&self, way: Way<'s, '_>, outcome: Result<()>) {
        if let Err(error) = outcome {
            locked(&self.discovery).faults.push(Fault {
                error,
                is_personal: way.is_personal,
                is_incidental: false,
                needed_by: way.needed_by.map(str::to_owned),
            });
        }
    }

    fn add(
        &self,
        node: &'s Node,
        kind: Kind,
        entry: Option<Entry>,
        way: Way<'s, '_>,
    ) -> Result<()> {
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
        let found = Found { kind, node, entry, is_personal, needed_by };
        match locked(&self.discovery).found.entry(id) {
            MapEntry::Vacant(vacant) => _ = vacant.insert(found),
            MapEntry::Occupied(held) => {
                let held = held.into_mut();
                let value =
                    |found: &Found<'_>| found.entry.as_ref().map(|entry| entry.value.clone());
                if !std::ptr::eq(held.node, node) || value(held) != value(&found) {
                    return rename("gives two items the same name");
                }
                held.kind = held.kind.min(kind);
                held.is_personal &= is_personal;
                held.needed_by.extend(found.needed_by);
            }
        }
        Ok(())
    }

    /// Looks at each entry of a folder: by `rows` first, then as in any folder of a project.
    fn folder(&self, folder: &'s Node, rows: &[Row], way: Way<'s, '_>) -> Result<()> {
        folder.children()?.par_iter().for_each(|node| {
            match (agents::find(rows, node.name()), agents::find(agents::PROJECT, node.name())) {
                (Some(place), _) => self.visit(node, place, way),
                (None, Some(place)) if rows.is_empty() || folder.path.is_empty() => {
                    self.visit(node, place, Way { project: &folder.path, ..way })
                }
                (None, Some(place)) => self.visit(node, place, way),
                (None, None) => self.note(way, self.elsewhere(node, way)),
            }
        });
        Ok(())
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
                locked(&self.discovery).faults.push(Fault {
                    error,
                    is_personal: false,
                    is_incidental: true,
                    needed_by: None,
                });
                Ok(())
            }
            _ if is_plugin(node) => self.add(node, Kind::Plugin, None, way),
            _ => self.folder(node, &[], way),
        }
    }

    fn visit(&self, node: &'s Node, place: Place, way: Way<'s, '_>) {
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
            (Shape::Link, _) => self.link(node, place, way),
            (Shape::Folder, Place::Folder(rows)) => self.folder(node, rows, way),
            (Shape::Folder, Place::Slot(Slot::Skills)) => self.skills(node, way),
            (Shape::Folder, Place::Slot(slot @ Slot::Files(_))) => {
                self.visit_children(node, way, |_| Some(slot))
            }
            (Shape::Folder, Place::Slot(Slot::Plugins)) => self.plugins(node, way),
            (Shape::Folder, Place::Slot(Slot::HookConfigs)) => {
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
            (_, Place::Folder(rows)) => rows
                .iter()
                .find(|(name, _)| *name == "*")
                .map_or(Ok(()), |(_, place)| self.place(node, *place, way)),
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
            _ if is_plugin(folder) && !folder.path.is_empty() => {
                self.add(folder, Kind::Plugin, None, way)
            }
            _ => {
                folder.children()?.par_iter().for_each(|node| {
                    match agents::find(agents::PROJECT, node.name()) {
                        Some(place) => {
                            self.visit(node, place, Way { project: &folder.path, ..way })
                        }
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
    fn follow(&self, path: &str, way: Way<'s, '_>) -> Result<Option<&'s Node>> {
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
        if !locked(&self.followed).insert((&link.path, place, way.project, way.is_personal)) {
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
            (Shape::File, _) if agents::INSTRUCTION_FILES.contains(&end.path.as_str()) => {}
            (Shape::File, Place::Slot(Slot::Files(Kind::Skill)))
                if end.name().eq_ignore_ascii_case("SKILL.md") && !holder.is_empty() =>
            {
                self.add(self.snapshot.nearest(holder)?.0, Kind::Skill, None, way)?;
            }
            _ => self.visit(end, place, way),
        }
        Ok(())
    }

    fn config(
        &self,
        file: &'s Node,
        read_as: &str,
        dialect: &Dialect,
        way: Way<'s, '_>,
    ) -> Result<()> {
        for entry in config::entries(file, read_as, dialect)? {
            let id = ItemId::of_entry(&file.path, &entry.name);
            self.launches(
                &config::launch::launched(&entry.value),
                read_as,
                Way { needed_by: Some(&id), ..way },
            );
            self.add(file, entry.kind, Some(entry), way)?;
        }
        Ok(())
    }

    fn file(&self, file: &'s Node, kind: Kind, way: Way<'s, '_>) -> Result<()> {
        if matches!(kind, Kind::Agent | Kind::Plugin)
            && let Ok(bytes) = file.read(config::MAX_BYTES)
        {
            let launched =
                config::launch::launched_by_file(&file.path, &String::from_utf8_lossy(&bytes));
            self.launches(&launched, &file.path, Way { needed_by: Some(&file.path), ..way });
        }
        self.add(file, kind, None, way)
    }

    fn launches(&self, launched: &[String], config: &str, way: Way<'s, '_>) {
        // Agents differ on whether a path starts at the project or beside the config.
        for (typed, start) in
            launched.iter().flat_map(|typed| [(typed, way.project), (typed, paths::parent(config))])
        {
            let Some(path) = paths::normalize(start, typed) else { continue };
            if let Some(id) = way.needed_by {
                locked(&self.discovery).probes.entry(id.to_owned()).or_default().push(path.clone());
            }
            match self.snapshot.get(&path) {
                // A folder that holds the config is the project itself, which cannot be pinned whole.
                Ok(Some(folder))
                    if folder.shape == Shape::Folder
                        && typed.ends_with('/')
                        && !paths::is_within(config, &path) =>
                {
                    let is_personal = way.is_personal || folder.is_ignored().unwrap_or(false);
                    self.note(way, self.add(folder, Kind::Tool, None, Way { is_personal, ..way }));
                }
                _ => self.launched(path, way),
            }
        }
    }

    fn launched(&self, path: String, way: Way<'s, '_>) {
        let Ok((nearest, rest)) = self.snapshot.nearest(&path) else { return };
        if nearest.shape == Shape::Folder || (nearest.shape != Shape::Link && !rest.is_empty()) {
            return;
        }
        let way =
            Way { is_personal: way.is_personal || nearest.is_ignored().unwrap_or(false), ..way };
        match self.follow(&path, way) {
            Ok(Some(file)) if file.shape == Shape::File => {
                self.visit(file, Place::Slot(Slot::Files(Kind::Tool)), way)
            }
            outcome => self.note(way, outcome.map(drop)),
        }
    }
}
