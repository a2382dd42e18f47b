//! Loads both sides of a change, and gathers what the gate needs to judge it.

mod deleted_locks;
mod frozen;
mod merged;
mod moves;
mod other_files;
mod resemblance;
pub mod settings;
pub mod sides;

use std::collections::BTreeMap;

use self::sides::Sides;
use crate::content::{Snapshot, discover};
use crate::engine::observe::inventory::Inventory;
use crate::engine::verdict::VerifyOptions;
use crate::gate::change::{Place, Proposal};
use crate::lock::LockFile;
use crate::model::error::Result;
use crate::model::format::Format;

pub struct Compared<'a> {
    /// The lock that the head is judged by.
    pub file: LockFile,
    /// The items of the merge base, if they were needed.
    pub base: Option<Inventory<'a>>,
    pub head: Inventory<'a>,
    pub proposal: Proposal<'a>,
}

/// Settings are compared in the newest format that a lock of either side has. The head's items are
/// those of its own lock: what a newer base adds to them is judged in the trial merge.
pub fn compare<'a>(sides: &'a Sides, options: &VerifyOptions) -> Result<Compared<'a>> {
    let formats =
        [&sides.old, &sides.tip, &sides.new].into_iter().flatten().map(|it| it.lock.format);
    let newest = formats.max().unwrap_or(Format::NEWEST);
    let own = sides.new.as_ref().map_or(newest, |it| it.lock.format);
    let read = |snapshot, format| Inventory::in_format(&sides.project, snapshot, format);
    let (base, mut head) = rayon::join(
        || (newest > Format::One).then(|| read(&sides.base, newest)),
        || read(&sides.head, own),
    );
    let mut proposal = proposal(sides, &head);
    if let Some(base) = &base {
        let newer = (own < newest).then(|| read(&sides.head, newest));
        proposal.settings = settings::compare(base, newer.as_ref().unwrap_or(&head));
        if let Some((old, new)) = proposal.before().zip(proposal.new) {
            proposal.frozen = frozen::compare((base, old), (&head, new));
        }
        head.discovery.uncovered.clear();
    }
    proposal.trial = merged::try_merge(sides, options)?;
    Ok(Compared { file: sides.head_as_merged(), base, head, proposal })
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
        frozen: Default::default(),
        moves: Vec::new(),
        trial: None,
        other_files: Default::default(),
        deleted_locks: sides.vanished.clone(),
        lines: BTreeMap::new(),
    };
    let places = proposal.changed_items().map(|id| (id.to_owned(), place(sides, head, id)));
    proposal.places = places.collect();
    if let Some(before) = proposal.before() {
        proposal.other_files = other_files::compare(sides, before);
        proposal.moves = new
            .map(|new| moves::find(sides, head, before, new, &proposal.other_files))
            .unwrap_or_default();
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
