//! `pin` and `unpin`.

use std::path::Path;

use crate::engine::outcome::Outcome;
pub use crate::engine::pin::{Allowance, PinOptions, pin};
use crate::engine::write::transaction::Transaction;
use crate::lock::SignedBy;
use crate::model::error::Result;
use crate::model::item::Level;

pub fn unpin(directory: &Path, typed: &[String], forget: bool) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (mut lock, mut outcome) = (transaction.file.lock.clone(), Outcome::default());
    let (handed, typed): (Vec<_>, Vec<_>) =
        typed.iter().cloned().partition(|it| forget && lock.runtime.contains_key(it));
    for id in handed {
        lock.runtime.remove(&id);
        outcome.did("forgot", &id, "");
    }
    for id in transaction.project.locked_ids(&lock, &typed)? {
        if forget {
            lock.items.forget(&id);
            outcome.did("forgot", &id, "");
        } else if let Some(item) = lock.items.get_mut(&id).filter(|item| item.level != Level::Known)
        {
            item.level = Level::Known;
            item.signed_by = item.signed_by.take().map(|it| SignedBy {
                name: None,
                unsigned_parts: Vec::new(),
                ..it
            });
            outcome.did("unpinned", &id, "now known: a change asks a person");
        }
    }
    transaction.save(&lock)?;
    if outcome.steps.is_empty() {
        outcome.hints.push(
            "Already at level known or watched. --forget takes it out of the lock.".to_owned(),
        );
    }
    Ok(outcome)
}
