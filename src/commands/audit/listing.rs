//! `audit list`, `verify` and `export`.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use super::cyclonedx;
use crate::content::Target;
use crate::engine::evidence::{File, MAX_BYTES};
use crate::engine::observe::{Needs, observe};

use crate::engine::observe::inventory::{self, Inventory};
use crate::engine::project::Project;
use crate::gate::audit::{Assessed, Assurance, Flag};
use crate::lock::{AuditOutcome, Lock, ReviewerTier};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::Result;
use crate::model::item::Kind;
use crate::model::report::{self, Finding, Severity};
use crate::remote::http;

pub struct Row {
    pub id: String,
    pub assurance: Assurance,
}

pub struct Listing {
    pub items: Vec<Row>,
    /// Only `verify` has any.
    pub findings: Vec<Finding>,
}

impl Listing {
    pub fn exit_code(&self) -> u8 {
        report::exit_code(&self.findings)
    }
}

/// The items at `typed`; or else those that have an audit, and with `is_whole` all that are pinned.
fn gather(directory: &Path, typed: &[String], is_whole: bool) -> Result<(Vec<Row>, Lock)> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let (file, snapshot) = (project.lock_file()?, project.snapshot(&Target::WorkTree)?);
    let (inventory, lock) = (Inventory::of(&project, &snapshot), &file.lock);
    let mut ids = typed
        .iter()
        .map(|it| inventory::resolve(&inventory, &file, it))
        .collect::<Result<BTreeSet<_>>>()?;
    if typed.is_empty() {
        let audited = BTreeSet::from_iter(lock.audits.values().map(|it| it.record.artifact));
        let pinned = lock.items.iter().filter(|(_, it)| {
            it.kind != Kind::Alias && (is_whole || audited.contains(&it.pin.content))
        });
        ids.extend(
            pinned.map(|(id, _)| id).chain(lock.audits.values().map(|it| &it.item)).cloned(),
        );
    }
    let needs = Needs { audits: &|_| true, ..Needs::BASIC };
    let observations = observe(&inventory, lock, ids.iter().map(|id| &**id), needs)?;
    project.cache.save();
    let rows = observations
        .into_iter()
        .filter_map(|it| Some(Row { assurance: it.assurance.known()?.clone(), id: it.id }));
    Ok((rows.collect(), file.lock.clone()))
}

pub fn list(directory: &Path, typed: &[String], shows_unverified: bool) -> Result<Listing> {
    let hide = |row: Row| {
        if shows_unverified {
            row
        } else {
            Row { assurance: row.assurance.hide_unverified(), ..row }
        }
    };
    Ok(Listing {
        items: gather(directory, typed, true)?.0.into_iter().map(hide).collect(),
        findings: Vec::new(),
    })
}

/// Only a verified signer's address is visited.
fn compare_report(audit: &mut Assessed) -> Result<()> {
    if let Some(url) = audit.record.report_url.as_ref().filter(|_| audit.is_verified())
        && http::get(url, MAX_BYTES)?.is_none_or(|it| ContentHash::of(&it) != audit.record.report)
    {
        audit.flags.insert(Flag::ReportDrift);
        if audit.record.outcome != AuditOutcome::Failed {
            audit.counts_as = ReviewerTier::Unverified;
        }
    }
    Ok(())
}

fn findings_of(row: &Row, is_in_use: bool) -> Vec<Finding> {
    let has_current = row.assurance.audits.iter().any(Assessed::is_current);
    let each = row.assurance.audits.iter().filter_map(|audit| {
        let flags = Vec::from_iter(audit.flags.iter().map(Flag::to_string)).join(", ");
        let has_drifted = [Flag::ArtifactDrift, Flag::ReportDrift].iter().any(|it| audit.flags.contains(it));
        let lapse = if has_drifted { Code::AuditDrift } else { Code::AuditStale };
        let (code, severity, what) = match &audit.failure {
            // Another repository's reviewers need not be ours.
            Some(it) if it.stage == 3 && audit.import.is_some() => (it.code, Severity::Warning, it.to_string()),
            Some(it) => (it.code, Severity::Error, it.to_string()),
            None if !audit.is_verified() => (Code::AuditSignature, Severity::Warning, "is not signed, and counts for nothing".to_owned()),
            None if audit.flags.is_empty() => return None,
            None if audit.is_current() => (lapse, Severity::Warning, format!("holds until {} as {}: {flags}", audit.holds_until, audit.counts_as)),
            None if has_current || !is_in_use => (lapse, Severity::Note, format!("no longer holds: {flags}")),
            None => (lapse, Severity::Error, format!("no longer holds: {flags}")),
        };
        let mut finding = Finding::new(code, &row.id, format!("the audit {} of {} {what}", audit.id, row.id)).about(&row.id);
        if severity == Severity::Error {
            finding.advise("have the item audited again, or restore what changed; `git trust audit remove ID` drops a record");
        }
        Some(finding.graded(severity))
    });
    each.collect()
}

/// With `is_fresh`, it also fetches each report that has an address.
pub fn verify(directory: &Path, typed: &[String], is_fresh: bool) -> Result<Listing> {
    let ((mut items, lock), mut findings) = (gather(directory, typed, false)?, Vec::new());
    for row in &mut items {
        for audit in row.assurance.audits.iter_mut().filter(|_| is_fresh) {
            findings.extend(
                compare_report(audit).err().map(|it| Finding::of_error(&it).about(&row.id)),
            );
        }
        row.assurance.count();
        findings.extend(findings_of(
            row,
            lock.items.contains_key(&row.id) || !row.assurance.rosette.is_empty(),
        ));
        row.assurance = row.assurance.clone().hide_unverified();
    }
    report::sort(&mut findings);
    Ok(Listing { items, findings })
}

/// The verified audits, as CycloneDX.
pub fn export(directory: &Path, typed: &[String]) -> Result<Value> {
    let (rows, lock) = gather(directory, typed, false)?;
    let mut said = BTreeSet::new();
    let audits = rows
        .iter()
        .flat_map(|it| &it.assurance.audits)
        .filter(|it| it.is_verified() && said.insert(&it.id));
    let with_bundles = audits
        .filter_map(|it| Some((it, File::Bundle(lock.audits.get(&it.id)?.seal?.bundle).path())));
    Ok(cyclonedx::declarations(&Vec::from_iter(with_bundles)))
}
