//! `list` and `show`: the items as they are, with what the lock says of them.

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;
use serde::Serialize;

use super::project::{Project, require_lock};
use super::scan;
use super::survey::Survey;
use super::verify::{self, VerifyOptions};
use crate::content::{Shape, Target, compare};
use crate::error::{Error, Result};
use crate::gate::audit::Assurance;
use crate::gate::{Observation, Terms};
use crate::lock::{Fact, Lock, LockFile};
use crate::paths;
use crate::report::{Finding, ItemReport, Report};
use crate::scan::{Capability, Scan, Scanned, Value};
use crate::words::{Level, Tier, word_enum};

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

#[derive(Debug, Serialize)]
pub struct Detail {
    #[serde(flatten)]
    pub row: Row,
    /// The tier in a sentence.
    pub detail: &'static str,
    /// `public` or `private`, if a registry says.
    pub visibility: Option<&'static str>,
    /// The revocation of its bytes.
    pub recall: Option<BTreeMap<&'static str, Fact>>,
    /// What it can do, with its overlay and routes applied.
    pub scan: Option<Scan>,
    pub assurance: Option<Assurance>,
    pub files: Vec<File>,
    /// A config entry as JSON text, with its secrets hidden.
    pub entry: Option<String>,
    /// The items that it links to or launches.
    pub needs: Vec<String>,
    pub findings: Vec<Finding>,
}

#[derive(Debug, Serialize)]
pub struct File {
    pub path: String,
    pub mode: &'static str,
    pub object: String,
}

fn row(item: &ItemReport, report: &Report, file: &LockFile) -> Row {
    let gravest = report.findings.iter().find(|finding| finding.item.as_ref() == Some(&item.id));
    let otherwise = if item.object.is_some() { "ok" } else { "unreadable" };
    Row {
        item: item.clone(),
        badge: Badge::of(
            item.tier,
            item.content.is_some_and(|hash| file.lock.revoked.contains_key(&hash)),
        ),
        status: gravest.map_or_else(|| otherwise.to_owned(), |finding| finding.code.to_string()),
        lock: file.lock.items.get(&item.id).map(|item| item.facts().into_iter().collect()),
    }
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
    let project = Project::find(directory, &Target::WorkTree)?;
    let (file, snapshot) = (project.lock_file()?, project.snapshot(&Target::WorkTree)?);
    let survey = Survey::of(&project, &snapshot);
    let report =
        verify::check(&survey, &file, &Terms::live(&file.lock), &VerifyOptions::default())?;
    let mut items = Vec::from_iter(report.items.iter().map(|item| row(item, &report, &file)));
    items.extend(file.lock.runtime.iter().map(|(id, entry)| Row {
        item:
            Observation::new(id, id, entry.kind).report(entry.level, crate::report::Action::Allow),
        status: "runtime".to_owned(),
        badge: None,
        lock: Some(entry.facts().into_iter().collect()),
    }));
    if !lacking.is_empty() {
        let mut scans = scanned(&survey, survey.ids(&file.lock))?;
        scans.retain(|it| {
            lacking.iter().all(|capability| it.scan.value(*capability) == Value::False)
        });
        items.retain(|row| scans.iter().any(|it| it.path == row.item.id));
    }
    Ok(Listing {
        items,
        findings: report.findings.into_iter().filter(|finding| finding.item.is_none()).collect(),
    })
}

pub fn show(directory: &Path, typed: &str) -> Result<Detail> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let file = require_lock(&snapshot, &Target::WorkTree)?;
    let survey = Survey::of(&project, &snapshot);
    let id = resolve(&survey, &file, typed)?;
    let options = VerifyOptions {
        paths: vec![paths::relative_to(&id, &project.cwd)],
        ..VerifyOptions::default()
    };
    let report = verify::check(&survey, &file, &Terms::live(&file.lock), &options)?;
    let row = match report.items.iter().find(|item| item.id == id) {
        Some(item) => row(item, &report, &file),
        None => {
            let seen = survey.observe(&file.lock, &id);
            let status = if seen.is_covered(&file.lock) { "covered" } else { "own" };
            Row {
                item: seen.report(Level::Unknown, crate::report::Action::Allow),
                status: status.to_owned(),
                lock: None,
                badge: None,
            }
        }
    };
    let found = survey.locate(&id).ok().flatten();
    let files = found
        .as_ref()
        .filter(|found| found.entry.is_none())
        .and_then(|found| project.measurer(&file.lock).measure_files(found.node).ok());
    let files = files.into_iter().flat_map(|(_, files)| files).map(|file| File {
        path: paths::join(&id, &file.path),
        mode: file.mode.octal(),
        object: file.blob.to_string(),
    });
    let (mut scan, assurance) = (
        scanned_one(&survey, &file.lock, &id)?.map(|it| it.scan),
        super::audit::assess::of_item(&survey, &file.lock, &id)?,
    );
    if let Some((scan, it)) = scan.as_mut().zip(assurance.clone()) {
        (scan.stage, scan.missing, scan.rosette) = (it.stage, it.missing, it.rosette);
    }
    Ok(Detail {
        scan,
        assurance,
        detail: match row.item.tier {
            _ if row.badge == Some(Badge::Recalled) => "Recalled",
            Tier::DualAttested => "Verified (dual-attested by publisher and registry)",
            Tier::Signed => "Verified (registry-attested)",
            Tier::Unsigned => "Listed by a registry, which attests nothing",
            Tier::Unknown => "No registry vouches for these bytes",
        },
        visibility: file
            .lock
            .items
            .get(&id)
            .and_then(|item| item.origin.as_ref())
            .map(|origin| if origin.is_private { "private" } else { "public" }),
        recall: row
            .item
            .content
            .and_then(|hash| file.lock.revoked.get(&hash))
            .map(|revocation| revocation.facts().into_iter().collect()),
        row,
        files: files.collect(),
        entry: found.and_then(|found| found.entry).as_ref().map(compare::shown_entry),
        needs: survey
            .discovery
            .found
            .iter()
            .filter(|(_, found)| found.needed_by.contains(&id))
            .map(|(id, _)| id.clone())
            .collect(),
        findings: report
            .findings
            .into_iter()
            .filter(|finding| finding.item.as_ref() == Some(&id))
            .collect(),
    })
}

/// An id, or a last name such as `pdf` or `github` that only one item has.
pub(super) fn resolve(survey: &Survey<'_>, file: &LockFile, typed: &str) -> Result<String> {
    let (ids, place) = (survey.ids(&file.lock), survey.project.id_in(&file.lock, typed)?);
    if ids.contains(place.as_str()) {
        return Ok(place);
    }
    let is_meant = |id: &&str| {
        id.strip_suffix(typed).is_some_and(|start| start.ends_with(['/', '#']))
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
