//! Reconciles the lock with registries, advisories, imports, upstreams and local drift. What tightens is
//! applied; what loosens waits for a person or for `--update`.

pub(super) mod imports;
mod leads;
mod plan;
mod registries;
mod upstream;

use std::path::Path;

use self::plan::{Manner, Plan, Proposal, Why};
use super::advisories::{self, Purpose};
use super::audit::upkeep;
use super::evidence;
use super::outcome::{Decision, Host, Outcome};
use super::parcel::Parcel;
use super::project::Project;
use super::registry::client::Client;
use super::registry::events;
use super::registry::source::ATTESTATION_BRANCH;
use super::session::Session;
use super::survey::{holds_files, is_as_pinned};
use super::swap::{self, New};
use super::upstreams::Upstreams;
use super::verify;
use crate::code::Code;
use crate::content::{Snapshot, Target, compare};
use crate::digest;
use crate::error::{Error, Result};
use crate::lock::{FILE_NAME, Item, Lock, LockFile, Source};
use crate::report::{self, Finding, Severity};

#[derive(Default)]
pub struct SyncOptions {
    /// Write nothing, and fail if there is anything to do.
    pub check: bool,
    /// Take the upstream's version of these items, or of all if the list is empty.
    pub update: Option<Vec<String>>,
    pub trusted_root: Option<std::path::PathBuf>,
}

pub(super) fn source_mismatch(id: &str, source: &Source) -> Error {
    let claim = format!("{id} came from {} at {}", source.url, digest::short(source.commit));
    let message = format!("the lock says that {claim}, but that commit holds other files");
    Error::new(Code::SourceMismatch, message).with_remedy(
        "find out who edited the entry; to trust the source, remove the item and add it again",
    )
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
        outcome.hints.push(format!("{FILE_NAME} is up to date."));
    }
    Ok(outcome)
}

fn fetch(project: &Project, lock: &Lock, host: &dyn Host) -> Upstreams {
    let mut wants = imports::wants(lock);
    for (item, source) in lock.items.values().filter_map(|item| Some((item, item.source.as_ref()?)))
    {
        wants.push((
            &source.url,
            if item.origin.is_some() {
                ATTESTATION_BRANCH.to_owned()
            } else {
                plan::followed(source)
            },
        ));
        wants.push((&source.url, source.commit.to_string()));
    }
    for lead in lock
        .items
        .values()
        .filter_map(|item| item.lead.as_ref())
        .filter(|it| leads::can_follow(project, it))
    {
        wants.push((&lead.url, lead.reference.clone()));
        wants.extend(lead.commit.map(|commit| (lead.url.as_str(), commit.to_string())));
    }
    Upstreams::fetch(project, host, &wants)
}

