//! `list`, `show`, `inspect` and `report`: the items as they are, with what the lock says of them.

mod detail;
mod documents;
pub mod site;
mod source;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::quotes;
use crate::engine::observe::scan::scanned;
use crate::engine::project::Project;
use crate::engine::verdict::{self, VerifyOptions};
use crate::gate::{Observation, Terms};
use crate::lock::{Fact, Lock, LockFile};
use crate::model::behaviour::Gain;
use crate::model::capability::Capability;
use crate::model::error::Result;
use crate::model::item::Badge;
use crate::model::report::{Action, Finding, ItemReport, Report};
use crate::scan::{Scan, Value};
pub use detail::{Detail, File, Library, library, show, show_id};
pub use documents::{Document, with_documents};
use rayon::prelude::*;

/// The only filters. Each keeps the items that are known to lack its capability.
pub const FILTERS: [(Capability, &str); 4] = [
    (Capability::ExecuteShell, "Cannot execute shell"),
    (Capability::MoveFunds, "Cannot move funds"),
    (Capability::HostedOperator, "No hosted operator"),
    (Capability::RemoteInstallScript, "No remote install script"),
];

#[derive(Debug)]
pub struct Row {
    pub item: ItemReport,
    /// `ok`, or the code of its gravest finding.
    pub status: String,
    pub badge: Option<Badge>,
    /// The item's table in the lock.
    pub lock: Option<BTreeMap<&'static str, Fact>>,
}

#[derive(Debug)]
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
            lock: lock.items.facts_of(&item.id).map(BTreeMap::from_iter),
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
fn at<T>(directory: &Path, look: impl FnOnce(&Inventory<'_>, &LockFile) -> Result<T>) -> Result<T> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let (inventory, file) = rayon::join(
        || Inventory::of(&project, &snapshot),
        || crate::engine::project::require_lock(&snapshot, &Target::WorkTree),
    );
    look(&inventory, &file?)
}

fn check(inventory: &Inventory<'_>, file: &LockFile, paths: Vec<String>) -> Result<Report> {
    let options = VerifyOptions { paths, ..VerifyOptions::default() };
    verdict::check(inventory, file, &Terms::live(&file.lock), &options, Default::default())
}

/// Gives the gains of items that were just pinned the text of their lines, where that can be read.
pub fn quote_gains(directory: &Path, gains: &mut [Gain]) {
    if gains.iter().any(|it| it.quote.is_none()) {
        _ = at(directory, |inventory, _| {
            let items = gains.par_chunk_by_mut(|a, b| a.item == b.item);
            items.for_each(|gains| quotes::add(gains, inventory));
            Ok(())
        });
    }
}

/// With `lacking`, only the items that are known not to have any of those capabilities.
pub fn list(directory: &Path, lacking: &[Capability]) -> Result<Listing> {
    at(directory, |inventory, file| {
        let mut report = check(inventory, file, Vec::new())?;
        let mut items = rows(&report, &file.lock);
        if !lacking.is_empty() {
            let scans = scanned(inventory, inventory.ids(&file.lock))?;
            let scans = HashMap::<_, _>::from_iter(scans.iter().map(|it| (&it.path, &it.scan)));
            items.retain(|row| {
                lacking.iter().all(|it| lacks(scans.get(&row.item.id).copied(), *it))
            });
        }
        report.findings.retain(|finding| finding.item.is_none());
        Ok(Listing { items, findings: report.findings })
    })
}
