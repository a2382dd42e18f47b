//! Gathers what the gate needs to know of items that are watched, or are about to be.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::convert::Infallible;

use rayon::prelude::*;

use super::inventory::Inventory;
use super::project_tools::ProjectTools;
use super::signatures::DETACHED_SUFFIX;
use super::{Needs, Which, capabilities, observe, programs};
use crate::content::agents::plugins;
use crate::content::discover::Found;
use crate::content::{Shape, Snapshot};
use crate::gate::abilities::Abilities;
use crate::gate::watch::{self, Conduct, Watch};
use crate::gate::{Costly, Earlier, Observation};
use crate::installers::{self, Claims};
use crate::lock::Lock;
use crate::model::behaviour::Aspect;
use crate::model::capability::Capability;
use crate::model::digest::Pin;
use crate::model::error::Result;
use crate::model::files::SIGNATURE_FILES;
use crate::model::item::Kind;
use crate::scan::EXTRACTOR_VERSION;

/// Looks at each watched item, and at each that `is_wanted`. Those always get their whole conduct.
pub(super) fn look(
    inventory: &Inventory<'_>,
    lock: &Lock,
    observations: &mut [Observation],
    is_wanted: Which<'_>,
) {
    let is_due = |seen: &Observation| lock.items.watched.contains_key(&seen.id) || is_wanted(seen);
    let mut due =
        Vec::from_iter(observations.iter_mut().filter(|it| it.pin().is_some() && is_due(it)));
    if due.is_empty() {
        return;
    }
    let claims = Claims::about(inventory.snapshot, due.iter().map(|it| it.path.as_str()));
    due.par_iter_mut().for_each(|seen| {
        let watch =
            inventory.locate(&seen.id).ok().flatten().zip(seen.pin()).map(|(found, pin)| {
                match barred_by_place(inventory, &found, &claims) {
                    Some(why) => Watch::Barred(why),
                    None => of_bytes(inventory, lock, seen, &found, pin, is_wanted(seen)),
                }
            });
        seen.watch = watch.map_or(Costly::NotAsked, Costly::Known);
    });
    // `npx` runs the project's own copy of a tool that it locks, so that is no package of the item's.
    let tools = LazyCell::new(|| {
        ProjectTools::remembered(inventory.snapshot, &inventory.project.measurer(lock))
    });
    for seen in due {
        if let Costly::Known(Watch::Scanned(conduct)) = &mut seen.watch {
            let Conduct {
                abilities: Abilities { may_be_local, named, capabilities, .. },
                only_launches,
                ..
            } = &mut **conduct;
            for (purl, _) in may_be_local.iter().filter(|(_, name)| tools.has(name)) {
                let packages = named.entry(Aspect::Package).or_default();
                packages.remove(purl);
                if packages.is_empty() && *only_launches {
                    capabilities.retain(|it, _| {
                        !matches!(it, Capability::InstallCode | Capability::MutableRuntime)
                    });
                }
            }
        }
    }
}

/// Whether nothing about the item or its place forbids watching it.
pub fn is_eligible(inventory: &Inventory<'_>, id: &str, claims: &Claims) -> bool {
    inventory.locate(id).ok().flatten().is_some_and(|found| {
        barred_by_place(inventory, &found, claims)
            .or_else(|| barred_by_bytes(inventory, &found))
            .is_none()
    })
}

fn barred_by_place(
    inventory: &Inventory<'_>,
    found: &Found<'_>,
    claims: &Claims,
) -> Option<String> {
    let path = &found.node.path;
    Some(match found.kind {
        Kind::McpServer => "it is a server".to_owned(),
        _ if found.node.shape == Shape::Link => "it is a link".to_owned(),
        kind if !kind.is_prose() => format!("it is a {kind}"),
        _ if found.entry.is_some() || crate::content::discover::dialect_at(path).is_some() => {
            "it is an agent's config".to_owned()
        }
        _ if found.launched.contains(path) => "it is launched as a program".to_owned(),
        _ if !matches!(inventory.snapshot.get(&format!("{path}{DETACHED_SUFFIX}")), Ok(None)) => {
            "it is signed".to_owned()
        }
        _ => format!("`{}` installed it", claims.installer_of(path)?),
    })
}

