//! A branch that was cut before its base moved to a newer format.

use super::sides::Sides;
use crate::engine::observe::inventory::Inventory;
use crate::lock::Lock;
use crate::model::format::Coverage;

/// The branch's own lock lacks the pins of the upgrade, which the merge will have. So a newly
/// covered item that the branch left alone is the base's to check, and one that it changed must
/// match the base's pin.
pub fn follow(sides: &Sides, base: &Inventory<'_>, head: &mut Inventory<'_>, lock: &mut Lock) {
    let (Some(old), Some(tip), Some(new)) = (&sides.old, &sides.tip, &sides.new) else { return };
    if old.lock.format.max(new.lock.format) >= tip.lock.format {
        return;
    }
    let is_new = |side: &Inventory<'_>, id: &str| {
        side.discovery.found.get(id).is_some_and(|it| it.since > Coverage::FirstRelease)
    };
    let ids = head.discovery.found.keys().chain(base.discovery.found.keys());
    let ids =
        ids.filter(|id| !lock.items.contains_key(*id) && (is_new(head, id) || is_new(base, id)));
    let (untouched, changed): (Vec<_>, Vec<_>) = ids.cloned().partition(|id| {
        let before = base.measure(&old.lock, id);
        before.pin().is_some() && before.pin() == head.measure(&old.lock, id).pin()
    });
    for id in untouched {
        head.discovery.found.remove(&id);
    }
    for id in changed {
        lock.items.extend(tip.lock.items.get(&id).map(|item| (id, item.clone())));
    }
}
