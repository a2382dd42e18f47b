//! Compares what an item does with what it did, or with what the lock records.

use std::collections::BTreeSet;

use super::abilities::{Abilities, Place};
use super::{Observation, Terms};
use crate::lock::Item;
use crate::model::behaviour::{Aspect, Behaviour, Gain, unversioned};
use crate::model::code::Code;
use crate::model::edit::Edit;
use crate::model::format::Format;
use crate::model::item::Level;
use crate::model::package::readable;
use crate::model::report::{Finding, Severity};
use crate::scan::EXTRACTOR_VERSION;
use crate::util::text::some_of;

/// A message names no more gains than this.
const MAX_NAMED: usize = 8;

pub(super) fn gain(seen: &Observation, aspect: Aspect, value: &str, place: &Place) -> Gain {
    Gain {
        item: seen.id.clone(),
        aspect,
        value: value.to_owned(),
        change: Edit::Added,
        path: place.path(seen),
        line: place.line,
        place: place.shown(seen),
        is_update: true,
        quote: None,
    }
}

/// All in `found` that is not in `before`, the gravest first. `before` is `None` for a new item.
pub fn beyond(seen: &Observation, found: &Abilities, before: Option<&Behaviour>) -> Vec<Gain> {
    let names =
        BTreeSet::from_iter(before.iter().flat_map(|it| &it.packages).map(|it| unversioned(it)));
    let new =
        found.values().filter(|(aspect, value, _)| before.is_none_or(|it| !it.has(*aspect, value)));
    let mut gains = Vec::from_iter(new.map(|(aspect, value, place)| {
        let is_other_version = aspect == Aspect::Package && names.contains(unversioned(value));
        Gain {
            change: if is_other_version { Edit::Changed } else { Edit::Added },
            is_update: before.is_some(),
            ..gain(seen, aspect, value, place)
        }
    }));
    gains.sort_by_key(Gain::gravity);
    gains
}

/// What a scan of the item finds beyond `before`, which is `None` for a new item.
pub fn gains(seen: &Observation, before: Option<&Behaviour>) -> Vec<Gain> {
    seen.abilities().map(|found| beyond(seen, found, before)).unwrap_or_default()
}

/// What a scan of `old` found, and `now` lacks. Each has its place in `old`.
pub fn losses(old: &Observation, now: &Behaviour) -> Vec<Gain> {
    let lost = gains(old, Some(now)).into_iter().filter(|it| it.change == Edit::Added);
    lost.map(|it| Gain { change: Edit::Removed, ..it }).collect()
}

/// The gains since `item` was recorded, as far as a lock of this format can tell.
pub fn since_record(seen: &Observation, item: &Item, format: Format) -> Vec<Gain> {
    let mut gains = gains(seen, Some(&item.behaviour()));
    gains.retain(|it| format > Format::One || it.aspect == Aspect::Capability);
    gains
}

/// The first of `gains` as the clauses of one message, with a count of the rest.
pub fn clauses(gains: &[Gain], clause: impl Fn(&Gain) -> String) -> String {
    let more = gains.len().checked_sub(MAX_NAMED + 1).map(|it| format!("and {} more", it + 1));
    Vec::from_iter(gains.iter().take(MAX_NAMED).map(clause).chain(more)).join("; ")
}

impl Terms<'_> {
    /// Whether another version of the scanner made the lock's records, and so may have seen less.
    pub fn has_other_scanner(&self) -> bool {
        self.lock.policy.scanner.is_some_and(|it| it != EXTRACTOR_VERSION)
    }
}

/// Whether the version before the change could excuse a gap in the record, or name a changed program.
pub fn wants_earlier(seen: &Observation, terms: &Terms<'_>) -> bool {
    let items = &terms.lock.items;
    if let Some((conduct, record)) = seen.conduct().zip(items.watched.get(&seen.id)) {
        let gains = super::watch::gains(seen, conduct, record, &terms.lock.policy);
        return gains.iter().any(|it| terms.has_other_scanner() || it.aspect == Aspect::Program);
    }
    terms.has_other_scanner()
        && items
            .get(&seen.id)
            .and_then(|it| understated(seen, it, terms))
            .is_some_and(|it| it.severity == Severity::Error)
}

pub(super) fn gained_since_base(
    seen: &Observation,
    item: &Item,
    terms: &Terms<'_>,
) -> Option<Finding> {
    let base = terms.base.filter(|_| item.level != Level::Watched)?;
    let gains = since_record(
        seen,
        base.items.get(&seen.id).filter(|old| old.pin != item.pin)?,
        base.format,
    );
    // A config's entry is told in its own words, and another version of a package is routine.
    gains.iter().find(|it| {
        it.capability().is_some() || (seen.id == seen.path && it.change == Edit::Added)
    })?;
    let (first, said) = (gains.first()?, clauses(&gains, Gain::message));
    let finding = Finding::new(Code::CapabilityGained, &first.path, format!("{}: {said}", seen.id));
    let line = Some(first.line);
    Some(Finding { line, gains, ..finding.about(&seen.id).graded(Severity::Note) })
}

/// The lock's record of pinned bytes is a claim, and must hold all that a scan of them finds.
pub(super) fn understated(seen: &Observation, item: &Item, terms: &Terms<'_>) -> Option<Finding> {
    let (found, format) = (seen.abilities()?, terms.lock.format);
    let mut gains = gains(seen, Some(&item.behaviour()));
    gains.retain(|it| {
        format > Format::One || matches!(it.aspect, Aspect::Capability | Aspect::Package)
    });
    let version = found.version.as_ref().filter(|it| item.versions.current.as_ref() != Some(it));
    let lacking = gains.iter().map(|it| match it.aspect {
        Aspect::Package => readable(&it.value),
        _ => format!("{} (at {})", it.value, it.place),
    });
    let lacking = Vec::from_iter(lacking.chain(version.map(|it| format!("version {it}"))));
    lacking.first()?;
    let message = format!(
        "the lock does not record all that {} can do and use: {}",
        seen.id,
        some_of(&lacking)
    );
    let finding = Finding::new(Code::LockUnderstates, &seen.path, message).about(&seen.id);
    let is_new_to_scanner = |it: &Gain| {
        it.capability().is_some_and(|it| found.newly_found.contains(&it))
            || found.newer_packages.contains(&it.value)
    };
    let is_as_before = terms
        .base
        .is_none_or(|base| base.items.get(&seen.id).is_some_and(|old| old.pin == item.pin));
    let was_there = |gain: &Gain| {
        seen.earlier.as_ref().is_some_and(|it| it.behaviour.has(gain.aspect, &gain.value))
    };
    Some(match () {
        () if terms.has_other_scanner() && (is_as_before || gains.iter().all(was_there)) => {
            of_other_scanner(finding)
        }
        () if version.is_none() && gains.iter().all(is_new_to_scanner) => {
            terms.since_format_2(finding)
        }
        () => finding,
    })
}

/// A newer scanner alone fails nothing, not even under `--strict`.
pub(super) fn of_other_scanner(mut finding: Finding) -> Finding {
    finding.message += "; another version of git trust made that record";
    finding.suggest("refresh the records", "git trust sync".to_owned());
    finding.graded(Severity::Warning)
}
