//! Loads both sides of a change, and gathers what the gate needs to judge it.

pub mod deleted_locks;
pub mod other_files;
pub mod sides;

use jiff::Timestamp;
use rayon::prelude::*;

use self::sides::Sides;
use crate::content::{Snapshot, discover};
use crate::engine::observe::inventory::Inventory;
use crate::gate::change::Change;
use crate::lock::change::{self, Edit, Effect};
use crate::lock::{Lock, Section};
use crate::model::files::LOCK_FILE;
use crate::model::item::Kind;

/// The changes from the merge base to the head, without their files.
pub(crate) fn classify(sides: &Sides, head: &Inventory<'_>, now: Timestamp) -> Vec<Change> {
    let nothing = Lock::default();
    let new = match (&sides.old, &sides.new) {
        (_, Some(new)) => &new.lock,
        (Some(_), None) => return vec![deletion(LOCK_FILE)],
        (None, None) => return Vec::new(),
    };
    // A branch that began before the base had a lock is measured against the lock it would replace.
    let old = sides.old.as_ref().or(sides.tip.as_ref());
    let mut changes: Vec<_> = change::between(old.map_or(&nothing, |file| &file.lock), new)
        .into_iter()
        .map(Change::new)
        .collect();
    for change in &mut changes {
        if old.is_none() && change.effect == Effect::Loosens {
            // A first lock weakens nothing, since there was no gate.
            change.effect = Effect::Neutral;
            change.facts.iter_mut().for_each(|fact| fact.effect = Effect::Neutral);
        }
        let is_postdated = new
            .registries
            .get(&change.name)
            .is_some_and(|registry| registry.manifest_date > Some(now));
        if change.section == Section::Registry && change.effect == Effect::Tightens && is_postdated
        {
            change.effect = Effect::Loosens;
            change.notes.push(
                "its manifest-date is in the future, so every real manifest would be refused",
            );
        }
        let Some(id) = change.item() else { continue };
        let signer_in = |lock: &Lock| {
            lock.registries
                .get(&new.items.get(id)?.origin.as_ref()?.registry)
                .map(|registry| registry.profile.clone())
        };
        let is_signer_outdated = sides.tip.iter().zip(old).any(|(tip, old)| {
            signer_in(&tip.lock) != signer_in(&old.lock) && signer_in(&tip.lock) != signer_in(new)
        });
        let is_left_out = |side: &Snapshot| match side.get(id) {
            Ok(Some(node)) => node.is_ignored().unwrap_or(false),
            _ => side.excludes(id).unwrap_or(false),
        };
        let effect_on = |key: &str| {
            change
                .facts
                .iter()
                .find(|fact| fact.key == key && fact.new.is_some())
                .map(|fact| fact.effect)
        };
        let is_skill = new
            .items
            .get(id)
            .is_some_and(|item| item.kind == Kind::Skill && discover::dialect_at(id).is_none());
        let (loosens, note) = match effect_on("object") {
            _ if change.change == Edit::Removed
                && still_leads_somewhere(head, id)
                && !is_left_out(&sides.base) =>
            {
                (true, "its pin is dropped, but there is still content at its path")
            }
            _ if is_signer_outdated => {
                (true, "the base has since replaced or removed the signer of its evidence")
            }
            Some(Effect::Loosens) => {
                (true, "nothing shows that the new bytes came from its source")
            }
            Some(_) if old.is_some() && !is_skill && is_left_out(&sides.head) => {
                (true, "git ignores it, so `install` would write bytes that no commit shows")
            }
            _ if effect_on("commit").is_some() => {
                (false, "its commit is the lock's claim, which `git trust sync --check` tests")
            }
            _ => continue,
        };
        change.notes.push(note);
        if loosens {
            change.effect = Effect::Loosens;
        }
    }
    changes.extend(old.into_iter().flat_map(|old| other_files::changes(sides, &old.lock)));
    changes.extend(sides.vanished.iter().map(|it| deletion(it)));
    changes.sort_by_key(|change| change.effect);
    changes
}

fn deletion(path: &str) -> Change {
    let note = "its policy, pins and revocations are all dropped";
    Change::of_project(format!("{path} deleted"), Edit::Removed, Effect::Loosens, note)
}

/// Whether an agent still finds something at `id`, if only through a link or in other letter case.
fn still_leads_somewhere(head: &Inventory<'_>, id: &str) -> bool {
    let through_links =
        head.snapshot.follow(id).is_ok_and(|(end, links)| end.is_some() && !links.is_empty());
    through_links
        || !matches!(head.locate(id), Ok(None))
        || head
            .discovery
            .found
            .iter()
            .any(|(other, found)| found.entry.is_none() && other.eq_ignore_ascii_case(id))
}
