//! Whether an item's audits still hold, its Stage, and what the policy requires of both.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Observation, Terms};
use crate::audit::Failure;
use crate::audit::lifetime::{self, ASSIGNMENT_MONTHS, months_after};
use crate::lock::{
    Audit, AuditOutcome, AuditSubject, Credential, Item, Lock, Record, Requirements, ReviewerTier,
};
use crate::model::capability::Capability;
use crate::model::code::Code;
use crate::model::digest::Pin;
use crate::model::report::{Finding, Severity};
use crate::scan::{Footing, Rosette, TAXONOMY_VERSION};
use crate::util::text::some_of;
use crate::util::words::word_enum;

word_enum! {
    /// What has happened to an audit since it was signed.
    Flag {
        ArtifactDrift = "artifact-drift",
        ReportDrift = "report-drift",
        Stale = "stale",
        OlderTaxonomy = "older-taxonomy",
        Downgraded = "downgraded-after-signing",
        TierExpired = "tier-expired",
        Shortened = "shortened",
    }
}

word_enum! {
    History {
        Never = "never-audited",
        NoCleanRecord = "no-clean-record",
        CleanRecord = "clean-record",
    }
}

/// What the three stages found of an audit that passed them.
pub struct Proven {
    /// As the snapshot has them.
    pub name: String,
    pub tier: ReviewerTier,
    pub credential: Credential,
    pub taxonomy: u64,
    pub has_report: bool,
}

/// What a scan of the bytes that are there says.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Basis {
    pub footing: Footing,
    pub cap_months: u8,
}

#[derive(Clone, Debug)]
pub struct Assessed {
    pub id: String,
    pub item: String,
    pub record: Record,
    /// The policy's name for whoever signed; empty unless verified.
    pub signer: String,
    /// At signing. `unverified` if it has no signature, or failed a stage.
    pub tier: ReviewerTier,
    /// The tier that it counts at today; `unverified` unless it is current.
    pub counts_as: ReviewerTier,
    pub failure: Option<Failure>,
    pub flags: BTreeSet<Flag>,
    pub holds_until: Timestamp,
    pub import: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Assurance {
    pub history: History,
    /// Verified audits, of any version of the item.
    pub audits_attempted: usize,
    /// Those that passed, are current, and have not been overruled.
    pub audits_passed: usize,
    /// The latest first.
    pub audits: Vec<Assessed>,
    /// How many unverified claims `audits` leaves out.
    pub hidden: usize,
    pub rosette: Rosette,
    pub stage: Option<u8>,
    /// For having a Stage at all, or else for the next.
    pub missing: Vec<String>,
    footing: Option<Footing>,
}

impl Assessed {
    pub fn is_verified(&self) -> bool {
        self.tier != ReviewerTier::Unverified
    }

    pub fn is_current(&self) -> bool {
        self.counts_as != ReviewerTier::Unverified
    }

    fn is_current_pass(&self) -> bool {
        self.is_current() && self.record.outcome == AuditOutcome::Passed
    }

    /// A failure whose proof is gone cannot be ruled out, so it stands against every tier.
    fn is_unproven_failure(&self) -> bool {
        self.record.outcome == AuditOutcome::Failed
            && self.failure.is_some()
            && !self.flags.contains(&Flag::ArtifactDrift)
            && !self.flags.contains(&Flag::Stale)
    }

    /// A date without a time is midnight, so a failure wins over a pass of the same day.
    fn overrules(&self, pass: &Self) -> bool {
        let is_later = pass.record.reviewed_at.duration_since(self.record.reviewed_at)
            < SignedDuration::from_hours(24);
        self.record.outcome == AuditOutcome::Failed
            && is_later
            && (self.counts_as >= pass.counts_as || self.is_unproven_failure())
    }

    /// Whether it is a current pass of `subject` that none of `all` overrules.
    fn clears(&self, subject: &AuditSubject, all: &[Self]) -> bool {
        self.is_current_pass()
            && self.record.subjects.contains(subject)
            && !all.iter().any(|it| it.record.subjects.contains(subject) && it.overrules(self))
    }
}

/// Audits follow both the item and its bytes.
pub fn audits_of<'l>(lock: &'l Lock, id: &str, pin: Option<&Pin>) -> Vec<(&'l String, &'l Audit)> {
    let is_its =
        |it: &Audit| it.item == id || pin.is_some_and(|pin| pin.content == it.record.artifact);
    lock.audits.iter().filter(|(_, it)| is_its(it)).collect()
}

