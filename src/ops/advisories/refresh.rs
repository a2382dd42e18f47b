//! Asks the policy's sources about all that the lock uses, and brings the answers into the lock.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::advisory::{self, Certainty, Lookup, Match, RealTime, Source, Sources, Subject};
use crate::code::Code;
use crate::content::{Snapshot, Store, Target};
use crate::error::{Error, Result};
use crate::lock::{AdvisoryKey, FILE_NAME, ITEM_PREFIX, Lock, Recorded};
use crate::ops::outcome::{Host, Outcome};
use crate::ops::project::Project;
use crate::report::Finding;
use crate::words::Kind;

/// What the services last said of each subject. It lives under the git directory, so that asking
/// again changes no byte of the lock.
#[derive(Default, Serialize, Deserialize)]
pub struct Asked {
    sources: BTreeSet<Source>,
    pub subjects: BTreeMap<String, Answer>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Answer {
    pub at: Timestamp,
    /// Some source knows this kind of package.
    pub is_covered: bool,
    records: BTreeMap<String, Recorded>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Records what it learns, and honours the policy's interval.
    Sync,
    /// Writes nothing.
    Preview,
    /// Writes nothing, and drops nothing.
    Verify,
}

impl Asked {
    fn file(project: &Project) -> Option<PathBuf> {
        let name = &crate::digest::ContentHash::of(project.prefix.as_bytes()).hex()[..16];
        Some(project.store.state_dir()?.join(format!("advisories-{name}")))
    }

    pub fn load(project: &Project, lock: &Lock) -> Self {
        let sources = &lock.policy.advisories.sources;
        let held = Self::file(project)
            .and_then(|file| serde_json::from_slice::<Self>(&fs::read(file).ok()?).ok());
        held.filter(|it| it.sources == *sources)
            .unwrap_or_else(|| Self { sources: sources.clone(), ..Self::default() })
    }

    fn save(&self, project: &Project) {
        if let (Some(file), Ok(json)) = (Self::file(project), serde_json::to_vec(self)) {
            let _ = crate::atomic::replace(&file, &json, None);
        }
    }
}

fn subject_of(name: &str) -> Subject {
    match name.strip_prefix(ITEM_PREFIX).and_then(|item| item.rsplit_once('@')) {
        Some((id, version)) => Subject::Item {
            id: id.to_owned(),
            version: (!version.is_empty()).then(|| version.to_owned()),
        },
        None => Subject::Package(name.to_owned()),
    }
}

fn record(found: Match) -> (String, Recorded) {
    let Match { advisory, range, fixed, certainty, .. } = found;
    let recorded = Recorded {
        severity: advisory.severity,
        is_malware: advisory.is_malware,
        is_only_possible: certainty == Certainty::Possible,
        score: advisory.score.map(|it| it.to_string()),
        aliases: advisory.aliases,
        summary: Some(advisory.summary).filter(|it| !it.is_empty()),
        range: Some(range).filter(|it| !it.is_empty()),
        fixed,
        url: advisory.url,
    };
    (advisory.id, recorded)
}

/// An answer for each of `names`, and whether every source gave its share.
fn ask(
    sources: &Sources<'_>,
    names: &[&String],
    now: Timestamp,
    outcome: &mut Outcome,
) -> (BTreeMap<String, Answer>, bool) {
    let subjects = Vec::from_iter(names.iter().map(|name| subject_of(name)));
    let lookup: Lookup = advisory::lookup(sources, &subjects, &RealTime);
    let mut by_subject: BTreeMap<Subject, BTreeMap<_, _>> = BTreeMap::new();
    for found in lookup.matches() {
        by_subject.entry(found.subject.clone()).or_default().extend([record(found)]);
    }
    outcome.findings.extend(lookup.failures().map(|(_, error)| Finding::of_error(error)));
    let answers = names.iter().zip(&subjects).map(|(name, subject)| {
        let (is_covered, records) = (
            !lookup.unanswered.contains_key(subject),
            by_subject.remove(subject).unwrap_or_default(),
        );
        ((*name).clone(), Answer { at: now, is_covered, records })
    });
    (answers.collect(), lookup.failures().next().is_none())
}

fn open_folder(project: &Project, folder: &str) -> Result<Snapshot> {
    let place = project.folder().join(folder);
    if !place.is_dir() {
        return Err(Error::new(
            Code::RemoteFailed,
            format!("the advisory folder {folder} is not there"),
        )
        .with_remedy(format!("correct `advisory-folder` in {FILE_NAME}")));
    }
    Snapshot::open(&Store::plain(&place), &Target::WorkTree, "")
}

/// A source that fails costs nothing that was known.
pub fn refresh(
    project: &Project,
    lock: &mut Lock,
    purpose: Purpose,
    host: &dyn Host,
    outcome: &mut Outcome,
) {
    let (policy, now, used) = (lock.policy.advisories.clone(), host.now(), lock.subjects());
    let mut asked = Asked::load(project, lock);
    asked.subjects.retain(|name, it| used.contains(name) && it.at <= now);
    let is_recent = |name: &String| {
        asked
            .subjects
            .get(name)
            .zip(policy.interval)
            .is_some_and(|(it, least)| now.duration_since(it.at) < least)
    };
    let packages = used.iter().filter(|name| !name.starts_with(ITEM_PREFIX));
    let (recent, due): (Vec<_>, Vec<_>) =
        packages.partition(|name| purpose != Purpose::Verify && is_recent(name));
    let mut answers =
        Vec::from_iter(recent.into_iter().map(|name| (name.clone(), asked.subjects[name].clone())));
    let mut is_whole = true;
    if !due.is_empty() && !policy.sources.is_empty() {
        host.progress(Some("Asking for advisories"));
        let fresh;
        (fresh, is_whole) =
            ask(&Sources::from_env(&Vec::from_iter(policy.sources)), &due, now, outcome);
        host.progress(None);
        answers.extend(fresh.clone());
        if is_whole && purpose == Purpose::Sync {
            asked.subjects.extend(fresh);
            asked.save(project);
        }
    }
    match policy.folder.map(|folder| open_folder(project, &folder)) {
        Some(Ok(snapshot)) => {
            let sources = Sources { folder: Some(&snapshot.root), ..Sources::default() };
            let (read, is_read) = ask(&sources, &Vec::from_iter(&used), now, outcome);
            is_whole &= is_read;
            answers.extend(read);
        }
        Some(Err(error)) => {
            outcome.findings.push(Finding::of_error(&error));
            is_whole = false;
        }
        None => {}
    }
    bring_in(lock, &used, answers, is_whole && purpose != Purpose::Verify, outcome);
}

/// Two sources may know one advisory by different ids.
fn twin<'a>(
    records: &'a BTreeMap<AdvisoryKey, Recorded>,
    (subject, id): &AdvisoryKey,
    advisory: &Recorded,
) -> Option<&'a AdvisoryKey> {
    let of_subject = records
        .range((subject.clone(), String::new())..)
        .take_while(|((held, _), _)| held == subject);
    let mut twins = of_subject.filter(|((_, other), held)| {
        other == id
            || held.aliases.contains(id)
            || advisory.aliases.contains(other)
            || !held.aliases.is_disjoint(&advisory.aliases)
    });
    twins.next().map(|(key, _)| key)
}

