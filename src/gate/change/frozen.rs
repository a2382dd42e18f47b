//! What a change takes away from a frozen entry. It is judged from the two sides' files, since a
//! hook's id changes with its command, and a server can be given a new name.

use std::collections::{BTreeMap, BTreeSet};

use super::Change;
use crate::gate::frozen::lost_provenance;
use crate::lock::change::{Edit, Effect};
use crate::lock::{Lock, Section};
use crate::model::package::integrity::Integrity;
use crate::scan::launch::unversioned;
use crate::util::text::some_of;

/// One server or hook.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entry {
    /// It starts something through `git trust run`.
    pub is_wrapped: bool,
    /// The package URLs that `run` launches for it, and those that it launches itself.
    pub enforced: BTreeSet<String>,
    pub loose: BTreeSet<String>,
    /// The programs that `run` starts for it which are no frozen package.
    pub programs: BTreeSet<String>,
    /// What it is known by under any id: its packages' names, its command, its URL.
    pub marks: BTreeSet<String>,
    /// By name, all in it that decides which `git trust`, lock, cache or interpreter is used.
    pub steering: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default)]
pub struct Side {
    pub entries: BTreeMap<String, Entry>,
    /// Each package that the lock or a stored tree has, with the digests of its files.
    pub integrities: Vec<(String, Integrity)>,
}

#[derive(Clone, Debug, Default)]
pub struct Sides {
    pub old: Side,
    pub new: Side,
}

impl Entry {
    /// The lock's record is of a full scan, which also finds launches that are harder to see.
    fn loose_in<'a>(&'a self, id: &str, lock: &'a Lock) -> BTreeSet<&'a String> {
        let recorded = lock.items.get(id).into_iter().flat_map(|it| &it.packages);
        recorded.filter(|it| !self.enforced.contains(*it)).chain(&self.loose).collect()
    }
}

impl Sides {
    pub(super) fn add_to(&self, changes: &mut Vec<Change>, old: &Lock, new: &Lock) {
        for (id, entry) in &self.new.entries {
            let reasons = self.objections(id, entry, old, new);
            if reasons.is_empty() {
                continue;
            }
            let at = changes.iter().position(|it| it.item() == Some(id)).unwrap_or_else(|| {
                let title = format!("{id} changed");
                let change = Change::of_project(title, Edit::Changed, Effect::Loosens, "");
                changes.push(Change { notes: Vec::new(), ..change });
                changes.len() - 1
            });
            reasons.into_iter().for_each(|why| changes[at].loosen(why));
        }
        for change in changes.iter_mut().filter(|it| it.section == Section::Package) {
            if change.change == Edit::Added {
                against_earlier_version(change, old, new);
            } else {
                against_earlier_tree(change, old, new);
            }
            if change.effect_on("published").is_some() && new.policy.min_age > 0 {
                change
                    .note("`verify` takes its date on trust; `git trust verify --fresh` tests it");
            }
        }
        let swapped = self.swapped(changes);
        changes.extend((!swapped.is_empty()).then(|| {
            let note = format!("{} has the same version, and other bytes", some_of(&swapped));
            Change::of_project(
                "a frozen package changed".into(),
                Edit::Changed,
                Effect::Loosens,
                &note,
            )
        }));
    }

