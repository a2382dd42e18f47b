//! Changes to what the gate depends on outside the lock.

use std::collections::{BTreeMap, BTreeSet};

use super::Change;
use crate::lock::Lock;
use crate::lock::change::{Edit, Effect};
use crate::model::capability::Capability;
use crate::model::files::OVERLAYS;
use crate::util::paths;

/// How those files differ between the merge base and the head.
#[derive(Clone, Debug, Default)]
pub struct OtherFiles {
    /// The committed folder that the policy reads advisories from, if it differs.
    pub changed_advisory_folder: Option<String>,
    pub have_overlays_changed: bool,
    /// The items that have an overlay in the merge base, each with what that says is true.
    pub overlaid: BTreeMap<String, BTreeSet<Capability>>,
    pub now_overlaid: BTreeMap<String, BTreeSet<Capability>>,
    /// Each agent whose load-time check may stop less than it did, and why.
    pub hooks_turned_off: Vec<(&'static str, String)>,
}

impl OtherFiles {
    pub(super) fn changes(&self, old: &Lock, new: &Lock) -> Vec<Change> {
        let change = |title, effect, note| Change::of_project(title, Edit::Changed, effect, note);
        let rests_on_overlays = !old.policy.deny.is_empty() || !old.policy.requirements.is_empty();
        let of_folder = self.changed_advisory_folder.as_ref().map(|folder| {
            let note = "the policy reads advisories from it";
            change(format!("{folder} changed"), Effect::Loosens, note)
        });
        let of_overlays = self.have_overlays_changed.then(|| {
            let effect = if rests_on_overlays { Effect::Loosens } else { Effect::Content };
            change(
                format!("{OVERLAYS} changed"),
                effect,
                "its files correct what the scan says that items can do",
            )
        });
        let of_orphans = (rests_on_overlays && self.may_shed_an_overlay(old, new)).then(|| {
            let title = "an item with an overlay removed, and another added".to_owned();
            change(title, Effect::Loosens, "an overlay does not follow its item to a new path")
        });
        let of_hooks = self.hooks_turned_off.iter().map(|(agent, why)| {
            let title = format!("the hook for {agent} removed or turned off");
            Change::of_project(title, Edit::Changed, Effect::Loosens, why)
        });
        [of_folder, of_overlays, of_orphans].into_iter().flatten().chain(of_hooks).collect()
    }

    /// Whether `from` had an overlay, and none at or inside `to` says as much.
    pub(super) fn sheds_overlay(&self, from: &str, to: &str) -> bool {
        let now = self.now_overlaid.range(to.to_owned()..).take_while(|(id, _)| id.starts_with(to));
        let mut now = now.filter(|(id, _)| paths::is_within(id, to));
        self.overlaid.get(from).is_some_and(|old| !now.any(|(_, it)| it.is_superset(old)))
    }

    fn may_shed_an_overlay(&self, old: &Lock, new: &Lock) -> bool {
        let is_removed = |id: &String| old.items.contains_key(id) && !new.items.contains_key(id);
        self.overlaid.keys().any(is_removed)
            && new.items.keys().any(|id| !old.items.contains_key(id))
    }
}
