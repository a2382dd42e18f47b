//! What a change to the lock means, for a reviewer.

mod beside;
mod sides;
mod vanished;
pub(super) mod versions;

use std::path::Path;

use jiff::Timestamp;
use rayon::prelude::*;
use serde::Serialize;

pub(super) use self::sides::Sides;
use self::versions::Version;
use super::survey::Survey;
use super::verify::{self, VerifyOptions};
use crate::content::compare::FileChange;
use crate::content::{Snapshot, Target, discover};
use crate::error::Result;
use crate::gate::abilities::{Gain, gains};
use crate::gate::{self, Terms};
use crate::lock::change::{self, Edit, Effect, FactChange, TableChange};
use crate::lock::{FILE_NAME, Lock, Section, TableKey};
use crate::report::{Finding, Severity};
use crate::words::Kind;

#[derive(Debug, Serialize)]
pub struct Review {
    /// The commit that the changes are taken from; `None` before the first commit.
    pub base: Option<String>,
    pub head: String,
    pub needs_approval: bool,
    /// Loosening first.
    pub changes: Vec<Change>,
    /// Where the head fails its own lock, and so the changes do not tell all.
    pub findings: Vec<Finding>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Change {
    pub section: Section,
    /// The item's id, the import's name or the revoked hash. Empty for the policy.
    pub name: String,
    pub change: Edit,
    pub effect: Effect,
    pub title: String,
    /// What its item can do, and could not before.
    pub gains: Vec<Gain>,
    /// Such as hidden text in the new bytes.
    pub warnings: Vec<Finding>,
    pub facts: Vec<FactChange>,
    pub files: Vec<FileChange>,
    /// What the facts alone do not say.
    pub notes: Vec<&'static str>,
    #[serde(skip)]
    pub table: TableKey,
}

impl Change {
    pub(super) fn new(change: TableChange) -> Self {
        let title = change.title();
        let TableChange { table, edit, effect, facts } = change;
        Self {
            section: table.section,
            name: table.name.clone(),
            change: edit,
            effect,
            title,
            facts,
            gains: Vec::new(),
            warnings: Vec::new(),
            files: Vec::new(),
            notes: Vec::new(),
            table,
        }
    }

    /// For what no one table of the lock stands for.
    fn of_project(title: String, edit: Edit, effect: Effect, note: &'static str) -> Self {
        let table = TableKey::new(Section::Policy, "");
        let change = TableChange { table, edit, effect, facts: Vec::new() };
        Self { title, notes: vec![note], ..Self::new(change) }
    }

    pub(super) fn item(&self) -> Option<&str> {
        (self.section == Section::Item).then_some(&self.name)
    }

