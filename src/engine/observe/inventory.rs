//! The items of a snapshot, and their digests: those that agents would load, and those that the
//! lock names.

use std::collections::BTreeSet;

use crate::content::discover::Layers;
use crate::content::discover::{self, Discovery, Found};
use crate::content::files::FileId;
use crate::content::{Measurer, Node, Reading, Shape, Snapshot};
use crate::engine::project::Project;
use crate::gate::{Observation, State};
use crate::lock::{Item, Lock, LockFile};
use crate::model::digest::{ContentHash, Pin};
use crate::model::error::{Error, Result};
use crate::model::format::{Coverage, Format};
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::util::paths;
use std::collections::HashMap;

pub struct Inventory<'s> {
    pub project: &'s Project,
    pub snapshot: &'s Snapshot,
    pub discovery: Discovery<'s>,
    /// The format whose items it holds.
    pub format: Format,
}

/// Measures a path as git would store it. Files that are exactly the `expected` ones count as
/// such even where git would convert or ignore some.
pub fn measure(measurer: &Measurer<'_>, node: &Node, expected: Option<&Pin>) -> Result<State> {
    let measurer =
        Measurer { hash: expected.map_or(measurer.hash, |pin| pin.object.kind()), ..*measurer };
    let measured = measurer.measure(node);
    if let Some(expected) = expected.filter(|expected| {
        node.location().is_some() && !measured.as_ref().is_ok_and(|it| it.pin == **expected)
    }) && (Measurer { reading: Reading::Verbatim, ..measurer })
        .measure(node)
        .is_ok_and(|it| it.pin == *expected)
    {
        return Ok(State::Present {
            pin: expected.clone(),
            ignored: measured.map(|it| it.ignored).unwrap_or_default(),
            covers_ignored: true,
        });
    }
    measured.map(|it| State::Present { pin: it.pin, ignored: it.ignored, covers_ignored: false })
}

/// Whether `node` is exactly `pin`.
pub fn is_as_pinned(measurer: &Measurer<'_>, node: &Node, pin: &Pin) -> bool {
    measure(measurer, node, Some(pin)).is_ok_and(|state| state.pin() == Some(pin))
}

/// The part whose revocation weighs most, if any is revoked.
pub fn revoked_part(
    lock: &Lock,
    parts: Vec<(String, ContentHash)>,
) -> Option<(String, ContentHash)> {
    parts
        .into_iter()
        .filter(|(_, hash)| lock.revoked.contains_key(hash))
        .min_by_key(|(_, hash)| !lock.revoked[hash].blocks())
}

/// The files at `node` and the reading that found them, if they are exactly `pin`.
pub fn files_if(measurer: &Measurer<'_>, node: &Node, pin: &Pin) -> Option<(Vec<FileId>, Reading)> {
    [Reading::AsGit, Reading::Verbatim].into_iter().find_map(|reading| {
        let (measured, files) =
            Measurer { hash: pin.object.kind(), reading, ..*measurer }.measure_files(node).ok()?;
        (measured.pin == *pin).then_some((files, reading))
    })
}

impl<'s> Inventory<'s> {
    /// In the format of the snapshot's own lock.
    pub fn of(project: &'s Project, snapshot: &'s Snapshot) -> Self {
        Self::in_format(project, snapshot, crate::engine::project::format_in(snapshot))
    }

    pub fn in_format(project: &'s Project, snapshot: &'s Snapshot, format: Format) -> Self {
        Self::of_layers(project, snapshot, discover::layers(snapshot, &project.cache), format)
    }

    pub fn of_layers(
        project: &'s Project,
        snapshot: &'s Snapshot,
        layers: Layers<'s>,
        format: Format,
    ) -> Self {
        Self { project, snapshot, discovery: layers.in_format(format), format }
    }

    /// Whether only a better reader than that of release 0.1.0 finds it, so that a format 1 lock need not name it.
    pub fn is_optional(&self, found: &Found<'_>) -> bool {
        self.format == Format::One && found.since > Coverage::FirstRelease
    }

