//! What a lock says of advisories, and of the versions that they name.

use std::borrow::Cow;
use std::collections::BTreeSet;

use jiff::SignedDuration;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::Lock;
use crate::model::advisory::{Severity, Source};
use crate::model::package::subject::Subject;

/// Starts the subject that stands for an item itself, and not for a package.
pub const ITEM_PREFIX: &str = "item:";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AdvisoryPolicy {
    /// The services that may be told which packages are in use.
    pub sources: BTreeSet<Source>,
    /// A folder of OSV records.
    pub folder: Option<String>,
    /// The least time between two questions about one package.
    pub interval: Option<SignedDuration>,
    /// The mildest that fails. `None` if none does.
    pub block: Option<Severity>,
    pub warn: Option<Severity>,
}

impl Default for AdvisoryPolicy {
    fn default() -> Self {
        Self {
            sources: [Source::Osv].into(),
            folder: None,
            interval: None,
            block: Some(Severity::Critical),
            warn: Some(Severity::High),
        }
    }
}

/// Orders thresholds strictest first.
pub fn leniency(threshold: Option<Severity>) -> (bool, Option<Severity>) {
    (threshold.is_none(), threshold)
}

/// A package URL or an item, and an advisory's id.
pub type AdvisoryKey = (String, String);

/// One advisory, as it bears on one subject.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recorded {
    pub severity: Severity,
    pub is_malware: bool,
    /// The version floats, so it may or may not be affected.
    pub is_only_possible: bool,
    pub score: Option<String>,
    pub aliases: BTreeSet<String>,
    pub summary: Option<String>,
    pub range: Option<String>,
    pub fixed: Option<String>,
    pub url: Option<String>,
}

impl Recorded {
    /// The greater, the more it stops.
    pub fn weight(&self) -> (bool, Severity) {
        // One that nobody has rated warns, as a high one does by default.
        (
            !self.is_only_possible,
            if self.severity == Severity::Unknown { Severity::High } else { self.severity },
        )
    }
}

/// A person's leave to go on in spite of one advisory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Override {
    pub reason: String,
    /// The last day on which it counts, in UTC.
    pub expires: Date,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Versions {
    pub current: Option<String>,
    pub pinned: Option<String>,
    pub range: Option<String>,
}

impl Versions {
    /// The subject under which advisories for the item `id` itself are recorded.
    pub fn subject(&self, id: &str) -> String {
        format!("{ITEM_PREFIX}{id}@{}", self.current.as_deref().unwrap_or_default())
    }
}

pub fn subject_named(name: &str) -> Subject {
    match name.strip_prefix(ITEM_PREFIX).and_then(|item| item.rsplit_once('@')) {
        Some((id, version)) => Subject::Item {
            id: id.to_owned(),
            version: (!version.is_empty()).then(|| version.to_owned()),
        },
        None => Subject::Package(name.to_owned()),
    }
}

fn unversioned(subject: &str) -> &str {
    subject.rsplit_once('@').map_or(subject, |(name, _)| name)
}

impl Lock {
    /// Its own records, and those of its other versions whose range holds this one too.
    pub fn advisories_for(&self, subject: &str) -> Vec<(&AdvisoryKey, Cow<'_, Recorded>)> {
        let name = unversioned(subject);
        let first = self.advisories.range((name.to_owned(), String::new())..).next();
        if first.is_none_or(|((held, _), _)| !held.starts_with(name)) {
            return Vec::new();
        }
        let starting = |start: String| {
            self.advisories
                .range((start.clone(), String::new())..)
                .take_while(move |((held, _), _)| held.starts_with(&start))
        };
        let floating = starting(name.to_owned()).take_while(|((held, _), _)| held == name);
        let versioned =
            starting(format!("{name}@")).filter(|((held, _), _)| unversioned(held) == name);
        let (own, others): (Vec<_>, Vec<_>) =
            floating.chain(versioned).partition(|((held, _), _)| held == subject);
        let mut own = Vec::from_iter(own.into_iter().map(|(key, it)| (key, Cow::Borrowed(it))));
        for (key @ (_, id), it) in others {
            let is_new = own.iter().all(|((_, held), _)| held != id);
            let Some(range) = it.range.as_deref().filter(|_| is_new) else { continue };
            let is_in = || subject_named(subject).is_in(range);
            if it.is_only_possible && is_in() {
                // A version in its range settles what a floating one left open.
                own.push((key, Cow::Owned(Recorded { is_only_possible: false, ..it.clone() })));
            } else if range == "*" || (!it.is_only_possible && is_in()) {
                own.push((key, Cow::Borrowed(it)));
            }
        }
        own
    }

    /// The records that bear on something in the lock.
    pub fn advisories_in_force(&self) -> BTreeSet<&AdvisoryKey> {
        self.subjects().iter().flat_map(|it| self.advisories_for(it)).map(|(key, _)| key).collect()
    }

    /// Every package and item that an advisory could be about.
    pub fn subjects(&self) -> BTreeSet<String> {
        let items = self.items.iter().map(|(id, it)| (id, &it.versions, &it.packages));
        let handed = self.runtime.iter().map(|(id, it)| (id, &it.versions, &it.packages));
        items
            .chain(handed)
            .flat_map(|(id, versions, packages)| {
                packages.iter().cloned().chain([versions.subject(id)])
            })
            .collect()
    }

    /// By its id or any alias, since a better id may appear later.
    pub fn override_of(&self, id: &str, advisory: &Recorded) -> Option<&Override> {
        let ids = [id].into_iter().chain(advisory.aliases.iter().map(String::as_str));
        ids.filter_map(|id| self.overrides.get(id)).max_by_key(|it| it.expires)
    }
}
