//! Observes items, asks the gate, and adds remedies to its findings.

pub mod effects;
pub mod plugins;
pub mod remedies;

use std::collections::BTreeSet;
use std::time::SystemTime;

use crate::content::discover::Discovery;
use crate::content::{Snapshot, Target};
use crate::engine::evidence;
use crate::engine::observe::overlays::Overlays;
use crate::model::report::Severity;

use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, capabilities, observe, outer, watched};
use crate::engine::project::Project;
use crate::gate::Facts;
use crate::gate::change::Proposal;
use crate::gate::{self, Observation, Terms};
use crate::lock::{Lock, LockFile};
use crate::model::code::Code;
use crate::model::error::{Error, Fault, Result};
use crate::model::report::Finding;
use crate::model::report::Report;
use crate::util::paths;

/// What [`verify`] checks, and how. Start from `default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// The state to check. Its own `trust.lock` applies.
    pub target: Target,
    /// Check only the items at, below or around these paths, and what they lead to.
    pub paths: Vec<String>,
    /// Also judge the change to the lock, as a pull request into this revision.
    pub base: Option<String>,
    /// A maintainer has approved what that change loosens.
    pub approved: bool,
    /// Fail on personal content, ignored files and whatever could not be checked.
    pub strict: bool,
    /// Neither read nor write the cache.
    pub no_cache: bool,
    /// Go online, and also check the current manifests and imports. Nothing is recorded.
    pub fresh: bool,
    /// The time by which staleness is judged; by default the system's.
    pub now: Option<SystemTime>,
}

pub(crate) fn timestamp(time: SystemTime) -> Result<jiff::Timestamp> {
    time.try_into().map_err(|_| Error::usage("the time is out of range", "check the clock"))
}

/// The report on the work tree as it is now, for commands that have just changed it.
pub(crate) fn work_tree(project: &Project, file: &LockFile) -> Result<Report> {
    let snapshot = project.snapshot(&Target::WorkTree)?;
    check(
        &Inventory::of(project, &snapshot),
        file,
        &Terms::live(&file.lock),
        &VerifyOptions::default(),
        Extra::default(),
    )
}

pub(crate) fn check(
    inventory: &Inventory<'_>,
    file: &LockFile,
    terms: &Terms<'_>,
    options: &VerifyOptions,
    extra: Extra<'_>,
) -> Result<Report> {
    let chosen = select(inventory, &file.lock, &options.paths)?;
    judge(inventory, file, terms, &options.target, chosen, extra, inventory.project.now)
}

/// What the gate is told beside the facts about the items.
#[derive(Default)]
pub(crate) struct Extra<'a> {
    pub proposal: Option<&'a Proposal<'a>>,
    pub findings: Vec<Finding>,
    /// The revision that the change would join.
    pub base: Option<&'a str>,
    /// The files before the change. By default, those of the last commit.
    pub earlier: Option<&'a Snapshot>,
    /// The files are nowhere that a command could act on them.
    pub has_no_remedies: bool,
}

/// Items, and the faults that bear on them.
#[derive(Clone, Default)]
pub(crate) struct Chosen<'a> {
    pub ids: BTreeSet<&'a str>,
    pub faults: Vec<Fault>,
    /// The id and path of each that the lock's format leaves out.
    pub uncovered: Vec<(&'a str, &'a str)>,
    /// It is the whole project, so remarks on the project belong in the report.
    pub is_whole: bool,
}

pub(crate) fn judge(
    inventory: &Inventory<'_>,
    file: &LockFile,
    terms: &Terms<'_>,
    target: &Target,
    Chosen { ids, mut faults, uncovered, is_whole }: Chosen<'_>,
    mut extra: Extra<'_>,
    now: jiff::Timestamp,
) -> Result<Report> {
    let (project, is_staged) = (inventory.project, *target == Target::Staged);
    let widened = outer::widen(project, &file.lock, target, extra.base)?;
    let lock = widened.as_ref().map_or(&file.lock, |it| &it.lock);
    let overlays =
        if terms.rest_on_capabilities() { Overlays::of(inventory) } else { Overlays::default() };
    let terms = &Terms {
        lock,
        lenient_revocations: widened.as_ref().map_or(&[], |it| &it.lenient),
        overlays: &overlays.valid,
        ..*terms
    };
    let of_overlays = gate::overlay::judge(&overlays.valid, &overlays.broken, terms).into_iter();
    extra.findings.extend(of_overlays.filter(|it| is_whole || it.severity == Severity::Error));
    let need_routes = terms.need_routes();
    let needs = Needs {
        scan: &|seen| {
            terms.need_scan(seen)
                || gate::frozen::need_scan(seen, terms)
                || (need_routes && capabilities::is_router(inventory, seen, terms.overlays))
        },
        audits: &|seen| gate::audit::is_required(seen, terms),
        evidence: true,
        bom: true,
        disk_stands_in: is_staged,
        ..Needs::BASIC
    };
    let mut observations = observe(inventory, lock, ids, needs)?;
    let wants_earlier = |seen: &Observation| gate::behaviour::wants_earlier(seen, terms);
    if observations.iter().any(wants_earlier) {
        let is_commit = matches!(target, Target::Revision(_));
        let given = extra.earlier.or(is_commit.then_some(inventory.snapshot));
        let head = given.is_none().then(|| project.last_commit()).flatten();
        if let Some(before) = given.or(head.as_ref()) {
            watched::add_earlier(inventory, before, lock, &mut observations, wants_earlier)?;
        }
    }
    project.cache.save();
    if is_staged {
        mark_outside_checkout(project, &mut faults)?;
        let unstaged = terms
            .base
            .and_then(|old| evidence::left_unstaged(project, inventory.snapshot, old, lock));
        extra.findings.splice(..0, unstaged);
    }
    let facts = Facts {
        observations: &observations,
        faults: &faults,
        uncovered,
        proposal: extra.proposal,
        other_findings: extra.findings,
    };
    let mut report = gate::judge(facts, terms, now);
    report.folder.clone_from(&project.prefix);
    if !extra.has_no_remedies {
        remedies::add(&mut report.findings, inventory, file, &observations, target);
    }
    if let Some(trial) = extra.proposal.and_then(|it| it.trial.as_ref()) {
        gate::add_merge(&mut report, trial);
    }
    rayon::spawn(move || drop(observations));
    Ok(report)
}

