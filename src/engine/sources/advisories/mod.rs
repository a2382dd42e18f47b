//! Advisories: asking for new ones, and describing those that the lock has.

mod own;
mod refresh;
mod screen;

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;

pub use self::own::is_own_and_unpinned;
pub use self::refresh::{Answers, Asked, Purpose, gather, refresh};
pub use self::screen::{Screen, screen_new, subjects_of};
use crate::gate::Terms;
use crate::gate::advisory::{Exposure, grade};
use crate::lock::{AdvisoryKey, ITEM_PREFIX, Lock, Recorded};
use crate::model::report::{Action, Severity};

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
    pub severity: crate::model::advisory::Severity,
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
    let (mut all, no_versions) = (BTreeMap::new(), Default::default());
    for id in ids {
        let watched = lock.items.watched.get(id).map(|it| (&no_versions, &it.behaviour.packages));
        let item = lock.items.get(id).map(|it| (&it.versions, &it.packages)).or(watched);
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
