//! Pins items that were there before the lock covered them.

use super::remember_files;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe, outer};
use crate::engine::outcome::Outcome;
use crate::gate::{self, Observation, Terms};
use crate::lock::{Item, Lock};
use crate::model::error::Result;
use crate::model::item::Level;
use crate::model::report::Severity;

/// Pins each of `ids` that needs a pin, unless the gate refuses it. Returns how many it pinned.
pub fn pin_new<'i>(
    inventory: &Inventory<'_>,
    lock: &mut Lock,
    ids: impl IntoIterator<Item = &'i str>,
    outcome: &mut Outcome,
) -> Result<usize> {
    let held = outer::binding(inventory.project, lock)?.unwrap_or_else(|| lock.clone());
    let needs_pin = |seen: &Observation| seen.needs_pin(&held);
    let ids = ids.into_iter().filter(|id| !held.items.contains_key(*id));
    let mut observations =
        observe(inventory, &held, ids, Needs { scan: &needs_pin, ..Needs::BASIC })?;
    observations.retain(needs_pin);
    remember_files(inventory, &held, &observations);
    for (seen, pin) in observations.iter().filter_map(|seen| Some((seen, seen.pin()?))) {
        let mut item = Item::new(seen.kind, Level::Pinned, pin.clone());
        let mut admission = gate::admit(seen, &mut item, &held, inventory.project.now);
        let revoked = Terms::of(&held).revoked_in(seen);
        admission.refusals.extend(revoked.filter(|it| it.severity == Severity::Error));
        if outcome.admits(admission) {
            lock.items.insert(seen.id.clone(), item);
            outcome.did("pinned", &seen.id, seen.kind);
        }
    }
    Ok(lock.items.len() - held.items.len())
}