    /// The title, and what about the change loosens.
    pub(super) fn summary(&self) -> String {
        let loosening = self
            .facts
            .iter()
            .filter(|fact| {
                fact.effect == Effect::Loosens && !matches!(fact.key, "public-key" | "certificate")
            })
            .map(FactChange::describe);
        let reasons: Vec<_> =
            self.notes.iter().map(|note| (*note).to_owned()).chain(loosening).collect();
        format!("{}: {}", self.title, reasons.join("; "))
    }
}

/// Whether an agent still finds something at `id`, if only through a link or in other letter case.
fn still_leads_somewhere(head: &Survey<'_>, id: &str) -> bool {
    let through_links =
        head.snapshot.follow(id).is_ok_and(|(end, links)| end.is_some() && !links.is_empty());
    through_links
        || !matches!(head.locate(id), Ok(None))
        || head
            .discovery
            .found
            .iter()
            .any(|(other, found)| found.entry.is_none() && other.eq_ignore_ascii_case(id))
}

fn deletion(path: &str) -> Change {
    let note = "its policy, pins and revocations are all dropped";
    Change::of_project(format!("{path} deleted"), Edit::Removed, Effect::Loosens, note)
}

/// The changes from the merge base to the head, without their files.
pub(super) fn classify(sides: &Sides, head: &Survey<'_>, now: Timestamp) -> Vec<Change> {
    let nothing = Lock::default();
    let new = match (&sides.old, &sides.new) {
        (_, Some(new)) => &new.lock,
        (Some(_), None) => return vec![deletion(FILE_NAME)],
        (None, None) => return Vec::new(),
    };
    // A branch that began before the base had a lock is measured against the lock it would replace.
    let old = sides.old.as_ref().or(sides.tip.as_ref());
    let mut changes: Vec<_> = change::between(old.map_or(&nothing, |file| &file.lock), new)
        .into_iter()
        .map(Change::new)
        .collect();
    for change in &mut changes {
        if old.is_none() && change.effect == Effect::Loosens {
            // A first lock weakens nothing, since there was no gate.
            change.effect = Effect::Neutral;
            change.facts.iter_mut().for_each(|fact| fact.effect = Effect::Neutral);
        }
        let is_postdated = new
            .registries
            .get(&change.name)
            .is_some_and(|registry| registry.manifest_date > Some(now));
        if change.section == Section::Registry && change.effect == Effect::Tightens && is_postdated
        {
            change.effect = Effect::Loosens;
            change.notes.push(
                "its manifest-date is in the future, so every real manifest would be refused",
            );
        }
        let Some(id) = change.item() else { continue };
        let signer_in = |lock: &Lock| {
            lock.registries
                .get(&new.items.get(id)?.origin.as_ref()?.registry)
                .map(|registry| registry.profile.clone())
        };
        let is_signer_outdated = sides.tip.iter().zip(old).any(|(tip, old)| {
            signer_in(&tip.lock) != signer_in(&old.lock) && signer_in(&tip.lock) != signer_in(new)
        });
        let is_left_out = |side: &Snapshot| match side.get(id) {
            Ok(Some(node)) => node.is_ignored().unwrap_or(false),
            _ => side.excludes(id).unwrap_or(false),
        };
        let effect_on = |key: &str| {
            change
                .facts
                .iter()
                .find(|fact| fact.key == key && fact.new.is_some())
                .map(|fact| fact.effect)
        };
        let is_skill = new
            .items
            .get(id)
            .is_some_and(|item| item.kind == Kind::Skill && discover::dialect_at(id).is_none());
        let (loosens, note) = match effect_on("object") {
            _ if change.change == Edit::Removed
                && still_leads_somewhere(head, id)
                && !is_left_out(&sides.base) =>
            {
                (true, "its pin is dropped, but there is still content at its path")
            }
            _ if is_signer_outdated => {
                (true, "the base has since replaced or removed the signer of its evidence")
            }
            Some(Effect::Loosens) => {
                (true, "nothing shows that the new bytes came from its source")
            }
            Some(_) if old.is_some() && !is_skill && is_left_out(&sides.head) => {
                (true, "git ignores it, so `install` would write bytes that no commit shows")
            }
            _ if effect_on("commit").is_some() => {
                (false, "its commit is the lock's claim, which `git trust sync --check` tests")
            }
            _ => continue,
        };
        change.notes.push(note);
        if loosens {
            change.effect = Effect::Loosens;
        }
    }
    changes.extend(old.into_iter().flat_map(|old| beside::changes(sides, &old.lock)));
    changes.extend(sides.vanished.iter().map(|it| deletion(it)));
    changes.sort_by_key(|change| change.effect);
    changes
}

/// Both sides are scanned, so that neither a false record nor a newer scanner shows as a gain.
fn add_gains(change: &mut Change, sides: &Sides, surveys: &[Survey<'_>; 2]) {
    let [old, new] =
        [(&sides.old, &surveys[0]), (&sides.new, &surveys[1])].map(|(file, survey)| {
            let lock = &file.as_ref()?.lock;
            let (item, mut seen) =
                (lock.items.get(&change.name)?, [survey.observe(lock, &change.name)]);
            super::abilities::look(survey, &mut seen, |seen| seen.pin() == Some(&item.pin));
            Some((seen, item))
        });
    let Some(([seen], item)) = new else { return };
    let left_behind = old.as_ref().zip(sides.new.as_ref()).and_then(|((_, old), new)| {
        let mut lock = Lock { audits: new.lock.audits.clone(), ..Lock::default() };
        lock.audits.extend(sides.old.iter().flat_map(|it| it.lock.audits.clone()));
        gate::audit::left_behind(&change.name, old, item, &lock)
    });
    let before = old.map(|([seen], item)| {
        seen.abilities
            .map_or_else(|| item.capabilities.clone(), |it| it.capabilities.into_keys().collect())
    });
    change.gains = gains(&seen, before.as_ref());
    change.warnings =
        gate::admit(&seen, &mut item.clone(), &Lock::default(), sides.project.now).warnings;
    change.warnings.extend(left_behind);
}

/// Says whether a new audit verifies, since its facts are only a claim.
fn add_standing(change: &mut Change, head: &Survey<'_>, lock: &Lock) {
    let Some(audit) = lock.audits.get(&change.name).filter(|_| change.section == Section::Audit)
    else {
        return;
    };
    let assurance = super::audit::assess::of_item(head, lock, &audit.item).ok().flatten();
    change.notes.push(
        match assurance.iter().flat_map(|it| &it.audits).find(|it| it.id == change.name) {
            Some(it) if it.is_current() => "its signature verifies, and it is current",
            Some(_) => {
                "its signature verifies, but it no longer holds; `git trust audit verify` says why"
            }
            None => "it is an unverified claim, and counts for nothing",
        },
    );
}

pub fn diff(
    directory: &Path,
    base: Option<&str>,
    target: &Target,
    now: Timestamp,
) -> Result<Review> {
    let sides = Sides::open(directory, base.unwrap_or("HEAD"), target)?;
    let surveys = [&sides.base, &sides.head].map(|snapshot| Survey::of(&sides.project, snapshot));
    let mut changes = classify(&sides, &surveys[1], now);
    let touches_bytes = |change: &Change| {
        change.facts.iter().any(|fact| matches!(fact.key, "object" | "executable" | "link"))
    };
    changes.par_iter_mut().filter(|change| touches_bytes(change)).for_each(|change| {
        let id = change.name.as_str();
        let [old, new] =
            [(&sides.old, &surveys[0]), (&sides.new, &surveys[1])].map(|(file, survey)| {
                let item = file.as_ref()?.lock.items.get(id)?;
                Some(
                    Version::in_survey(survey, id, &item.pin)
                        .or_else(|| Version::recalled(&sides.project, id, item)),
                )
            });
        add_gains(change, &sides, &surveys);
        let id = change.name.as_str();
        if matches!(old, Some(None)) {
            change.notes.push("the old bytes are not at hand, so they are not compared");
        }
        match new {
            Some(None) => change
                .notes
                .push("the bytes that the lock names are not at hand, so they are not shown"),
            None if change.effect == Effect::Loosens => {}
            new => {
                change.files = versions::compare(id, old.flatten().as_ref(), new.flatten().as_ref())
            }
        }
    });

    if let Some(new) = &sides.new {
        changes.iter_mut().for_each(|change| add_standing(change, &surveys[1], &new.lock));
    }
    let old = sides.old.clone().map(|file| file.lock).unwrap_or_default();
    let options = VerifyOptions { target: target.clone(), ..VerifyOptions::default() };
    let file = sides.new.as_ref().map(|_| sides.head_as_merged());
    let report = file
        .map(|file| {
            verify::check(
                &surveys[1],
                &file,
                &Terms { base: Some(&old), ..Terms::of(&file.lock) },
                &options,
            )
        })
        .transpose()?;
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
        findings: report
            .into_iter()
            .flat_map(|report| report.findings)
            .filter(|finding| finding.severity == Severity::Error)
            .collect(),
    })
}