    /// What discovery found under `id`, or else whatever is at that path.
    pub fn locate(&self, id: &str) -> Result<Option<Found<'s>>> {
        if let Some(found) = self.discovery.found.get(id) {
            self.record_discovery_of(id, found);
            return Ok(Some(found.clone()));
        }
        let Some(node) = self.snapshot.get(id)?.filter(|node| holds_files(node)) else {
            return Ok(None);
        };
        Ok(Some(Found {
            is_personal: node.is_left_out()?,
            ..Found::new(node, discover::kind_of(node))
        }))
    }

    /// Discovery ends before any recording starts, so its reads for one item are made again.
    fn record_discovery_of(&self, id: &str, found: &Found<'_>) {
        if self.snapshot.is_recording() {
            found.node.record_whole();
            let probes = self.discovery.probes.get(id).into_iter().flatten();
            for path in probes {
                let end = self.snapshot.follow(path.trim_end_matches('/')).ok().and_then(|it| it.0);
                end.filter(|_| path.ends_with('/')).inspect(|folder| _ = folder.children());
            }
        }
    }

    /// Each link that agents follow, and where it ends.
    pub fn links(&self) -> Vec<(&str, &'s str)> {
        let links =
            self.discovery.found.iter().filter(|(_, found)| found.node.shape == Shape::Link);
        links
            .filter_map(|(id, _)| {
                Some((id.as_str(), self.snapshot.follow(id).ok()?.0?.path.as_str()))
            })
            .collect()
    }

    /// Every id that the lock names or must name.
    pub fn ids<'a>(&'a self, lock: &'a Lock) -> BTreeSet<&'a str> {
        self.discovery
            .found
            .iter()
            .filter(|(_, found)| !self.is_optional(found))
            .map(|(id, _)| id)
            .chain(lock.items.ids())
            .map(String::as_str)
            .collect()
    }

    /// Adds what the items lead to: the targets of links, and the files that entries launch.
    pub fn add_needs<'a>(&'a self, ids: &mut BTreeSet<&'a str>) {
        let mut needs = HashMap::<&str, Vec<&str>>::new();
        for (id, found) in &self.discovery.found {
            found.needed_by.iter().for_each(|by| needs.entry(by).or_default().push(id));
        }
        let mut pending = Vec::from_iter(ids.iter().copied());
        while let Some(id) = pending.pop() {
            pending.extend(needs.remove(id).into_iter().flatten().filter(|it| ids.insert(it)));
        }
    }

    /// The digests of an item, and none of the costly facts.
    pub fn measure(&self, lock: &Lock, id: &str) -> Observation {
        let locked = lock.items.get(id);
        let kind = locked
            .map(|it| it.kind)
            .or(lock.items.watched.get(id).map(|it| it.kind))
            .unwrap_or(Kind::Other);
        let mut seen = Observation::new(id, ItemId::parse(id, kind).path(), kind);
        let state = match self.locate(id) {
            Ok(Some(found)) => {
                seen.path.clone_from(&found.node.path);
                seen.line = found.entry.as_ref().map(|entry| entry.line);
                seen.kind = locked.map_or(found.kind, |item| item.kind);
                seen.is_personal = found.is_personal;
                seen.is_optional = self.is_optional(&found);
                seen.is_skill = matches!(found.kind, Kind::Skill | Kind::Plugin);
                self.state(lock, &found, locked)
            }
            Ok(None) => self.why_absent(&seen),
            Err(error) => Err(error),
        };
        seen.state = state.unwrap_or_else(State::Faulty);
        seen
    }

    fn state(&self, lock: &Lock, found: &Found<'_>, locked: Option<&Item>) -> Result<State> {
        self.snapshot.refuse_twin_of(found.node)?;
        let (measurer, expected) = (self.project.measurer(lock), locked.map(|item| &item.pin));
        match &found.entry {
            Some(entry) => {
                let pin = entry.pin(expected.map_or(measurer.hash, |pin| pin.object.kind()))?;
                Ok(State::Present { pin, ignored: Vec::new(), covers_ignored: false })
            }
            None => measure(&measurer, found.node, expected),
        }
    }

    fn why_absent(&self, seen: &Observation) -> Result<State> {
        let is_cause = |path: &String| *path == seen.path && seen.path != seen.id;
        if let Some(fault) = self
            .discovery
            .faults
            .iter()
            .find(|fault| !fault.is_warning && fault.error.path.as_ref().is_some_and(is_cause))
        {
            return Err(fault.error.clone());
        }
        Ok(match self.snapshot.get(&seen.path)? {
            None if self.snapshot.is_outside_checkout(&seen.path)? => {
                State::OutOfReach("it is outside the sparse checkout")
            }
            None if !self.snapshot.is_work_tree() && self.snapshot.excludes(&seen.path)? => {
                State::OutOfReach("git ignores it, so no commit holds it")
            }
            // The fault may lie with an attributes file, far from the config.
            Some(config) if seen.path != seen.id => {
                config.refuse_unchecked_conversion().map(|_| State::Absent)?
            }
            _ => State::Absent,
        })
    }
}

/// A folder that holds nothing that git would store is no item.
pub fn holds_files(node: &Node) -> bool {
    let takes_ignored = node.is_left_out().unwrap_or(true);
    let counts = |child: &Node| {
        !crate::content::is_litter(child.name())
            && (takes_ignored || !child.is_ignored().unwrap_or(false))
    };
    node.shape != Shape::Folder
        || node.location().is_none()
        || node
            .children()
            .map_or(true, |nodes| nodes.iter().any(|child| counts(child) && holds_files(child)))
}

/// A path that passes through a linked folder means the place that it leads to.
pub(crate) fn through_links(inventory: &Inventory<'_>, id: String) -> Result<String> {
    let (nearest, rest) = inventory.snapshot.nearest(&id)?;
    if nearest.shape != Shape::Link || rest.is_empty() {
        return Ok(id);
    }
    match inventory.snapshot.follow(&nearest.path)?.0 {
        Some(end) => through_links(inventory, paths::join(&end.path, rest)),
        None => Ok(id),
    }
}

/// An id, or a last name such as `pdf` or `github` that only one item has.
pub(crate) fn resolve(inventory: &Inventory<'_>, file: &LockFile, typed: &str) -> Result<String> {
    let (ids, place) = (inventory.ids(&file.lock), inventory.project.id_in(&file.lock, typed)?);
    if ids.contains(place.as_str()) {
        return Ok(place);
    }
    let is_meant = |id: &&str| {
        paths::has_last_name(id, typed)
            || paths::is_within(id, &place)
            || paths::is_below(&place, id)
    };
    let meant: Vec<_> = ids.into_iter().filter(is_meant).collect();
    match meant[..] {
        [only] => Ok(only.to_owned()),
        [] => {
            Err(Error::usage(format!("{typed} is not an item"), "`git trust list` shows the items"))
        }
        _ => Err(Error::usage(
            format!("{typed} could be {} items", meant.len()),
            format!("name one, such as {}", meant[..meant.len().min(5)].join(", ")),
        )),
    }
}
