//! The tools with which sections merge: one for the merge driver, and one for a branch under review.

use std::collections::{BTreeMap, BTreeSet};

/// The side that changed the value, or `None` if both did and they disagree.
pub fn changed_side<T: PartialEq>([base, ours, theirs]: [T; 3]) -> Option<T> {
    if ours == base {
        return Some(theirs);
    }
    (theirs == base || theirs == ours).then_some(ours)
}

/// Merges `[base, ours, theirs]`, and settles every conflict for the same side.
pub struct Merger {
    pub prefer_ours: bool,
    pub conflicts: Vec<String>,
}

impl Merger {
    /// `name` is how a conflict is reported.
    pub fn pick<T: Copy + PartialEq>(&mut self, name: &str, sides: [T; 3]) -> T {
        changed_side(sides).unwrap_or_else(|| {
            self.conflicts.push(name.to_owned());
            let [_, ours, theirs] = sides;
            if self.prefer_ours { ours } else { theirs }
        })
    }

    /// Takes each entry whole from one side, so that two versions of it are never mixed.
    pub fn entries<T: Clone + PartialEq>(
        &mut self,
        sides: [&BTreeMap<String, T>; 3],
    ) -> BTreeMap<String, T> {
        let [_, ours, theirs] = sides;
        let names: BTreeSet<_> = ours.keys().chain(theirs.keys()).collect();
        let merged = names.into_iter().filter_map(|name| {
            let entry = self.pick(name, sides.map(|it| it.get(name)))?;
            Some((name.clone(), entry.clone()))
        });
        merged.collect()
    }
}

/// A lock, or one section of it, on the branch that a change would join.
pub struct Bases<'a, T> {
    /// At the merge base.
    pub old: Option<&'a T>,
    /// At the tip of that branch.
    pub tip: Option<&'a T>,
    /// In other folders, if either side has moved the lock.
    pub elsewhere: Vec<&'a T>,
}

impl<'a, T> Bases<'a, T> {
    /// The tip comes first, since it is the most recent.
    pub fn all(&self) -> impl Iterator<Item = &'a T> {
        self.tip.into_iter().chain(self.old).chain(self.elsewhere.iter().copied())
    }

    pub fn map<U>(&self, part: impl Fn(&'a T) -> &'a U) -> Bases<'a, U> {
        Bases {
            old: self.old.map(&part),
            tip: self.tip.map(&part),
            elsewhere: self.elsewhere.iter().copied().map(&part).collect(),
        }
    }
}

impl<T: Clone + PartialEq> Bases<'_, BTreeMap<String, T>> {
    /// Adds, replaces or removes, as the tip did, each entry that `head` has not changed.
    pub fn follow_tip(&self, head: &mut BTreeMap<String, T>) {
        let Some((old, tip)) = self.old.zip(self.tip) else { return };
        for name in old.keys().chain(tip.keys()) {
            if head.get(name) == old.get(name) {
                head.remove(name);
                head.extend(tip.get(name).map(|it| (name.clone(), it.clone())));
            }
        }
    }
}
