//! Scans items: one at a time from any snapshot, or whatever lies at the paths that a person names.

pub mod at_paths;
mod files;
pub mod of_home;
pub mod overview;
mod select;

use rayon::prelude::*;

use super::inventory::Inventory;
use super::overlays::Overlays;
use crate::content::discover::Found;
use crate::content::{Node, Shape};
use crate::lock::Lock;
use crate::model::error::Result;
use crate::scan::{Overlay, Scan, Scanned, compose, of_entry, of_files};

/// The first pass over a file or folder. It depends on nothing but the item's bytes and, for a
/// single file, its name.
pub(crate) fn of_node(node: &Node) -> Scan {
    of_files(&files::of(node))
}

/// Like [`of_node`], for an entry of a config too. An entry's evidence is at its line in the config.
pub(crate) fn of_found(found: &Found<'_>) -> Scan {
    match &found.entry {
        Some(entry) => of_entry(found.node.name(), entry.line, entry.kind, &entry.value),
        None => of_node(found.node),
    }
}

/// The second pass over a project's items, whose paths are their ids: overlays, then routers.
pub(crate) fn second_pass(items: &mut [Scanned], overlays: &[Overlay]) {
    compose(items, |_, item| overlays.iter().find(|overlay| overlay.item == item.path));
}

pub(crate) fn first_pass<'a>(
    inventory: &Inventory<'_>,
    ids: impl IntoIterator<Item = &'a str>,
) -> Vec<Scanned> {
    let scanned = |id: &str| {
        let found = inventory.locate(id).ok()?.filter(|found| found.node.shape != Shape::Link)?;
        Some(Scanned { path: id.to_owned(), kind: found.kind, scan: of_found(&found) })
    };
    Vec::from_iter(ids).into_par_iter().filter_map(scanned).collect()
}

/// Both passes of the scanner over `ids`. A router inherits only from among them.
pub(crate) fn scanned<'a>(
    inventory: &Inventory<'_>,
    ids: impl IntoIterator<Item = &'a str>,
) -> Result<Vec<Scanned>> {
    let mut items = first_pass(inventory, ids);
    second_pass(&mut items, &Overlays::of(inventory).all_valid()?);
    Ok(items)
}

/// Both passes over one item, and for a router over all that it could reach.
pub(crate) fn scanned_one(
    inventory: &Inventory<'_>,
    lock: &Lock,
    id: &str,
) -> Result<Option<Scanned>> {
    let mut scans = scanned(inventory, [id])?;
    if scans.iter().any(|it| !it.scan.expansion.routes.is_empty()) {
        scans = scanned(inventory, inventory.ids(lock))?;
    }
    Ok(scans.into_iter().find(|it| it.path == id))
}
