//! Takes bytes from an upstream through the gate, before any of them is written.

use super::evidence::File;
use super::signatures::{Examiner, Exhibit};
use super::survey::Survey;
use super::{abilities, parcel};
use crate::content::discover::Found;
use crate::content::{Reading, Snapshot, discover};
use crate::error::Result;
use crate::gate::{self, Admission, Observation};
use crate::lock::{Item, Lock};

use crate::words::Kind;

#[derive(Default)]
pub struct Arrival {
    pub admission: Admission,
    /// To be written under `.trust/` before the item is.
    pub files: Vec<(File, Vec<u8>)>,
}

/// Completes `item`, whose source is in `upstream`.
pub fn vet(
    survey: &Survey<'_>,
    lock: &Lock,
    id: &str,
    upstream: &Snapshot,
    item: &mut Item,
) -> Result<Arrival> {
    let Some(source) = &item.source else { return Ok(Arrival::default()) };
    let (node, pin) = (parcel::upstream_node(upstream, source)?, item.pin.clone());
    let mut seen = Observation {
        is_skill: matches!(discover::kind_of(node), Kind::Skill | Kind::Plugin),

        proof: item.origin.as_ref().map(|origin| Ok(origin.tier)),
        ..Observation::of_pin(id, item.kind, pin.clone())
    };
    let exhibit =
        Exhibit { snapshot: upstream, node: Some(node), pin: &pin, reading: Reading::AsGit };
    Examiner::new(survey, lock).examine_whole(&mut seen, &exhibit)?;
    let found =
        Found { kind: item.kind, node, entry: None, is_personal: false, needed_by: Vec::new() };
    seen.abilities = abilities::of(survey.project, &found, &pin);
    let admission = gate::admit(&seen, item, lock, survey.project.now);
    let detached = item.signed_by.as_ref().and(exhibit.signature_beside()?);
    Ok(Arrival {
        admission,
        files: Vec::from_iter(detached.map(|bytes| (File::Detached(pin.content), bytes))),
    })
}
