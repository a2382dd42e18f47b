//! Reconciles the lock with registries, advisories, imports, upstreams and local drift. What tightens is
//! applied; what loosens waits for a person or for `--update`.

mod audits;
mod installers;
mod plan;
mod registries;
mod upstream;

use std::path::Path;

use self::plan::{Manner, Plan, Proposal, Why};
use crate::content::{Snapshot, Target, compare};
use crate::engine::observe::inventory::{holds_files, is_as_pinned};
use crate::engine::outcome::{Decision, Host, Outcome};
use crate::engine::project::Project;
use crate::engine::sources::advisories::{Purpose, refresh};
use crate::engine::sources::imports;
use crate::engine::sources::item_files::ItemFiles;
use crate::engine::sources::registry::client::Client;
use crate::engine::sources::registry::events;
use crate::engine::sources::registry::source::ATTESTATION_BRANCH;
use crate::engine::sources::upstreams::Upstreams;
use crate::engine::write::replace::{self, New};
use crate::engine::write::transaction::Transaction;
use crate::engine::{evidence, verdict};
use crate::lock::{Item, Lock, LockFile};
use crate::model::code::Code;
use crate::model::digest;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::report::{self, Finding, Severity};

#[derive(Default)]
pub struct SyncOptions {
    /// Write nothing, and fail if there is anything to do.
    pub check: bool,
    /// Take the upstream's version of these items, or of all if the list is empty.
    pub update: Option<Vec<String>>,
    pub trusted_root: Option<std::path::PathBuf>,
}

pub fn sync(directory: &Path, options: &SyncOptions, host: &dyn Host) -> Result<Outcome> {
    let mut outcome = if options.check {
        check(directory, options, host)
    } else {
        apply(directory, options, host)
    }?;
    // One upstream that is down is the cause for each of its items.
    report::drop_repeats(&mut outcome.findings);
    report::sort(&mut outcome.findings);
    if outcome.lock_diff.is_none() && outcome.findings.is_empty() {
        outcome.hints.push(format!("{LOCK_FILE} is up to date."));
    }
    Ok(outcome)
}

fn fetch(project: &Project, lock: &Lock, host: &dyn Host) -> Upstreams {
    let mut wants = imports::wants(lock);
    for (item, source) in lock.items.values().filter_map(|item| Some((item, item.source()?))) {
        wants.push((
            &source.url,
            if item.origin().is_some() {
                ATTESTATION_BRANCH.to_owned()
            } else {
                plan::followed(source)
            },
        ));
        wants.push((&source.url, source.commit.to_string()));
    }
    for installed in lock
        .items
        .values()
        .filter_map(|item| item.installer())
        .filter(|it| installers::can_follow(project, it))
    {
        wants.push((&installed.url, installed.reference.clone()));
        wants.extend(installed.commit.map(|commit| (installed.url.as_str(), commit.to_string())));
    }
    Upstreams::fetch(project, host, &wants)
}

fn named(project: &Project, lock: &Lock, options: &SyncOptions) -> Result<Vec<String>> {
    let typed = options.update.as_deref().unwrap_or_default();
    let mut ids = project.locked_ids(lock, typed)?;
    ids.retain(|id| {
        lock.items.get(id).is_some_and(|item| {
            item.source().is_some() || item.installer().is_some() || item.bom.is_some()
        })
    });
    if ids.is_empty() && !typed.is_empty() {
        return Err(Error::usage(
            "none of these items has a source to update from",
            "`git trust add` records one; `git trust pin` accepts local changes",
        ));
    }
    Ok(ids)
}

