//! Scans whatever lies at the paths that a person names.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::of_found;
use super::select::Selection;
use crate::content::discover::Found;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::report::{Finding, Severity};
use crate::scan::{EXTRACTOR_VERSION, Scan, Scanned, compose, hostlist_version};
use crate::util::text;

pub struct Scans {
    pub extractor_version: u32,
    pub hostlist_version: &'static str,
    pub items: Vec<Scanned>,
    pub findings: Vec<Finding>,
}

impl Scans {
    /// A scan only describes, so it fails only where it could not look.
    pub fn exit_code(&self) -> u8 {
        let failed = self.findings.iter().filter(|it| it.severity == Severity::Error);
        failed.map(|finding| finding.exit).min().map_or(0, |exit| exit.status())
    }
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
    (finding.severity, finding.item) = (Severity::Warning, Some(id.to_owned()));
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
    compose(&mut items, |at, _| overlays[at].as_ref());
    findings.extend(items.iter().filter_map(|item| hidden_text(&item.path, &item.scan)));
    Ok(Scans {
        extractor_version: EXTRACTOR_VERSION,
        hostlist_version: hostlist_version(),
        items,
        findings,
    })
}
