//! Recognises a vendored item under a new name, so that it keeps its source.

use super::survey::Survey;
use crate::gate::{Observation, State};
use crate::lock::{Item, Lock};

/// The entry whose files are gone from their place, and are what `seen` holds.
pub fn former<'l>(
    survey: &Survey<'_>,
    lock: &'l Lock,
    seen: &Observation,
) -> Option<(&'l String, &'l Item)> {
    let pin = seen.pin().filter(|_| !lock.items.contains_key(&seen.id) && seen.needs_pin(lock))?;
    lock.items.iter().find(|(id, item)| {
        (item.source.is_some() || item.lead.is_some() || item.origin.is_some())
            && (item.kind, &item.pin) == (seen.kind, pin)
            && matches!(survey.observe(lock, id).state, State::Absent)
            // An ignored item is absent until `install` runs.
            && survey.snapshot.excludes(id).is_ok_and(|it| !it)
    })
}
