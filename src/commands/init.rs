//! `init`: pins what is there, and writes the first lock.

use std::path::Path;

use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::Outcome;
use crate::engine::pin::adopt;
use crate::engine::pin::origins;
use crate::engine::verdict;
use crate::engine::write::transaction::Transaction;
use crate::lock::Lock;
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::format::Format;
use crate::scan::EXTRACTOR_VERSION;
use crate::util::text;

pub fn init(directory: &Path) -> Result<Outcome> {
    let mut transaction = Transaction::create(directory)?;
    let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(&transaction.project, &snapshot);
    let (mut lock, mut outcome) =
        (Lock { format: Format::NEWEST, ..Lock::default() }, Outcome::default());
    lock.policy.scanner = Some(EXTRACTOR_VERSION);
    let ids = inventory.discovery.found.keys().map(String::as_str);
    adopt::pin_new(&inventory, &mut lock, ids, &Default::default(), &mut outcome)?;
    origins::adopt(&inventory, &mut lock, &mut outcome);
    transaction.save(&lock)?;
    outcome.also_found(verdict::work_tree(&transaction.project, &transaction.file)?.findings);
    let lock_word = transaction.project.word(LOCK_FILE);
    outcome.hints.push(format!(
        "Wrote {lock_word} with {}, as they are now: a pin is not a review.",
        text::counted(lock.items.ids().count(), "item")
    ));
    if transaction.project.store.is_repository() {
        outcome.hints.push(format!("Next: git add {lock_word} && git trust hook install"));
    }
    Ok(outcome)
}
