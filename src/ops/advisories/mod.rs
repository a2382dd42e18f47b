//! `advisories`: what the lock has on record, and overrides.

mod refresh;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use jiff::Timestamp;
use jiff::civil::Date;
use serde::Serialize;

use self::refresh::Asked;
pub(crate) use self::refresh::{Purpose, refresh};
use super::outcome::Outcome;
use super::project::Project;
use super::session::Session;
use crate::advisory::Source;
use crate::content::Target;
use crate::error::{Error, Result};
use crate::gate::Terms;
use crate::gate::advisory::{Exposure, grade};
use crate::lock::{AdvisoryKey, ITEM_PREFIX, Lock, Override, Recorded};
use crate::report::{Action, Severity};

/// An advisory that the lock has on record for one package or item.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Advisory {
    /// Such as a GHSA or CVE id.
    pub id: String,
    /// Its other ids.
    pub aliases: Vec<String>,
    /// A package URL; `None` if it is about the item itself.
    pub package: Option<String>,
    /// The items that it bears on.
    pub items: Vec<String>,
    /// How bad it is.
    pub severity: crate::advisory::Severity,
    /// Its CVSS score.
    pub score: Option<f64>,
    /// The package is malicious.
    pub malware: bool,
    /// The version floats, so it may or may not be affected.
    pub possible: bool,
    /// One line.
    pub summary: Option<String>,
    /// The versions that it affects.
    pub affected: Option<String>,
    /// The version that mends it.
    pub fixed: Option<String>,
    /// Where to read more.
    pub url: Option<String>,
    /// What the policy makes of it now. `Allow` means that it is only logged.
    pub action: Action,
    /// The state of its override, in words.
    #[serde(rename = "override")]
    pub excuse: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Overview {
    /// The gravest first.
    pub advisories: Vec<Advisory>,
    /// Packages with no exact version, which are never clean.
    pub floating: Vec<String>,
    /// Packages that no service has answered for in this clone.
    pub unchecked: Vec<String>,
    /// When the package that was asked about longest ago was.
    pub as_of: Option<Timestamp>,
    #[serde(skip)]
    pub uses_nvd: bool,
}

fn describe((subject, id): &AdvisoryKey, it: &Recorded, lock: &Lock, now: Timestamp) -> Advisory {
    let (severity, excuse) = grade(id, it, &Terms::of(lock), now);
    Advisory {
        id: id.clone(),
        aliases: it.aliases.iter().cloned().collect(),
        package: (!subject.starts_with(ITEM_PREFIX)).then(|| subject.clone()),
        items: Vec::new(),
        severity: it.severity,
        score: it.score.as_ref().and_then(|score| score.parse().ok()),
        malware: it.is_malware,
        possible: it.is_only_possible,
        summary: it.summary.clone(),
        affected: it.range.clone(),
        fixed: it.fixed.clone(),
        url: it.url.clone(),
        action: match severity {
            Severity::Error => Action::Block,
            Severity::Warning => Action::Warn,
            Severity::Note => Action::Allow,
        },
        excuse,
    }
}

/// The advisories that bear on `ids`, the gravest first.
pub(crate) fn of<'a>(
    lock: &Lock,
    ids: impl IntoIterator<Item = &'a str>,
    now: Timestamp,
) -> Vec<Advisory> {
    let mut all = BTreeMap::new();
    for id in ids {
        let item = lock.items.get(id).map(|it| (&it.versions, &it.packages));
        let Some((versions, packages)) =
            item.or_else(|| lock.runtime.get(id).map(|it| (&it.versions, &it.packages)))
        else {
            continue;
        };
        for (key, advisory) in (Exposure { id, path: id, versions, packages }).advisories(lock) {
            all.entry(key)
                .or_insert_with(|| describe(key, &advisory, lock, now))
                .items
                .push(id.to_owned());
        }
    }
    let mut all = Vec::from_iter(all.into_values());
    all.sort_by_key(|it| std::cmp::Reverse((it.action, it.severity)));
    all
}

pub fn list(directory: &Path) -> Result<Overview> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let lock = project.lock_file()?.lock;
    let asked = Asked::load(&project, &lock);
    let packages =
        BTreeSet::from_iter(lock.subjects().into_iter().filter(|it| !it.starts_with(ITEM_PREFIX)));
    let ids = lock.items.keys().chain(lock.runtime.keys()).map(String::as_str);
    Ok(Overview {
        advisories: of(&lock, ids, project.now),
        floating: packages.iter().filter(|it| !it.contains('@')).cloned().collect(),
        unchecked: packages
            .iter()
            .filter(|it| {
                !asked.subjects.get(*it).is_some_and(|answer| answer.is_covered)
                    && !asked.in_folder.contains(*it)
            })
            .cloned()
            .collect(),
        as_of: packages.iter().filter_map(|it| Some(asked.subjects.get(it)?.at)).min(),
        uses_nvd: lock.policy.advisories.sources.contains(&Source::Nvd),
    })
}

pub fn set_override(directory: &Path, id: &str, reason: &str, expires: &str) -> Result<Outcome> {
    let mut session = Session::open(directory)?;
    let today = jiff::tz::Offset::UTC.to_datetime(session.project.now).date();
    let expires = expires.parse::<Date>().ok().filter(|it| *it >= today).ok_or_else(|| {
        Error::usage(
            format!("`{expires}` is not today or a later date"),
            "give --expires as YYYY-MM-DD",
        )
    })?;
    if reason.trim().is_empty() {
        return Err(Error::usage("an override needs a reason", "give --reason TEXT"));
    }
    let mut outcome = Outcome::default();
    if !session
        .file
        .lock
        .advisories
        .iter()
        .any(|((_, held), it)| held == id || it.aliases.contains(id))
    {
        outcome.hints.push(format!(
            "The lock has no advisory {id} yet; `git trust advisories` lists those that it has."
        ));
    }
    session.edit(|lock| {
        _ = lock.overrides.insert(id.to_owned(), Override { reason: reason.to_owned(), expires })
    })?;
    outcome.did("overrode", id, format_args!("until {expires}"));
    Ok(outcome)
}
