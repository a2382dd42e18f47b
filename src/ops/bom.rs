//! `bom`: prints, stores and labels bills of materials, and finds stored ones that are stale.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::Value;

use super::evidence::{self, File, MAX_BYTES};
use super::outcome::{Host, Outcome};
use super::project::Project;
use super::session::Session;
use super::survey::Survey;
use super::{abilities, look, scan};
use crate::bom::labels::{Label, LabelSource, Labels};
use crate::code::Code;
use crate::content::discover::Found;
use crate::content::{Shape, Snapshot, Target};
use crate::digest::ContentHash;
use crate::error::{Error, Result};
use crate::gate::Observation;
use crate::gate::abilities::floating;
use crate::lock::Lock;
use crate::remote::http;
use crate::report::Finding;
use crate::scan::{Scan, Scanned};
use crate::words::Word;
use crate::{bom, paths, text};

const LABELS: &str = ".trust/labels.json";
const MAX_REPLY_BYTES: u64 = 128 << 20;

pub struct Printed {
    pub document: Value,
    /// For stderr.
    pub outcome: Outcome,
}

fn stored_labels(snapshot: &Snapshot) -> Result<Labels> {
    let Some(file) = snapshot.get(LABELS)? else { return Ok(Labels::new()) };
    serde_json::from_slice(&file.read(MAX_BYTES)?).map_err(|cause| {
        file.fault(Code::ConfigUnreadable, format_args!("cannot be read: {cause}"))
            .with_remedy("delete it, and run `git trust bom --labels`")
    })
}

/// An item's last name, which is the same wherever it is vendored.
pub(super) fn name_of(id: &str) -> &str {
    id.split_once('#').map_or(paths::file_name(id), |(_, entry)| entry)
}

/// Of the items at `typed`, which need no lock; or else of the whole project.
pub fn print(directory: &Path, typed: &[PathBuf]) -> Result<Printed> {
    let project = Project::find(directory, &Target::WorkTree);
    let snapshot =
        project.as_ref().map_err(Clone::clone).and_then(|it| it.snapshot(&Target::WorkTree));
    let labels = snapshot.as_ref().map_or_else(|_| Ok(Labels::new()), stored_labels)?;
    let mut outcome = Outcome::default();
    let items = if typed.is_empty() {
        let (project, snapshot) = (project?, snapshot?);
        let survey = Survey::of(&project, &snapshot);
        let faults =
            survey.discovery.faults.iter().filter(|it| !it.is_incidental && !it.is_personal);
        outcome.findings.extend(faults.map(|it| Finding::of_error(&it.error)));
        shared_items(&survey, &project.lock_file()?.lock)?
    } else {
        let scans = scan::scan(directory, typed)?;
        outcome.findings = scans.findings;
        scans.items
    };
    outcome.findings.extend(items.iter().filter_map(|item| {
        floating(&item.path, &item.path, item.kind, &item.scan.floating_launches())
    }));
    let document = match &items[..] {
        [item] if !typed.is_empty() => {
            let real = directory
                .join(&item.path)
                .canonicalize()
                .ok()
                .filter(|_| name_of(&item.path).trim_matches('.').is_empty());
            let path = real.map_or(item.path.clone(), |it| it.to_string_lossy().into_owned());
            bom::of_item(name_of(&path), item.kind, &item.scan, &labels)
        }
        _ => {
            let here = directory.canonicalize().unwrap_or_default();
            bom::of_many(&here.file_name().unwrap_or_default().to_string_lossy(), &items, &labels)
        }
    };
    Ok(Printed { document, outcome })
}

/// All items but one person's own.
pub(super) fn shared_items(survey: &Survey<'_>, lock: &Lock) -> Result<Vec<Scanned>> {
    let is_personal = |id: &str| survey.discovery.found.get(id).is_some_and(|it| it.is_personal);
    look::scanned(
        survey,
        survey.ids(lock).into_iter().filter(|id| lock.items.contains_key(*id) || !is_personal(id)),
    )
}

