//! `audit list`, `audit verify` and the list of reviewers.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Serialize;

use super::{HasJson, each};
use crate::audit;
use crate::commands::audit::{listing, reviewers};
use crate::gate;
use crate::gate::audit::{Flag, History};
use crate::lock::{AuditOutcome, AuditSubject, ReviewerTier};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::report::Finding;
use crate::scan::Rosette;

#[derive(Serialize)]
pub struct Listing<'a> {
    items: Vec<Row<'a>>,
    findings: &'a [Finding],
}

impl HasJson for listing::Listing {
    type Json<'a> = Listing<'a>;
}

impl<'a> From<&'a listing::Listing> for Listing<'a> {
    fn from(it: &'a listing::Listing) -> Self {
        Self { items: each(&it.items), findings: &it.findings }
    }
}

#[derive(Serialize)]
pub struct Row<'a> {
    id: &'a str,
    #[serde(flatten)]
    assurance: Assurance<'a>,
}

impl<'a> From<&'a listing::Row> for Row<'a> {
    fn from(it: &'a listing::Row) -> Self {
        Self { id: &it.id, assurance: (&it.assurance).into() }
    }
}

#[derive(Serialize)]
pub struct Assurance<'a> {
    history: History,
    audits_attempted: usize,
    audits_passed: usize,
    audits: Vec<Audit<'a>>,
    hidden: usize,
    rosette: &'a Rosette,
    stage: Option<u8>,
    missing: &'a [String],
}

impl<'a> From<&'a gate::audit::Assurance> for Assurance<'a> {
    fn from(it: &'a gate::audit::Assurance) -> Self {
        Self {
            history: it.history,
            audits_attempted: it.audits_attempted,
            audits_passed: it.audits_passed,
            audits: each(&it.audits),
            hidden: it.hidden,
            rosette: &it.rosette,
            stage: it.stage,
            missing: &it.missing,
        }
    }
}

#[derive(Serialize)]
pub struct Audit<'a> {
    id: &'a str,
    item: &'a str,
    subjects: &'a BTreeSet<AuditSubject>,
    artifact: ContentHash,
    scope: Option<&'a str>,
    exclusions: &'a [String],
    reviewer: &'a str,
    reviewed_at: Timestamp,
    expires_at: Timestamp,
    outcome: AuditOutcome,
    report: ContentHash,
    report_url: Option<&'a str>,
    signer: &'a str,
    tier: ReviewerTier,
    counts_as: ReviewerTier,
    failure: Option<Failure<'a>>,
    flags: &'a BTreeSet<Flag>,
    holds_until: Timestamp,
    import: Option<&'a str>,
}

impl<'a> From<&'a gate::audit::Assessed> for Audit<'a> {
    fn from(it: &'a gate::audit::Assessed) -> Self {
        Self {
            id: &it.id,
            item: &it.item,
            subjects: &it.record.subjects,
            artifact: it.record.artifact,
            scope: it.record.scope.as_deref(),
            exclusions: &it.record.exclusions,
            reviewer: &it.record.reviewer,
            reviewed_at: it.record.reviewed_at,
            expires_at: it.record.expires_at,
            outcome: it.record.outcome,
            report: it.record.report,
            report_url: it.record.report_url.as_deref(),
            signer: &it.signer,
            tier: it.tier,
            counts_as: it.counts_as,
            failure: it.failure.as_ref().map(Into::into),
            flags: &it.flags,
            holds_until: it.holds_until,
            import: it.import.as_deref(),
        }
    }
}

#[derive(Serialize)]
pub struct Failure<'a> {
    stage: u8,
    code: Code,
    reason: &'a str,
}

impl<'a> From<&'a audit::Failure> for Failure<'a> {
    fn from(it: &'a audit::Failure) -> Self {
        Self { stage: it.stage, code: it.code, reason: &it.reason }
    }
}

#[derive(Serialize)]
pub struct Reviewers<'a> {
    policy: ContentHash,
    reviewers: Vec<Reviewer<'a>>,
}

impl HasJson for reviewers::Reviewers {
    type Json<'a> = Reviewers<'a>;
}

impl<'a> From<&'a reviewers::Reviewers> for Reviewers<'a> {
    fn from(it: &'a reviewers::Reviewers) -> Self {
        Self { policy: it.policy, reviewers: each(&it.reviewers) }
    }
}

#[derive(Serialize)]
pub struct Reviewer<'a> {
    name: &'a str,
    tier: ReviewerTier,
    identity: &'a str,
    assigned: Timestamp,
    expires: Timestamp,
    expired: bool,
}

impl<'a> From<&'a reviewers::Summary> for Reviewer<'a> {
    fn from(it: &'a reviewers::Summary) -> Self {
        Self {
            name: &it.name,
            tier: it.tier,
            identity: &it.identity,
            assigned: it.assigned,
            expires: it.expires,
            expired: it.expired,
        }
    }
}
