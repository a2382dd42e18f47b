//! Asks the policy's sources about all that the lock uses, and brings the answers into the lock.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::own;
use crate::advisory::{self, Certainty, Lookup, Match, RealTime, Sources};
use crate::content::{Snapshot, Store, Target};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::lock::{AdvisoryKey, ITEM_PREFIX, Lock, Recorded, subject_named};
use crate::model::advisory::Source;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::package::subject::Subject;
use crate::model::report::{Finding, Severity};
use crate::util::text::some_of;

/// What the services last said of each subject. It lives under the git directory, so that asking
/// again changes no byte of the lock.
#[derive(Default, Serialize, Deserialize)]
pub struct Asked {
    sources: BTreeSet<Source>,
    pub subjects: BTreeMap<String, Answer>,
    /// The packages that the folder answered for.
    pub in_folder: BTreeSet<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Answer {
    pub at: Timestamp,
    /// Some source knows this kind of package.
    pub is_covered: bool,
    records: BTreeMap<String, Recorded>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose<'a> {
    /// Records what it learns, and honours the policy's interval.
    Sync,
    /// Writes nothing.
    Preview,
    /// Writes nothing, and drops nothing. It asks about these packages too.
    Verify(&'a BTreeSet<String>),
}

impl Asked {
    fn file(project: &Project) -> Option<PathBuf> {
        let name = &crate::model::digest::ContentHash::of(project.prefix.as_bytes()).hex()[..16];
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
            let _ = crate::content::disk::replace(&file, &json, None);
        }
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
    let subjects = Vec::from_iter(names.iter().map(|name| subject_named(name)));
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
        .with_remedy(format!("correct `advisory-folder` in {LOCK_FILE}")));
    }
    Snapshot::open(&Store::plain(&place), &Target::WorkTree, "")
}

/// What the policy's sources said in one round of questions.
pub struct Answers {
    answers: Vec<(String, Answer)>,
    /// The subjects that a source which failed was asked about.
    pub(super) unanswered: BTreeSet<String>,
    /// Packages that are in use, though no entry names them.
    unpinned: BTreeSet<String>,
    is_whole: bool,
    is_verify: bool,
}

/// A source that fails costs nothing that was known.
pub fn refresh(
    project: &Project,
    lock: &mut Lock,
    purpose: Purpose<'_>,
    host: &dyn Host,
    outcome: &mut Outcome,
) {
    gather(project, lock, &lock.subjects(), purpose, host, outcome).record(lock, outcome);
}

/// Asks about `subjects` and the packages of unpinned items, and leaves the lock alone. `outcome` gets the sources' failures.
pub fn gather(
    project: &Project,
    lock: &Lock,
    subjects: &BTreeSet<String>,
    purpose: Purpose<'_>,
    host: &dyn Host,
    outcome: &mut Outcome,
) -> Answers {
    let (policy, now) = (lock.policy.advisories.clone(), host.now());
    let is_verify = matches!(purpose, Purpose::Verify(_));
    let unpinned = match purpose {
        Purpose::Verify(others) => Ok(others.clone()),
        Purpose::Sync | Purpose::Preview => own::packages(project, lock),
    };
    let mut is_whole = unpinned.is_ok();
    outcome.findings.extend(unpinned.as_ref().err().map(Finding::of_error));
    let unpinned = unpinned.unwrap_or_default();
    let used = &(subjects | &unpinned);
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
    let (recent, due): (Vec<_>, Vec<_>) = packages.partition(|name| !is_verify && is_recent(name));
    let mut answers =
        Vec::from_iter(recent.into_iter().map(|name| (name.clone(), asked.subjects[name].clone())));
    let mut unanswered = BTreeSet::new();
    if !due.is_empty() && !policy.sources.is_empty() {
        host.progress(Some("Asking for advisories"));
        let (fresh, is_answered) =
            ask(&Sources::from_env(&Vec::from_iter(policy.sources)), &due, now, outcome);
        host.progress(None);
        answers.extend(fresh.clone());
        unanswered.extend(due.into_iter().filter(|_| !is_answered).cloned());
        is_whole &= is_answered;
        if is_answered && purpose == Purpose::Sync {
            asked.subjects.extend(fresh);
        }
    }
    match policy.folder.map(|folder| open_folder(project, &folder)) {
        Some(Ok(snapshot)) => {
            let sources = Sources { folder: Some(&snapshot.root), ..Sources::default() };
            let (read, is_read) = ask(&sources, &Vec::from_iter(used), now, outcome);
            unanswered.extend(used.iter().filter(|_| !is_read).cloned());
            is_whole &= is_read;
            asked.in_folder = read
                .iter()
                .filter(|(name, it)| it.is_covered && !name.starts_with(ITEM_PREFIX))
                .map(|(name, _)| name.clone())
                .collect();
            answers.extend(read);
        }
        Some(Err(error)) => {
            outcome.findings.push(Finding::of_error(&error));
            unanswered.clone_from(used);
            is_whole = false;
        }
        None => {}
    }
    if purpose == Purpose::Sync && !answers.is_empty() {
        asked.save(project);
    }
    Answers { answers, unanswered, unpinned, is_whole, is_verify }
}

impl Answers {
    /// Brings in what was said of all that `lock` uses.
    pub fn record(&self, lock: &mut Lock, outcome: &mut Outcome) {
        let used = &(&lock.subjects() | &self.unpinned);
        let policy = &lock.policy.advisories;
        let answers =
            Vec::from_iter(self.answers.iter().filter(|(name, _)| used.contains(name)).cloned());
        if self.is_whole && (!policy.sources.is_empty() || policy.folder.is_some()) {
            outcome.findings.extend(unchecked(used, &answers));
        }
        bring_in(lock, used, answers, self.is_whole && !self.is_verify, outcome);
    }
}

fn unchecked(used: &BTreeSet<String>, answers: &[(String, Answer)]) -> Option<Finding> {
    let covered =
        BTreeSet::from_iter(answers.iter().filter(|(_, it)| it.is_covered).map(|(name, _)| name));
    let is_open =
        |it: &&String| !(it.starts_with(ITEM_PREFIX) || (it.contains('@') && covered.contains(it)));
    let open = Vec::from_iter(used.iter().filter(is_open).cloned());
    let message = format!(
        "with no exact version or no source that knows them, these are not known to be free of advisories: {}",
        some_of(&open)
    );
    (!open.is_empty())
        .then(|| Finding::new(Code::NotChecked, LOCK_FILE, message).tolerated(Severity::Note))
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
    let launchers = lock.items.values().filter(|it| it.kind.is_launcher());
    let launched = BTreeSet::from_iter(
        launchers
            .flat_map(|it| &it.packages)
            .chain(lock.runtime.values().flat_map(|it| &it.packages)),
    );
    let mut records = lock.advisories.clone();
    // Malware stays on record after its package is gone, in case that comes back.
    let in_force = lock.advisories_in_force();
    records.retain(|key @ (subject, _), it| match used.contains(subject) {
        true => !is_whole || !covered.contains(subject),
        false => it.is_malware || (in_force.contains(key) && (!is_whole || covered.is_empty())),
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
