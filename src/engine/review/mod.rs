//! Loads both sides of a change, and gathers what the gate needs to judge it.

mod deleted_locks;
mod other_files;
mod settings;
pub mod sides;
mod upgraded;

use std::collections::BTreeMap;

use self::sides::Sides;
use crate::content::{Snapshot, discover};
use crate::engine::observe::inventory::Inventory;
use crate::gate::change::{Place, Proposal};
use crate::lock::LockFile;
use crate::model::format::Format;

pub struct Compared<'a> {
    /// The lock that the head is judged by.
    pub file: LockFile,
    /// The items of the merge base, if they were needed.
    pub base: Option<Inventory<'a>>,
    pub head: Inventory<'a>,
    pub proposal: Proposal<'a>,
}

/// Reads the files of both sides in the newest format that a lock of either has.
pub fn compare(sides: &Sides) -> Compared<'_> {
    let formats =
        [&sides.old, &sides.tip, &sides.new].into_iter().flatten().map(|it| it.lock.format);
    let format = formats.max().unwrap_or(Format::NEWEST);
    let read = |snapshot| Inventory::in_format(&sides.project, snapshot, format);
    let (base, mut head) =
        rayon::join(|| (format > Format::One).then(|| read(&sides.base)), || read(&sides.head));
    let (mut file, mut proposal) = (sides.head_as_merged(), proposal(sides, &head));
    if let Some(base) = &base {
        proposal.settings = settings::compare(base, &head);
        upgraded::follow(sides, base, &mut head, &mut file.lock);
    }
    Compared { file, base, head, proposal }
}

/// The change from the merge base to the head.
fn proposal<'a>(sides: &'a Sides, head: &Inventory<'_>) -> Proposal<'a> {
    let [old, tip, new] =
        [&sides.old, &sides.tip, &sides.new].map(|file| file.as_ref().map(|file| &file.lock));
    let mut proposal = Proposal {
        old,
        tip,
        new,
        places: BTreeMap::new(),
        settings: Default::default(),
        other_files: Default::default(),
        deleted_locks: sides.vanished.clone(),
        lines: BTreeMap::new(),
    };
    let places = proposal.changed_items().map(|id| (id.to_owned(), place(sides, head, id)));
    proposal.places = places.collect();
    if let Some(before) = proposal.before() {
        proposal.other_files = other_files::compare(sides, before);
    }
    proposal
}

fn place(sides: &Sides, head: &Inventory<'_>, id: &str) -> Place {
    let is_ignored = |side: &Snapshot| match side.get(id) {
        Ok(Some(node)) => node.is_ignored().unwrap_or(false),
        _ => side.excludes(id).unwrap_or(false),
    };
    Place {
        has_content: has_content(head, id),
        was_ignored: is_ignored(&sides.base),
        is_ignored: is_ignored(&sides.head),
        is_config: discover::dialect_at(id).is_some(),
    }
}

/// Whether an agent finds something at `id`, if only through a link or in other letter case.
fn has_content(head: &Inventory<'_>, id: &str) -> bool {
    let mut others = head.discovery.found.iter();
    !matches!(head.locate(id), Ok(None))
        || head.snapshot.follow(id).is_ok_and(|(end, links)| end.is_some() && !links.is_empty())
        || others.any(|(other, found)| found.entry.is_none() && other.eq_ignore_ascii_case(id))
}
