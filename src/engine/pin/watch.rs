//! Which items are watched without being named, and how one gets its entry.

use std::collections::{BTreeSet, HashMap};

use super::PinOptions;
use crate::content::Shape;
use crate::content::discover::{Route, is_root_instructions};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::watched::is_eligible;
use crate::engine::outcome::Outcome;
use crate::gate::{self, Observation, Terms};
use crate::installers::Claims;
use crate::lock::{Exception, Item, Lock, Watched};
use crate::model::error::{Error, Result};
use crate::model::format::Format;
use crate::model::item::{Kind, Level};
use crate::model::report::Severity;
use crate::scan::EXTRACTOR_VERSION;
use crate::util::text::some_of;

/// The root instruction files that have no pin, and the files that only watched items reach, once
/// `wanted` are watched too.
pub fn by_default<'a>(
    inventory: &'a Inventory<'_>,
    lock: &Lock,
    wanted: &BTreeSet<&str>,
) -> BTreeSet<&'a str> {
    if lock.format == Format::One {
        return BTreeSet::new();
    }
    let found = &inventory.discovery.found;
    let is_root_link = |id: &str| {
        is_root_instructions(id) && found.get(id).is_some_and(|it| it.node.shape == Shape::Link)
    };
    let is_root = |id: &str| {
        let is_linked =
            found[id].needed_by.iter().any(|by| is_root_link(by)) && !id.starts_with('.');
        (is_root_instructions(id) || is_linked)
            && found[id].kind == Kind::Rule
            && !lock.items.contains_key(id)
    };
    let mut all = BTreeSet::from_iter(
        found
            .keys()
            .map(String::as_str)
            .filter(|id| found[*id].route < Route::Direct || is_root(id)),
    );
    let claims = Claims::about(inventory.snapshot, all.iter().copied());
    all.retain(|id| is_eligible(inventory, id, &claims));

    // Files may import each other, so all count as watched until one is shown to have another way to it.
    let mut reached = HashMap::<&str, Vec<&str>>::new();
    for id in all.iter().copied().filter(|id| !is_root(id)) {
        found[id].needed_by.iter().for_each(|by| reached.entry(by).or_default().push(id));
    }
    let is_personal = |id: &str| found.get(id).is_some_and(|it| it.is_personal);
    let is_watched =
        |id: &str| wanted.contains(id) || lock.items.watched.contains_key(id) || is_personal(id);
    let mut others =
        Vec::from_iter(reached.keys().copied().filter(|by| !all.contains(by) && !is_watched(by)));
    while let Some(other) = others.pop() {
        let dropped = reached.remove(other).into_iter().flatten().filter(|id| all.remove(id));
        others.extend(dropped.filter(|id| !is_watched(id)));
    }
    all
}

/// Which items of one `pin` or `watch` end up watched.
pub(super) struct Choice {
    ids: BTreeSet<String>,
    is_first_watch: bool,
}

impl Choice {
    /// Under `watch`, what lies in a named folder and cannot be watched is taken out of `chosen`.
    pub fn new(
        inventory: &Inventory<'_>,
        lock: &Lock,
        options: &PinOptions,
        places: &[String],
        chosen: &mut BTreeSet<&str>,
    ) -> Result<Self> {
        let (is_watch, mut ids) = (options.level == Some(Level::Watched), BTreeSet::new());
        if is_watch {
            let claims = Claims::about(inventory.snapshot, chosen.iter().copied());
            let is_foreign = |id: &str| lock.items.get(id).is_some_and(Item::is_foreign);
            chosen.retain(|id| {
                places.iter().any(|it| it == id)
                    || (!is_foreign(id) && is_eligible(inventory, id, &claims))
            });
            if chosen.is_empty() {
                let message = format!("nothing in {} can be watched", some_of(&options.paths));
                return Err(Error::usage(
                    message,
                    "name one of the team's own skills, rules, commands or agents",
                ));
            }
            ids.extend(chosen.iter().copied());
        }
        let is_left_open =
            |id: &&str| options.level.is_none() || options.is_first_use || !chosen.contains(id);
        let by_default = by_default(inventory, lock, &ids).into_iter();
        let by_default = by_default
            .filter(|id| !lock.items.contains_key(*id) || (is_watch && !chosen.contains(id)));
        let is_first_watch = ids.iter().any(|id| !lock.items.watched.contains_key(*id));
        let others = Vec::from_iter(
            by_default.chain(lock.items.watched.keys().map(String::as_str)).filter(is_left_open),
        );
        Ok(Self { ids: ids.into_iter().chain(others).map(str::to_owned).collect(), is_first_watch })
    }

    pub fn has(&self, seen: &Observation) -> bool {
        self.ids.contains(&seen.id)
    }

    /// Whether it is a pinned file that, from now on, only watched items reach.
    pub fn converts(&self, seen: &Observation, lock: &Lock) -> bool {
        let is_as_pinned = |it: &Item| !it.is_foreign() && seen.pin() == Some(&it.pin);
        self.is_first_watch && self.has(seen) && lock.items.get(&seen.id).is_some_and(is_as_pinned)
    }
}

/// Records in `lock` what the item does now. `held` is the lock as it was read.
pub fn record(
    inventory: &Inventory<'_>,
    seen: &Observation,
    edit: impl FnOnce(&mut Option<Exception>, &mut Option<String>),
    (held, lock): (&Lock, &mut Lock),
    outcome: &mut Outcome,
) {
    let before = held.items.watched.get(&seen.id);
    let mut record = Watched {
        exception: held.items.exception_of(&seen.id).cloned(),
        reason: before.and_then(|it| it.reason.clone()),
        ..Watched::new(seen.kind)
    };
    edit(&mut record.exception, &mut record.reason);
    let mut admission = gate::watch::admit(seen, &mut record, held, inventory.project.now);
    admission
        .refusals
        .extend(Terms::of(held).revoked_in(seen).filter(|it| it.severity == Severity::Error));
    if outcome.admits(admission) && before != Some(&record) {
        lock.items.watch(seen.id.clone(), record);
        lock.policy.scanner.get_or_insert(EXTRACTOR_VERSION);
        outcome.did(if before.is_some() { "recorded" } else { "watched" }, &seen.id, seen.kind);
    }
}
