//! Scans items: one at a time from any snapshot, or whatever lies at the paths that a person names.

mod files;
mod select;

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Serialize;

use self::select::Selection;
use crate::code::Code;
use crate::content::discover::Found;
use crate::content::{Node, Snapshot};
use crate::error::{Error, Result};
use crate::report::Finding;
use crate::scan::{self, Overlay, Scan, Scanned};
use crate::text;

/// Each folder in it may hold one `TRUST.md`, which names its item.
pub(crate) const OVERLAYS: &str = ".trust/overlays";
const MAX_OVERLAY_BYTES: u64 = 1 << 20;

#[derive(Serialize)]
pub struct Scans {
    pub extractor_version: u32,
    pub hostlist_version: &'static str,
    pub items: Vec<Scanned>,
    pub findings: Vec<Finding>,
}

/// The first pass over a file or folder. It depends on nothing but the item's bytes and, for a
/// single file, its name.
pub(crate) fn of_node(node: &Node) -> Scan {
    scan::of_files(&files::of(node))
}

/// Like [`of_node`], for an entry of a config too. An entry's evidence is at its line in the config.
pub(crate) fn of_found(found: &Found<'_>) -> Scan {
    match &found.entry {
        Some(entry) => scan::of_entry(found.node.name(), entry.line, entry.kind, &entry.value),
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
    scan::compose(items, |_, item| overlays.iter().find(|overlay| overlay.item == item.path));
}

/// A warning for the hidden text of the item `id`, if it has any.
pub(crate) fn hidden_text(id: &str, scan: &Scan) -> Option<Finding> {
    let first = scan.hidden.first()?;
    let places = text::counted(scan.hidden.len(), "place");
    let message = format!(
        "{id} has hidden text in {places}, first {} at {}:{}",
        first.what, first.file, first.line
    );
    let mut finding = Finding::of_error(&Error::new(Code::HiddenText, message).at(id));
    (finding.severity, finding.item) = (crate::Severity::Warning, Some(id.to_owned()));
    Some(finding)
}

/// Both passes over all that `paths` hold. It needs no lock and no repository.
pub fn scan(directory: &Path, paths: &[PathBuf]) -> Result<Scans> {
    let (mut items, mut overlays, mut findings) = (Vec::new(), Vec::new(), Vec::new());
    for path in paths {
        let selection = Selection::open(directory, path)?;
        let (found, faults) = selection.items()?;
        let known = selection.overlays()?;
        overlays.extend(found.keys().map(|id| known.get(id).cloned()));
        let scanned = |(id, found): &(&String, &Found<'_>)| Scanned {
            path: selection.shown(id),
            kind: found.kind,
            scan: of_found(found),
        };
        items.par_extend(Vec::from_iter(&found).par_iter().with_max_len(1).map(scanned));
        findings.extend(faults.iter().map(Finding::of_error));
    }
    scan::compose(&mut items, |at, _| overlays[at].as_ref());
    findings.extend(items.iter().filter_map(|item| hidden_text(&item.path, &item.scan)));
    Ok(Scans {
        extractor_version: scan::EXTRACTOR_VERSION,
        hostlist_version: scan::hostlist_version(),
        items,
        findings,
    })
}

impl Scans {
    /// A scan only describes, so it fails only where it could not look.
    pub fn exit_code(&self) -> u8 {
        let failed = self.findings.iter().filter(|it| it.severity == crate::Severity::Error);
        failed.map(|finding| finding.exit).min().map_or(0, |exit| exit.status())
    }
}
