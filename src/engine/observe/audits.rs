//! Gathers the facts for the gate's view of items' audits and Stages.

use rayon::prelude::*;

use super::inventory::Inventory;
use super::{capabilities, scan};
use crate::audit::lifetime;
use crate::engine::evidence::audit_proof::Prover;
use crate::engine::evidence::provenance::sign;
use crate::gate::Costly;
use crate::gate::Observation;
use crate::gate::audit::{Assurance, Basis, assess, audits_of};
use crate::lock::Lock;
use crate::model::error::Result;
use crate::model::item::Kind;
use crate::scan::{self as scanner, Axis, Footing, Overlay, Scanned, Sign};

fn basis_of(mut item: Scanned, source: Option<Sign>) -> Basis {
    item.scan.signs.seen.extend(source.map(|it| (Axis::Provenance, it)));
    Basis { footing: Footing::of(&item.scan), cap_months: lifetime::cap(&scanner::manifest(&item)) }
}

fn source_of(prover: &Prover<'_>, seen: &Observation) -> Option<Sign> {
    let item = prover.lock.items.get(&seen.id).filter(|it| seen.pin() == Some(&it.pin))?;
    sign(prover, &seen.id, item)
}

fn assurance(prover: &Prover<'_>, seen: &Observation, basis: Option<Basis>) -> Assurance {
    let (lock, found) = (prover.lock, seen.pin().zip(basis.as_ref()));
    let audits = audits_of(lock, &seen.id, seen.pin()).into_iter();
    let audits = audits.map(|it| assess(it, prover.prove(it.1), found, lock, prover.project.now));
    Assurance::new(audits.collect(), basis.as_ref())
}

/// `None` for a router, whose basis depends on other items, and for what cannot be scanned.
fn own_basis(
    inventory: &Inventory<'_>,
    seen: &Observation,
    overlays: &[Overlay],
    source: &Option<Sign>,
) -> Option<Basis> {
    let found = inventory.locate(&seen.id).ok()??;
    let overlay = overlays.iter().find(|it| it.item == seen.id);
    let what = format!("basis {overlay:?} {source:?}");
    capabilities::remembered(inventory.project, &what, &found, seen.pin()?, |scan| {
        let mut items = [Scanned { path: seen.id.clone(), kind: found.kind, scan }];
        scanner::compose(&mut items, |_, _| overlay);
        items.into_iter().find(|it| !it.scan.is_router()).map(|it| basis_of(it, source.clone()))
    })
}

/// The basis of each of `observations`, if it is there and can be scanned.
pub(crate) fn bases(
    inventory: &Inventory<'_>,
    prover: &Prover<'_>,
    observations: &[&Observation],
) -> Result<Vec<Option<Basis>>> {
    let (lock, overlays) = (prover.lock, super::overlays::Overlays::of(inventory).all_valid()?);
    let first = observations.par_iter().map(|seen| {
        let source = source_of(prover, seen);
        (own_basis(inventory, seen, &overlays, &source), source)
    });
    let first = Vec::from_par_iter(first);
    let has_router = observations
        .iter()
        .zip(&first)
        .any(|(seen, (basis, _))| basis.is_none() && seen.pin().is_some());
    let all = if has_router { scan::scanned(inventory, inventory.ids(lock))? } else { Vec::new() };
    let second = observations.iter().zip(first).map(|(seen, (basis, source))| {
        basis.or_else(|| Some(basis_of(all.iter().find(|it| it.path == seen.id)?.clone(), source)))
    });
    Ok(second.collect())
}

/// Sets the assurance of each of `observations` that `is_wanted`.
pub(super) fn assure(
    inventory: &Inventory<'_>,
    lock: &Lock,
    observations: &mut [Observation],
    is_wanted: impl Fn(&Observation) -> bool,
) -> Result<()> {
    let wanted = Vec::from_iter(observations.iter_mut().filter(|it| is_wanted(it)));
    if wanted.is_empty() {
        return Ok(());
    }
    let prover = Prover::new(inventory.project, inventory.snapshot, lock);
    let bases = bases(inventory, &prover, &Vec::from_iter(wanted.iter().map(|it| &**it)))?;
    wanted
        .into_par_iter()
        .zip(bases)
        .for_each(|(seen, basis)| seen.assurance = Costly::Known(assurance(&prover, seen, basis)));
    Ok(())
}

/// The assurance of one item, without its unverified claims.
pub fn of_item(inventory: &Inventory<'_>, lock: &Lock, id: &str) -> Result<Option<Assurance>> {
    let mut seen = [inventory.measure(lock, id)];
    assure(inventory, lock, &mut seen, |it| it.kind != Kind::Alias)?;
    Ok(seen[0].assurance.known().cloned().map(Assurance::hide_unverified))
}

/// Like [`of_item`], from both passes of a scan that is at hand.
pub fn of_scanned(
    inventory: &Inventory<'_>,
    lock: &Lock,
    id: &str,
    scanned: Option<&Scanned>,
) -> Option<Assurance> {
    let (prover, seen) =
        (Prover::new(inventory.project, inventory.snapshot, lock), inventory.measure(lock, id));
    let basis = scanned.map(|it| basis_of(it.clone(), source_of(&prover, &seen)));
    (seen.kind != Kind::Alias).then(|| assurance(&prover, &seen, basis).hide_unverified())
}