fn check(directory: &Path, options: &SyncOptions, host: &dyn Host) -> Result<Outcome> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let file = project.lock_file()?;
    let named = named(&project, &file.lock, options)?;
    let upstreams = fetch(&project, &file.lock, host);
    let client = Client {
        project: &project,
        host,
        root_flag: options.trusted_root.as_deref(),
        takes_note: false,
    };
    let manner = Manner {
        updates: options.update.as_ref().map(|_| named.as_slice()),
        asks: false,
        is_dry: true,
    };
    let Plan { mut lock, proposals, mut outcome } =
        plan::plan(&client, &file.lock, &upstreams, manner)?;
    for proposal in proposals {
        outcome.findings.extend(pending(&project, &proposal));
        if let Why::Moved(moved) = &proposal.why {
            moved.apply(&mut lock);
        }
        lock.items.insert(proposal.id, proposal.item);
    }
    refresh(&project, &mut lock, Purpose::Preview, host, &mut outcome);
    let offers = imports::offers(&lock, &upstreams);
    audits::keep_up(&project, &mut lock, &offers, &mut outcome)?;
    outcome.steps.clear();
    let new = file.with_lock(&lock)?;
    let with_revocations = LockFile {
        lock: Lock { revoked: lock.revoked, advisories: lock.advisories, ..file.lock.clone() },
        text: file.text.clone(),
    };
    outcome.findings.extend(verdict::work_tree(&project, &with_revocations)?.findings);
    outcome.lock_diff = lock_diff(&file, &new);
    if outcome.lock_diff.is_some() {
        let mut finding =
            Finding::new(Code::LockOutdated, LOCK_FILE, format!("{LOCK_FILE} would change"));
        finding.suggest("review each change, in a terminal", "git trust sync".to_owned());
        finding.suggest("take all upstream versions", "git trust sync --update".to_owned());
        outcome.findings.push(finding);
    }
    Ok(outcome)
}

fn apply(directory: &Path, options: &SyncOptions, host: &dyn Host) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let before = transaction.file.clone();
    let named = named(&transaction.project, &before.lock, options)?;
    let upstreams = fetch(&transaction.project, &before.lock, host);
    let updates = options.update.as_ref().map(|_| named.as_slice());
    // With `--update` the person has said what they want, so nothing is asked.
    let asks = host.is_attended() && updates.is_none();
    let client = Client {
        project: &transaction.project,
        host,
        root_flag: options.trusted_root.as_deref(),
        takes_note: true,
    };
    let Plan { lock, proposals, mut outcome } =
        plan::plan(&client, &before.lock, &upstreams, Manner { updates, asks, is_dry: false })?;
    transaction.save(&lock)?;
    for proposal in proposals {
        let is_accepted =
            proposal.is_asked_for || (asks && host.decide(&proposal.change) == Decision::Accept);
        if !is_accepted {
            outcome.findings.extend(pending(&transaction.project, &proposal));
            continue;
        }
        host.progress(Some(&format!("Updating {}", proposal.id)));
        if let Err(error) = accept(&mut transaction, &proposal, host, &mut outcome) {
            outcome.failed(&proposal.id, &error);
        }
        host.progress(None);
    }
    // Last, so that the packages of what has just come in are asked about too.
    let mut lock = transaction.file.lock.clone();
    refresh(&transaction.project, &mut lock, Purpose::Sync, host, &mut outcome);
    transaction.save(&lock)?;
    let offers = imports::offers(&lock, &upstreams);
    let files = audits::keep_up(&transaction.project, &mut lock, &offers, &mut outcome)?;
    evidence::write(&transaction.project, &files)?;
    transaction.save(&lock)?;
    outcome.findings.extend(verdict::work_tree(&transaction.project, &transaction.file)?.findings);
    outcome.lock_diff = lock_diff(&before, &transaction.file);
    Ok(outcome)
}

