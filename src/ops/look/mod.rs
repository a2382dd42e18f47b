//! `list`, `show`, `inspect` and `report`: the items as they are, with what the lock says of them.

mod detail;
mod documents;
mod source;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use rayon::prelude::*;
use serde::Serialize;

pub use self::detail::{Detail, File, Library, library, show, show_id};
pub use self::documents::{Document, with_documents};
use super::project::Project;
use super::scan;
use super::survey::Survey;
use super::verify::{self, VerifyOptions};
use crate::content::{Shape, Target};
use crate::error::{Error, Result};
use crate::gate::{Observation, Terms};
use crate::lock::{Fact, Lock, LockFile};
use crate::paths;
use crate::report::{Action, Finding, ItemReport, Report};
use crate::scan::{Capability, Scan, Scanned, Value};
use crate::words::{Tier, word_enum};

/// The only filters. Each keeps the items that are known to lack its capability.
pub const FILTERS: [(Capability, &str); 4] = [
    (Capability::ExecuteShell, "Cannot execute shell"),
    (Capability::MoveFunds, "Cannot move funds"),
    (Capability::HostedOperator, "No hosted operator"),
    (Capability::RemoteInstallScript, "No remote install script"),
];

#[derive(Debug, Serialize)]
pub struct Row {
    #[serde(flatten)]
    pub item: ItemReport,
    /// `ok`, or the code of its gravest finding.
    pub status: String,
    pub badge: Option<Badge>,
    /// The item's table in the lock.
    pub lock: Option<BTreeMap<&'static str, Fact>>,
}

word_enum! {
    Badge {
        Verified = "verified",
        Recalled = "recalled",
    }
}

impl Badge {
    pub(super) fn of(tier: Tier, is_revoked: bool) -> Option<Self> {
        if is_revoked {
            Some(Self::Recalled)
        } else {
            (tier >= Tier::Signed).then_some(Self::Verified)
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Listing {
    pub items: Vec<Row>,
    /// Places that could not be read, and so may hold more items.
    pub findings: Vec<Finding>,
}

/// `unknown` passes no filter.
pub fn lacks(scan: Option<&Scan>, capability: Capability) -> bool {
    scan.is_some_and(|scan| scan.value(capability) == Value::False)
}

/// The report's items, and then those that a runtime registered.
fn rows(report: &Report, lock: &Lock) -> Vec<Row> {
    let gravest = report.findings.iter().rev().filter_map(|it| Some((it.item.as_ref()?, it.code)));
    let gravest = HashMap::<_, _>::from_iter(gravest);
    let found = report.items.iter().map(|item| {
        let otherwise = if item.object.is_some() { "ok" } else { "unreadable" };
        let is_revoked = item.content.is_some_and(|hash| lock.revoked.contains_key(&hash));
        Row {
            item: item.clone(),
            badge: Badge::of(item.tier, is_revoked),
            status: gravest.get(&item.id).map_or_else(|| otherwise.to_owned(), ToString::to_string),
            lock: lock.items.get(&item.id).map(|item| item.facts().into_iter().collect()),
        }
    });
    let registered = lock.runtime.iter().map(|(id, entry)| Row {
        item: Observation::new(id, id, entry.kind).report(entry.level, Action::Allow),
        status: "runtime".to_owned(),
        badge: None,
        lock: Some(entry.facts().into_iter().collect()),
    });
    found.chain(registered).collect()
}

/// Runs `look` on the work tree and its lock.
fn at<T>(directory: &Path, look: impl FnOnce(&Survey<'_>, &LockFile) -> Result<T>) -> Result<T> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let (survey, file) = rayon::join(
        || Survey::of(&project, &snapshot),
        || super::project::require_lock(&snapshot, &Target::WorkTree),
    );
    look(&survey, &file?)
}

fn check(survey: &Survey<'_>, file: &LockFile, paths: Vec<String>) -> Result<Report> {
    let options = VerifyOptions { paths, ..VerifyOptions::default() };
    verify::check(survey, file, &Terms::live(&file.lock), &options)
}

/// Both passes of the scanner over `ids`. A router inherits only from among them.
pub(super) fn scanned<'a>(
    survey: &Survey<'_>,
    ids: impl IntoIterator<Item = &'a str>,
) -> Result<Vec<Scanned>> {
    let first_pass = |id: &str| {
        let found = survey.locate(id).ok()?.filter(|found| found.node.shape != Shape::Link)?;
        Some(Scanned { path: id.to_owned(), kind: found.kind, scan: scan::of_found(&found) })
    };
    let mut items: Vec<_> = Vec::from_iter(ids).into_par_iter().filter_map(first_pass).collect();
    scan::second_pass(&mut items, &scan::overlays(survey.snapshot)?);
    Ok(items)
}

/// Both passes over one item, and for a router over all that it could reach.
pub(super) fn scanned_one(survey: &Survey<'_>, lock: &Lock, id: &str) -> Result<Option<Scanned>> {
    let mut scans = scanned(survey, [id])?;
    if scans.iter().any(|it| !it.scan.expansion.routes.is_empty()) {
        scans = scanned(survey, survey.ids(lock))?;
    }
    Ok(scans.into_iter().find(|it| it.path == id))
}

/// With `lacking`, only the items that are known not to have any of those capabilities.
pub fn list(directory: &Path, lacking: &[Capability]) -> Result<Listing> {
    at(directory, |survey, file| {
        let mut report = check(survey, file, Vec::new())?;
        let mut items = rows(&report, &file.lock);
        if !lacking.is_empty() {
            let scans = scanned(survey, survey.ids(&file.lock))?;
            let scans = HashMap::<_, _>::from_iter(scans.iter().map(|it| (&it.path, &it.scan)));
            items.retain(|row| {
                lacking.iter().all(|it| lacks(scans.get(&row.item.id).copied(), *it))
            });
        }
        report.findings.retain(|finding| finding.item.is_none());
        Ok(Listing { items, findings: report.findings })
    })
}

/// An id, or a last name such as `pdf` or `github` that only one item has.
pub(super) fn resolve(survey: &Survey<'_>, file: &LockFile, typed: &str) -> Result<String> {
    let (ids, place) = (survey.ids(&file.lock), survey.project.id_in(&file.lock, typed)?);
    if ids.contains(place.as_str()) {
        return Ok(place);
    }
    let is_meant = |id: &&str| {
        paths::has_last_name(id, typed)
            || paths::is_within(id, &place)
            || paths::is_below(&place, id)
    };
    let meant: Vec<_> = ids.into_iter().filter(is_meant).collect();
    match meant[..] {
        [only] => Ok(only.to_owned()),
        [] => {
            Err(Error::usage(format!("{typed} is not an item"), "`git trust list` shows the items"))
        }
        _ => Err(Error::usage(
            format!("{typed} could be {} items", meant.len()),
            format!("name one, such as {}", meant[..meant.len().min(5)].join(", ")),
        )),
    }
}
