//! What a walk has found, kept apart by the oldest lock that covers it.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry as MapEntry;

use super::{Discovery, Found, Route};
use crate::content::Shape;
use crate::model::code::Code;
use crate::model::error::{Error, Fault, Result};
use crate::model::format::{Coverage, Format};
use crate::model::item::Kind;
use crate::util::paths;

/// It needs no lock, so it can be made while the lock is read.
#[derive(Default)]
pub struct Layers<'s> {
    /// One for each [`Coverage`].
    layers: [Discovery<'s>; 3],
}

impl<'s> Layers<'s> {
    pub(super) fn at(&mut self, since: Coverage) -> &mut Discovery<'s> {
        &mut self.layers[since as usize]
    }

    /// What every layer has found. An id may come more than once.
    pub fn all(&self) -> impl Iterator<Item = (&String, &Found<'s>)> {
        self.layers.iter().flat_map(|layer| &layer.found)
    }

    /// The items that a lock of this format covers.
    pub fn in_format(self, format: Format) -> Discovery<'s> {
        let [mut discovery, scripts, mut newest] = self.layers;
        newest.found.retain(|_, it| !is_readme(it));
        if format == Format::One {
            // Nothing about an item of the first release may change, so the later ways to it are dropped.
            for (id, found) in scripts.found {
                discovery.found.entry(id).or_insert(found);
            }
            discovery.take_probes(scripts.probes);
            drop_covered(&mut newest.found, &mut discovery.found, false);
            let is_shared = |id: &String| discovery.found.get(id).is_some_and(|it| !it.is_personal);
            let left_out =
                newest.found.into_iter().filter(|(id, it)| !it.is_personal && !is_shared(id));
            discovery.uncovered = left_out.map(|(id, it)| (id, it.node.path.as_str())).collect();
        } else {
            discovery.found.retain(|_, it| !is_readme(it));
            discovery.take(scripts);
            let holders = drop_covered(&mut newest.found, &mut discovery.found, true);
            discovery.take(newest);
            discovery.credit(&holders);
        }
        let order = |fault: &Fault| (fault.error.path.clone(), fault.error.message.clone());
        discovery.faults.sort_by_key(|it| (order(it), it.is_personal, it.is_incidental));
        discovery.faults.dedup_by_key(|fault| order(fault));
        discovery
    }
}

/// Whether it only describes the programs beside it, and nothing leads to it.
fn is_readme(found: &Found<'_>) -> bool {
    matches!(found.kind, Kind::Hook | Kind::Tool | Kind::Plugin)
        && found.node.shape == Shape::File
        && found.needed_by.is_empty()
        && ["README.md", "README.txt"].iter().any(|it| found.node.name().eq_ignore_ascii_case(it))
        && found.entry.is_none()
}

/// Takes out of `newest` each file that lies in a folder which is an item, since one pin is enough.
/// With `keeps_needs`, what led to the file then leads to that folder. Returns the folder of each.
fn drop_covered<'s>(
    newest: &mut BTreeMap<String, Found<'s>>,
    older: &mut BTreeMap<String, Found<'s>>,
    keeps_needs: bool,
) -> BTreeMap<String, String> {
    let is_holder = |path: &&str, inner: &Found<'_>| {
        let folder = older.get(*path).or(newest.get(*path));
        folder.is_some_and(|it| {
            it.node.shape == Shape::Folder && (!it.is_personal || inner.is_personal)
        })
    };
    let files = newest.iter().filter(|(id, it)| {
        (it.entry.is_none() || it.kind == Kind::Task) && !older.contains_key(*id)
    });
    let covered = BTreeMap::from_iter(files.filter_map(|(id, found)| {
        let holder = paths::ancestors(&found.node.path).filter(|it| is_holder(it, found)).last()?;
        Some((id.clone(), holder.to_owned()))
    }));
    for (id, holder) in &covered {
        let inner = newest.remove(id).filter(|_| keeps_needs);
        if let Some((folder, inner)) = older.get_mut(holder).or(newest.get_mut(holder)).zip(inner) {
            folder.needed_by.extend(inner.needed_by.into_iter().filter(|by| by != holder));
            folder.launched.extend(inner.launched);
            folder.launched.extend((inner.route == Route::Direct).then(|| inner.node.path.clone()));
        }
    }
    covered
}

impl<'s> Discovery<'s> {
    /// Records an item, or another way to one.
    pub(super) fn add(&mut self, id: String, found: Found<'s>) -> Result<()> {
        let held = match self.found.entry(id) {
            MapEntry::Vacant(vacant) => return Ok(_ = vacant.insert(found)),
            MapEntry::Occupied(held) => held.into_mut(),
        };
        let [old, new] = [&*held, &found].map(|it| it.entry.as_ref().map(|entry| &entry.value));
        if !std::ptr::eq(held.node, found.node) || old != new {
            return Err(same_name(&found));
        }
        if held.since == found.since {
            held.kind = held.kind.min(found.kind);
        }
        if found.entry.as_ref().is_some_and(|entry| entry.setting.is_some()) {
            held.entry = found.entry;
        }
        held.is_personal &= found.is_personal;
        held.needed_by.extend(found.needed_by);
        held.route = held.route.max(found.route);
        held.launched.extend(found.launched);
        Ok(())
    }

    /// What a file in a folder reaches, the folder does, since that is the item.
    fn credit(&mut self, holders: &BTreeMap<String, String>) {
        let rename = |by: &mut String| _ = holders.get(by).inspect(|holder| by.clone_from(holder));
        for (id, found) in &mut self.found {
            found.needed_by.iter_mut().for_each(rename);
            found.needed_by.retain(|by| by != id);
            found.needed_by.sort_unstable();
            found.needed_by.dedup();
            found.launched.sort_unstable();
            found.launched.dedup();
        }
        self.faults.iter_mut().filter_map(|it| it.needed_by.as_mut()).for_each(rename);
        for (id, holder) in holders {
            let probes = self.probes.remove(id).unwrap_or_default();
            self.probes.entry(holder.clone()).or_default().extend(probes);
        }
    }

    fn take(&mut self, other: Self) {
        for (id, found) in other.found {
            let is_personal = found.is_personal;
            let clash = self.add(id, found).err();
            self.faults.extend(clash.map(|error| Fault { is_personal, ..Fault::new(error) }));
        }
        self.faults.extend(other.faults);
        self.take_probes(other.probes);
    }

    fn take_probes(&mut self, probes: BTreeMap<String, Vec<String>>) {
        for (id, paths) in probes {
            self.probes.entry(id).or_default().extend(paths);
        }
    }
}

fn same_name(found: &Found<'_>) -> Error {
    found
        .node
        .fault(Code::ContentUnsupported, "gives two items the same name")
        .with_remedy("rename it")
}