pub(crate) fn select<'a>(
    inventory: &'a Inventory<'_>,
    lock: &'a Lock,
    typed: &[String],
) -> Result<Chosen<'a>> {
    let (all, faults) = (inventory.ids(lock), &inventory.discovery.faults);
    if typed.is_empty() {
        return Ok(Chosen {
            ids: all,
            faults: faults.clone(),
            uncovered: uncovered(inventory, |_| true),
            is_whole: true,
        });
    }
    let (mut ids, mut places) = (BTreeSet::new(), Vec::new());

    for typed in typed {
        let place = inventory.project.id_in(lock, typed)?;
        let chosen: Vec<_> = all.iter().copied().filter(|id| paths::touches(id, &place)).collect();
        if chosen.is_empty()
            && !place.is_empty()
            && uncovered(inventory, |id| paths::touches(id, &place)).is_empty()
            && !faults.iter().any(|fault| is_at(fault, &place))
        {
            return Err(Error::usage(
                format!("no items found at {typed}"),
                "`git trust list` shows the items",
            ));
        }
        ids.extend(chosen);
        places.push(place);
    }
    Ok(around(inventory, lock, ids, &places))
}

fn is_at(fault: &Fault, place: &str) -> bool {
    paths::touches(fault.error.path.as_deref().unwrap_or_default(), place)
}

/// `ids` with what they lead to and what holds them, and the faults of those and at `places`.
pub(crate) fn around<'a>(
    inventory: &'a Inventory<'_>,
    lock: &'a Lock,
    mut ids: BTreeSet<&'a str>,
    places: &[String],
) -> Chosen<'a> {
    inventory.add_needs(&mut ids);
    // Also check each pinned parent, since its pin covers this item.
    let holders =
        lock.items.keys().filter(|holder| ids.iter().any(|id| paths::is_within(id, holder)));
    ids.extend(Vec::from_iter(holders.map(String::as_str)));
    let is_needed = |fault: &Fault| fault.needed_by.as_deref().is_some_and(|by| ids.contains(by));
    let faults = inventory
        .discovery
        .faults
        .iter()
        .filter(|fault| is_needed(fault) || places.iter().any(|place| is_at(fault, place)));
    let faults = faults.cloned().collect();
    let uncovered = uncovered(inventory, |id| {
        ids.contains(id) || places.iter().any(|it| paths::touches(id, it))
    });
    Chosen { ids, faults, uncovered, is_whole: false }
}

fn uncovered<'a>(
    inventory: &'a Inventory<'_>,
    is_chosen: impl Fn(&str) -> bool,
) -> Vec<(&'a str, &'a str)> {
    let Discovery { found, uncovered, .. } = &inventory.discovery;
    let scripts = found.iter().filter(|(_, it)| inventory.is_optional(it) && !it.is_personal);
    let scripts = scripts.map(|(id, it)| (id.as_str(), it.node.path.as_str()));
    let all = scripts.chain(uncovered.iter().map(|(id, path)| (id.as_str(), *path)));
    all.filter(|(id, _)| is_chosen(id)).collect()
}

/// A partial clone has no objects outside its sparse checkout, which is no fault of the commit.
fn mark_outside_checkout(project: &Project, faults: &mut [Fault]) -> Result<()> {
    if project.store.top.is_none() || faults.is_empty() {
        return Ok(());
    }
    let disk = project.snapshot(&Target::WorkTree)?;
    for fault in faults.iter_mut().filter(|it| it.error.code == Code::ContentUnreadable) {
        fault.is_incidental |=
            disk.is_outside_checkout(fault.error.path.as_deref().unwrap_or_default())?;
    }
    Ok(())
}
