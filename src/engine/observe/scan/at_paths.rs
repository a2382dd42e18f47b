//! Scans a whole repository, or whatever lies at the paths that a person names.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::of_found;
use super::overview::{Overview, Subject};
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
    pub overview: Overview,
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

/// Both passes over all that `paths` hold, or with none over the whole repository. It needs no lock,
/// and only a `revision` needs a repository.
pub fn scan(directory: &Path, paths: &[PathBuf], revision: Option<&str>) -> Result<Scans> {
    let (mut items, mut overlays, mut findings) = (Vec::new(), Vec::new(), Vec::new());
    let mut overview = Overview::default();
    let paths = paths.iter().map(Some).chain(paths.is_empty().then_some(None));
    for path in paths {
        let selection = match (path, revision) {
            (None, _) => Selection::whole(directory, revision)?,
            (Some(path), None) => Selection::open(directory, path)?,
            (Some(path), Some(revision)) => Selection::in_commit(directory, path, revision)?,
        };
        let (found, faults) = selection.items()?;
        let known = selection.overlays()?;
        overlays.extend(found.keys().map(|id| known.get(id).cloned()));
        let scanned = |(id, found): &(&String, &Found<'_>)| {
            let scan = of_found(found);
            let part =
                Overview::of(&Subject { id, found, shown: &|it| selection.shown(it) }, &scan);
            (Scanned { path: selection.shown(id), kind: found.kind, scan }, part)
        };
        let each: Vec<_> = Vec::from_iter(&found).par_iter().with_max_len(1).map(scanned).collect();
        overview.revision.clone_from(&selection.revision);
        overview.gaps.extend(selection.caveat());
        overview.gaps.extend(faults.iter().map(|it| it.error.message.clone()));
        for (item, part) in each {
            items.push(item);
            overview.take_in(part);
        }
        let failures = faults.iter().filter(|it| !it.is_incidental && !it.is_warning);
        findings.extend(failures.map(|it| Finding::of_error(&it.error)));
    }
    overview.drop_repeats();
    compose(&mut items, |at, _| overlays[at].as_ref());
    findings.extend(items.iter().filter_map(|item| hidden_text(&item.path, &item.scan)));
    Ok(Scans {
        extractor_version: EXTRACTOR_VERSION,
        hostlist_version: hostlist_version(),
        items,
        findings,
        overview,
    })
}
