//! What a change to the lock means, for a reviewer.

mod behaviour;
mod tools;
mod watched;

use std::path::Path;

use jiff::Timestamp;
use rayon::prelude::*;

use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::pinned_bytes::{self, Version};
use crate::engine::observe::quotes;
use crate::engine::observe::{Needs, observe};
use crate::engine::review::sides::Sides;
use crate::engine::review::{self, Compared};
use crate::engine::verdict::{self, Extra, VerifyOptions};
use crate::gate::abilities::Abilities;
use crate::gate::behaviour::{gains, losses};
use crate::gate::change::Change;
use crate::gate::{self, Terms};
use crate::lock::change::Effect;
use crate::lock::{Lock, Section};
use crate::model::behaviour::Gain;
use crate::model::error::Result;
use crate::model::report::{Finding, Severity};

#[derive(Debug)]
pub struct Review {
    /// The commit that the changes are taken from; `None` before the first commit.
    pub base: Option<String>,
    pub head: String,
    pub needs_approval: bool,
    /// Loosening first.
    pub changes: Vec<Change>,
    /// Each setting that is added, changed or removed.
    pub settings: Vec<Gain>,
    /// Where the head fails its own lock, and so the changes do not tell all.
    pub findings: Vec<Finding>,
}

/// Both sides are scanned, so that neither a false record nor a newer scanner shows as a gain.
fn add_gains(change: &mut Change, sides: &Sides, inventories: &[Inventory<'_>; 2]) {
    let [old, new] =
        [(&sides.old, &inventories[0]), (&sides.new, &inventories[1])].map(|(file, inventory)| {
            let lock = &file.as_ref()?.lock;
            let item = lock.items.get(&change.name)?;
            let needs = Needs { scan: &|seen| seen.pin() == Some(&item.pin), ..Needs::BASIC };
            Some((observe(inventory, lock, [change.name.as_str()], needs).ok()?.pop()?, item))
        });
    let Some((seen, item)) = new else { return };
    let left_behind = old.as_ref().zip(sides.new.as_ref()).and_then(|((_, old), new)| {
        let mut lock = Lock { audits: new.lock.audits.clone(), ..Lock::default() };
        lock.audits.extend(sides.old.iter().flat_map(|it| it.lock.audits.clone()));
        gate::audit::left_behind(&change.name, old, item, &lock)
    });
    let before = old.as_ref().map(|(seen, item)| {
        seen.abilities().map_or_else(|| item.behaviour(), Abilities::behaviour)
    });
    change.gains = gains(&seen, before.as_ref());
    if let Some(((old, _), now)) = old.as_ref().zip(seen.abilities()) {
        change.losses = losses(old, &now.behaviour());
    }
    change.warnings = gate::remarks(&seen, item, sides.project.now);
    change.warnings.extend(left_behind);
}

/// Says whether a new audit verifies, since its facts are only a claim.
fn add_standing(change: &mut Change, head: &Inventory<'_>, lock: &Lock) {
    let Some(audit) = lock.audits.get(&change.name).filter(|_| change.section == Section::Audit)
    else {
        return;
    };
    let assurance = crate::engine::observe::audits::of_item(head, lock, &audit.item).ok().flatten();
    change.note(match assurance.iter().flat_map(|it| &it.audits).find(|it| it.id == change.name) {
        Some(it) if it.is_current() => "its signature verifies, and it is current",
        Some(_) => {
            "its signature verifies, but it no longer holds; `git trust audit verify` says why"
        }
        None => "it is an unverified claim, and counts for nothing",
    });
}

pub fn diff(
    directory: &Path,
    base: Option<&str>,
    target: &Target,
    now: Timestamp,
) -> Result<Review> {
    let sides = Sides::open(directory, base.unwrap_or("HEAD"), target)?;
    let options = VerifyOptions { target: target.clone(), ..VerifyOptions::default() };
    let Compared { file, base, head, proposal } = review::compare(&sides, &options)?;
    let inventories = [
        base.unwrap_or_else(|| Inventory::in_format(&sides.project, &sides.base, head.format)),
        head,
    ];
    let mut changes = proposal.changes(now);
    let touches_bytes = |change: &Change| {
        change.facts.iter().any(|fact| matches!(fact.key, "object" | "executable" | "link"))
    };
    changes.par_iter_mut().filter(|change| touches_bytes(change)).for_each(|change| {
        let id = change.name.as_str();
        let [old, new] = [(&sides.old, &inventories[0]), (&sides.new, &inventories[1])].map(
            |(file, inventory)| {
                let item = file.as_ref()?.lock.items.get(id)?;
                Some(
                    Version::in_inventory(inventory, id, &item.pin)
                        .or_else(|| Version::recalled(&sides.project, id, item)),
                )
            },
        );
        add_gains(change, &sides, &inventories);
        let id = &change.name.clone();
        if matches!(old, Some(None)) {
            change.note("git does not have its old files, so they are not compared");
        }
        match new {
            Some(None) => {
                change.note("the files that trust.lock pins are not here, so they are neither scanned nor shown")
            }
            None if change.effect == Effect::Loosens => {}
            new => {
                change.files =
                    pinned_bytes::compare(id, old.flatten().as_ref(), new.flatten().as_ref())
            }
        }
    });

    watched::add(&mut changes, &sides, &inventories)?;
    changes.par_iter_mut().for_each(|change| {
        quotes::add(&mut change.losses, &inventories[0]);
        quotes::add(&mut change.gains, &inventories[1]);
        change.gains.extend(behaviour::command(change, &inventories));
    });
    let settings = changes.iter().filter_map(|it| behaviour::setting(it, &inventories)).collect();
    changes.iter_mut().for_each(|change| tools::show(change, &sides));
    if let Some(new) = &sides.new {
        changes.iter_mut().for_each(|change| add_standing(change, &inventories[1], &new.lock));
    }
    let old = sides.old.clone().map(|file| file.lock).unwrap_or_default();

    let file = sides.new.as_ref().map(|_| file);
    let report = file
        .map(|file| {
            verdict::check(
                &inventories[1],
                &file,
                &Terms { base: Some(&old), ..Terms::of(&file.lock) },
                &options,
                Extra { earlier: Some(&sides.base), ..Extra::default() },
            )
        })
        .transpose()?;
    let mut findings = report.map(|it| it.findings).unwrap_or_default();
    findings.retain(|finding| finding.severity == Severity::Error);
    findings.extend(proposal.trial.map(|it| it.failures(&findings)).unwrap_or_default());
    let head = match target {
        Target::Revision(revision) => revision,
        Target::Staged => "the index",
        Target::WorkTree => "the work tree",
    };
    Ok(Review {
        base: sides.merge_base.clone(),
        head: head.to_owned(),
        needs_approval: changes.iter().any(|change| change.effect == Effect::Loosens),
        changes,
        settings,
        findings,
    })
}
