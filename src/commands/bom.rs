//! `bom`: prints, stores and labels bills of materials, and finds stored ones that are stale.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::Value;

use crate::bom;
use crate::bom::labels::{Label, LabelSource, Labels};
use crate::content::Target;
use crate::engine::evidence::{self, File};
use crate::engine::observe::bom::{LABELS, current, shared_items, stored_labels};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::project_tools::ProjectTools;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::engine::write::transaction::Transaction;
use crate::gate::abilities::floating;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::item_id::ItemId;
use crate::model::report::Finding;
use crate::remote::http;
use crate::util::text;
use crate::util::words::Word;

const MAX_REPLY_BYTES: u64 = 128 << 20;

pub struct Printed {
    pub document: Value,
    /// For stderr.
    pub outcome: Outcome,
}

/// Of the items at `typed`, which need no lock; or else of the whole project.
pub fn print(directory: &Path, typed: &[PathBuf]) -> Result<Printed> {
    let project = Project::find(directory, &Target::WorkTree);
    let snapshot =
        project.as_ref().map_err(Clone::clone).and_then(|it| it.snapshot(&Target::WorkTree));
    let labels = snapshot.as_ref().map_or_else(|_| Ok(Labels::new()), stored_labels)?;
    let tools = snapshot.as_ref().map(ProjectTools::of).unwrap_or_default();
    let lock = project.as_ref().ok().and_then(|it| it.lock_file().ok()).map(|it| it.lock);
    let (mut outcome, mut trees) = (Outcome::default(), BTreeMap::new());
    if let Some((lock, snapshot)) = lock.as_ref().zip(snapshot.as_ref().ok()) {
        for (purl, held) in &lock.packages {
            match evidence::frozen::tree(snapshot, purl, held) {
                Ok(stored) => trees.extend(stored.map(|it| (purl, it.tree))),
                Err(why) => {
                    outcome.findings.push(Finding::new(Code::FrozenInvalid, LOCK_FILE, why))
                }
            }
        }
    }
    let items = if typed.is_empty() {
        let (project, snapshot) = (project?, snapshot?);
        let inventory = Inventory::of(&project, &snapshot);
        let faults =
            inventory.discovery.faults.iter().filter(|it| !it.is_incidental && !it.is_personal);
        outcome.findings.extend(faults.map(|it| Finding::of_error(&it.error)));
        shared_items(&inventory, &project.lock_file()?.lock)?
    } else {
        let scans = crate::engine::observe::scan::at_paths::scan(directory, typed, None)?;
        outcome.findings.extend(scans.findings);
        scans.items
    };
    outcome.findings.extend(items.iter().filter_map(|item| {
        let mut launches = item.scan.floating_launches();
        tools.drop_from(&mut launches, &item.scan.launches_that_prefer_a_local_copy());
        floating(&item.path, &item.path, item.kind, &launches)
    }));
    let mut document = match &items[..] {
        [item] if !typed.is_empty() => {
            let real = directory
                .join(&item.path)
                .canonicalize()
                .ok()
                .filter(|_| ItemId::guess(&item.path).name().trim_matches('.').is_empty());
            let path = real.map_or(item.path.clone(), |it| it.to_string_lossy().into_owned());
            bom::of_item(ItemId::guess(&path).name(), item.kind, &item.scan, &labels)
        }
        _ => {
            let here = directory.canonicalize().unwrap_or_default();
            bom::of_many(&here.file_name().unwrap_or_default().to_string_lossy(), &items, &labels)
        }
    };
    bom::frozen::add_trees(&mut document, &trees);
    Ok(Printed { document, outcome })
}

