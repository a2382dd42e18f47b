//! Pins items that were there before the lock covered them.

use std::collections::BTreeSet;

use super::{remember_files, watch};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::watched::is_eligible;
use crate::engine::observe::{Needs, observe, outer};
use crate::engine::outcome::Outcome;
use crate::gate::{self, Observation, Terms};
use crate::installers::Claims;
use crate::lock::{Item, Lock};
use crate::model::error::Result;
use crate::model::item::Level;
use crate::model::report::Severity;

/// Gives an entry to each of `ids` that needs one, unless the gate refuses it. Returns how many got one.
///
/// Those in `own` are watched if they can be, and so are root instruction files and what only
/// watched items reach. The rest are pinned.
pub fn pin_new<'i>(
    inventory: &Inventory<'_>,
    lock: &mut Lock,
    ids: impl IntoIterator<Item = &'i str>,
    own: &BTreeSet<&str>,
    outcome: &mut Outcome,
) -> Result<usize> {
    let held = outer::binding(inventory.project, lock)?.unwrap_or_else(|| lock.clone());
    let needs_pin = |seen: &Observation| seen.needs_pin(&held);
    let ids = Vec::from_iter(ids.into_iter().filter(|id| !held.items.names(id)));
    if ids.is_empty() {
        return Ok(0);
    }
    let claims = Claims::about(inventory.snapshot, own.iter().copied());
    let mut own =
        BTreeSet::from_iter(own.iter().copied().filter(|id| is_eligible(inventory, id, &claims)));
    own.extend(watch::by_default(inventory, &held, &own));
    let is_own = |seen: &Observation| own.contains(seen.id.as_str()) && needs_pin(seen);
    let mut observations =
        observe(inventory, &held, ids, Needs { scan: &needs_pin, watch: &is_own, ..Needs::BASIC })?;
    observations.retain(needs_pin);
    remember_files(inventory, &held, &observations);
    for (seen, pin) in observations.iter().filter_map(|seen| Some((seen, seen.pin()?))) {
        if is_own(seen) && gate::watch::objection(seen, None).is_none() {
            watch::record(inventory, seen, |_, _| {}, (&held, lock), outcome);
            continue;
        }
        let mut item = Item::new(seen.kind, Level::Pinned, pin.clone());
        let mut admission = gate::admit(seen, &mut item, &held, inventory.project.now);
        let revoked = Terms::of(&held).revoked_in(seen);
        admission.refusals.extend(revoked.filter(|it| it.severity == Severity::Error));
        if outcome.admits(admission) {
            lock.items.insert(seen.id.clone(), item);
            outcome.did("pinned", &seen.id, seen.kind);
        }
    }
    Ok(lock.items.ids().count() - held.items.ids().count())
}
