//! Facts and policy to a verdict. No I/O.

pub mod abilities;
mod admission;
pub mod advisory;
pub mod audit;
pub mod change;
pub mod install;
mod item;
pub mod runtime;
pub mod signature;

use jiff::Timestamp;
use rayon::prelude::*;

use self::abilities::Abilities;
use self::signature::Signing;
use crate::lock::{Item, Lock, UnknownPolicy};
use crate::model::capability::Capability;
use crate::model::code::Code;
use crate::model::digest::{ContentHash, Pin};
use crate::model::error::{Error, Fault};
use crate::model::item::{Kind, Level, Tier};
use crate::model::report::{self, Action, Finding, ItemReport, Report, Severity, Signature};
use crate::util::paths;
pub use admission::{Admission, admit};

/// What is there of one item.
#[derive(Clone, Debug)]
pub struct Observation {
    pub id: String,
    /// The item itself, or the config that holds it.
    pub path: String,
    pub line: Option<usize>,
    pub kind: Kind,
    /// It is a skill or a plugin, whatever kind the lock claims.
    pub is_skill: bool,
    pub is_personal: bool,
    pub state: State,
    /// The tier that the evidence for its pin proves, if the lock claims one.
    pub proof: Option<Result<Tier, Error>>,
    /// A revoked file or folder inside it, by its path there.
    pub revoked_part: Option<(String, ContentHash)>,
    /// `None` if no key may sign for it.
    pub signing: Option<Signing>,
    /// The signed folders inside it, unless its own signature covers them.
    pub signed_parts: Vec<Observation>,
    /// `None` unless it was scanned.
    pub abilities: Option<Abilities>,
    /// `None` unless its audits and Stage were asked for.
    pub assurance: Option<audit::Assurance>,
    /// What is wrong with its stored BOM.
    pub bom_drift: Option<String>,
    /// Set if the lock has a SHA-512 for it that its pinned bytes do not.
    pub has_other_sha512: bool,
}

#[derive(Clone, Debug)]
pub enum State {
    Present {
        pin: Pin,
        /// Paths in the item that git ignores.
        ignored: Vec<String>,
        /// The digests cover the ignored paths too.
        covers_ignored: bool,
    },
    Absent,
    /// It belongs elsewhere than in what is checked, for this reason.
    OutOfReach(&'static str),
    Faulty(Error),
}

/// The terms that content is judged under.
pub struct Terms<'a> {
    pub lock: &'a Lock,
    /// More locks whose policy must hold too.
    pub policies: &'a [&'a Lock],
    pub is_strict: bool,
    /// It is what an agent would load now, and not what a commit holds.
    pub is_live: bool,
    /// The lock before the change that is judged.
    pub base: Option<&'a Lock>,
}

impl State {
    pub fn pin(&self) -> Option<&Pin> {
        match self {
            Self::Present { pin, .. } => Some(pin),
            _ => None,
        }
    }
}

impl Observation {
    /// Nothing is there, until more is known.
    pub fn new(id: &str, path: &str, kind: Kind) -> Self {
        Self {
            id: id.to_owned(),
            path: path.to_owned(),
            line: None,
            kind,
            is_skill: false,
            is_personal: false,
            state: State::Absent,
            proof: None,
            revoked_part: None,
            signing: None,
            signed_parts: Vec::new(),
            abilities: None,
            assurance: None,
            bom_drift: None,
            has_other_sha512: false,
        }
    }

    /// A file or folder with these bytes, of which nothing more is known yet.
    pub fn of_pin(id: &str, kind: Kind, pin: Pin) -> Self {
        Self {
            state: State::Present { pin, ignored: Vec::new(), covers_ignored: false },
            ..Self::new(id, id, kind)
        }
    }

    pub fn pin(&self) -> Option<&Pin> {
        self.state.pin()
    }

    pub fn report(&self, level: Level, action: Action) -> ItemReport {
        ItemReport {
            id: self.id.clone(),
            kind: self.kind,
            level,
            object: self.pin().map(|pin| pin.object.to_string()),
            content: self.pin().map(|pin| pin.content),
            tier: Tier::Unknown,
            signature: Signature::None,
            action,
        }
    }

    /// Whether a pin on its config, or on a folder above it, stands for it.
    pub fn is_covered(&self, lock: &Lock) -> bool {
        !self.is_personal && is_covered(lock, &self.path)
    }

    /// Whether the lock should name it, and does not.
    pub fn needs_pin(&self, lock: &Lock) -> bool {
        !self.is_personal
            && !lock.items.contains_key(&self.id)
            && !self.is_covered(lock)
            && !lock.policy.owns(&self.id, &self.path)
    }
}

pub fn is_covered(lock: &Lock, path: &str) -> bool {
    std::iter::once(path).chain(paths::ancestors(path)).any(|place| lock.items.contains_key(place))
}

impl<'a> Terms<'a> {
    pub fn of(lock: &'a Lock) -> Self {
        Self { lock, policies: &[], is_strict: false, is_live: false, base: None }
    }

