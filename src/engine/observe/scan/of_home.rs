//! Scans what agents load from the user's home.

use rayon::prelude::*;

use super::at_paths::{Scans, hidden_text};
use super::of_found;
use super::overview::{Overview, Subject};
use crate::engine::observe::home::{Home, HomeItem};
use crate::model::error::Result;
use crate::model::report::Finding;
use crate::scan::{EXTRACTOR_VERSION, Scanned, compose, hostlist_version};

pub fn scan_home() -> Result<Scans> {
    let home = Home::open()?;
    let mut faults = home.faults.clone();
    let mut found = Vec::from_iter(home.folders.iter().flat_map(|it| it.items(&mut faults)));
    found.sort_by_cached_key(|it| it.shown(&it.id));
    let scanned = |item: &HomeItem<'_>| {
        let (id, found, scan) = (&item.id, &item.found, of_found(&item.found));
        let part = Overview::of(&Subject { id, found, shown: &|it| item.shown(it) }, &scan);
        (Scanned { path: item.shown(id), kind: found.kind, scan }, part)
    };
    let (mut items, parts): (Vec<_>, Vec<_>) =
        found.par_iter().with_max_len(1).map(scanned).unzip();
    let mut overview = Overview::default();
    overview.gaps.extend(faults.iter().map(|it| it.error.message.clone()));
    parts.into_iter().for_each(|it| overview.take_in(it));
    overview.drop_repeats();
    compose(&mut items, |_, _| None);
    let hidden = items.iter().filter_map(|it| hidden_text(&it.path, &it.scan));
    Ok(Scans {
        extractor_version: EXTRACTOR_VERSION,
        hostlist_version: hostlist_version(),
        findings: faults.iter().map(|it| Finding::of_error(&it.error)).chain(hidden).collect(),
        items,
        overview,
    })
}