    fn objections(&self, id: &str, entry: &Entry, old: &Lock, new: &Lock) -> BTreeSet<String> {
        let is_earlier_self = |(other, it): &(&String, &Entry)| {
            *other == id
                || (self.new.entries.get(*other) != Some(*it)
                    && self.old.entries.get(id) != Some(entry)
                    && !it.marks.is_disjoint(&entry.marks))
        };
        let earlier = Vec::from_iter(self.old.entries.iter().filter(is_earlier_self));
        let mut reasons = BTreeSet::new();
        let wrapped = Vec::from_iter(earlier.iter().map(|it| it.1).filter(|it| it.is_wrapped));
        if !wrapped.is_empty() && !entry.is_wrapped {
            reasons.insert("it no longer starts through `git trust run`".to_owned());
        } else if !wrapped.is_empty() {
            let is_new = |(name, value): &(&String, &String)| {
                wrapped.iter().all(|it| it.steering.get(*name) != Some(*value))
            };
            let news = entry.steering.iter().filter(is_new);
            reasons
                .extend(news.map(|(name, _)| format!("its {name} can change what `run` starts")));
        }
        if !new.tools.contains_key(id) && earlier.iter().any(|(it, _)| old.tools.contains_key(*it))
        {
            reasons.insert("its frozen tools are dropped".to_owned());
        }
        let was_loose =
            BTreeSet::from_iter(earlier.iter().flat_map(|(id, it)| it.loose_in(id, old)));
        let enforced = || self.old.entries.values().flat_map(|it| &it.enforced);
        let loose = entry.loose_in(id, new);
        for name in loose
            .iter()
            .map(|it| unversioned(it))
            .filter(|_| reasons.is_empty())
            .collect::<Vec<_>>()
        {
            let is_named = |purl: &String| unversioned(purl) == name;
            if enforced().any(is_named) && !was_loose.iter().any(|it| is_named(it)) {
                reasons.insert(format!("it launches {name} outside `git trust run`"));
            }
        }
        if reasons.is_empty() && wrapped.iter().any(|it| !it.enforced.is_empty()) {
            let is_new = |name: &&String| wrapped.iter().all(|it| !it.programs.contains(*name));
            let news = entry.programs.iter().filter(is_new);
            reasons.extend(news.map(|it| format!("`run` now starts {it}, which is not frozen")));
        }
        let was_used = |purl: &&String| {
            was_loose.contains(*purl) || earlier.iter().any(|(_, it)| it.enforced.contains(*purl))
        };
        let arrivals = loose.into_iter().chain(&entry.enforced).filter(|it| !was_used(it));
        reasons.extend(arrivals.filter_map(|purl| lost_provenance(purl, old, new)));
        reasons
    }

    /// The packages that have a file now which they did not have under the same version.
    fn swapped(&self, changes: &[Change]) -> Vec<String> {
        let mut before = BTreeMap::<&String, Vec<&Integrity>>::new();
        for (purl, integrity) in &self.old.integrities {
            before.entry(purl).or_default().push(integrity);
        }
        let is_reported = |purl: &String| {
            changes
                .iter()
                .any(|it| it.name == *purl && it.effect_on("integrity") == Some(Effect::Loosens))
        };
        let swapped = self.new.integrities.iter().filter(|(purl, now)| {
            before.get(purl).is_some_and(|held| !held.iter().any(|it| it.covers(now)))
                && !is_reported(purl)
        });
        Vec::from_iter(BTreeSet::from_iter(swapped.map(|(purl, _)| purl.clone())))
    }
}

/// A new version is a new table, so its facts alone do not say what it brings.
fn against_earlier_version(change: &mut Change, old: &Lock, new: &Lock) {
    let is_same_package = |(purl, _): &(&String, _)| unversioned(purl) == unversioned(&change.name);
    let earlier = old.packages.iter().rfind(is_same_package).filter(|(_, it)| it.tree.is_some());
    let Some(((purl, before), now)) = earlier.zip(new.packages.get(&change.name)) else { return };
    let names = BTreeSet::from_iter(before.dependencies.iter().map(|it| unversioned(it)));
    let arrivals = now.dependencies.difference(&before.dependencies).cloned();
    let (moved, added): (Vec<_>, Vec<_>) = arrivals.partition(|it| names.contains(unversioned(it)));
    let scripts = Vec::from_iter(now.scripts.difference(&before.scripts).cloned());
    let lists =
        [("new dependencies", added), ("new install scripts", scripts), ("other versions", moved)];
    for (what, list) in lists.iter().filter(|(_, list)| !list.is_empty()) {
        change.note(format!("against {purl}, {what}: {}", list.join(", ")));
    }
}

/// Nothing offline tells that a package asks for a dependency, and its own bytes are the same.
fn against_earlier_tree(change: &mut Change, old: &Lock, new: &Lock) {
    let before = old.packages.get(&change.name).filter(|it| it.tree.is_some());
    let Some((before, now)) = before.zip(new.packages.get(&change.name)) else { return };
    let names = BTreeSet::from_iter(before.dependencies.iter().map(|it| unversioned(it)));
    let added = now.dependencies.iter().filter(|it| !names.contains(unversioned(it)));
    let added = Vec::from_iter(added.cloned());
    if !added.is_empty() {
        change.loosen(format!("its version is the same, and its tree gains {}", some_of(&added)));
    }
}