    pub fn live(lock: &'a Lock) -> Self {
        Self { is_live: true, ..Self::of(lock) }
    }

    /// Whether the lock's record of what an item can do is not to be taken at its word.
    pub fn need_scan(&self, seen: &Observation) -> bool {
        let Some(item) = self.lock.items.get(&seen.id) else {
            let is_exempt = seen.is_covered(self.lock) || self.owns(&seen.id, &seen.path);
            return !is_exempt && (!seen.is_personal || self.denied().next().is_some());
        };
        fn record(item: &Item) -> impl PartialEq {
            (&item.pin, &item.capabilities, &item.packages, &item.versions.current, &item.exception)
        }
        let is_new = |base: &Lock| {
            base.items.get(&seen.id).is_none_or(|old| record(old) != record(item))
                || !base.policy.deny.is_superset(&self.lock.policy.deny)
                || !base.policy.requirements.include(&self.lock.policy.requirements)
        };
        self.is_strict || seen.pin() != Some(&item.pin) || self.base.is_some_and(is_new)
    }

    pub fn unknown(&self) -> UnknownPolicy {
        self.policies
            .iter()
            .map(|lock| lock.policy.unknown)
            .fold(self.lock.policy.unknown, Ord::min)
    }

    fn min_tier(&self) -> Tier {
        self.policies
            .iter()
            .map(|lock| lock.policy.min_tier)
            .fold(self.lock.policy.min_tier, Ord::max)
    }

    fn requires_signatures(&self) -> bool {
        self.policies.iter().chain([&self.lock]).any(|lock| lock.policy.require_signatures)
    }

    pub fn denied(&self) -> impl Iterator<Item = Capability> {
        self.policies.iter().chain([&self.lock]).flat_map(|lock| lock.policy.deny.iter().copied())
    }

    pub fn owns(&self, id: &str, path: &str) -> bool {
        self.policies.iter().chain([&self.lock]).all(|lock| lock.policy.owns(id, path))
    }

    /// `--strict` makes an error of what would pass at this severity.
    pub fn unless_strict(&self, severity: Severity) -> Severity {
        if self.is_strict { Severity::Error } else { severity }
    }

    /// What to say if these bytes are revoked: an error, unless that was acknowledged for `id`.
    pub fn revoked(&self, id: &str, path: &str, hash: &ContentHash) -> Option<Finding> {
        let revocation = self.lock.revoked.get(hash)?;
        let mut finding = item::revoked(id, path, revocation);
        if !revocation.blocks()
            && self.lock.items.get(id).is_some_and(|item| item.acknowledged == Some(*hash))
        {
            finding.message += "; this was acknowledged";
            return Some(finding.graded(Severity::Warning));
        }
        Some(finding)
    }

    pub fn revoked_part(&self, id: &str, (part, hash): &(String, ContentHash)) -> Option<Finding> {
        let path = paths::join(id, part);
        self.revoked(&path, &path, hash).map(|finding| finding.about(id))
    }

    /// The finding that stops what was seen from being trusted, if it or a part of it is revoked.
    pub fn revoked_in(&self, seen: &Observation) -> Option<Finding> {
        let whole = seen.pin().and_then(|pin| self.revoked(&seen.id, &seen.path, &pin.content));
        let part = seen.revoked_part.as_ref().and_then(|part| self.revoked_part(&seen.id, part));
        whole.into_iter().chain(part).min_by_key(|finding| finding.exit)
    }

    fn fault(&self, fault: &Fault) -> Finding {
        let mut finding = Finding::of_error(&fault.error);
        let is_pinned_whole =
            finding.code == Code::ConfigUnreadable && is_covered(self.lock, &finding.path);
        let severity = if fault.is_incidental {
            finding.code = Code::NotChecked;
            self.unless_strict(Severity::Note)
        } else if fault.is_personal || is_pinned_whole || self.owns(&finding.path, &finding.path) {
            self.unless_strict(Severity::Warning)
        } else {
            Severity::Error
        };
        finding.graded(severity)
    }
}

pub fn judge(
    observations: &[Observation],
    faults: &[Fault],
    terms: &Terms<'_>,
    now: Timestamp,
) -> Report {
    let mut report = Report::default();
    let verdicts: Vec<_> =
        observations.par_iter().map(|seen| item::judge(seen, terms, now)).collect();
    for (seen, verdict) in observations.iter().zip(verdicts) {
        match verdict {
            Some((item, findings)) => {
                report.items.push(item);
                report.gains.extend(
                    seen.abilities
                        .as_ref()
                        .filter(|_| !terms.lock.items.contains_key(&seen.id))
                        .into_iter()
                        .flat_map(|_| abilities::gains(seen, None)),
                );
                report.findings.extend(findings);
            }
            None => report.owned += usize::from(!seen.is_covered(terms.lock)),
        }
    }
    report.findings.extend(faults.iter().map(|fault| terms.fault(fault)));
    report::sort(&mut report.findings);
    // One unreadable config is the cause for each of its entries.
    report::drop_repeats(&mut report.findings);
    report
}
