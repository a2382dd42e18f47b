//! All that is known of an item. `show`, the inspector and the pages render this one report.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use rayon::prelude::*;

use super::{Row, at, check, rows, source};
use crate::content::{compare, stated};
use crate::engine::evidence;
use crate::engine::observe::audits;
use crate::engine::observe::inventory::{Inventory, resolve};
use crate::engine::observe::scan::{scanned, scanned_one};
use crate::engine::sources::advisories::{Advisory, of};
use crate::gate::audit::Assurance;
use crate::lock::{Fact, Lock, LockFile};
use crate::moat::Manifest;
use crate::model::digest::ContentHash;
use crate::model::error::Result;
use crate::model::item::{Badge, Level, Tier};
use crate::model::report::{Action, Finding, Report};
use crate::scan::{Scan, Scanned};
use crate::util::paths;

#[derive(Debug)]
pub struct Detail {
    pub row: Row,
    /// What it says of itself.
    pub description: Option<String>,
    /// Git ignores it, and the lock does not name it.
    pub personal: bool,
    /// The tier in a sentence.
    pub detail: &'static str,
    /// `public` or `private`, if a registry says.
    pub visibility: Option<&'static str>,
    /// Whether the manifest that is stored for it says that its registry is self-published.
    pub self_published: Option<bool>,
    /// The revocation of its bytes.
    pub recall: Option<BTreeMap<&'static str, Fact>>,
    /// Where a browser shows its source.
    pub source_url: Option<String>,
    /// What it can do, with its overlay and routes applied.
    pub scan: Option<Scan>,
    pub assurance: Option<Assurance>,
    pub advisories: Vec<Advisory>,
    pub files: Vec<File>,
    /// A config entry as JSON text, with its secrets hidden.
    pub entry: Option<String>,
    /// The items that it links to, loads or launches.
    pub needs: Vec<String>,
    /// The items that link to it, load it or launch it.
    pub needed_by: Vec<String>,
    pub findings: Vec<Finding>,
}

#[derive(Debug)]
pub struct File {
    pub path: String,
    pub mode: &'static str,
    pub object: String,
}

/// Every item in full.
#[derive(Debug)]
pub struct Library {
    /// The name of the lock's folder.
    pub name: String,
    pub as_of: jiff::Timestamp,
    /// By id, as `list` has them.
    pub items: Vec<Detail>,
    /// Those about no one item.
    pub findings: Vec<Finding>,
}

impl Row {
    pub fn fact(&self, key: &str) -> Option<&str> {
        match self.lock.as_ref()?.get(key)? {
            Fact::Text(text) => Some(text),
            _ => None,
        }
    }

    fn tier_in_words(&self) -> &'static str {
        match self.item.tier {
            _ if self.badge == Some(Badge::Recalled) => "Recalled",
            Tier::DualAttested => "Verified (dual-attested by publisher and registry)",
            Tier::Signed => "Verified (registry-attested)",
            Tier::Unsigned => "Listed by a registry, which attests nothing",
            Tier::Unknown => "No registry vouches for these bytes",
        }
    }
}

/// `None` if the stored manifest cannot be read, which the item's findings report.
fn is_self_published(inventory: &Inventory<'_>, manifest: ContentHash) -> Option<bool> {
    let read = || {
        let bytes = evidence::File::Manifest(manifest).read(inventory.snapshot).map_err(drop)?;
        Manifest::parse(&bytes).map(|it| it.self_published).map_err(drop)
    };
    inventory.project.cache.memoised(&format!("self-published {manifest}"), read).ok()
}

