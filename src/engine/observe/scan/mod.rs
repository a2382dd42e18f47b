//! Scans items: one at a time from any snapshot, or whatever lies at the paths that a person names.

pub mod at_paths;
mod files;
mod select;

use rayon::prelude::*;

use super::inventory::Inventory;
use crate::content::discover::Found;
use crate::content::{Node, Shape, Snapshot};
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::OVERLAYS;
use crate::scan::{Overlay, Scan, Scanned, compose, of_entry, of_files};
use crate::util::text;

const MAX_OVERLAY_BYTES: u64 = 1 << 20;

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

/// The overlays of a project, whose folder is the snapshot's root.
pub(crate) fn overlays(snapshot: &Snapshot) -> Result<Vec<Overlay>> {
    let mut overlays: Vec<Overlay> = Vec::new();
    for folder in snapshot.get(OVERLAYS)?.map(Node::children).transpose()?.unwrap_or_default() {
        let Some(file) = folder.child("TRUST.md")? else { continue };
        let invalid = |why: &str| -> Error {
            file.fault(Code::ConfigUnreadable, format_args!("is not a valid overlay: {why}"))
                .with_remedy("correct the file")
        };
        let bytes = file.read(MAX_OVERLAY_BYTES)?;
        let overlay = Overlay::parse(&file.path, text::decode(&bytes).map_err(invalid)?)
            .map_err(|why| invalid(&why))?;
        if let Some(other) = overlays.iter().find(|other| other.item == overlay.item) {
            return Err(invalid(&format!("{} is about the same item", other.file)));
        }
        overlays.push(overlay);
    }
    Ok(overlays)
}

/// The second pass over a project's items, whose paths are their ids: overlays, then routers.
pub(crate) fn second_pass(items: &mut [Scanned], overlays: &[Overlay]) {
    compose(items, |_, item| overlays.iter().find(|overlay| overlay.item == item.path));
}

/// Both passes of the scanner over `ids`. A router inherits only from among them.
pub(crate) fn scanned<'a>(
    inventory: &Inventory<'_>,
    ids: impl IntoIterator<Item = &'a str>,
) -> Result<Vec<Scanned>> {
    let first_pass = |id: &str| {
        let found = inventory.locate(id).ok()?.filter(|found| found.node.shape != Shape::Link)?;
        Some(Scanned { path: id.to_owned(), kind: found.kind, scan: of_found(&found) })
    };
    let mut items: Vec<_> = Vec::from_iter(ids).into_par_iter().filter_map(first_pass).collect();
    second_pass(&mut items, &overlays(inventory.snapshot)?);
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
