//! Checks a work tree, an index or a commit against its lock.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::SystemTime;

use super::diff::{self, Sides};
use super::project::{Project, read_lock, require_lock};
use super::survey::Survey;
use super::{abilities, advice, audit, bom, evidence, fresh};
use crate::code::Code;
use crate::content::{Cache, Snapshot, Target};
use crate::error::Fault;
use crate::error::{Error, Result};
use crate::gate::{self, Observation, State, Terms};
use crate::lock::change::Effect;
use crate::lock::{FILE_NAME, Lock, LockFile};
use crate::paths;
use crate::report::{self, Finding, Report, Severity};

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

/// Checks the project around `directory`. It writes nothing but its cache, and stays offline
/// unless [`VerifyOptions::fresh`] is set.
///
/// Content that fails is a [`Finding`] in the report. An `Err` means that there is no verdict,
/// for example because the lock cannot be read.
pub fn verify(directory: impl AsRef<Path>, options: &VerifyOptions) -> Result<Report> {
    if let Some(base) = &options.base {
        return against_base(directory.as_ref(), base, options);
    }
    let find = if options.no_cache { Project::find } else { Project::find_with_cache };
    let project = prepared(find(directory.as_ref(), &options.target)?, options)?;
    let snapshot = project.snapshot(&options.target)?;
    // One thread reads the lock, so that starts first, and all that needs no lock goes beside it.
    let (file, (survey, committed)) = rayon::join(
        || require_lock(&snapshot, &options.target).inspect(|_| project.cache.load()),
        || {
            let survey = Survey::of(&project, &snapshot);
            if options.paths.is_empty() {
                survey.recall_all();
            }
            let is_staged = options.target == Target::Staged;
            (survey, is_staged.then(|| last_committed(&project, &snapshot)).flatten())
        },
    );
    let report = with_registries(&survey, file?, options, |file| {
        let is_live = options.target == Target::WorkTree;
        let terms = Terms {
            is_strict: options.strict,
            is_live,
            base: committed.as_ref(),
            ..Terms::of(&file.lock)
        };
        check(&survey, file, &terms, options)
    });
    // Freeing thousands of nodes need not keep the caller waiting.
    drop(survey);
    rayon::spawn(move || drop(snapshot));
    report
}

/// The lock of `HEAD`, unless the staged one is the same. With none to read, all is new.
fn last_committed(project: &Project, staged: &Snapshot) -> Option<Lock> {
    let head = project
        .store
        .head()
        .and_then(|head| Snapshot::of_commit(&project.store, head, &project.prefix).ok());
    let blob = |snapshot: &Snapshot| snapshot.get(FILE_NAME).ok()??.blob_id();
    (head.as_ref().and_then(blob) != blob(staged)).then(|| {
        head.and_then(|head| read_lock(&head, FILE_NAME).ok()?)
            .map(|file| file.lock)
            .unwrap_or_default()
    })
}

/// Runs `judge`, after the registries have had their say.
fn with_registries(
    survey: &Survey<'_>,
    mut file: LockFile,
    options: &VerifyOptions,
    judge: impl FnOnce(&LockFile) -> Result<Report>,
) -> Result<Report> {
    let (project, now) = (survey.project, survey.project.now);
    let of_registries = if options.fresh {
        fresh::consult(survey, &mut file.lock, now)
    } else {
        fresh::offline(project, &file.lock, now)
    };
    let mut report = Report {
        registries: of_registries.registries,
        notices: of_registries.notices,
        ..judge(&file)?
    };
    report.findings.extend(of_registries.findings.into_iter().map(|it| {
        if options.strict && it.code == Code::NotChecked { it.graded(Severity::Error) } else { it }
    }));
    report::sort(&mut report.findings);
    rayon::spawn(move || drop(file));
    Ok(report)
}

fn prepared(project: Project, options: &VerifyOptions) -> Result<Project> {
    let cache = if options.no_cache { Cache::default() } else { project.cache };
    Ok(Project { cache, now: timestamp(options.now.unwrap_or_else(SystemTime::now))?, ..project })
}

/// The report on the work tree as it is now, for commands that have just changed it.
pub(super) fn work_tree(project: &Project, file: &LockFile) -> Result<Report> {
    let snapshot = project.snapshot(&Target::WorkTree)?;
    check(
        &Survey::of(project, &snapshot),
        file,
        &Terms::live(&file.lock),
        &VerifyOptions::default(),
    )
}

pub(super) fn check(
    survey: &Survey<'_>,
    file: &LockFile,
    terms: &Terms<'_>,
    options: &VerifyOptions,
) -> Result<Report> {
    let chosen = select(survey, &file.lock, &options.paths)?;
    judge(survey, file, terms, &options.target, chosen, survey.project.now)
}

/// Items, and the faults that bear on them.
pub(super) type Chosen<'a> = (BTreeSet<&'a str>, Vec<Fault>);

