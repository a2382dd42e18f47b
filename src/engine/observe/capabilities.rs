//! Scans items for the gate, and remembers each result by object id.

use rayon::prelude::*;

use super::inventory::Inventory;
use super::scan;
use crate::content::discover::Found;
use crate::content::{Cache, Measurer, Reading, Shape, stated};
use crate::engine::project::Project;
use crate::gate::Costly;
use crate::gate::Observation;
use crate::gate::abilities::{Abilities, Place};
use crate::lock::Lock;
use crate::model::digest::Pin;
use crate::model::item::Kind;
use crate::scan::{EXTRACTOR_VERSION, Scan, Value};
use crate::util::paths;

/// Scans each of the `observations` that `is_wanted`.
pub(super) fn scan_each(
    inventory: &Inventory<'_>,
    observations: &mut [Observation],
    is_wanted: impl Fn(&Observation) -> bool,
) {
    let wanted = Vec::from_iter(
        observations.iter_mut().filter(|seen| seen.pin().is_some() && is_wanted(seen)),
    );
    if wanted.is_empty() {
        return;
    }
    // `scan` and `show` report an overlay that cannot be read.
    let overlays = scan::overlays(inventory.snapshot).unwrap_or_default();
    let of_one = |id: &str, pin: &Pin| {
        let mut abilities = of(inventory.project, &inventory.locate(id).ok()??, pin)?;
        for overlay in overlays.iter().filter(|it| it.item == id) {
            for (capability, line) in overlay.raised() {
                abilities
                    .capabilities
                    .entry(capability)
                    .or_insert(Place { file: format!("/{}", overlay.file), line });
            }
        }
        Some(abilities)
    };
    wanted.into_par_iter().with_max_len(1).for_each(|seen| {
        seen.abilities = Costly::Known(None);
        let Some(mut abilities) = seen.pin().and_then(|pin| of_one(&seen.id, pin)) else { return };
        // A pin on a folder or config covers the items in it, so their capabilities count as its own.
        let after = inventory
            .discovery
            .found
            .range(seen.id.clone()..)
            .skip_while(|(id, _)| **id == seen.id);
        for (id, _) in after
            .take_while(|(id, _)| id.starts_with(&seen.id))
            .filter(|(id, _)| paths::is_within(id, &seen.id))
        {
            let inner = inventory.measure(&Lock::default(), id);
            if let Some(found) = inner.pin().and_then(|pin| of_one(id, pin)) {
                abilities.take_in(
                    found,
                    inner.path[seen.path.len().min(inner.path.len())..].trim_start_matches('/'),
                );
            }
        }
        seen.abilities = Costly::Known(Some(abilities));
    });
}

/// `None` for a link, whose target is an item of its own.
pub fn of(project: &Project, found: &Found<'_>, pin: &Pin) -> Option<Abilities> {
    let is_folder = found.node.shape == Shape::Folder;
    (found.node.shape != Shape::Link).then(|| {
        remembered(project, "abilities", found, pin, |scan| Abilities {
            version: version(found, &scan),
            ..summary(&scan, is_folder)
        })
    })
}

/// What `derive` makes of a scan. `what` stands for all else that it depends on.
pub fn remembered<T: serde::Serialize + serde::de::DeserializeOwned>(
    project: &Project,
    what: &str,
    found: &Found<'_>,
    pin: &Pin,
    derive: impl FnOnce(Scan) -> T,
) -> T {
    let (node, entry) = (found.node, found.entry.as_ref().map(|entry| (entry.kind, entry.line)));
    let is_on_disk = node.location().is_some();
    let inputs = format!(
        "{what} {EXTRACTOR_VERSION} {} {:?} {entry:?} {is_on_disk}",
        pin.object,
        node.name()
    );
    let result = project.cache.memoised(&inputs, || {
        let derived = derive(scan::of_found(found));
        // Files on disk may have changed since they were hashed.
        let measurer =
            Measurer { cache: &Cache::default(), hash: pin.object.kind(), reading: Reading::AsGit };
        let may_have_changed = is_on_disk && entry.is_none() && project.cache.is_on();
        if may_have_changed && !measurer.measure(node).is_ok_and(|now| now.pin == *pin) {
            Err(derived)
        } else {
            Ok(derived)
        }
    });
    result.unwrap_or_else(|derived| derived)
}

/// A server's is that of the one package that it launches.
fn version(found: &Found<'_>, scan: &Scan) -> Option<String> {
    match (&found.entry, &scan.packages[..]) {
        (None, _) => stated::version(found.node),
        (Some(entry), [only]) if entry.kind == Kind::McpServer => only.version.clone(),
        _ => None,
    }
}

fn summary(scan: &Scan, is_folder: bool) -> Abilities {
    let place =
        |file: &str, line| Place { file: if is_folder { file } else { "" }.to_owned(), line };

    Abilities {
        capabilities: (scan.with_value(Value::True))
            .map(|(capability, claim)| {
                (
                    capability,
                    claim.evidence.first().map_or(place("", 1), |it| place(&it.file, it.line)),
                )
            })
            .collect(),
        doubts: (scan.with_value(Value::Unknown))
            .map(|(capability, claim)| {
                (capability, claim.evidence.first().map(|it| place(&it.file, it.line)))
            })
            .collect(),
        packages: scan.packages.iter().map(|it| it.purl.clone()).collect(),
        version: None,
        floating: scan.floating_launches(),
        hidden: scan
            .hidden
            .iter()
            .map(|it| (place(&it.file, it.line), it.what.to_string()))
            .collect(),
        unread: scan
            .unread
            .iter()
            .take(1)
            .map(|it| (place(&it.file, it.line), it.what.clone()))
            .collect(),
    }
}