/// Only a `whole` answer can drop or soften a record.
fn bring_in(
    lock: &mut Lock,
    used: &BTreeSet<String>,
    answers: Vec<(String, Answer)>,
    is_whole: bool,
    outcome: &mut Outcome,
) {
    let covered = BTreeSet::from_iter(
        answers.iter().filter(|(_, it)| it.is_covered).map(|(name, _)| name.clone()),
    );
    let launchers = lock
        .items
        .values()
        .filter(|it| matches!(it.kind, Kind::McpServer | Kind::Hook | Kind::Setting));
    let launched = BTreeSet::from_iter(
        launchers
            .flat_map(|it| &it.packages)
            .chain(lock.runtime.values().flat_map(|it| &it.packages)),
    );
    let mut records = lock.advisories.clone();
    // Malware stays on record after its package is gone, in case that comes back.
    records.retain(|(subject, _), it| {
        if used.contains(subject) { !is_whole || !covered.contains(subject) } else { it.is_malware }
    });
    for (subject, answer) in answers {
        for (id, advisory) in answer.records {
            // A plain install takes the newest version. A launcher may run an old one from its cache.
            if advisory.is_only_possible
                && advisory.fixed.is_some()
                && !advisory.is_malware
                && !launched.contains(&subject)
                && !subject.starts_with(ITEM_PREFIX)
            {
                continue;
            }
            let key = (subject.clone(), id);
            // It keeps the id under which it was first recorded.
            let key_now = twin(&lock.advisories, &key, &advisory)
                .or(twin(&records, &key, &advisory))
                .unwrap_or(&key)
                .clone();
            let mut advisory = advisory;
            advisory.aliases.insert(key.1);
            advisory.aliases.remove(&key_now.1);
            if records.get(&key_now).is_none_or(|held| advisory.weight() > held.weight()) {
                records.insert(key_now, advisory);
            }
        }
    }
    for (key @ (subject, id), advisory) in &records {
        if lock.advisories.get(key) != Some(advisory) {
            let action = if lock.advisories.contains_key(key) { "revised" } else { "recorded" };
            outcome.did(action, id, format_args!("{}, for {subject}", advisory.severity));
        }
    }
    for (subject, id) in lock.advisories.keys().filter(|key| !records.contains_key(key)) {
        let why =
            if used.contains(subject) { "its sources no longer name" } else { "nothing uses" };
        outcome.did("dropped", id, format_args!("{why} {subject}"));
    }
    lock.advisories = records;
}