fn detail(
    inventory: &Inventory<'_>,
    lock: &Lock,
    row: Row,
    scanned: Option<Scanned>,
    findings: Vec<Finding>,
) -> Detail {
    let id = &row.item.id;
    let found = inventory.locate(id).ok().flatten();
    let node = found.as_ref().filter(|it| it.entry.is_none()).map(|it| it.node);
    let files = node.and_then(|node| inventory.project.measurer(lock).measure_files(node).ok());
    let files = files.into_iter().flat_map(|(_, files)| files).map(|file| File {
        path: paths::join(id, &file.path),
        mode: file.mode.octal(),
        object: file.blob.to_string(),
    });
    let assurance = audits::of_scanned(inventory, lock, id, scanned.as_ref());
    let mut scan = scanned.map(|it| it.scan);
    if let Some((scan, it)) = scan.as_mut().zip(assurance.clone()) {
        (scan.stage, scan.missing, scan.rosette) = (it.stage, it.missing, it.rosette);
    }
    let origin = lock.items.get(id).and_then(|item| item.origin());
    let recall = row.item.content.and_then(|hash| lock.revoked.get(&hash));
    let needs = inventory.discovery.found.iter().filter(|(_, it)| it.needed_by.contains(id));
    let needed_by = BTreeSet::from_iter(found.iter().flat_map(|it| it.needed_by.clone()));
    Detail {
        description: node.and_then(stated::description),
        personal: row.lock.is_none() && found.as_ref().is_some_and(|it| it.is_personal),
        detail: row.tier_in_words(),
        visibility: origin.map(|it| if it.is_private { "private" } else { "public" }),
        self_published: origin.and_then(|it| is_self_published(inventory, it.evidence.manifest?)),
        recall: recall.map(|it| it.facts().into_iter().collect()),
        source_url: row
            .fact("source")
            .and_then(|it| source::web_page(it, row.fact("commit"), row.fact("path"))),
        scan,
        assurance,
        advisories: of(lock, [id.as_str()], inventory.project.now),
        files: files.collect(),
        entry: found.and_then(|found| found.entry).as_ref().map(compare::shown_entry),
        needs: needs.map(|(id, _)| id.clone()).collect(),
        needed_by: Vec::from_iter(needed_by),
        findings,
        row,
    }
}

fn one(inventory: &Inventory<'_>, file: &LockFile, id: &str) -> Result<Detail> {
    let lock = &file.lock;
    let mut report = match lock.runtime.contains_key(id) {
        true => Report::default(),
        false => check(inventory, file, vec![paths::relative_to(id, &inventory.project.cwd)])?,
    };
    let row = rows(&report, lock).into_iter().find(|row| row.item.id == id).unwrap_or_else(|| {
        let seen = inventory.measure(lock, id);
        let status = match () {
            () if lock.items.watched.contains_key(id) => "gone",
            () if seen.is_covered(lock) => "covered",
            () => "own",
        }
        .to_owned();
        Row { item: seen.report(Level::Unknown, Action::Allow), status, lock: None, badge: None }
    });
    report.findings.retain(|finding| finding.item.as_deref() == Some(id));
    Ok(detail(inventory, lock, row, scanned_one(inventory, lock, id)?, report.findings))
}

/// The item that a person means by `typed`.
pub fn show(directory: &Path, typed: &str) -> Result<Detail> {
    at(directory, |inventory, file| match resolve(inventory, file, typed) {
        Err(_) if file.lock.runtime.contains_key(typed) => one(inventory, file, typed),
        id => one(inventory, file, &id?),
    })
}

/// The item with exactly this id, whatever the working directory.
pub fn show_id(directory: &Path, id: &str) -> Result<Detail> {
    at(directory, |inventory, file| one(inventory, file, id))
}

pub fn library(directory: &Path) -> Result<Library> {
    at(directory, gather)
}

pub(crate) fn gather(inventory: &Inventory<'_>, file: &LockFile) -> Result<Library> {
    let (lock, report) = (&file.lock, check(inventory, file, Vec::new())?);
    let rows = rows(&report, lock);
    let scans =
        scanned(inventory, inventory.ids(lock))?.into_iter().map(|it| (it.path.clone(), it));
    let mut scans = HashMap::<_, _>::from_iter(scans);
    let mut findings = BTreeMap::<_, Vec<_>>::new();
    report
        .findings
        .into_iter()
        .for_each(|it| findings.entry(it.item.clone()).or_default().push(it));
    let parts = Vec::from_iter(rows.into_iter().map(|row| {
        let of_it = findings.remove(&Some(row.item.id.clone())).unwrap_or_default();
        (scans.remove(&row.item.id), of_it, row)
    }));
    let items = parts
        .into_par_iter()
        .map(|(scan, findings, row)| detail(inventory, lock, row, scan, findings));
    let folder = inventory.project.folder().components().collect::<std::path::PathBuf>();
    Ok(Library {
        name: folder.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        as_of: inventory.project.now,
        items: items.collect(),
        findings: findings.into_values().flatten().collect(),
    })
}
