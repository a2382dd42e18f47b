//! Reconciles the lock with registries, advisories, imports, upstreams and local drift. What tightens is
//! applied; what loosens waits for a person or for `--update`.

mod accept;
mod advisories;
mod audits;
mod installers;
mod packages;
mod plan;
mod plugins;
mod registries;
mod upstream;

use std::path::Path;

use self::plan::{Manner, Plan, Proposal, Why};
use crate::content::{Target, compare};
use crate::engine::outcome::{Decision, Host, Outcome};
use crate::engine::project::Project;
use crate::engine::sources::advisories::Purpose;
use crate::engine::sources::imports;
use crate::engine::sources::registry::client::Client;
use crate::engine::sources::registry::source::ATTESTATION_BRANCH;
use crate::engine::sources::upstreams::Upstreams;
use crate::engine::write::recovery;
use crate::engine::write::transaction::Transaction;
use crate::engine::{evidence, verdict};
use crate::gate::behaviour;
use crate::lock::{Lock, LockFile};
use crate::model::behaviour::Gain;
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
    /// Start each updated server that has stored tools, and store them again.
    pub tools: bool,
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
        }) || packages::is_frozen(lock, id)
            || lock.plugin_of(id).is_some()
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
    let (proposals, answers) =
        advisories::screen(&project, &lock, proposals, Purpose::Preview, host, &mut outcome);
    for proposal in proposals {
        outcome.findings.extend(pending(&project, &proposal));
        if let Why::Moved(moved) = &proposal.why {
            moved.apply(&mut lock);
        }
        lock.items.insert(proposal.id, proposal.item);
    }
    answers.record(&mut lock, &mut outcome);
    let offers = imports::offers(&lock, &upstreams);
    audits::keep_up(&project, &mut lock, &offers, &mut outcome)?;
    outcome.steps.clear();
    let new = file.with_lock(&lock)?;
    let with_revocations = LockFile {
        lock: Lock { revoked: lock.revoked, advisories: lock.advisories, ..file.lock.clone() },
        text: file.text.clone(),
    };
    outcome.findings.extend(verdict::work_tree(&project, &with_revocations)?.findings);
    let mut of_packages = packages::survey(&project, &file.lock, options, &named, host)?.0.findings;
    of_packages.extend(plugins::survey(&project, &file.lock, options, &named, host)?.0.findings);
    let has_later_version = of_packages.iter().any(|it| it.code == Code::UpstreamNewer);
    outcome.findings.extend(of_packages);
    outcome.lock_diff = lock_diff(&file, &new);
    if outcome.lock_diff.is_some() || has_later_version {
        let mut finding =
            Finding::new(Code::LockOutdated, LOCK_FILE, format!("{LOCK_FILE} would change"));
        finding.suggest("review each change, in a terminal", "git trust sync".to_owned());
        finding.suggest("take all upstream versions", "git trust sync --update".to_owned());
        outcome.findings.push(finding);
    }
    Ok(outcome)
}

fn apply(directory: &Path, options: &SyncOptions, host: &dyn Host) -> Result<Outcome> {
    let mut transaction = Transaction::open_despite_kept_files(directory)?;
    let at_start = transaction.file.clone();
    let named = named(&transaction.project, &at_start.lock, options)?;
    // It comes first, so that the advisories of new dependencies are recorded below.
    let mut of_packages = packages::keep_up(&mut transaction, options, &named, host)?;
    let (of_plugins, records) =
        plugins::survey(&transaction.project, &transaction.file.lock, options, &named, host)?;
    of_packages.absorb(of_plugins);
    if records != transaction.file.lock.plugins {
        transaction.edit(|lock| lock.plugins = records)?;
    }
    let before = transaction.file.clone();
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
    let (open, mut declined): (Vec<_>, Vec<_>) =
        proposals.into_iter().partition(|it| it.is_asked_for || asks);
    let (open, answers) =
        advisories::screen(&transaction.project, &lock, open, Purpose::Sync, host, &mut outcome);
    let (asked_for, questions): (Vec<_>, Vec<_>) = open.into_iter().partition(|it| it.is_asked_for);
    accept::all(&mut transaction, &asked_for, host, &mut outcome)?;
    for proposal in questions {
        // Each answer takes effect at once, so that an interruption loses none.
        if host.decide(&proposal.change) == Decision::Accept {
            accept::all(&mut transaction, &[proposal], host, &mut outcome)?;
        } else {
            declined.push(proposal);
        }
    }
    outcome.findings.extend(declined.iter().filter_map(|it| pending(&transaction.project, it)));
    outcome.findings.extend(recovery::kept_files(&transaction.project));
    let mut lock = transaction.file.lock.clone();
    answers.record(&mut lock, &mut outcome);
    transaction.save(&lock)?;
    let offers = imports::offers(&lock, &upstreams);
    let files = audits::keep_up(&transaction.project, &mut lock, &offers, &mut outcome)?;
    evidence::write(&transaction.project, &files)?;
    transaction.save(&lock)?;
    outcome.findings.extend(verdict::work_tree(&transaction.project, &transaction.file)?.findings);
    outcome.absorb(of_packages);
    outcome.lock_diff = lock_diff(&at_start, &transaction.file);
    Ok(outcome)
}

/// What to say of a proposal that was not taken. Local drift is left to `verify`.
fn pending(project: &Project, proposal: &Proposal) -> Option<Finding> {
    let id = &proposal.id;
    let gained = match &proposal.change.gains[..] {
        [] => String::new(),
        gains => format!("; {}", behaviour::clauses(gains, Gain::message)),
    };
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
    finding.gains.clone_from(&proposal.change.gains);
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
