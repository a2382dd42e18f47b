//! Restores exactly the bytes that the lock names. It never edits the lock.

use std::collections::BTreeSet;
use std::path::Path;

use jiff::Timestamp;

use crate::content::files::{self, FileId, Mode};
use crate::content::{Shape, Target};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe, outer};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::engine::sources::item_files::ItemFiles;
use crate::engine::sources::registry::client::{Client, unknown_registry};
use crate::engine::sources::registry::events;
use crate::engine::sources::registry::seen::Seen;
use crate::engine::sources::upstreams::Upstreams;
use crate::engine::verdict;
use crate::engine::write::recovery;
use crate::engine::write::replace::{Batch, Edits, New};
use crate::engine::write::transaction::Transaction;
use crate::gate::advisory::Exposure;
use crate::gate::install::{Candidate, Gated};
use crate::gate::{self, Observation, State, Terms};
use crate::lock::{Item, Lock};
use crate::model::code::Code;
use crate::model::digest::{self, Form};
use crate::model::error::{Error, Result};
use crate::model::report::{Finding, Severity};

pub fn install(
    directory: &Path,
    typed: &[String],
    force: bool,
    host: &dyn Host,
) -> Result<Outcome> {
    let mut transaction = Transaction::open_despite_kept_files(directory)?;
    let own = &transaction.file.lock;
    let lock = outer::binding(&transaction.project, own)?.unwrap_or_else(|| own.clone());
    let ids = if typed.is_empty() {
        lock.items.keys().cloned().collect()
    } else {
        transaction.project.locked_ids(&lock, typed)?
    };
    let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(&transaction.project, &snapshot);
    let observations = observe(&inventory, &lock, ids.iter().map(String::as_str), Needs::EVIDENCE)?;
    let mut outcome = Outcome::default();

    let mut due = Vec::new();
    for (seen, item) in
        observations.iter().filter_map(|seen| Some((seen, lock.items.get(&seen.id)?)))
    {
        // What a registry's item lacks in trust is for the install gate to say.
        let (terms, is_as_pinned) = (Terms::of(&lock), seen.pin() == Some(&item.pin));
        let revoked = match () {
            () if is_as_pinned => terms.revoked_in(seen),
            () if item.origin().is_none() => terms.revoked(&seen.id, &seen.path, &item.pin.content),
            () => None,
        };
        if let Some(finding) = revoked.filter(|it| it.severity == Severity::Error) {
            outcome.findings.push(with_way_out(finding));
        } else if is_as_pinned || matches!(seen.state, State::OutOfReach(_)) {
        } else if let Some(Err(error)) = seen.proof() {
            outcome.failed(
                &seen.id,
                &Error {
                    message: format!("the evidence for {} does not hold: {error}", seen.id),
                    ..error.clone()
                },
            );
        } else if let Some(finding) = barred_name(seen, item, &terms)
            .or_else(|| blocking_advisory(seen, item, &terms, host.now()))
        {
            outcome.findings.push(finding);
        } else if let State::Faulty(error) = &seen.state
            && (!force || seen.id != seen.path)
        {
            outcome.failed(&seen.id, error);
        } else if seen.id != seen.path {
            let error = Error::new(
                Code::ContentChanged,
                format!("{} is an entry of a config, which install does not write", seen.id),
            );
            outcome.failed(
                &seen.id,
                &error.with_remedy(format!("restore {} with git", seen.path)).at(&seen.path),
            );
        } else if force || is_vacant(seen, &snapshot)? {
            due.push((seen.id.as_str(), item));
        } else {
            let mut finding = Finding::new(
                Code::LocalEdits,
                &seen.path,
                format!("{} differs from its pin, and was left as it is", seen.id),
            )
            .about(&seen.id);
            finding.exit = crate::model::code::Exit::TrustFailure;
            finding.suggest(
                "discard the edits",
                format!("git trust install --force {}", transaction.project.word(&seen.id)),
            );
            outcome.findings.push(finding);
        }
    }

    let mut current = lock.clone();
    let due = through_gate(&transaction.project, &mut current, due, host, &mut outcome);
    let newly_revoked = observations
        .iter()
        .filter(|seen| Terms::of(&lock).revoked_in(seen).is_none())
        .filter_map(|seen| Terms::of(&current).revoked_in(seen));
    outcome.findings.extend(newly_revoked);
    let edits = if force { Edits::Discard } else { Edits::Keep };
    restore(&mut transaction, &current, due, edits, host, &mut outcome)?;
    outcome.findings.extend(recovery::kept_files(&transaction.project));
    add_remaining_errors(&transaction, &mut outcome)?;
    if outcome.steps.is_empty() && outcome.findings.is_empty() {
        outcome.hints.push("Everything is as the lock says.".to_owned());
    }
    Ok(outcome)
}

