//! What agents can do after a checkout that they could not before it. It is told, and fails nothing.

use std::collections::BTreeSet;

use super::watch;
use crate::lock::Lock;
use crate::model::behaviour::{Aspect, Behaviour, Gain, unversioned};
use crate::model::edit::Edit;

fn record(lock: &Lock, id: &str) -> Option<Behaviour> {
    let watched = || Some(lock.items.watched.get(id)?.behaviour.clone());
    lock.items.get(id).map(|it| it.behaviour()).or_else(watched)
}

/// What the entry for `id` has gained that a person would be asked about, the gravest first.
/// `is_new` if no agent found the item before.
pub fn gains(old: &Lock, new: &Lock, id: &str, is_new: bool) -> Vec<Gain> {
    let has_same_bytes =
        old.items.get(id).zip(new.items.get(id)).is_some_and(|(old, new)| old.pin == new.pin);
    let before = record(old, id).or_else(|| is_new.then(Behaviour::default));
    let Some((before, now)) = before.zip(record(new, id)).filter(|_| !has_same_bytes) else {
        return Vec::new();
    };
    let held = BTreeSet::from_iter(before.values());
    let is_gained = |(aspect, value): &(Aspect, &str)| match aspect {
        Aspect::Package => before.packages.iter().all(|it| unversioned(it) != unversioned(value)),
        Aspect::Capability => !held.contains(&(*aspect, *value)),
        // An older format has no record of the rest.
        _ => (is_new || old.format == new.format) && !held.contains(&(*aspect, *value)),
    };
    let gain = |(aspect, value): (Aspect, &str)| Gain {
        item: id.to_owned(),
        aspect,
        value: value.to_owned(),
        change: Edit::Added,
        path: id.to_owned(),
        line: 1,
        place: String::new(),
        is_update: !is_new,
        quote: None,
    };
    let mut gains = Vec::from_iter(now.values().filter(is_gained).map(gain));
    gains.retain(|it| watch::asks(it, &new.policy));
    let [was, is] = [old, new].map(|lock| lock.items.watched.get(id).map(|it| it.programs));
    if was.is_some() && is.flatten().is_some() && was != is {
        gains.push(Gain { change: Edit::Changed, ..gain((Aspect::Program, "its programs")) });
    }
    gains.sort_by_key(Gain::gravity);
    gains
}
