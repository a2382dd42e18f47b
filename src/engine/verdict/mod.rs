//! Observes items, asks the gate, and adds remedies to its findings.

pub mod remedies;

use std::collections::BTreeSet;
use std::time::SystemTime;

use crate::content::Target;
use crate::engine::evidence;
use crate::engine::observe::bom::find_drift;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{audits, capabilities};
use crate::engine::project::Project;
use crate::gate::{self, Observation, State, Terms};
use crate::lock::{Lock, LockFile};
use crate::model::code::Code;
use crate::model::error::{Error, Fault, Result};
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
    )
}

pub(crate) fn check(
    inventory: &Inventory<'_>,
    file: &LockFile,
    terms: &Terms<'_>,
    options: &VerifyOptions,
) -> Result<Report> {
    let chosen = select(inventory, &file.lock, &options.paths)?;
    judge(inventory, file, terms, &options.target, chosen, inventory.project.now)
}

/// Items, and the faults that bear on them.
pub(crate) type Chosen<'a> = (BTreeSet<&'a str>, Vec<Fault>);

pub(crate) fn judge(
    inventory: &Inventory<'_>,
    file: &LockFile,
    terms: &Terms<'_>,
    target: &Target,
    (ids, mut faults): Chosen<'_>,
    now: jiff::Timestamp,
) -> Result<Report> {
    let (project, lock) = (inventory.project, &file.lock);
    let mut observations = inventory.observe_all(lock, &ids);
    capabilities::look(inventory, &mut observations, |seen| terms.need_scan(seen));
    if *target == Target::Staged {
        look_on_disk(project, terms, &mut observations, &mut faults)?;
    }
    audits::assure(inventory, lock, &mut observations, |seen| {
        gate::audit::is_required(seen, terms)
    })?;
    find_drift(inventory, lock, &mut observations);
    evidence::prove_all(project, inventory.snapshot, lock, &mut observations);
    project.cache.save();
    let mut report = gate::judge(&observations, &faults, terms, now);
    if let Some(old) = terms.base.filter(|_| *target == Target::Staged) {
        report.findings.extend(evidence::left_unstaged(project, inventory.snapshot, old, lock));
    }
    report.folder.clone_from(&project.prefix);
    remedies::add(&mut report.findings, inventory, file, &observations, target);
    rayon::spawn(move || drop(observations));
    Ok(report)
}

fn select<'a>(
    inventory: &'a Inventory<'_>,
    lock: &'a Lock,
    typed: &[String],
) -> Result<Chosen<'a>> {
    let (all, faults) = (inventory.ids(lock), &inventory.discovery.faults);
    if typed.is_empty() {
        return Ok((all, faults.clone()));
    }
    let (mut ids, mut places) = (BTreeSet::new(), Vec::new());

    for typed in typed {
        let place = inventory.project.id_in(lock, typed)?;
        let chosen: Vec<_> = all.iter().copied().filter(|id| paths::touches(id, &place)).collect();
        if chosen.is_empty()
            && !place.is_empty()
            && !faults.iter().any(|fault| is_at(fault, &place))
        {
            return Err(Error::usage(
                format!("{typed} is not an item and holds none, so nothing would be checked"),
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
    // What a pin above it stands for is only as good as that pin.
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
    (ids, faults)
}

/// The index cannot answer for everything. An item that git ignores as a whole is never staged,
/// and a partial clone has no objects outside its sparse checkout.
fn look_on_disk(
    project: &Project,
    terms: &Terms<'_>,
    observations: &mut [Observation],
    faults: &mut [Fault],
) -> Result<()> {
    let is_unread = |error: &Error| error.code == Code::ContentUnreadable;
    if project.store.top.is_none()
        || (faults.is_empty() && observations.iter().all(|seen| seen.pin().is_some()))
    {
        return Ok(());
    }
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    for fault in faults.iter_mut().filter(|fault| is_unread(&fault.error)) {
        fault.is_incidental |=
            snapshot.is_outside_checkout(fault.error.path.as_deref().unwrap_or_default())?;
    }
    for seen in observations.iter_mut().filter(|seen| seen.pin().is_none()) {
        let Some(on_disk) =
            inventory.observe_all(terms.lock, &BTreeSet::from([seen.id.as_str()])).pop()
        else {
            continue;
        };
        let stands_in = match &seen.state {
            State::Faulty(error) => {
                is_unread(error) && matches!(on_disk.state, State::OutOfReach(_))
            }
            _ => on_disk.is_personal,
        };
        if stands_in {
            *seen = on_disk;
            capabilities::look(&inventory, std::slice::from_mut(seen), |seen| {
                terms.need_scan(seen)
            });
        }
    }
    Ok(())
}
