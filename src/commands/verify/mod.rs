//! Checks a work tree, an index or a commit against its lock.

mod fresh;
pub mod user;

use std::path::Path;
use std::time::SystemTime;

use crate::content::discover;
use crate::content::{Cache, Snapshot, Target};
use crate::engine::observe::inventory::Inventory;
use crate::engine::project::{Project, read_lock, require_lock};
use crate::engine::review;
use crate::engine::review::Compared;
use crate::engine::review::sides::Sides;
use crate::engine::verdict::Extra;
use crate::engine::verdict::{VerifyOptions, check, timestamp};
use crate::engine::write::recovery;
use crate::gate::Terms;
use crate::gate::change::Proposal;
use crate::lock::{Lock, LockFile};
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::report::Report;
use rayon::prelude::*;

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
    let (file, (layers, committed)) = rayon::join(
        || require_lock(&snapshot, &options.target).inspect(|_| project.cache.load()),
        || {
            let layers = discover::layers(&snapshot, &project.cache);
            if options.paths.is_empty() {
                let (lock, nodes) =
                    (Lock::default(), Vec::from_iter(layers.all().map(|(_, it)| it.node)));
                let measurer = project.measurer(&lock);
                nodes.par_iter().for_each(|node| _ = measurer.recall(node));
            }
            let is_staged = options.target == Target::Staged;
            (layers, is_staged.then(|| last_committed(&project, &snapshot)).flatten())
        },
    );
    let report = file.and_then(|mut file| {
        let inventory = Inventory::of_layers(&project, &snapshot, layers, file.lock.format);
        let mut registries = ask_registries(&inventory, &mut file.lock, options)?;
        if options.target == Target::WorkTree {
            registries.findings.extend(recovery::unfinished(&project));
        }
        let terms = Terms {
            is_strict: options.strict,
            is_live: options.target == Target::WorkTree,
            base: committed.as_ref(),
            ..Terms::of(&file.lock)
        };
        let report = judge(&inventory, &file, &terms, options, registries, None);
        rayon::spawn(move || drop(file));
        report
    });
    // Freeing thousands of nodes need not keep the caller waiting.

    rayon::spawn(move || drop(snapshot));
    report
}

/// The lock of `HEAD`, unless the staged one is the same. With none to read, all is new.
fn last_committed(project: &Project, staged: &Snapshot) -> Option<Lock> {
    let head = project.last_commit();
    let blob = |snapshot: &Snapshot| snapshot.get(LOCK_FILE).ok()??.blob_id();
    (head.as_ref().and_then(blob) != blob(staged)).then(|| {
        head.and_then(|head| read_lock(&head, LOCK_FILE).ok()?)
            .map(|file| file.lock)
            .unwrap_or_default()
    })
}

/// Under `--fresh`, `lock` gains the current revocations and advisories.
fn ask_registries(
    inventory: &Inventory<'_>,
    lock: &mut Lock,
    options: &VerifyOptions,
) -> Result<Report> {
    let project = inventory.project;
    if options.fresh {
        fresh::consult(inventory, lock, project.now)
    } else {
        Ok(fresh::offline(project, lock, project.now))
    }
}

fn judge(
    inventory: &Inventory<'_>,
    file: &LockFile,
    terms: &Terms<'_>,
    options: &VerifyOptions,
    of_registries: Report,
    change: Option<(&Proposal<'_>, &Snapshot)>,
) -> Result<Report> {
    let (proposal, earlier) = change.unzip();
    let Report { registries, notices, findings, .. } = of_registries;
    let report = check(
        inventory,
        file,
        terms,
        options,
        Extra { proposal, earlier, findings, base: options.base.as_deref(), ..Extra::default() },
    )?;
    Ok(Report { registries, notices, ..report })
}

fn prepared(project: Project, options: &VerifyOptions) -> Result<Project> {
    let cache = if options.no_cache { Cache::default() } else { project.cache };
    Ok(Project { cache, now: timestamp(options.now.unwrap_or_else(SystemTime::now))?, ..project })
}

fn against_base(directory: &Path, base: &str, options: &VerifyOptions) -> Result<Report> {
    let mut sides = Sides::open(directory, base, &options.target)?;
    sides.project = prepared(sides.project, options)?;
    let Compared { mut file, head: inventory, proposal, .. } = review::compare(&sides, options)?;
    let registries = ask_registries(&inventory, &mut file.lock, options)?;
    let proposal = Proposal { lines: file.lines(), ..proposal };
    let (nothing, policies) =
        (Lock::default(), Vec::from_iter(proposal.base_policy(options.approved)));
    let terms = Terms {
        policies: &policies,
        is_strict: options.strict,
        is_approved: options.approved,
        base: Some(proposal.old.unwrap_or(&nothing)),
        ..Terms::of(&file.lock)
    };
    judge(&inventory, &file, &terms, options, registries, Some((&proposal, &sides.base)))
}
