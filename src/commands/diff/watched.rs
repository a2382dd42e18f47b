//! The edits to watched items. The lock does not show them, so a review must.

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;

use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::pinned_bytes::{self, Version};
use crate::engine::observe::{Needs, observe};
use crate::engine::review::sides::Sides;
use crate::gate::change::Change;
use crate::gate::watch::program_changes;
use crate::gate::{Observation, behaviour};
use crate::lock::change::{Edit, Effect, TableChange};
use crate::lock::{Lock, Section, TableKey};
use crate::model::error::Result;

/// Gives each item that is watched on either side, and differs, a change with its files and gains.
pub fn add(
    changes: &mut Vec<Change>,
    sides: &Sides,
    inventories: &[Inventory<'_>; 2],
) -> Result<()> {
    let nothing = Lock::default();
    let locks = [&sides.old, &sides.new].map(|it| it.as_ref().map_or(&nothing, |it| &it.lock));
    let ids = BTreeSet::from_iter(
        locks.iter().flat_map(|it| it.items.watched.keys()).map(String::as_str),
    );
    let differs = |id: &&str| {
        let [old, new] = [0, 1].map(|side| inventories[side].measure(&nothing, id));
        old.pin() != new.pin() || !locks[0].items.names(id)
    };
    let ids = Vec::from_par_iter(
        ids.into_par_iter().filter(|id| locks[1].items.names(id)).filter(differs),
    );
    let needs = Needs { watch: &|_| true, ..Needs::ADMISSION };
    let [old, new] =
        [0, 1].map(|side| observe(&inventories[side], &nothing, ids.iter().copied(), needs));
    let places = HashMap::<_, _>::from_iter(
        changes.iter().enumerate().filter_map(|(at, it)| Some((it.item()?.to_owned(), at))),
    );
    for (old, new) in old?.iter().zip(&new?) {
        let at = places.get(&new.id).copied().unwrap_or_else(|| {
            let edit = if new.pin().is_some() { Edit::Changed } else { Edit::Removed };
            let table = TableKey::new(Section::Item, &new.id);
            changes.push(Change::new(TableChange {
                table,
                edit,
                effect: Effect::Content,
                facts: Vec::new(),
            }));
            changes.len() - 1
        });
        let old = Some(old).filter(|it| it.pin().is_some() && locks[0].items.names(&it.id));
        describe(&mut changes[at], old, new, inventories);
    }
    changes.sort_by_key(|it| it.effect);
    Ok(())
}

fn describe(
    change: &mut Change,
    old: Option<&Observation>,
    new: &Observation,
    inventories: &[Inventory<'_>; 2],
) {
    let [before, after] = [(old, &inventories[0]), (Some(new), &inventories[1])]
        .map(|(seen, inventory)| Version::in_inventory(inventory, &new.id, seen?.pin()?));
    change.files = pinned_bytes::compare(&new.id, before.as_ref(), after.as_ref());
    let did = old.and_then(Observation::abilities).map(|it| it.behaviour());
    change.gains = behaviour::gains(new, did.as_ref());
    if let Some((old, now)) = old.zip(new.abilities()) {
        change.losses = behaviour::losses(old, &now.behaviour());
    }
    if let Some(now) = new.conduct() {
        let before = old.and_then(Observation::conduct).map_or(&[][..], |it| &it.programs);
        let programs = program_changes(new, before, &now.programs).into_iter();
        change.gains.extend(
            programs.map(|it| crate::model::behaviour::Gain { is_update: old.is_some(), ..it }),
        );
        change.gains.sort_by_key(|it| it.gravity());
    }
}