fn barred_by_bytes(inventory: &Inventory<'_>, found: &Found<'_>) -> Option<String> {
    let folder = Some(found.node).filter(|it| it.shape == Shape::Folder)?;
    Some(match () {
        () if SIGNATURE_FILES.iter().any(|it| matches!(folder.child(it), Ok(Some(_)))) => {
            "it is signed".to_owned()
        }
        () if plugins::since(folder).is_some() => "it is a plugin".to_owned(),
        () => {
            format!("`{}` installed it", installers::has_record_inside(inventory.snapshot, folder)?)
        }
    })
}

/// Most runs meet bytes that have passed before, so that is remembered by itself.
fn of_bytes(
    inventory: &Inventory<'_>,
    lock: &Lock,
    seen: &Observation,
    found: &Found<'_>,
    pin: &Pin,
    is_wanted: bool,
) -> Watch {
    let (project, policy) = (inventory.project, &lock.policy);
    let question =
        format!("watch {} {:?} {:?} {:?}", found.kind, pin.form, found.route, found.launched);
    let record = lock.items.watched.get(&seen.id).map(|record| {
        let mut inputs = format!(
            "within {question} {EXTRACTOR_VERSION} {} {} {:?} {:?}",
            pin.object, seen.id, record.programs, policy.deny
        );
        for (aspect, value) in record.behaviour.values() {
            inputs.extend(["\0", crate::util::words::Word::word(aspect), "\0", value]);
        }
        (record, inputs)
    });
    if !is_wanted
        && record.as_ref().is_some_and(|(_, inputs)| project.cache.kept::<()>(inputs).is_some())
    {
        return Watch::WithinRecord;
    }
    if let Some(why) = barred_by_bytes(inventory, found) {
        return Watch::Barred(why);
    }
    let conduct = capabilities::remembered(project, &question, found, pin, |scan| Conduct {
        abilities: capabilities::summary(&scan, found.node.shape == Shape::Folder),
        programs: programs::of(&project.measurer(lock), found, pin, &scan),
        only_launches: scan.only_launches,
    });
    if let Some((record, inputs)) = record
        && watch::gains(seen, &conduct, record, policy).is_empty()
        && capabilities::is_still(project, found, pin)
    {
        let Ok(()) = project.cache.memoised(&inputs, || Ok::<_, Infallible>(()));
    }
    Watch::Scanned(conduct.into())
}

/// Gives each item that `is_wanted` its version in `before`, if that has one.
pub fn add_earlier(
    inventory: &Inventory<'_>,
    before: &Snapshot,
    lock: &Lock,
    observations: &mut [Observation],
    is_wanted: impl Fn(&Observation) -> bool,
) -> Result<()> {
    let mut wanted = Vec::from_iter(observations.iter_mut().filter(|it| is_wanted(it)));
    let inventory = Inventory::in_format(inventory.project, before, inventory.format);
    let is_watched = |seen: &Observation| lock.items.watched.contains_key(&seen.id);
    let needs = Needs { scan: &|seen| !is_watched(seen), watch: &is_watched, ..Needs::BASIC };
    let all = observe(&inventory, lock, wanted.iter().map(|it| it.id.as_str()), needs)?;
    let all = HashMap::<_, _>::from_iter(all.iter().map(|it| (&it.id, it)));
    for seen in &mut wanted {
        seen.earlier = all.get(&seen.id).and_then(|it| {
            let (behaviour, programs) = match it.conduct() {
                Some(conduct) => (conduct.abilities.behaviour(), conduct.programs.clone()),
                None => (it.abilities()?.behaviour(), Vec::new()),
            };
            Some(Box::new(Earlier { behaviour, programs }))
        });
    }
    Ok(())
}
