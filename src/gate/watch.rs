//! The level `watched`: a team edits its own prose freely, and is asked only about a gain.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::abilities::{Abilities, Place};
use super::signature::Signing;
use super::{Admission, Observation, State, Terms, behaviour, item};
use crate::lock::{Item, Lock, Policy, Watched};
use crate::model::behaviour::{Aspect, Gain};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::edit::Edit;
use crate::model::report::Finding;

#[derive(Clone, Debug)]
pub enum Watch {
    /// An earlier scan showed that these bytes gain nothing over the lock's record.
    WithinRecord,
    Scanned(Box<Conduct>),
    /// It is not the team's prose, for this reason.
    Barred(String),
}

/// What a watched item's own bytes do, without overlays and routes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Conduct {
    pub abilities: Abilities,
    pub programs: Vec<Program>,
    /// It installs code only by launching packages, as `npx` does.
    pub only_launches: bool,
}

/// One part of an item that is not prose.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Program {
    pub place: Place,
    /// Such as "the file run.sh".
    pub what: String,
    pub digest: String,
}

/// The lock's `programs`.
pub fn digest(programs: &[Program]) -> Option<ContentHash> {
    let parts =
        BTreeSet::from_iter(programs.iter().map(|it| [&it.place.file, &it.what, &it.digest]));
    let text = String::from_iter(parts.iter().flatten().map(|it| format!("{} {it}\n", it.len())));
    (!parts.is_empty()).then(|| ContentHash::of(text.as_bytes()))
}

impl Observation {
    pub fn conduct(&self) -> Option<&Conduct> {
        match self.watch.known()? {
            Watch::Scanned(conduct) => Some(conduct),
            _ => None,
        }
    }
}

/// Why the item cannot be watched. `held` is its pinned entry, if it has one.
pub fn objection(seen: &Observation, held: Option<&Item>) -> Option<String> {
    let is_signed = seen.signing().is_some_and(|it| !matches!(it, Signing::Absent));
    Some(match seen.watch.known() {
        Some(Watch::Barred(why)) => why.clone(),
        _ if held.is_some_and(|it| it.upstream.is_some()) => {
            "it came from another repository".to_owned()
        }
        _ if is_signed || held.is_some_and(|it| it.signed_by.is_some()) => {
            "it is signed".to_owned()
        }
        _ => return None,
    })
}

/// The parts that differ between two versions of the item.
pub fn program_changes(seen: &Observation, before: &[Program], now: &[Program]) -> Vec<Gain> {
    fn by_name(all: &[Program]) -> BTreeMap<(&str, &str), BTreeMap<&str, &Program>> {
        let mut named = BTreeMap::<_, BTreeMap<_, _>>::new();
        for it in all {
            named.entry((&*it.place.file, &*it.what)).or_default().insert(&*it.digest, it);
        }
        named
    }
    let (before, now) = (by_name(before), by_name(now));
    let gain = |it: &Program, change| Gain {
        change,
        ..behaviour::gain(seen, Aspect::Program, &it.what, &it.place)
    };
    let mut gains = Vec::new();
    for name in BTreeSet::from_iter(before.keys().chain(now.keys())) {
        let [lost, new] = [(&before, &now), (&now, &before)].map(|(one, other)| {
            let is_there =
                |digest: &str| other.get(name).is_some_and(|all| all.contains_key(digest));
            Vec::from_iter(
                one.get(name).into_iter().flatten().filter(|it| !is_there(it.0)).map(|it| *it.1),
            )
        });
        let change = if lost.is_empty() { Edit::Added } else { Edit::Changed };
        gains.extend(new.iter().map(|it| gain(it, change)));
        gains.extend(lost.iter().filter(|_| new.is_empty()).map(|it| gain(it, Edit::Removed)));
    }
    gains
}

/// Whether a person is asked about it. Another version of a package is no gain, and neither is an
/// everyday capability such as running the shell.
pub fn asks(gain: &Gain, policy: &Policy) -> bool {
    match gain.capability() {
        Some(it) => it.is_critical() || policy.deny.contains(&it),
        None => gain.aspect != Aspect::Package || gain.change == Edit::Added,
    }
}