fn accept(
    transaction: &mut Transaction,
    proposal: &Proposal,
    host: &dyn Host,
    outcome: &mut Outcome,
) -> Result<()> {
    let Proposal { id, item, why, files, .. } = proposal;
    evidence::write(&transaction.project, files)?;
    match why {
        Why::Newer(upstream) => replace(transaction, id, item, upstream)?,
        Why::Registry { acquired, gated, manifest_date } => {
            evidence::write(&transaction.project, &acquired.files)?;
            replace(transaction, id, item, &acquired.located.snapshot)?;
            if let Some(origin) = item.origin() {
                transaction.edit(|lock| {
                    _ = lock
                        .registries
                        .entry(origin.registry.clone())
                        .and_modify(|it| it.manifest_date = *manifest_date)
                })?;
                events::log(&transaction.project, host, id, origin.tier, *gated);
            }
        }
        Why::Moved(moved) => {
            transaction.edit(|lock| moved.apply(lock))?;
            replace::record(transaction, id, item)?;
        }
        _ => replace::record(transaction, id, item)?,
    }
    outcome.gains.extend(proposal.change.gains.iter().cloned());
    outcome.findings.extend(proposal.change.warnings.iter().cloned());
    let commit = item.source().map(|source| format!("to {}", digest::short(source.commit)));
    match why {
        Why::Newer(_) | Why::AlreadyNewer | Why::Registry { .. } => {
            outcome.did("updated", id, commit.unwrap_or_default())
        }
        Why::Local => outcome.did("pinned", id, item.kind),
        Why::Moved(moved) => moved.report(outcome),
        Why::Bom => outcome.did("stored", id, "its new BOM"),
        Why::Gone(_) => outcome.did("detached", id, "it keeps its pin, and has no source"),
        Why::Withdrawn => {
            outcome.did("acknowledged", id, "its publisher's revocation is now a warning")
        }
    }
    Ok(())
}

fn replace(
    transaction: &mut Transaction,
    id: &str,
    item: &Item,
    upstream: &Snapshot,
) -> Result<()> {
    // A person may have edited the files while the fetch or a question was waiting.
    let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
    let (lock, node) = (&transaction.file.lock, snapshot.get(id)?.filter(|node| holds_files(node)));
    let is_now =
        |pin| node.is_some_and(|node| is_as_pinned(&transaction.project.measurer(lock), node, pin));
    let Some(source) = item.source().filter(|_| !is_now(&item.pin)) else {
        return replace::record(transaction, id, item);
    };
    if node.is_some() && !lock.items.get(id).is_some_and(|held| is_now(&held.pin)) {
        return Err(Error::new(
            Code::LocalEdits,
            format!("{id} was edited here, so it stays as it is"),
        )
        .with_remedy("run `git trust verify` to see how"));
    }
    let item_files = ItemFiles::from_upstream(upstream, source, id, item.pin.object.kind())?;
    replace::swap(transaction, id, New::Pinned(&item_files, item)).map(drop)
}

/// What to say of a proposal that was not taken. Local drift is left to `verify`.
fn pending(project: &Project, proposal: &Proposal) -> Option<Finding> {
    let id = &proposal.id;
    let gained =
        String::from_iter(proposal.change.gains.iter().map(|it| format!("; {}", it.message)));
    let mut finding = match &proposal.why {
        Why::Local | Why::Moved(_) | Why::Withdrawn | Why::Bom => return None,
        Why::Gone(error) => {
            Finding::new(Code::UpstreamGone, id, format!("the source of {id} is gone: {error}"))
        }
        Why::Newer(_) | Why::AlreadyNewer | Why::Registry { .. } => {
            let commit = proposal
                .item
                .source()
                .map(|source| digest::short(source.commit))
                .unwrap_or_default();
            Finding::new(
                Code::UpstreamNewer,
                id,
                format!("{id} has another version upstream, at {commit}{gained}"),
            )
        }
    };
    match finding.code {
        Code::UpstreamGone => finding
            .advise("run `git trust sync` in a terminal to keep it without a source, or remove it"),
        _ => finding.suggest("take it", format!("git trust sync --update {}", project.word(id))),
    }
    Some(finding.about(id).graded(Severity::Warning))
}

fn lock_diff(old: &LockFile, new: &LockFile) -> Option<String> {
    // Enough context to reach from `object` up to the table's header.
    (old.text != new.text).then(|| {
        format!(
            "--- a/{LOCK_FILE}\n+++ b/{LOCK_FILE}\n{}",
            compare::hunks(&old.text.replace("\r\n", "\n"), &new.text.replace("\r\n", "\n"), 3)
        )
    })
}
