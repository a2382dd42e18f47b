//! `approve-gains`: a gain needs approval even when the lock records it.
//!
//! The two locks' records are compared. Under `--base` an entry that changed is scanned, and fails
//! if its record lacks anything, so no gain gets in beside them.

use std::collections::BTreeSet;

use super::Proposal;
use crate::gate::{behaviour, watch};
use crate::lock::Lock;
use crate::model::behaviour::{Aspect, Behaviour, Gain, unversioned};
use crate::model::digest::ContentHash;
use crate::model::edit::Edit;
use crate::model::format::Format;

/// What the lock says that the item does, and the digest of its programs if it is watched.
fn record(lock: &Lock, id: &str) -> Option<(Behaviour, Option<Option<ContentHash>>)> {
    let watched = || lock.items.watched.get(id).map(|it| (it.behaviour.clone(), Some(it.programs)));
    lock.items.get(id).map(|it| (it.behaviour(), None)).or_else(watched)
}

impl Proposal<'_> {
    /// Why the item's new record needs approval.
    pub(super) fn unapproved_gains(&self, id: &str, new: &Lock) -> Option<String> {
        // A format 1 lock records too little to compare with.
        let old = self.before().filter(|it| it.format > Format::One)?;
        let mut locks = [old, new].into_iter().chain(self.tip);
        locks.find(|it| it.policy.limits.approve_gains)?;
        let (now, programs) = record(new, id)?;
        let moved = || self.moves.iter().find(|it| it.to.iter().any(|to| to == id));
        let earlier = record(old, id).or_else(|| record(old, &moved()?.from));
        let is_update = earlier.is_some();
        let (before, earlier_programs) = earlier.unwrap_or((Behaviour::default(), Some(None)));
        let gain = |aspect, value: &str, change| Gain {
            item: id.to_owned(),
            aspect,
            value: value.to_owned(),
            change,
            path: id.to_owned(),
            line: 1,
            place: String::new(),
            is_update,
            quote: None,
        };
        let held = BTreeSet::from_iter(before.values());
        let packages = BTreeSet::from_iter(before.packages.iter().map(|it| unversioned(it)));
        let is_new = |(aspect, value): &(Aspect, &str)| match aspect {
            Aspect::Package => !packages.contains(unversioned(value)),
            _ => !held.contains(&(*aspect, *value)),
        };
        let gains = now.values().filter(is_new).map(|(aspect, it)| gain(aspect, it, Edit::Added));
        let mut gains = Vec::from_iter(gains.filter(|it| watch::asks(it, &new.policy)));
        // A pin has no digest of the programs, so once a watched item is pinned they may be any.
        let has_other_programs = match (earlier_programs, programs) {
            (Some(before), Some(now)) => now.is_some() && before != now,
            (Some(before), None) => is_update && before.is_some(),
            (None, _) => false,
        };
        if has_other_programs {
            let change = if is_update { Edit::Changed } else { Edit::Added };
            gains.push(gain(Aspect::Program, "parts that are not prose", change));
        }
        gains.sort_by_key(Gain::gravity);
        let said = behaviour::clauses(&gains, Gain::phrase);
        (!gains.is_empty()).then(|| format!("the policy has `approve-gains`, and it {said}"))
    }
}
