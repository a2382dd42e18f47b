//! Loads both sides of a change, and gathers what the gate needs to judge it.

mod deleted_locks;
mod other_files;
pub mod sides;

use std::collections::BTreeMap;

use self::sides::Sides;
use crate::content::{Snapshot, discover};
use crate::engine::observe::inventory::Inventory;
use crate::gate::change::{Place, Proposal};

/// The change from the merge base to the head.
pub fn proposal<'a>(sides: &'a Sides, head: &Inventory<'_>) -> Proposal<'a> {
    let [old, tip, new] =
        [&sides.old, &sides.tip, &sides.new].map(|file| file.as_ref().map(|file| &file.lock));
    let mut proposal = Proposal {
        old,
        tip,
        new,
        places: BTreeMap::new(),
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
