//! Finds items and gathers their facts.

pub mod audits;
pub mod authorship;
pub mod bom;
pub mod capabilities;
pub mod home;
pub mod inventory;
pub mod launches;
pub mod moves;
pub mod outer;
pub mod overlays;
pub mod pinned_bytes;
pub mod plain_hash;
mod programs;
pub mod project_tools;
pub mod quotes;
pub mod revoked_parts;
pub mod scan;
pub mod signatures;
pub mod watched;

use rayon::prelude::*;

use self::inventory::Inventory;
use self::revoked_parts::RevokedParts;
use self::signatures::Examiner;
use crate::content::Target;
use crate::engine::evidence;
use crate::gate::{Costly, Observation, State};
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::error::Result;

/// Picks the items of which a fact is wanted, by what is known of them so far.
pub type Which<'a> = &'a (dyn Fn(&Observation) -> bool + Sync);

/// The costly facts that [`observe`] gathers beside revoked parts and signatures.
#[derive(Clone, Copy)]
pub struct Needs<'a> {
    pub scan: Which<'a>,
    /// Those that are about to be watched. The ones that are, are always looked at.
    pub watch: Which<'a>,
    pub audits: Which<'a>,
    pub evidence: bool,
    pub bom: bool,
    /// For the index: what it cannot answer for is observed on disk instead.
    pub disk_stands_in: bool,
}

impl Needs<'_> {
    pub const BASIC: Self = Self {
        scan: &|_| false,
        watch: &|_| false,
        audits: &|_| false,
        evidence: false,
        bom: false,
        disk_stands_in: false,
    };

    /// What [`crate::gate::admit`] needs.
    pub const ADMISSION: Self = Self { scan: &|_| true, ..Self::BASIC };

    pub const EVIDENCE: Self = Self { evidence: true, ..Self::BASIC };
}

/// The facts about each of `ids`, in their order.
pub fn observe<'i>(
    inventory: &Inventory<'_>,
    lock: &Lock,
    ids: impl IntoIterator<Item = &'i str>,
    needs: Needs<'_>,
) -> Result<Vec<Observation>> {
    let mut observations = look_inside(inventory, lock, &Vec::from_iter(ids));
    capabilities::scan_each(inventory, lock, &mut observations, needs.scan);
    watched::look(inventory, lock, &mut observations, needs.watch);
    if needs.disk_stands_in {
        replace_from_disk(inventory, lock, &mut observations, needs.scan)?;
    }
    audits::assure(inventory, lock, &mut observations, needs.audits)?;
    if needs.bom {
        bom::find_drift(inventory, lock, &mut observations);
    }
    if needs.evidence {
        launches::add(inventory, lock, &mut observations);
        evidence::prove_all(inventory.project, inventory.snapshot, lock, &mut observations);
    }
    Ok(observations)
}

/// Digests, revoked parts and signatures.
fn look_inside(inventory: &Inventory<'_>, lock: &Lock, ids: &[&str]) -> Vec<Observation> {
    let (revoked, examiner) = (RevokedParts::new(inventory, lock), Examiner::new(inventory, lock));
    let one = |id: &&str| {
        let mut seen = inventory.measure(lock, id);
        match revoked.find(&seen).and_then(|part| Ok((part, examiner.examine_here(&seen)?))) {
            Ok((part, signatures)) => {
                seen.revoked_part = Costly::Known(part);
                seen.signatures = Costly::Known(signatures);
            }
            Err(error) => seen.state = State::Faulty(error),
        }
        seen.has_other_sha512 = Costly::Known(plain_hash::has_other_sha512(inventory, lock, &seen));
        seen
    };
    ids.par_iter().map(one).collect()
}

/// An item that git ignores as a whole is never staged, and a partial clone has no objects outside
/// its sparse checkout.
fn replace_from_disk(
    staged: &Inventory<'_>,
    lock: &Lock,
    observations: &mut [Observation],
    scan: Which<'_>,
) -> Result<()> {
    let project = staged.project;
    let lacking = Vec::from_iter(observations.iter_mut().filter(|seen| seen.pin().is_none()));
    if project.store.top.is_none() || lacking.is_empty() {
        return Ok(());
    }
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let disk = Inventory::in_format(project, &snapshot, staged.format);
    let found = look_inside(&disk, lock, &Vec::from_iter(lacking.iter().map(|it| it.id.as_str())));
    for (seen, on_disk) in lacking.into_iter().zip(found) {
        let stands_in = match &seen.state {
            State::Faulty(error) => {
                error.code == Code::ContentUnreadable
                    && matches!(on_disk.state, State::OutOfReach(_))
            }
            _ => on_disk.is_personal,
        };
        if stands_in {
            *seen = on_disk;
            capabilities::scan_each(&disk, lock, std::slice::from_mut(seen), scan);
            watched::look(&disk, lock, std::slice::from_mut(seen), &|_| false);
        }
    }
    Ok(())
}