fn with_way_out(mut revoked: Finding) -> Finding {
    revoked
        .advise("take another version with `git trust sync`, or drop it with `git trust remove`");
    revoked
}

fn barred_name(seen: &Observation, item: &Item, terms: &Terms<'_>) -> Option<Finding> {
    gate::names::judge(seen, Some(item), terms)
        .into_iter()
        .find(|it| it.severity == Severity::Error)
}

fn blocking_advisory(
    seen: &Observation,
    item: &Item,
    terms: &Terms<'_>,
    now: Timestamp,
) -> Option<Finding> {
    let Item { versions, packages, .. } = item;
    let exposure = Exposure { id: &seen.id, path: &seen.path, versions, packages };
    let findings = gate::advisory::judge(&exposure, terms, now);
    findings.into_iter().find(|it| it.code == Code::Vulnerable && it.severity == Severity::Error)
}

/// The right bytes can still fail, for example under an attribute or a revoked key.
fn add_remaining_errors(transaction: &Transaction, outcome: &mut Outcome) -> Result<()> {
    if outcome.steps.is_empty() {
        return Ok(());
    }
    let installed = BTreeSet::from_iter(outcome.steps.iter().map(|it| it.item.clone()));
    let findings = verdict::work_tree(&transaction.project, &transaction.file)?.findings;
    outcome.also_found(findings.into_iter().filter(|it| {
        it.severity == Severity::Error && it.item.as_ref().is_some_and(|id| installed.contains(id))
    }));
    Ok(())
}

/// Keeps those of a registry's items that its current manifest still lets in. `lock` gains the
/// manifests' revocations.
fn through_gate<'a>(
    project: &Project,
    lock: &mut Lock,
    mut due: Vec<(&'a str, &'a Item)>,
    host: &dyn Host,
    outcome: &mut Outcome,
) -> Vec<(&'a str, &'a Item)> {
    let client = Client { project, host, root_flag: None, takes_note: true };
    let mut usable: BTreeSet<_> =
        due.iter().filter_map(|(_, item)| Some(&item.origin()?.registry)).collect();
    usable.retain(|name| {
        let seen = lock.registries.get(*name).and_then(|registry| Seen::load(project, registry));
        let is_fresh =
            seen.is_some_and(|seen| !seen.is_stale(host.now()) && seen.is_recorded_in(lock));
        let mut consulted = Outcome::default();
        let is_current = client.consult(lock, name, &mut consulted).is_some();
        // A recent fetch stands in while the registry is down.
        let stands_in =
            is_fresh && consulted.findings.iter().all(|finding| finding.code == Code::RemoteFailed);
        outcome.findings.extend(
            consulted
                .findings
                .into_iter()
                .map(|finding| if stands_in { finding.graded(Severity::Warning) } else { finding }),
        );
        is_current || stands_in
    });
    due.retain(|(id, item)| {
        let Some(origin) = item.origin() else { return true };
        let obstacles = gate::install::obstacles(
            lock,
            &Candidate {
                id,
                hash: item.pin.content,
                tier: origin.tier,
                is_private: origin.is_private,
            },
        );
        let gated = obstacles.first().map_or(Gated::Proceed, |(gated, _)| *gated);
        let refusal = client.pass_gate(obstacles, id, origin.tier);
        let passes = refusal.is_none() && usable.contains(&origin.registry);
        if passes {
            events::log(project, host, id, origin.tier, gated);
        } else if !lock.registries.contains_key(&origin.registry) {
            outcome.failed(id, &unknown_registry(&origin.registry));
        }
        outcome.findings.extend(refusal);
        passes
    });
    due
}

