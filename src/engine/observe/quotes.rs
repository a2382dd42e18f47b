//! Gives each gain the text of the line that it points at.

use std::collections::HashMap;

use super::inventory::Inventory;
use super::pinned_bytes::Version;
use crate::content::compare::{MAX_SHOWN_BYTES, as_text};
use crate::content::config::Entry;
use crate::content::config::quote::{self, Lines};
use crate::model::behaviour::{Aspect, Gain};
use crate::model::edit::Edit;
use crate::util::paths;

/// What a long line is cut round.
fn subject(gain: &Gain) -> &str {
    match gain.aspect {
        Aspect::Package => paths::file_name(&gain.value).split('@').next().unwrap_or_default(),
        _ => &gain.value,
    }
}

fn from_entry(gains: &mut [Gain], entry: &Entry) {
    gains.iter_mut().for_each(|it| it.quote = Some(quote::of_entry(entry, subject(it))));
}

fn from_files(gains: &mut [Gain], read: &dyn Fn(&str) -> Option<Vec<u8>>) {
    let mut files = HashMap::new();
    // A part of a program that is gone has no line to quote.
    for gain in
        gains.iter_mut().filter(|it| (it.aspect, it.change) != (Aspect::Program, Edit::Removed))
    {
        let lines = files
            .entry(gain.path.clone())
            .or_insert_with(|| Lines::of(&gain.path, &as_text(read(&gain.path)?).ok()?));
        gain.quote = lines.as_ref().and_then(|it| it.quote(gain.line, subject(gain)));
    }
}

/// For the gains of one item, which `inventory` has.
pub fn add(gains: &mut [Gain], inventory: &Inventory<'_>) {
    let Some(first) = gains.first() else { return };
    match inventory.discovery.found.get(&first.item).and_then(|it| it.entry.as_ref()) {
        Some(entry) => from_entry(gains, entry),
        None => from_files(gains, &|path| {
            inventory.snapshot.follow(path).ok()?.0?.read(MAX_SHOWN_BYTES).ok()
        }),
    }
}

/// The same for a `version` of the item `id` that may not be in the project yet.
pub fn add_from(gains: &mut [Gain], id: &str, version: &Version<'_>) {
    match version {
        Version::Entry(entry) => from_entry(gains, entry),
        Version::Files(files, read) => from_files(gains, &|path| {
            let inner = path.strip_prefix(id)?.trim_start_matches('/');
            read(files.iter().find(|it| it.path == inner)?)
        }),
    }
}