pub(super) fn document(survey: &Survey<'_>, item: &Scanned) -> Result<Value> {
    Ok(bom::of_item(name_of(&item.path), item.kind, &item.scan, &stored_labels(survey.snapshot)?))
}

fn file_of(id: &str, found: &Found<'_>, scan: &Scan, labels: &Labels) -> String {
    format!("{:#}\n", bom::of_item(name_of(id), found.kind, scan, labels))
}

/// The file that would be stored for an item now, and its digest.
pub(super) fn current(survey: &Survey<'_>, id: &str) -> Result<Option<(ContentHash, Vec<u8>)>> {
    let Some(found) = survey.locate(id)?.filter(|it| it.node.shape != Shape::Link) else {
        return Ok(None);
    };
    let file = file_of(id, &found, &scan::of_found(&found), &stored_labels(survey.snapshot)?);
    Ok(Some((ContentHash::of(file.as_bytes()), file.into_bytes())))
}

/// Says of each item that is as pinned how its stored BOM differs from the one that it has now.
pub(super) fn find_drift(survey: &Survey<'_>, lock: &Lock, observations: &mut [Observation]) {
    if lock.items.values().all(|item| item.bom.is_none()) {
        return;
    }
    let labels = stored_labels(survey.snapshot);
    let inputs = ContentHash::of(format!("{labels:?}").as_bytes());
    let drift = |seen: &Observation| -> Result<Option<String>> {
        let item = lock.items.get(&seen.id).filter(|item| seen.pin() == Some(&item.pin));
        let (Some((item, digest)), Some(found)) =
            (item.and_then(|it| Some((it, it.bom?))), survey.locate(&seen.id)?)
        else {
            return Ok(None);
        };
        let (stored, labels) =
            (File::Bom(digest).read(survey.snapshot)?, labels.as_ref().map_err(Clone::clone)?);
        let what = format!("bom {digest} {inputs} {} {:?}", found.kind, seen.id);
        Ok(abilities::remembered(survey.project, &what, &found, &item.pin, |scan| {
            let now = file_of(&seen.id, &found, &scan, labels);
            let [old, new] =
                [&stored, now.as_bytes()].map(|it| serde_json::from_slice(it).unwrap_or_default());
            let pending = bom::differences(&old, &new);
            (old != new).then(|| {
                if pending.is_empty() {
                    "it describes another item".to_owned()
                } else {
                    text::some_of(&pending)
                }
            })
        }))
    };
    observations
        .par_iter_mut()
        .for_each(|seen| seen.bom_drift = drift(seen).unwrap_or_else(|error| Some(error.message)));
}

/// Stores a BOM for each item that has none. One that differs is left for `sync`.
pub fn store(directory: &Path, typed: &[PathBuf]) -> Result<Outcome> {
    let mut session = Session::open(directory)?;
    let (project, mut lock) = (&session.project, session.file.lock.clone());
    let typed = Vec::from_iter(typed.iter().map(|it| it.to_string_lossy().into_owned()));
    let ids = if typed.is_empty() {
        lock.items.keys().cloned().collect()
    } else {
        project.locked_ids(&lock, &typed)?
    };
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let survey = Survey::of(project, &snapshot);
    let observations = survey.observe_all(&lock, &ids.iter().map(String::as_str).collect());
    let files: Vec<_> =
        observations.par_iter().map(|seen| current(&survey, &seen.id)).collect::<Result<_>>()?;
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
    session.save(&lock)?;
    Ok(outcome)
}

/// Each source's whole list is downloaded, so neither learns which hosts are in use.
pub fn fetch_labels(directory: &Path, host: &dyn Host) -> Result<Outcome> {
    let session = Session::open(directory)?;
    let snapshot = session.project.snapshot(&Target::WorkTree)?;
    let items = shared_items(&Survey::of(&session.project, &snapshot), &session.file.lock)?;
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
            &session.project,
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
