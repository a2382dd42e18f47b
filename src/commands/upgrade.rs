//! `upgrade`: moves a lock to the newest format.

use std::path::Path;

use crate::content::Target;
use crate::content::disk;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::overlays::Overlays;
use crate::engine::outcome::Outcome;
use crate::engine::pin::{adopt, records};
use crate::engine::verdict;
use crate::engine::write::transaction::Transaction;
use crate::lock::Lock;
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::format::{Coverage, Format};
use crate::scan::Overlay;
use crate::syntax::frontmatter;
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
    bind_overlays(&before, &lock, &mut outcome)?;
    lock.format = Format::NEWEST;
    let inventory = Inventory::in_format(project, &snapshot, lock.format);
    let ids = inventory.discovery.found.keys().map(String::as_str).filter(|id| !was_asked(id));
    records::add_access(&inventory, &mut lock)?;
    let count = adopt::pin_new(&inventory, &mut lock, ids, &Default::default(), &mut outcome)?;
    transaction.save(&lock)?;
    outcome.also_found(verdict::work_tree(&transaction.project, &transaction.file)?.findings);
    outcome.hints.push(format!(
        "{LOCK_FILE} now has format {}, with {} recorded as they are: read them with `git trust diff`.",
        lock.format.number(),
        counted(count, "more item")
    ));
    outcome.hints.push(
        "Release 0.1.0 cannot read it, so update git trust in CI and for the team.".to_owned(),
    );
    Ok(outcome)
}

/// Format 2 believes an overlay's good word only of the bytes that it names, so each gets those
/// that are pinned.
fn bind_overlays(inventory: &Inventory<'_>, lock: &Lock, outcome: &mut Outcome) -> Result<()> {
    for overlay in Overlays::of(inventory).valid.iter().filter(|it| it.content.is_none()) {
        let pinned = lock.items.get(&overlay.item).map(|it| it.pin.content);
        let (Some(content), Some(file)) = (
            overlay.unconfirmed.map(|now| pinned.unwrap_or(now)),
            inventory.snapshot.get(&overlay.file)?,
        ) else {
            continue;
        };
        let mut text = String::from_utf8_lossy(&file.read(u64::MAX)?).into_owned();
        let Some(end) = frontmatter::split(&text).map(|it| it.offset + it.head.len()) else {
            continue;
        };
        let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
        text.insert_str(end, &format!("content: {content}{newline}"));
        if Overlay::parse(&overlay.file, &text).is_ok() {
            disk::replace(&inventory.project.folder().join(&overlay.file), text.as_bytes(), None)?;
            outcome.did("bound", &overlay.file, format_args!("to the bytes of {}", overlay.item));
        }
    }
    Ok(())
}