/// The tier that `credential` has today, and since when.
pub fn tier_now(credential: &Credential, lock: &Lock) -> Option<(ReviewerTier, Timestamp)> {
    let same = lock.reviewers.values().filter(|it| it.credential == *credential);
    let held = same.map(|it| (it.tier, it.assigned)).max();
    held.filter(|_| lock.key_revocation(&credential.material()).is_none())
}

/// `proof` is `None` for a record that nobody has signed.
pub fn assess(
    (id, audit): (&String, &Audit),
    proof: Option<Result<Proven, Failure>>,
    found: Option<(&Pin, &Basis)>,
    lock: &Lock,
    now: Timestamp,
) -> Assessed {
    let audited = found.filter(|(pin, _)| audit.record.is_of(pin));
    let expiry = audit.record.expires_at;
    let holds_until =
        audited.map_or(expiry, |(_, basis)| lifetime::end(audit, basis.cap_months, now));
    let is_over_cap = audited
        .is_some_and(|(_, it)| expiry > months_after(audit.record.reviewed_at, it.cap_months));
    let (failure, proven) =
        (proof.as_ref().and_then(|it| it.as_ref().err()).cloned(), proof.and_then(Result::ok));
    let today = proven.as_ref().and_then(|it| tier_now(&it.credential, lock));
    let tier = proven.as_ref().map_or(ReviewerTier::Unverified, |it| it.tier);
    let counts_as = today.map_or(ReviewerTier::Unverified, |(today, _)| today.min(tier));
    let ending = [
        (Flag::ArtifactDrift, audited.is_none()),
        (Flag::ReportDrift, proven.as_ref().is_some_and(|it| !it.has_report)),
        (Flag::Stale, now > holds_until),
        (
            Flag::OlderTaxonomy,
            proven.as_ref().is_some_and(|it| it.taxonomy < TAXONOMY_VERSION.into()),
        ),
        (
            Flag::TierExpired,
            today.is_some_and(|(_, since)| now > months_after(since, ASSIGNMENT_MONTHS)),
        ),
    ];
    // Losing its report must not cancel a failure.
    let is_failure = audit.record.outcome == AuditOutcome::Failed;
    let has_ended =
        ending.iter().any(|(flag, holds)| *holds && !(is_failure && *flag == Flag::ReportDrift));
    let flags = ending
        .into_iter()
        .chain([(Flag::Downgraded, counts_as < tier), (Flag::Shortened, is_over_cap)]);
    Assessed {
        id: id.clone(),
        item: audit.item.clone(),
        record: audit.record.clone(),
        signer: proven.map(|it| it.name).unwrap_or_default(),
        tier,
        counts_as: if has_ended { ReviewerTier::Unverified } else { counts_as },
        failure,
        flags: flags.filter(|(_, holds)| *holds).map(|(flag, _)| flag).collect(),
        holds_until,
        import: audit.import.clone(),
    }
}

impl Assurance {
    pub fn new(mut audits: Vec<Assessed>, basis: Option<&Basis>) -> Self {
        audits.sort_by_key(|it| std::cmp::Reverse((it.record.reviewed_at, it.record.outcome)));
        let (stage, missing) = (None, vec!["files that can be read".to_owned()]);
        let (footing, rosette) = (
            basis.map(|it| it.footing.clone()),
            basis.map(|it| it.footing.rosette.clone()).unwrap_or_default(),
        );
        let mut assurance = Self {
            history: History::Never,
            audits_attempted: 0,
            audits_passed: 0,
            audits,
            hidden: 0,
            rosette,
            stage,
            missing,
            footing,
        };
        assurance.count();
        assurance
    }

    /// Derives the history and the Stage from the audits as they are now.
    pub fn count(&mut self) {
        let has_passed = |it: &&Assessed| {
            it.is_current_pass()
                && it.record.subjects.iter().all(|subject| it.clears(subject, &self.audits))
        };
        self.audits_attempted = self.audits.iter().filter(|it| it.is_verified()).count();
        self.audits_passed = self.audits.iter().filter(has_passed).count();
        self.history = match (self.audits_attempted, self.audits_passed) {
            (0, _) => History::Never,
            (_, 0) => History::NoCleanRecord,
            _ => History::CleanRecord,
        };
        if let Some(footing) = &self.footing {
            (self.stage, self.missing) = footing.stage(is_covered(&self.audits, ReviewerTier::Two));
        }
    }

