//! Scans items for the gate, and remembers each result by object id.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::inventory::Inventory;
use super::overlays::Overlays;
use super::scan;
use crate::content::discover::{Found, Route};
use crate::content::{Cache, Measurer, Node, Reading, Shape, reach, stated};
use crate::engine::observe::project_tools::ProjectTools;
use crate::engine::project::Project;
use crate::gate::Costly;
use crate::gate::Observation;
use crate::gate::abilities::{Abilities, Place};
use crate::lock::Lock;
use crate::lock::source::without_credentials;
use crate::model::behaviour::Aspect;
use crate::model::digest::Pin;
use crate::model::format::Format;
use crate::model::item::Kind;
use crate::scan::{EXTRACTOR_VERSION, Scan, Value};
use crate::scan::{File, Overlay, Scanned, of_files};
use crate::util::paths;

/// Scans each of the `observations` that `is_wanted`.
pub(super) fn scan_each(
    inventory: &Inventory<'_>,
    lock: &Lock,
    observations: &mut [Observation],
    is_wanted: impl Fn(&Observation) -> bool,
) {
    let mut wanted = Vec::from_iter(
        observations.iter_mut().filter(|seen| seen.pin().is_some() && is_wanted(seen)),
    );
    if wanted.is_empty() {
        return;
    }
    let overlays = Overlays::read(inventory.snapshot).valid;
    let of_one = |id: &str, pin: &Pin| {
        let found = of(inventory.project, &inventory.locate(id).ok()??, pin)?;
        Some(overlaid(found, id, &overlays, inventory.format))
    };
    wanted.par_iter_mut().with_max_len(1).for_each(|seen| {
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
    let (all, tools) = (OnceLock::new(), OnceLock::new());
    for seen in wanted {
        if let Costly::Known(Some(Abilities { floating, may_be_local, .. })) = &mut seen.abilities
            && !may_be_local.is_empty()
        {
            tools
                .get_or_init(|| ProjectTools::of(inventory.snapshot))
                .drop_from(floating, may_be_local);
        }
        if let Costly::Known(Some(abilities)) = &mut seen.abilities
            && must_follow_routes(abilities, lock)
        {
            let all = all.get_or_init(|| with_routes(inventory, lock, None, &overlays));
            add_routed(abilities, &seen.id, all);
        }
    }
}

/// For bytes that are about to be put at `id`.
pub fn of_incoming(
    inventory: &Inventory<'_>,
    lock: &Lock,
    id: &str,
    found: &Found<'_>,
    pin: &Pin,
) -> Option<Abilities> {
    let overlays = Overlays::read(inventory.snapshot).valid;
    let mut abilities =
        overlaid(of(inventory.project, found, pin)?, id, &overlays, inventory.format);
    if must_follow_routes(&abilities, lock) {
        let new = Scanned { path: id.to_owned(), kind: found.kind, scan: scan::of_found(found) };
        add_routed(&mut abilities, id, &with_routes(inventory, lock, Some(new), &overlays));
    }
    Some(abilities)
}

/// By its own words, or by its overlay's.
pub fn is_router(inventory: &Inventory<'_>, seen: &Observation, overlays: &[Overlay]) -> bool {
    let scanned = || of(inventory.project, &inventory.locate(&seen.id).ok()??, seen.pin()?);
    overlays.iter().any(|it| it.item == seen.id && it.has_routes())
        || ((seen.kind == Kind::Plugin || !seen.kind.is_launcher())
            && scanned().is_some_and(|it| it.is_router))
}

/// What an overlay says is true holds for any bytes at its path, and for an item around that path.
fn overlaid(mut abilities: Abilities, id: &str, overlays: &[Overlay], format: Format) -> Abilities {
    let is_inside = |path: &str| format > Format::One && paths::is_within(path, id);
    for overlay in overlays.iter().filter(|it| it.item == id || is_inside(&it.item)) {
        abilities.is_router |= overlay.has_routes();
        for (capability, line) in overlay.raised() {
            let place = Place { file: format!("/{}", overlay.file), line };
            abilities.capabilities.entry(capability).or_insert(place);
        }
    }
    abilities
}

/// A target with no exception fails by itself, and following routes means scanning every item.
fn must_follow_routes(abilities: &Abilities, lock: &Lock) -> bool {
    abilities.is_router && lock.items.exceptions().any(|it| !it.allowed.is_empty())
}

fn with_routes(
    inventory: &Inventory<'_>,
    lock: &Lock,
    new: Option<Scanned>,
    overlays: &[Overlay],
) -> Vec<Scanned> {
    let others =
        inventory.ids(lock).into_iter().filter(|id| new.as_ref().is_none_or(|it| it.path != *id));
    let mut all = scan::first_pass(inventory, others);
    all.extend(new);
    all.iter_mut().for_each(|it| it.scan.adopt_inner_routes());
    scan::second_pass(&mut all, overlays);
    all
}

fn add_routed(abilities: &mut Abilities, id: &str, all: &[Scanned]) {
    if let Some(router) = all.iter().find(|it| it.path == id) {
        abilities.routed =
            summary(&router.scan, matches!(router.kind, Kind::Skill | Kind::Plugin)).capabilities;
    }
}

/// `None` for a link, whose target is an item of its own.
pub fn of(project: &Project, found: &Found<'_>, pin: &Pin) -> Option<Abilities> {
    let is_folder = found.node.shape == Shape::Folder;
    (found.node.shape != Shape::Link).then(|| {
        remembered(project, "abilities", found, pin, |scan| {
            let mut abilities =
                Abilities { version: version(found, &scan), ..summary(&scan, is_folder) };
            abilities.repositories.extend(marketplace(found));
            abilities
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
    // A model only reads a manifest or a source file that a prompt imports.
    let is_text = found.route == Route::Imported && !reach::is_prose(&node.path);
    let inputs = format!(
        "{what} {EXTRACTOR_VERSION} {} {:?} {entry:?} {is_on_disk} {is_text}",
        pin.object,
        node.name()
    );
    let result = project.cache.of_scans().memoised(&inputs, || {
        let derived = derive(if is_text { of_text(node) } else { scan::of_found(found) });
        if is_still(project, found, pin) { Ok(derived) } else { Err(derived) }
    });
    result.unwrap_or_else(|derived| derived)
}

fn of_text(node: &Node) -> Scan {
    let bytes = node.read(reach::MAX_BYTES).map_err(|_| "it is too large, or cannot be read");
    of_files(&[File { path: format!("{}.md", node.name()), bytes }])
}

/// Whether a result may be kept under `pin`. Files on disk may have changed since they were hashed.
pub(super) fn is_still(project: &Project, found: &Found<'_>, pin: &Pin) -> bool {
    let measurer =
        Measurer { cache: &Cache::default(), hash: pin.object.kind(), reading: Reading::AsGit };
    let may_have_changed =
        found.node.location().is_some() && found.entry.is_none() && project.cache.is_on();
    !may_have_changed || measurer.measure(found.node).is_ok_and(|now| now.pin == *pin)
}

/// The repository that a setting takes plugins from.
fn marketplace(found: &Found<'_>) -> Option<(String, Place)> {
    let entry = found.entry.as_ref().filter(|it| it.kind == Kind::Setting)?;
    // The value of a named member is a map with that one name.
    let member = entry.value.as_object()?.values().next()?;
    let url = ["/source/repo", "/source/url"].iter().find_map(|it| member.pointer(it)?.as_str())?;
    Some((without_credentials(url), Place { file: String::new(), line: entry.line }))
}

/// A server's is that of the one package that it launches.
fn version(found: &Found<'_>, scan: &Scan) -> Option<String> {
    match (&found.entry, &scan.packages[..]) {
        (None, _) => stated::version(found.node),
        (Some(entry), [only]) if entry.kind == Kind::McpServer => only.version.clone(),
        _ => None,
    }
}

pub(super) fn summary(scan: &Scan, is_folder: bool) -> Abilities {
    let place =
        |file: &str, line| Place { file: if is_folder { file } else { "" }.to_owned(), line };

    let packages = scan.packages.iter().map(|it| (Aspect::Package, &it.purl, &it.evidence));
    let lists = [
        (Aspect::Host, &scan.hosts),
        (Aspect::Secret, &scan.secrets),
        (Aspect::Grant, &scan.grants),
    ];
    let others = lists
        .into_iter()
        .flat_map(|(aspect, all)| all.iter().map(move |it| (aspect, &it.name, &it.evidence)));
    let mut named = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (aspect, name, at) in packages.chain(others) {
        named.entry(aspect).or_default().entry(name.clone()).or_insert(place(&at.file, at.line));
    }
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
        named,
        repositories: (scan.runtime_locators.iter().filter(|it| it.is_repository()))
            .map(|it| (it.url.clone(), place(&it.evidence.file, it.evidence.line)))
            .collect(),
        version: None,
        routed: Default::default(),
        newly_found: scan.newly_found.clone(),
        newer_packages: scan.newer_packages(),
        is_router: scan.is_router() || !scan.inner_routes.is_empty(),
        floating: scan.floating_launches(),
        may_be_local: scan.launches_that_prefer_a_local_copy(),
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