/// Stores a BOM for each item that has none. One that differs is left for `sync`.
pub fn store(directory: &Path, typed: &[PathBuf]) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, mut lock) = (&transaction.project, transaction.file.lock.clone());
    let typed = Vec::from_iter(typed.iter().map(|it| it.to_string_lossy().into_owned()));
    let ids = if typed.is_empty() {
        lock.items.keys().cloned().collect()
    } else {
        project.locked_ids(&lock, &typed)?
    };
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let observations = observe(&inventory, &lock, ids.iter().map(String::as_str), Needs::BASIC)?;
    let files: Vec<_> =
        observations.par_iter().map(|seen| current(&inventory, &seen.id)).collect::<Result<_>>()?;
    let mut outcome = Outcome::default();
    for (seen, file) in observations.iter().zip(files) {
        let (id, word) = (&seen.id, project.word(&seen.id));
        let Some(item) = lock.items.get_mut(id) else { continue };
        match file {
            _ if seen.pin() != Some(&item.pin) => {
                outcome.failed(
                    id,
                    &Error::new(Code::ContentChanged, format!("{id} is not as pinned"))
                        .with_remedy("run `git trust verify`"),
                );
            }
            Some((digest, _)) if item.bom.is_some_and(|held| held != digest) => {
                let error = Error::new(
                    Code::BomStale,
                    format!("the stored BOM of {id} is stale, and stays as it is"),
                );
                outcome.failed(id, &error.with_remedy(format!("review the change in `git trust sync`, or run `git trust sync --update {word}`")));
            }
            Some((digest, bytes)) => {
                evidence::write(project, &[(File::Bom(digest), bytes)])?;
                if item.bom.replace(digest).is_none() {
                    outcome.did("stored", id, File::Bom(digest).path());
                }
            }
            None => {}
        }
    }
    transaction.save(&lock)?;
    Ok(outcome)
}

/// Each source's whole list is downloaded, so neither learns which hosts are in use.
pub fn fetch_labels(directory: &Path, host: &dyn Host) -> Result<Outcome> {
    let transaction = Transaction::open(directory)?;
    let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
    let items =
        shared_items(&Inventory::of(&transaction.project, &snapshot), &transaction.file.lock)?;
    let hosts = BTreeSet::from_iter(
        items.iter().flat_map(|it| &it.scan.services).map(|it| it.host.as_str()),
    );
    let (held, mut labels, mut outcome) =
        (stored_labels(&snapshot)?, Labels::new(), Outcome::default());
    let now = jiff::Timestamp::from_second(host.now().as_second()).unwrap_or_default();
    for source in LabelSource::ALL {
        host.progress(Some(&format!("Fetching labels from {source}")));
        let [variable, usual, path] = source.endpoint();
        let base =
            std::env::var(variable).ok().filter(|it| !it.is_empty()).unwrap_or(usual.to_owned());
        let fetched = http::get(&format!("{}{path}", base.trim_end_matches('/')), MAX_REPLY_BYTES)
            .and_then(|reply| {
                reply.and_then(|it| source.read(&it, &hosts, now)).ok_or_else(|| {
                    Error::new(Code::RemoteFailed, format!("{source} did not send its list"))
                        .with_remedy("try again later")
                })
            });
        let fetched = fetched.unwrap_or_else(|error| {
            outcome.findings.push(Finding::of_error(&error.at(LABELS)));
            held.clone().into_iter().filter(|(_, it)| it.source == *source).collect()
        });
        for (name, label) in fetched {
            let same = held
                .get(&name)
                .filter(|it| **it == Label { fetched_at: it.fetched_at, ..label.clone() });
            labels.entry(name).or_insert(same.cloned().unwrap_or(label));
        }
    }
    for (name, label) in labels.iter().filter(|(name, label)| held.get(*name) != Some(label)) {
        outcome.did(
            "labelled",
            name,
            format_args!("{}: {}, from {}", label.name, label.label, label.source),
        );
    }
    if labels != held {
        evidence::write_at(
            &transaction.project,
            LABELS,
            format!("{:#}\n", serde_json::json!(labels)).as_bytes(),
        )?;
    }
    outcome.hints.push(format!(
        "{} of {} have a label.",
        labels.len(),
        text::counted(hosts.len(), "host")
    ));
    Ok(outcome)
}