fn named(project: &Project, lock: &Lock, options: &SyncOptions) -> Result<Vec<String>> {
    let typed = options.update.as_deref().unwrap_or_default();
    let mut ids = project.locked_ids(lock, typed)?;
    ids.retain(|id| {
        lock.items
            .get(id)
            .is_some_and(|item| item.source.is_some() || item.lead.is_some() || item.bom.is_some())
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
    advisories::refresh(&project, &mut lock, Purpose::Preview, host, &mut outcome);
    let offers = imports::offers(&lock, &upstreams);
    upkeep::keep_up(&project, &mut lock, &offers, &mut outcome)?;
    outcome.steps.clear();
    let new = file.saying(&lock)?;
    let with_revocations = LockFile {
        lock: Lock { revoked: lock.revoked, advisories: lock.advisories, ..file.lock.clone() },
        text: file.text.clone(),
    };
    outcome.findings.extend(verify::work_tree(&project, &with_revocations)?.findings);
    outcome.lock_diff = lock_diff(&file, &new);
    if outcome.lock_diff.is_some() {
        let mut finding =
            Finding::new(Code::LockOutdated, FILE_NAME, format!("{FILE_NAME} would change"));
        finding.suggest("review each change, in a terminal", "git trust sync".to_owned());
        finding.suggest("take all upstream versions", "git trust sync --update".to_owned());
        outcome.findings.push(finding);
    }
    Ok(outcome)
}

fn apply(directory: &Path, options: &SyncOptions, host: &dyn Host) -> Result<Outcome> {
    let mut session = Session::open(directory)?;
    let before = session.file.clone();
    let named = named(&session.project, &before.lock, options)?;
    let upstreams = fetch(&session.project, &before.lock, host);
    let updates = options.update.as_ref().map(|_| named.as_slice());
    // With `--update` the person has said what they want, so nothing is asked.
    let asks = host.is_attended() && updates.is_none();
    let client = Client {
        project: &session.project,
        host,
        root_flag: options.trusted_root.as_deref(),
        takes_note: true,
    };
    let Plan { lock, proposals, mut outcome } =
        plan::plan(&client, &before.lock, &upstreams, Manner { updates, asks, is_dry: false })?;
    session.save(&lock)?;
    for proposal in proposals {
        let is_accepted =
            proposal.is_asked_for || (asks && host.decide(&proposal.change) == Decision::Accept);
        if !is_accepted {
            outcome.findings.extend(pending(&session.project, &proposal));
            continue;
        }
        host.progress(Some(&format!("Updating {}", proposal.id)));
        if let Err(error) = accept(&mut session, &proposal, host, &mut outcome) {
            outcome.failed(&proposal.id, &error);
        }
        host.progress(None);
    }
    // Last, so that the packages of what has just come in are asked about too.
    let mut lock = session.file.lock.clone();
    advisories::refresh(&session.project, &mut lock, Purpose::Sync, host, &mut outcome);
    session.save(&lock)?;
    let offers = imports::offers(&lock, &upstreams);
    let files = upkeep::keep_up(&session.project, &mut lock, &offers, &mut outcome)?;
    evidence::write(&session.project, &files)?;
    session.save(&lock)?;
    outcome.findings.extend(verify::work_tree(&session.project, &session.file)?.findings);
    outcome.lock_diff = lock_diff(&before, &session.file);
    Ok(outcome)
}

fn accept(
    session: &mut Session,
    proposal: &Proposal,
    host: &dyn Host,
    outcome: &mut Outcome,
) -> Result<()> {
    let Proposal { id, item, why, files, .. } = proposal;
    evidence::write(&session.project, files)?;
    match why {
        Why::Newer(upstream) => replace(session, id, item, upstream)?,
        Why::Registry { acquired, gated, manifest_date } => {
            evidence::write(&session.project, &acquired.files)?;
            replace(session, id, item, &acquired.located.snapshot)?;
            if let Some(origin) = &item.origin {
                session.edit(|lock| {
                    _ = lock
                        .registries
                        .entry(origin.registry.clone())
                        .and_modify(|it| it.manifest_date = *manifest_date)
                })?;
                events::log(&session.project, host, id, origin.tier, *gated);
            }
        }
        Why::Moved(moved) => {
            session.edit(|lock| moved.apply(lock))?;
            swap::record(session, id, item)?;
        }
        _ => swap::record(session, id, item)?,
    }
    outcome.gains.extend(proposal.change.gains.iter().cloned());
    outcome.findings.extend(proposal.change.warnings.iter().cloned());
    let commit = item.source.as_ref().map(|source| format!("to {}", digest::short(source.commit)));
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

fn replace(session: &mut Session, id: &str, item: &Item, upstream: &Snapshot) -> Result<()> {
    // A person may have edited the files while the fetch or a question was waiting.
    let snapshot = session.project.snapshot(&Target::WorkTree)?;
    let (lock, node) = (&session.file.lock, snapshot.get(id)?.filter(|node| holds_files(node)));
    let is_now =
        |pin| node.is_some_and(|node| is_as_pinned(&session.project.measurer(lock), node, pin));
    let Some(source) = item.source.as_ref().filter(|_| !is_now(&item.pin)) else {
        return swap::record(session, id, item);
    };
    if node.is_some() && !lock.items.get(id).is_some_and(|held| is_now(&held.pin)) {
        return Err(Error::new(
            Code::LocalEdits,
            format!("{id} was edited here, so it stays as it is"),
        )
        .with_remedy("run `git trust verify` to see how"));
    }
    let parcel = Parcel::from_upstream(upstream, source, id, item.pin.object.kind())?;
    swap::swap(session, id, New::Pinned(&parcel, item)).map(drop)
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
                .source
                .as_ref()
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
            "--- a/{FILE_NAME}\n+++ b/{FILE_NAME}\n{}",
            compare::hunks(&old.text.replace("\r\n", "\n"), &new.text.replace("\r\n", "\n"), 3)
        )
    })
}