/// What `conduct` gains over the record, the gravest first.
pub fn gains(
    seen: &Observation,
    conduct: &Conduct,
    record: &Watched,
    policy: &Policy,
) -> Vec<Gain> {
    let mut gains = behaviour::beyond(seen, &conduct.abilities, Some(&record.behaviour));
    gains.retain(|it| asks(it, policy));
    if digest(&conduct.programs) != record.programs {
        let earlier = seen.earlier.as_ref().map(|it| &it.programs[..]);
        // The lock has one digest, so only the version that it was made from tells which part changed.
        match [Some(&[][..]), earlier]
            .into_iter()
            .flatten()
            .find(|it| digest(it) == record.programs)
        {
            Some(recorded) => gains.extend(program_changes(seen, recorded, &conduct.programs)),
            None => {
                let top = Place { file: String::new(), line: 1 };
                let (what, place) = match &conduct.programs[..] {
                    [] => ("what was not prose in it".to_owned(), &top),
                    [only] => (only.what.clone(), &only.place),
                    [first, ..] => {
                        (format!("what is not prose in it, such as {}", first.what), &first.place)
                    }
                };
                gains.push(Gain {
                    change: Edit::Changed,
                    ..behaviour::gain(seen, Aspect::Program, &what, place)
                });
            }
        }
    }
    gains.sort_by_key(Gain::gravity);
    gains
}

/// Whether the last committed version had it too, as this scanner sees that version.
pub fn was_there(gain: &Gain, seen: &Observation) -> bool {
    let Some((earlier, now)) = seen.earlier.as_ref().zip(seen.conduct()) else { return false };
    match gain.aspect {
        Aspect::Program => digest(&earlier.programs) == digest(&now.programs),
        _ => earlier.behaviour.has(gain.aspect, &gain.value),
    }
}

pub(super) fn judge(seen: &Observation, record: &Watched, terms: &Terms<'_>) -> Vec<Finding> {
    let id = &seen.id;
    match &seen.state {
        State::Present { .. } if seen.watch.is_asked() => {}
        State::Present { .. } => return vec![item::not_looked_up(seen, "behaviour")],
        State::Absent => return Vec::new(),
        State::OutOfReach(why) => return vec![item::out_of_reach(seen, why)],
        State::Faulty(error) => return vec![Finding::of_error(error)],
    }
    if let Some(why) = objection(seen, None) {
        return vec![Finding::new(
            Code::CannotWatch,
            &seen.path,
            format!("{id} is only watched, but {why}"),
        )];
    }
    let all =
        seen.conduct().map(|it| gains(seen, it, record, &terms.lock.policy)).unwrap_or_default();
    let (overlooked, new): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|it| terms.has_other_scanner() && was_there(it, seen));
    let finding = |code, gains: &[Gain], start: String| {
        let first = gains.first()?;
        let said = behaviour::clauses(gains, |it| format!("{}, at {}", it.phrase(), it.place));
        // A part that is gone has no line.
        let line = (first.change != Edit::Removed).then_some(first.line);
        Some(Finding { line, ..Finding::new(code, &first.path, format!("{start} {said}")) })
    };
    let overlooked =
        Vec::from_iter(overlooked.into_iter().map(|it| Gain { is_update: false, ..it }));
    let old =
        finding(Code::LockUnderstates, &overlooked, format!("the lock does not record that {id}"));
    let new =
        finding(Code::BehaviourGained, &new, id.clone()).map(|it| Finding { gains: new, ..it });
    new.into_iter().chain(old.map(behaviour::of_other_scanner)).collect()
}

/// The entry under which `deny` judges the item: its exception, and what a scan finds now.
pub(super) fn as_item(seen: &Observation, record: &Watched) -> Option<Item> {
    let found = seen.abilities()?;
    let mut item = Watched { behaviour: found.behaviour(), ..record.clone() }.with_pin(seen.pin()?);
    item.versions.current.clone_from(&found.version);
    Some(item)
}

/// Completes `record` with what was seen, and judges the item as one that is about to be pinned.
pub fn admit(seen: &Observation, record: &mut Watched, lock: &Lock, now: Timestamp) -> Admission {
    let refuse = |finding| Admission { refusals: vec![finding], ..Admission::default() };
    if let Some(why) = objection(seen, lock.items.get(&seen.id)) {
        let mut finding = Finding::new(
            Code::CannotWatch,
            &seen.path,
            format!("{} cannot be watched: {why}", seen.id),
        );
        finding.advise(
            "pin it; only the team's own skills, rules, commands and agents can be watched",
        );
        return refuse(finding.about(&seen.id));
    }
    let (Some(pin), Some(conduct)) = (seen.pin(), seen.conduct()) else {
        return refuse(item::not_looked_up(seen, "behaviour"));
    };
    let mut admission = super::admit(seen, &mut record.with_pin(pin), lock, now);
    if let Some(held) = lock.items.watched.get(&seen.id) {
        admission.gains = gains(seen, conduct, held, &lock.policy);
        let is_new = |it: &Finding| {
            it.code != Code::HiddenText || digest(&conduct.programs) != held.programs
        };
        admission.warnings.retain(is_new);
    }
    (record.behaviour, record.programs) =
        (conduct.abilities.behaviour(), digest(&conduct.programs));
    admission
}
