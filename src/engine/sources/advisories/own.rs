//! The packages that the team's own items use. The lock has no pin that fixes them.

use std::collections::BTreeSet;

use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe};
use crate::engine::project::Project;
use crate::gate::{Observation, Terms};
use crate::lock::Lock;
use crate::model::error::Result;
use crate::model::format::Format;

/// Whether `seen` is own content whose packages are asked about.
pub fn is_own_and_unpinned(seen: &Observation, lock: &Lock) -> bool {
    lock.format > Format::One
        && !seen.is_personal
        && !lock.items.contains_key(&seen.id)
        && (lock.items.watched.contains_key(&seen.id) || Terms::of(lock).owns(&seen.id, &seen.path))
}

pub fn packages(project: &Project, lock: &Lock) -> Result<BTreeSet<String>> {
    if lock.format == Format::One || (lock.policy.own.is_empty() && lock.items.watched.is_empty()) {
        return Ok(BTreeSet::new());
    }
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::in_format(project, &snapshot, lock.format);
    let unpinned = inventory.ids(lock).into_iter().filter(|id| !lock.items.contains_key(*id));
    let needs = Needs { scan: &|it| is_own_and_unpinned(it, lock), ..Needs::BASIC };
    let seen = observe(&inventory, lock, unpinned, needs)?;
    Ok(seen.iter().filter_map(Observation::abilities).flat_map(|it| it.packages.clone()).collect())
}
