//! The gate for bytes that are about to be pinned, from wherever they come.

use jiff::Timestamp;

use super::{Costly, Signatures};
use super::{Observation, Terms, abilities, behaviour, signature};
use crate::lock::{Item, Lock};
use crate::model::behaviour::Gain;
use crate::model::code::Code;
use crate::model::report::{Finding, Severity};

#[derive(Debug, Default)]
pub struct Admission {
    /// What forbids the pin.
    pub refusals: Vec<Finding>,
    /// What a person should know of new bytes.
    pub warnings: Vec<Finding>,
    pub gains: Vec<Gain>,
}

/// Completes `item` with what was seen of its bytes, and judges it.
pub fn admit(seen: &Observation, item: &mut Item, lock: &Lock, now: Timestamp) -> Admission {
    let (held, terms) = (lock.items.get(&seen.id), &Terms::of(lock));
    item.signed_by = seen.signed_by(item.level);
    held.iter().for_each(|held| item.succeed(held));
    if let Some(found) = seen.abilities() {
        item.record(found.behaviour(), lock.format);
        item.versions.current = found.version.clone().or(item.versions.current.take());
    }
    let on_signature = signature::judge(seen, Some(item), terms, now).1;
    let facts =
        [("signatures", seen.signatures.is_asked()), ("capabilities", seen.abilities.is_asked())];
    let missing = facts.into_iter().filter(|(_, is_asked)| !is_asked && seen.pin().is_some());
    let findings = missing
        .map(|(fact, _)| super::item::not_looked_up(seen, fact))
        .chain(on_signature)
        .chain(abilities::judge(seen, Some(item), terms))
        .chain(abilities::exposure(seen, Some(item), terms, now));
    let (mut refusals, mut warnings): (Vec<_>, Vec<_>) =
        findings.partition(|it| it.severity == Severity::Error);
    warnings.extend(
        seen.abilities()
            .and_then(|it| abilities::floating(&seen.id, &seen.path, seen.kind, &it.floating)),
    );
    if held.is_some_and(|held| held.pin == item.pin) {
        // An advisory does not block pinning the same bytes again; `verify` still reports it.
        refusals.retain(|it| it.code != Code::Vulnerable);
        return Admission { refusals, ..Admission::default() };
    }
    warnings.extend(held.and_then(|held| super::audit::left_behind(&seen.id, held, item, lock)));
    warnings.extend(abilities::remarks(seen, item, held, terms));
    let gains = match held {
        Some(held) => behaviour::since_record(seen, held, lock.format),
        None => behaviour::gains(seen, None),
    };
    Admission { refusals, warnings, gains }
}

/// What a reviewer should know of the bytes alone, whatever the policy and the keys say.
pub fn remarks(seen: &Observation, item: &Item, now: Timestamp) -> Vec<Finding> {
    let unsigned = Observation { signatures: Costly::Known(Signatures::default()), ..seen.clone() };
    admit(&unsigned, &mut item.clone(), &Lock::default(), now).warnings
}
