//! What `sync` does for audits.

use crate::audit::lifetime::months_after;
use crate::content::Target;
use crate::engine::evidence::audit_proof::Prover;
use crate::engine::evidence::{self, File};
use crate::engine::observe::audits::bases;
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::Outcome;
use crate::engine::project::Project;
use crate::engine::sources::imports::Offer;
use crate::lock::{Audit, Lock};
use crate::model::error::Result;
use crate::model::report::{Finding, Severity};

/// Takes in the offered audits of bytes that are pinned here, and starts the grace of each audit
/// whose cap has fallen. Returns the files that the lock now names.
pub fn keep_up(
    project: &Project,
    lock: &mut Lock,
    offers: &[Offer],
    outcome: &mut Outcome,
) -> Result<Vec<(File, Vec<u8>)>> {
    let mut files = Vec::new();
    if lock.audits.is_empty() && offers.iter().all(|it| it.audits.is_empty()) {
        return Ok(files);
    }
    let snapshot = project.snapshot(&Target::WorkTree)?;
    for (offer, audit) in
        offers.iter().flat_map(|offer| offer.audits.values().map(move |it| (offer, it)))
    {
        let (id, item) =
            (audit.record.id(), lock.items.iter().find(|(_, it)| audit.record.is_of(&it.pin)));
        let is_new =
            audit.seal.is_some() && lock.audits.get(&id).is_none_or(|it| it.seal.is_none());
        let Some((item, _)) = item.filter(|_| is_new) else { continue };
        let audit = Audit {
            item: item.clone(),
            import: Some(offer.import.clone()),
            shortened: None,
            ..audit.clone()
        };
        let theirs = Vec::from_iter(
            evidence::of_audit(&audit).filter_map(|it| Some((it, it.read(&offer.snapshot).ok()?))),
        );
        let mut prover = Prover::new(project, &snapshot, lock);
        prover.at_hand.extend(theirs.iter().map(|(file, bytes)| (file.digest(), bytes.clone())));
        match prover.prove(&audit) {
            Some(Err(failure)) => {
                let (outcome_of, import) = (audit.record.outcome, &offer.import);
                let message = format!(
                    "the audit of {item} in import {import}, which is marked {outcome_of}, is left out: it {failure}"
                );
                let mut finding = Finding::new(failure.code, item, message).about(item);
                finding.advise(
                    "take in the policy that it names with `git trust audit reviewer import`",
                );
                outcome.findings.push(finding.graded(Severity::Warning));
            }
            _ => {
                outcome.did(
                    "recorded",
                    &id,
                    format_args!("audit of {item}, from import {}", offer.import),
                );
                lock.audits.insert(id, audit);
                files.extend(theirs);
            }
        }
    }
    let inventory = Inventory::of(project, &snapshot);
    let open = Vec::from_iter(lock.audits.iter().filter(|(_, it)| {
        it.seal.is_some() && it.shortened.is_none() && it.record.expires_at > project.now
    }));
    let seen = Vec::from_iter(open.iter().map(|(_, it)| inventory.measure(lock, &it.item)));
    let bases = bases(&inventory, &Prover::new(project, &snapshot, lock), &Vec::from_iter(&seen))?;
    let fallen =
        open.iter().zip(seen.iter().zip(bases)).filter_map(|((id, audit), (seen, basis))| {
            let (record, months) = (&audit.record, basis?.cap_months);
            (record.is_of(seen.pin()?)
                && record.expires_at > months_after(record.reviewed_at, months))
            .then(|| ((*id).clone(), months))
        });
    for (id, months) in Vec::from_iter(fallen) {
        outcome.did(
            "shortened",
            &id,
            format_args!("its item's cap is now {months} months, after 30 days of grace"),
        );
        lock.audits.entry(id).and_modify(|it| {
            it.shortened = jiff::Timestamp::from_second(project.now.as_second()).ok()
        });
    }
    Ok(files)
}
