//! `upgrade`: moves a lock to the newest format.

use std::path::Path;

use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::Outcome;
use crate::engine::pin::adopt;
use crate::engine::verdict;
use crate::engine::write::transaction::Transaction;
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::format::{Coverage, Format};
use crate::util::text::counted;

/// Keeps every entry, and pins what the older format left out. An item that the older format
/// already asked about stays unknown.
pub fn upgrade(directory: &Path) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, mut lock) = (&transaction.project, transaction.file.lock.clone());
    let mut outcome = Outcome::default();
    if lock.format == Format::NEWEST {
        outcome.hints.push(format!("{LOCK_FILE} has format {} already.", lock.format.number()));
        return Ok(outcome);
    }
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let before = Inventory::in_format(project, &snapshot, lock.format);
    let was_asked = |id: &str| {
        let found = before.discovery.found.get(id);
        found.is_some_and(|it| it.since == Coverage::FirstRelease && !it.is_personal)
    };
    lock.format = Format::NEWEST;
    let inventory = Inventory::in_format(project, &snapshot, lock.format);
    let ids = inventory.discovery.found.keys().map(String::as_str).filter(|id| !was_asked(id));
    let count = adopt::pin_new(&inventory, &mut lock, ids, &mut outcome)?;
    transaction.save(&lock)?;
    outcome.also_found(verdict::work_tree(&transaction.project, &transaction.file)?.findings);
    outcome.hints.push(format!(
        "{LOCK_FILE} now has format {}, with {} pinned as they are: read them with `git trust diff`.",
        lock.format.number(),
        counted(count, "more item")
    ));
    outcome.hints.push(
        "Release 0.1.0 cannot read it, so update git trust in CI and for the team.".to_owned(),
    );
    Ok(outcome)
}
