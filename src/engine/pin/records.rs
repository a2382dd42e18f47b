//! Brings the lock's records of what items do up to date, where that needs nobody's decision.

use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe, watched};
use crate::engine::outcome::Outcome;
use crate::gate::watch::{self, digest, was_there};
use crate::gate::{Observation, State, Terms};
use crate::lock::{Item, Lock};
use crate::model::behaviour::{Aspect, Behaviour};
use crate::model::error::Result;
use crate::model::format::Format;
use crate::scan::EXTRACTOR_VERSION;

/// A newer scanner may find more in pinned bytes. Adding that only tightens. Returns whether it did.
pub fn complete(seen: &Observation, item: &mut Item, format: Format) -> bool {
    let Some(found) = seen.abilities().filter(|_| seen.pin() == Some(&item.pin)) else {
        return false;
    };
    let before = item.clone();
    item.versions.current = found.version.clone().or(item.versions.current.take());
    item.record(
        Behaviour::of(before.behaviour().values().chain(found.behaviour().values())),
        format,
    );
    *item != before
}

/// Gives the entries of a format 1 lock their hosts, secrets and grants, and changes no other line.
/// If this scanner finds more for one of those lines, the lock names the older one until `sync`.
pub fn add_access(inventory: &Inventory<'_>, lock: &mut Lock) -> Result<()> {
    const FIRST_RELEASE_SCANNER: u32 = 3;
    let observations =
        observe(inventory, lock, lock.items.keys().map(String::as_str), Needs::ADMISSION)?;
    let mut is_whole = true;
    for (seen, item) in observations.iter().zip(lock.items.values_mut()) {
        let mut completed = item.clone();
        complete(seen, &mut completed, Format::NEWEST);
        item.access.clone_from(&completed.access);
        is_whole &= *item == completed;
    }
    lock.policy.scanner = Some(if is_whole { EXTRACTOR_VERSION } else { FIRST_RELEASE_SCANNER });
    Ok(())
}

/// Drops what watched items have lost, and adds what asks nobody. If an older scanner made the
/// records, that includes what it overlooked in the last commit.
pub fn tidy_watched(
    inventory: &Inventory<'_>,
    lock: &mut Lock,
    outcome: &mut Outcome,
) -> Result<()> {
    let held = lock.clone();
    let (ids, needs) =
        (held.items.watched.keys().map(String::as_str), Needs { watch: &|_| true, ..Needs::BASIC });
    let mut observations = observe(inventory, &held, ids, needs)?;
    if let Some(head) =
        Terms::of(&held).has_other_scanner().then(|| inventory.project.last_commit()).flatten()
    {
        watched::add_earlier(inventory, &head, &held, &mut observations, |_| true)?;
    }
    let is_from_newer_scanner = held.policy.scanner > Some(EXTRACTOR_VERSION);
    for (seen, before) in observations.iter().zip(held.items.watched.values()) {
        if matches!(seen.state, State::Absent) && !inventory.snapshot.excludes(&seen.path)? {
            lock.items.forget(&seen.id);
            outcome.did("forgot", &seen.id, "gone");
        }
        let Some(conduct) = seen.conduct().filter(|_| !is_from_newer_scanner) else { continue };
        let (overlooked, open): (Vec<_>, Vec<_>) =
            watch::gains(seen, conduct, before, &held.policy)
                .into_iter()
                .partition(|it| was_there(it, seen));
        let open = Behaviour::of(open.iter().map(|it| (it.aspect, it.value.as_str())));
        let (found, mut record) = (conduct.abilities.behaviour(), before.clone());
        record.behaviour =
            Behaviour::of(found.values().filter(|(aspect, value)| !open.has(*aspect, value)));
        if overlooked.iter().any(|it| it.aspect == Aspect::Program) {
            record.programs = digest(&conduct.programs);
        }
        if record != *before {
            lock.items.watch(seen.id.clone(), record);
            outcome.gains.extend(overlooked);
            outcome.did("recorded", &seen.id, "what it does now");
        }
    }
    lock.policy.scanner = held.policy.scanner.map(|it| it.max(EXTRACTOR_VERSION));
    Ok(())
}
