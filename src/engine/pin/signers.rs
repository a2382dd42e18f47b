//! Records who signed a pinned item.

use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::signatures::Examiner;
use crate::engine::outcome::Outcome;
use crate::engine::write::destination;
use crate::gate::Observation;
use crate::lock::{Item, Lock};
use crate::model::digest::Pin;
use crate::model::error::Result;

/// From now on the item must stay signed, by this signer. That only tightens.
pub(crate) fn record_signer(seen: &Observation, item: &mut Item, outcome: &mut Outcome) {
    if item.signed_by.is_none() && seen.pin() == Some(&item.pin) {
        item.signed_by = seen.signed_by(item.level);
        item.signed_by.iter().for_each(|it| {
            outcome.did("recorded", &seen.id, format_args!("signed by {}", it.signer))
        });
    }
}

/// Gives a `-text` attribute to each item whose signature holds only until git converts its line
/// endings. Returns those items, with the pins that they now have.
pub fn keep_signed_bytes(
    inventory: &Inventory<'_>,
    lock: &Lock,
    observations: &[Observation],
    hints: &mut Vec<String>,
) -> Result<Vec<(String, Pin)>> {
    let project = inventory.project;
    let items = Examiner::new(inventory, lock).signed_before_conversion(observations);
    for (id, pin) in &items {
        destination::keep_line_endings(project, id, pin)?;
        let (attributes, word) = (project.word(".gitattributes"), project.word(id));
        let stage = format!("git add {attributes} {word} && git add --renormalize {word}");
        hints.push(format!("To commit its line endings as signed: {stage}"));
    }
    Ok(items)
}