    pub fn hide_unverified(mut self) -> Self {
        self.hidden = self.audits.len() - self.audits_attempted;
        self.audits.retain(Assessed::is_verified);
        self
    }
}

/// Whether text and scripts each have a current pass at `least`, which no current audit of the
/// same tier or above has since failed.
fn is_covered(audits: &[Assessed], least: ReviewerTier) -> bool {
    [AuditSubject::Text, AuditSubject::Scripts]
        .iter()
        .all(|subject| audits.iter().any(|it| it.counts_as >= least && it.clears(subject, audits)))
}

fn capabilities(seen: &Observation, lock: &Lock) -> BTreeSet<Capability> {
    let recorded = lock.items.get(&seen.id).into_iter().flat_map(|it| &it.capabilities);
    recorded
        .chain(seen.abilities().into_iter().flat_map(|it| it.capabilities.keys()))
        .copied()
        .collect()
}

fn requirements<'t>(terms: &'t Terms<'_>) -> impl Iterator<Item = &'t Requirements> {
    terms.policies.iter().chain([&terms.lock]).map(|lock| &lock.policy.requirements)
}

/// Whether the policy asks anything of this item's audits or Stage.
pub fn is_required(seen: &Observation, terms: &Terms<'_>) -> bool {
    seen.pin().is_some()
        && requirements(terms)
            .any(|it| !it.is_empty() && it.bear_on(&capabilities(seen, terms.lock)))
}

pub(super) fn judge(seen: &Observation, terms: &Terms<'_>) -> Vec<Finding> {
    let Some(assurance) = seen.assurance.known() else { return Vec::new() };
    let (id, held) = (&seen.id, capabilities(seen, terms.lock));
    let cause = |list: fn(&Requirements) -> &BTreeSet<Capability>| {
        requirements(terms).find_map(|it| list(it).intersection(&held).next().copied())
    };
    let unaudited = cause(|it| &it.audit).filter(|_| !is_covered(&assurance.audits, ReviewerTier::Three)).map(|cause| {
        let unproven = assurance.audits.iter().find(|it| it.is_unproven_failure());
        let state = match assurance.audits.iter().find(|it| it.is_verified()) {
            _ if let Some(it) = unproven => format!("the failed audit {} does not verify here, and stands until its files are in .trust or it is removed", it.id),
            None if assurance.audits.iter().any(|it| it.failure.is_some()) => "its audit does not verify, as `git trust audit verify` explains".to_owned(),
            None => "it was never audited".to_owned(),
            Some(it) if it.is_current() => format!("its latest audit, which {}, does not do that", if it.record.outcome == AuditOutcome::Passed { "passed" } else { "did not pass" }),
            Some(it) => format!("its latest audit has {}", some_of(&Vec::from_iter(it.flags.iter().map(Flag::to_string)))),
        };
        let message = format!("{id} can {}, so it needs a current audit that passes its text and scripts; {state}", cause.phrase());
        let mut finding = Finding::new(Code::AuditRequired, &seen.path, message);
        finding.advise("have a reviewer run `git trust audit add` and `git trust audit sign`");
        finding
    });
    let floor =
        cause(|it| &it.stage_2).map(|it| (2, it)).or(cause(|it| &it.stage_1).map(|it| (1, it)));
    let too_low =
        floor.filter(|(least, _)| assurance.stage < Some(*least)).map(|(least, cause)| {
            let has = assurance.stage.map_or("none yet".to_owned(), |it| it.to_string());
            let message = format!(
                "{id} can {}, so it needs Stage {least}, and has {has}; it lacks {}",
                cause.phrase(),
                some_of(&assurance.missing)
            );
            let mut finding = Finding::new(Code::StageTooLow, &seen.path, message);
            finding.advise("`git trust show` gives the reason for each axis");
            finding
        });
    unaudited.into_iter().chain(too_low).collect()
}

/// For an update from `old` to `new` whose signed audits are all of other bytes.
pub fn left_behind(id: &str, old: &Item, new: &Item, lock: &Lock) -> Option<Finding> {
    let signed =
        |pin| lock.audits.values().filter(move |it| it.seal.is_some() && it.record.is_of(pin));
    let names = Vec::from_iter(signed(&old.pin).map(|it| it.record.reviewer.clone()));
    (!names.is_empty() && signed(&new.pin).next().is_none()).then(|| {
        let message = format!(
            "this update of {id} leaves behind the audit by {}, which covered the old version",
            some_of(&names)
        );
        Finding::new(Code::AuditDrift, id, message).about(id).graded(Severity::Warning)
    })
}
