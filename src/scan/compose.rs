//! The second pass: applies overlays, then gives each router the worst case of all that it reaches.

use std::collections::{BTreeSet, HashMap};

use serde::Serialize;

use super::routes::{ExpansionType, Route, TargetType};
use super::{Claim, Evidence, Footing, Overlay, Scan, Value};
use crate::model::capability::Capability;
use crate::model::item::Kind;
use crate::util::paths;

#[derive(Clone, Debug, Serialize)]
pub struct Scanned {
    pub path: String,
    pub kind: Kind,
    #[serde(flatten)]
    pub scan: Scan,
}

/// `overlay_of` is asked for each item by its place in `items`.
pub fn compose<'o>(
    items: &mut [Scanned],
    overlay_of: impl Fn(usize, &Scanned) -> Option<&'o Overlay>,
) {
    for (at, item) in items.iter_mut().enumerate() {
        if let Some(overlay) = overlay_of(at, item) {
            overlay.apply(&mut item.scan);
        }
    }
    let targets = resolve(items);
    let is_router = |at: &usize| items[*at].scan.is_router();
    let routers = Vec::from_iter(
        (0..items.len()).filter(is_router).map(|at| (at, inherit(items, &targets, at))),
    );
    for (at, scan) in routers {
        items[at].scan = scan;
    }
    for (at, targets) in targets.iter().enumerate() {
        for (route, target) in targets.iter().enumerate() {
            items[at].scan.expansion.routes[route].resolved =
                target.first().map(|it| items[*it].path.clone());
        }
    }
    for Scanned { scan, .. } in items {
        let footing = Footing::of(scan);
        (scan.stage, scan.missing) = footing.stage(false);
        scan.rosette = footing.rosette;
    }
}

/// For each route of each item, the items that it may mean. With several of one name, all count.
fn resolve(items: &[Scanned]) -> Vec<Vec<Vec<usize>>> {
    let mut by_name: HashMap<&str, BTreeSet<usize>> = HashMap::new();
    for (at, item) in items.iter().enumerate().filter(|(_, item)| item.kind != Kind::McpServer) {
        let file = paths::file_name(&item.path);
        for name in [file.strip_suffix(".md").unwrap_or(file)]
            .into_iter()
            .chain(item.scan.name.as_deref())
            .chain(item.scan.inner_names.iter().map(String::as_str))
        {
            by_name.entry(name).or_default().insert(at);
        }
    }
    let find = |route: &Route| {
        let name = paths::file_name(&route.target).rsplit(':').next().unwrap_or_default();
        let found = by_name.get(name).filter(|_| route.target_type == TargetType::Skill);
        let fits = |at: &usize| {
            let path = &items[*at].path;
            let is_inside = || paths::ancestors(&route.target).any(|it| path.ends_with(it));
            !route.target.contains('/') || path.ends_with(&route.target) || is_inside()
        };
        found.into_iter().flatten().copied().filter(fits).collect()
    };
    items.iter().map(|item| item.scan.expansion.routes.iter().map(find).collect()).collect()
}

fn inherit(items: &[Scanned], targets: &[Vec<Vec<usize>>], router: usize) -> Scan {
    let mut scan = items[router].scan.clone();
    let mut seen = BTreeSet::new();
    for (route, first) in items[router].scan.expansion.routes.iter().zip(&targets[router]) {
        let because = |what: String| Evidence { what, ..route.evidence.clone() };
        let (mut pending, mut is_open) = (first.clone(), first.is_empty());
        while let Some(at) = pending.pop() {
            scan.expansion.cyclic |= at == router;
            if at == router || !seen.insert(at) {
                continue;
            }
            let target = &items[at];
            scan.expansion.unbounded |= target.scan.expansion.unbounded;
            if target.scan.expansion.kind != ExpansionType::Static {
                is_open |= targets[at].iter().any(Vec::is_empty);
                pending.extend(targets[at].iter().flatten());
            }
            for (capability, claim) in &target.scan.capabilities {
                if *capability != Capability::AutoInvocable && claim.value > scan.value(*capability)
                {
                    let evidence = vec![because(format!("routes to {}", target.path))];
                    scan.capabilities.insert(
                        *capability,
                        Claim::new(*capability, claim.value, claim.source, evidence),
                    );
                }
            }
        }
        if is_open {
            scan.doubt(Some(because("routes to something that was not scanned".to_owned())));
        }
    }
    if scan.expansion.routes.is_empty() {
        scan.doubt(None);
    }
    if scan.value(Capability::MoveFunds) != Value::False {
        let models = seen.iter().map(|at| items[*at].scan.custody.custody_model);
        let least = super::model::CustodyModel::Unknown;
        scan.custody.custody_model = models.fold(scan.custody.custody_model.max(least), Ord::max);
    }
    scan
}