pub(super) fn judge(
    survey: &Survey<'_>,
    file: &LockFile,
    terms: &Terms<'_>,
    target: &Target,
    (ids, mut faults): Chosen<'_>,
    now: jiff::Timestamp,
) -> Result<Report> {
    let (project, lock) = (survey.project, &file.lock);
    let mut observations = survey.observe_all(lock, &ids);
    abilities::look(survey, &mut observations, |seen| terms.need_scan(seen));
    if *target == Target::Staged {
        look_on_disk(project, terms, &mut observations, &mut faults)?;
    }
    audit::assess::assure(survey, lock, &mut observations, |seen| {
        gate::audit::is_required(seen, terms)
    })?;
    bom::find_drift(survey, lock, &mut observations);
    evidence::prove_all(project, survey.snapshot, lock, &mut observations);
    project.cache.save();
    let mut report = gate::judge(&observations, &faults, terms, now);
    if let Some(old) = terms.base.filter(|_| *target == Target::Staged) {
        report.findings.extend(evidence::left_unstaged(project, survey.snapshot, old, lock));
    }
    report.folder.clone_from(&project.prefix);
    advice::add(&mut report.findings, survey, file, &observations, target);
    rayon::spawn(move || drop(observations));
    Ok(report)
}

fn select<'a>(survey: &'a Survey<'_>, lock: &'a Lock, typed: &[String]) -> Result<Chosen<'a>> {
    let (all, faults) = (survey.ids(lock), &survey.discovery.faults);
    if typed.is_empty() {
        return Ok((all, faults.clone()));
    }
    let (mut ids, mut places) = (BTreeSet::new(), Vec::new());

    for typed in typed {
        let place = survey.project.id_in(lock, typed)?;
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
    Ok(around(survey, lock, ids, &places))
}

fn is_at(fault: &Fault, place: &str) -> bool {
    paths::touches(fault.error.path.as_deref().unwrap_or_default(), place)
}

/// `ids` with what they lead to and what holds them, and the faults of those and at `places`.
pub(super) fn around<'a>(
    survey: &'a Survey<'_>,
    lock: &'a Lock,
    mut ids: BTreeSet<&'a str>,
    places: &[String],
) -> Chosen<'a> {
    survey.add_needs(&mut ids);
    // What a pin above it stands for is only as good as that pin.
    let holders =
        lock.items.keys().filter(|holder| ids.iter().any(|id| paths::is_within(id, holder)));
    ids.extend(Vec::from_iter(holders.map(String::as_str)));
    let is_needed = |fault: &Fault| fault.needed_by.as_deref().is_some_and(|by| ids.contains(by));
    let faults = survey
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
    let survey = Survey::of(project, &snapshot);
    for fault in faults.iter_mut().filter(|fault| is_unread(&fault.error)) {
        fault.is_incidental |=
            snapshot.is_outside_checkout(fault.error.path.as_deref().unwrap_or_default())?;
    }
    for seen in observations.iter_mut().filter(|seen| seen.pin().is_none()) {
        let Some(on_disk) =
            survey.observe_all(terms.lock, &BTreeSet::from([seen.id.as_str()])).pop()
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
            abilities::look(&survey, std::slice::from_mut(seen), |seen| terms.need_scan(seen));
        }
    }
    Ok(())
}

fn against_base(directory: &Path, base: &str, options: &VerifyOptions) -> Result<Report> {
    let mut sides = Sides::open(directory, base, &options.target)?;
    sides.project = prepared(sides.project, options)?;
    let (file, survey) = (sides.head_as_merged(), Survey::of(&sides.project, &sides.head));
    let tip = Vec::from_iter(sides.tip.as_ref().map(|file| &file.lock));

    // Approval covers this change to the policy, not one that the base made meanwhile.
    let has_tip_moved = sides.tip.as_ref().map(|file| &file.lock.policy)
        != sides.old.as_ref().map(|file| &file.lock.policy);
    let policies = if options.approved && !has_tip_moved { &[] } else { tip.as_slice() };
    let (lines, old) = (file.lines(), sides.old.clone().map(|file| file.lock).unwrap_or_default());
    let judge = |file: &LockFile| {
        check(
            &survey,
            file,
            &Terms {
                lock: &file.lock,
                policies,
                is_strict: options.strict,
                is_live: false,
                base: Some(&old),
            },
            options,
        )
    };
    let mut report = with_registries(&survey, file, options, judge)?;
    if sides.new.is_none() && sides.old.is_some() {
        report.findings.retain(|finding| finding.code != Code::UnknownItem);
        let message = format!("{FILE_NAME} is gone, so nothing was checked against a pin");
        let mut finding = Finding::new(Code::NotChecked, FILE_NAME, message);
        finding.advise("if it has moved, check the project in its new folder");
        let severity = if options.strict { Severity::Error } else { Severity::Warning };
        report.findings.extend(options.approved.then(|| finding.graded(severity)));
    }

    for change in diff::classify(&sides, &survey, sides.project.now)
        .iter()
        .filter(|change| change.effect == Effect::Loosens)
    {
        let mut finding = Finding::new(Code::NeedsApproval, FILE_NAME, change.summary());
        finding.item = change.item().map(str::to_owned);
        finding.line = lines.get(&change.table).copied();
        if options.approved {
            finding.message += " (approved)";
        } else {
            finding.advise(
                "undo it, or have a maintainer approve it, so that CI runs with --approved",
            );
        }
        report.findings.push(finding.graded(if options.approved {
            Severity::Warning
        } else {
            Severity::Error
        }));
    }
    for item in &mut report.items {
        let about_it = report.findings.iter().filter(|finding| {
            finding.code == Code::NeedsApproval && finding.item.as_ref() == Some(&item.id)
        });
        item.action = about_it.map(Finding::action).fold(item.action, Ord::max);
    }
    report::sort(&mut report.findings);
    Ok(report)
}
