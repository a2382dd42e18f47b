//! Whether an item's destination is free.

use crate::engine::observe::inventory::{Inventory, holds_files, is_as_pinned};
use crate::lock::{Item, Lock};
use crate::model::error::{Error, Result};
use crate::util::paths;

/// Whether the destination holds these very bytes. Anything else there is an error.
pub fn is_already_there(
    inventory: &Inventory<'_>,
    lock: &Lock,
    id: &str,
    item: &Item,
) -> Result<bool> {
    let occupied = |why: String, remedy: &str| {
        Err(Error::usage(
            format!("{id} is occupied: {why}"),
            format!("{remedy}, or choose another path with --to"),
        ))
    };
    if let Some(other) = overlapped(inventory, lock, id) {
        return occupied(format!("it overlaps the item {other}"), "remove that");
    }
    let is_same = |held: &Item| {
        let place = |item: &Item| {
            item.source().cloned().map(|source| (source.url, source.reference, source.path))
        };
        held.pin == item.pin
            && (held.source().is_none() || item.origin().is_some() || place(held) == place(item))
    };
    if lock.items.get(id).is_some_and(|held| !is_same(held)) {
        return occupied(
            "the lock has another version or source there".to_owned(),
            "use `git trust sync --update` or `git trust remove`",
        );
    }
    match inventory.snapshot.get(id)? {
        // A file system that ignores letter case may hold it under another spelling.
        None if inventory.project.folder().join(id).symlink_metadata().is_ok() => {
            occupied("something is there".to_owned(), "move that away")
        }
        None => Ok(false),
        Some(node) if !holds_files(node) => Ok(false),
        Some(node) if is_as_pinned(&inventory.project.measurer(lock), node, &item.pin) => Ok(true),
        Some(_) => occupied("other files are there".to_owned(), "move them away"),
    }
}

/// An item above `id`, or a locked one below it.
fn overlapped<'a>(inventory: &Inventory<'_>, lock: &'a Lock, id: &'a str) -> Option<&'a str> {
    let is_item = |it: &&str| {
        let found = inventory.discovery.found.get(*it);
        lock.items.contains_key(*it) || found.is_some_and(|it| !inventory.is_optional(it))
    };
    let next = lock.items.range(format!("{id}/")..).next().map(|(other, _)| other.as_str());
    paths::ancestors(id).find(is_item).or(next.filter(|other| paths::is_below(other, id)))
}