/// Nothing is there that could be lost, since ignored files are carried over.
fn is_vacant(seen: &Observation, snapshot: &crate::content::Snapshot) -> Result<bool> {
    Ok(matches!(seen.state, State::Absent)
        && snapshot.get(&seen.id)?.is_none_or(|node| node.shape == Shape::Folder))
}

fn restore(
    transaction: &mut Transaction,
    current: &Lock,
    due: Vec<(&str, &Item)>,
    edits: Edits,
    host: &dyn Host,
    outcome: &mut Outcome,
) -> Result<()> {
    let (project, mut batch, mut staged) =
        (&transaction.project, Batch::new(transaction)?, Vec::new());
    let mut stage = |id, item_files: Result<ItemFiles>, origin: String| {
        if let Some(finding) = item_files.as_ref().ok().and_then(|it| it.revoked_part(current, id))
        {
            return outcome.findings.push(with_way_out(finding));
        }
        let result = item_files.and_then(|item_files| {
            if let Form::Link(target) = &item_files.pin.form {
                batch.snapshot.follow_from(id, target)?;
            }
            batch.stage(transaction, id, New::Restored(&item_files, edits))
        });
        match result {
            Ok(()) => staged.push((id, origin)),
            Err(error) => outcome.failed(id, &error),
        }
    };
    let mut from_afar = Vec::new();
    for (id, item) in due {
        match link_files(item).or_else(|| ItemFiles::from_git(project, item)) {
            Some(item_files) => stage(id, Ok(item_files), "from this repository".to_owned()),
            None => from_afar.push((id, item)),
        }
    }
    let sources =
        from_afar.iter().filter_map(|(_, item)| item.source().filter(|source| !source.patched));
    let wants = Vec::from_iter(sources.map(|it| (it.url.as_str(), it.commit.to_string())));
    let upstreams = Upstreams::fetch(project, host, &wants);
    for (id, item) in from_afar {
        host.progress(Some(&format!("Installing {id}")));
        let origin = item
            .source()
            .map(|source| format!("from {} at {}", source.url, digest::short(source.commit)));
        stage(id, from_source(&upstreams, id, item), origin.unwrap_or_default());
    }
    host.progress(None);
    let swapped = batch.commit(transaction, |_, _| {})?;
    for (id, origin) in staged {
        match swapped.get(id) {
            Some(Err(error)) => outcome.failed(id, error),
            _ => outcome.did("installed", id, origin),
        }
    }
    Ok(())
}

/// The lock holds all of an alias.
fn link_files(item: &Item) -> Option<ItemFiles> {
    let Form::Link(target) = &item.pin.form else { return None };
    let blob = files::blob_id(item.pin.object.kind(), target.as_bytes())
        .ok()
        .filter(|blob| *blob == item.pin.object)?;
    Some(ItemFiles {
        pin: item.pin.clone(),
        files: vec![(
            FileId { path: String::new(), mode: Mode::Link, blob },
            target.clone().into_bytes(),
        )],
    })
}

fn from_source(upstreams: &Upstreams, id: &str, item: &Item) -> Result<ItemFiles> {
    let Some((source, fetched)) = item
        .source()
        .filter(|source| !source.patched)
        .and_then(|source| Some((source, upstreams.get(&source.url)?)))
    else {
        let why = "git does not have its pinned files, and they came from no source";
        return Err(Error::new(Code::ItemMissing, format!("{id} cannot be restored: {why}"))
            .with_remedy("put the files back, or run `git trust unpin --forget` on it"));
    };
    let gone = |error: Error| {
        Error { code: Code::RemoteFailed, ..error }
            .with_remedy("get the files from a clone that has them, or remove the item")
    };
    let (snapshot, _) = upstreams
        .at(fetched.as_ref().map_err(Clone::clone)?, &source.url, &source.commit.to_string())
        .map_err(gone)?;
    let item_files = ItemFiles::from_upstream(&snapshot, source, id, item.pin.object.kind())?;
    if item_files.pin != item.pin {
        return Err(crate::engine::sources::upstreams::source_mismatch(id, source));
    }
    Ok(item_files)
}
