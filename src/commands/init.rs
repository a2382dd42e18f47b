//! `init`: pins what is there, and writes the first lock.

use std::path::Path;

use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::Outcome;
use crate::engine::pin::{origins, remember_files};
use crate::engine::verdict;
use crate::engine::write::transaction::Transaction;
use crate::gate;
use crate::lock::{Item, Lock};
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::item::Level;
use crate::util::text;

pub fn init(directory: &Path) -> Result<Outcome> {
    let mut transaction = Transaction::create(directory)?;
    let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(&transaction.project, &snapshot);
    let mut lock = Lock::default();
    let ids = inventory
        .discovery
        .found
        .iter()
        .filter(|(_, found)| !found.is_personal)
        .map(|(id, _)| id.as_str());
    let observations = observe(&inventory, &lock, ids, Needs::ADMISSION)?;
    remember_files(&inventory, &lock, &observations);
    let mut outcome = Outcome::default();
    for seen in &observations {
        if let Some(pin) = seen.pin() {
            let mut item = Item::new(seen.kind, Level::Pinned, pin.clone());
            outcome.admits(gate::admit(seen, &mut item, &lock, transaction.project.now));
            lock.items.insert(seen.id.clone(), item);
            outcome.did("pinned", &seen.id, seen.kind);
        }
    }
    origins::adopt(&inventory, &mut lock, &mut outcome);
    transaction.save(&lock)?;
    outcome.also_found(verdict::work_tree(&transaction.project, &transaction.file)?.findings);
    let lock_word = transaction.project.word(LOCK_FILE);
    outcome.hints.push(format!(
        "Wrote {lock_word} with {}, as they are now: a pin is not a review.",
        text::counted(lock.items.len(), "item")
    ));
    if transaction.project.store.is_repository() {
        outcome.hints.push(format!("Next: git add {lock_word} && git trust hook install"));
    }
    Ok(outcome)
}
