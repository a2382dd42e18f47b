//! Recognises a vendored item under a new name, so that it keeps its entry.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::inventory::Inventory;
use crate::content::Shape;
use crate::engine::outcome::Outcome;
use crate::gate::{self, Observation, State};
use crate::lock::{Item, Lock};
use crate::model::code::Code;
use crate::model::files::OVERLAYS;
use crate::model::report::{Finding, Severity};
use crate::util::paths;

#[derive(Clone)]
pub struct Move {
    pub from: String,
    pub to: String,
}

/// Pairs entries whose files have left with those of `ids` that are not locked, and have the same bytes.
pub fn find<'a>(
    inventory: &Inventory<'_>,
    lock: &Lock,
    ids: impl IntoIterator<Item = &'a str>,
) -> Vec<Move> {
    let left =
        Vec::from_iter(lock.items.iter().filter(|(id, it)| has_left(inventory, lock, id, it)));
    let new = ids.into_iter().filter(|id| !left.is_empty() && !lock.items.names(id));
    let mut pairs = Vec::new();
    for seen in
        new.map(|id| inventory.measure(lock, id)).filter(|it| !gate::is_covered(lock, &it.path))
    {
        // An ignored item is absent until `install` runs, so only another such can be it.
        let is_missed =
            |id: &str| seen.is_personal || inventory.snapshot.excludes(id).is_ok_and(|it| !it);
        let same = left.iter().filter(|(id, it)| {
            it.kind == seen.kind && seen.pin() == Some(&it.pin) && is_missed(id)
        });
        pairs.extend(same.map(|(id, _)| Move { from: (*id).clone(), to: seen.id.clone() }));
    }
    // Copies of one item are told apart by what their paths keep.
    pairs.sort_by_key(|Move { from, to }| {
        Reverse([paths::parent, paths::file_name].map(|part| part(from) == part(to)))
    });
    let mut paired = BTreeSet::new();
    pairs.retain(|Move { from, to }| {
        let is_free = !paired.contains(from) && !paired.contains(to);
        paired.extend(is_free.then(|| [from.clone(), to.clone()]).into_iter().flatten());
        is_free
    });
    pairs
}

fn has_left(inventory: &Inventory<'_>, lock: &Lock, id: &str, item: &Item) -> bool {
    item.upstream.is_some()
        && match inventory.locate(id) {
            Ok(Some(found)) => found.node.shape == Shape::Link,
            Ok(None) => matches!(inventory.measure(lock, id).state, State::Absent),
            Err(_) => false,
        }
}

impl Move {
    /// Files the entry, and the advisories against it, under the new id.
    pub fn apply(&self, lock: &mut Lock) {
        let Some(item) = lock.items.remove(&self.from) else { return };
        let held = lock.advisories_for(&item.versions.subject(&self.from)).into_iter();
        let subject = item.versions.subject(&self.to);
        let held = held.map(|((_, id), it)| ((subject.clone(), id.clone()), it.into_owned()));
        lock.advisories.extend(Vec::from_iter(held));
        lock.items.insert(self.to.clone(), item);
    }

    pub fn report(&self, outcome: &mut Outcome) {
        outcome.did("moved", &self.from, format_args!("to {}, with its source", self.to));
    }

    /// What is bound to the old path. `seen` is of the new one.
    pub fn left_behind(
        &self,
        inventory: &Inventory<'_>,
        seen: &Observation,
        item: &Item,
    ) -> Vec<Finding> {
        let Self { from, to } = self;
        let of_key = item.signed_by.as_ref().filter(|_| seen.signing().is_none()).map(|by| {
            let message =
                format!("{from} has moved to {to}, outside the paths of the key {}", by.signer);
            let mut finding = Finding::new(Code::SignatureMissing, to, message);
            finding.advise("widen them with `git trust key add --paths`");
            let forget = format!("git trust unpin --forget {}", inventory.project.word(from));
            finding.suggest("give up its source and signer", forget);
            finding
        });
        let overlays = super::overlays::Overlays::read(inventory.snapshot).valid;
        let of_overlay = overlays.iter().any(|it| it.item == *from).then(|| {
            let message = format!("an overlay still names {from}, and says nothing of {to}");
            let mut finding = Finding::new(Code::NotChecked, to, message);
            finding.advise(&format!("change its `item`, under {}", OVERLAYS));
            finding.graded(Severity::Warning)
        });
        of_key.into_iter().chain(of_overlay).map(|it| it.about(to)).collect()
    }
}
