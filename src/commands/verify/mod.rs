//! Checks a work tree, an index or a commit against its lock.

mod fresh;

use std::path::Path;
use std::time::SystemTime;

use crate::content::{Cache, Snapshot, Target};
use crate::engine::observe::inventory::Inventory;
use crate::engine::project::{Project, read_lock, require_lock};
use crate::engine::review;
use crate::engine::review::sides::Sides;
use crate::engine::verdict::{VerifyOptions, check, timestamp};
use crate::gate::Terms;
use crate::lock::change::Effect;
use crate::lock::{Lock, LockFile};
use crate::model::code::Code;
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::report::{self, Finding, Report, Severity};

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
    let (file, (inventory, committed)) = rayon::join(
        || require_lock(&snapshot, &options.target).inspect(|_| project.cache.load()),
        || {
            let inventory = Inventory::of(&project, &snapshot);
            if options.paths.is_empty() {
                inventory.recall_all();
            }
            let is_staged = options.target == Target::Staged;
            (inventory, is_staged.then(|| last_committed(&project, &snapshot)).flatten())
        },
    );
    let report = with_registries(&inventory, file?, options, |file| {
        let is_live = options.target == Target::WorkTree;
        let terms = Terms {
            is_strict: options.strict,
            is_live,
            base: committed.as_ref(),
            ..Terms::of(&file.lock)
        };
        check(&inventory, file, &terms, options)
    });
    // Freeing thousands of nodes need not keep the caller waiting.
    drop(inventory);
    rayon::spawn(move || drop(snapshot));
    report
}

/// The lock of `HEAD`, unless the staged one is the same. With none to read, all is new.
fn last_committed(project: &Project, staged: &Snapshot) -> Option<Lock> {
    let head = project
        .store
        .head()
        .and_then(|head| Snapshot::of_commit(&project.store, head, &project.prefix).ok());
    let blob = |snapshot: &Snapshot| snapshot.get(LOCK_FILE).ok()??.blob_id();
    (head.as_ref().and_then(blob) != blob(staged)).then(|| {
        head.and_then(|head| read_lock(&head, LOCK_FILE).ok()?)
            .map(|file| file.lock)
            .unwrap_or_default()
    })
}

/// Runs `judge`, after the registries have had their say.
fn with_registries(
    inventory: &Inventory<'_>,
    mut file: LockFile,
    options: &VerifyOptions,
    judge: impl FnOnce(&LockFile) -> Result<Report>,
) -> Result<Report> {
    let (project, now) = (inventory.project, inventory.project.now);
    let of_registries = if options.fresh {
        fresh::consult(inventory, &mut file.lock, now)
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

fn against_base(directory: &Path, base: &str, options: &VerifyOptions) -> Result<Report> {
    let mut sides = Sides::open(directory, base, &options.target)?;
    sides.project = prepared(sides.project, options)?;
    let (file, inventory) = (sides.head_as_merged(), Inventory::of(&sides.project, &sides.head));
    let tip = Vec::from_iter(sides.tip.as_ref().map(|file| &file.lock));

    // Approval covers this change to the policy, not one that the base made meanwhile.
    let has_tip_moved = sides.tip.as_ref().map(|file| &file.lock.policy)
        != sides.old.as_ref().map(|file| &file.lock.policy);
    let policies = if options.approved && !has_tip_moved { &[] } else { tip.as_slice() };
    let (lines, old) = (file.lines(), sides.old.clone().map(|file| file.lock).unwrap_or_default());
    let judge = |file: &LockFile| {
        check(
            &inventory,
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
    let mut report = with_registries(&inventory, file, options, judge)?;
    if sides.new.is_none() && sides.old.is_some() {
        report.findings.retain(|finding| finding.code != Code::UnknownItem);
        let message = format!("{LOCK_FILE} is gone, so nothing was checked against a pin");
        let mut finding = Finding::new(Code::NotChecked, LOCK_FILE, message);
        finding.advise("if it has moved, check the project in its new folder");
        let severity = if options.strict { Severity::Error } else { Severity::Warning };
        report.findings.extend(options.approved.then(|| finding.graded(severity)));
    }

    for change in review::classify(&sides, &inventory, sides.project.now)
        .iter()
        .filter(|change| change.effect == Effect::Loosens)
    {
        let mut finding = Finding::new(Code::NeedsApproval, LOCK_FILE, change.summary());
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
