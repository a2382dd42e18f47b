//! The text of an item's files for the viewer, with secrets hidden.

use std::path::Path;

use super::detail::gather;
use super::{Detail, File, Library, at};
use crate::content::config::redact::Redactor;
use crate::content::{Node, Shape, compare};
use crate::engine::observe::inventory::Inventory;
use crate::model::code::Code;
use crate::model::error::Result;

pub struct Document<'d> {
    pub file: &'d File,
    /// Or why it is not shown.
    pub text: Result<String, &'static str>,
}

/// Reads the files of one item.
type Reader<'r> = dyn for<'d> Fn(&'d Detail) -> Vec<Document<'d>> + Sync + 'r;

fn text(node: &Node) -> Result<String, &'static str> {
    const UNREAD: &str = "too large to show, or unreadable";
    if node.shape == Shape::Link {
        return node.link_target().map_err(|_| UNREAD);
    }
    let text = compare::as_text(node.read(compare::MAX_SHOWN_BYTES).map_err(|_| UNREAD)?)?;
    Redactor::default().redact(&node.path, &text).ok_or("it may hold secrets")
}

fn of<'d>(inventory: &Inventory<'_>, item: &'d Detail) -> Vec<Document<'d>> {
    let read = |file: &File| match inventory.snapshot.get(&file.path) {
        _ if item.personal => Err("it is personal"),
        Ok(Some(node)) => text(node),
        _ => Err("unreadable"),
    };
    item.files.iter().map(|file| Document { file, text: read(file) }).collect()
}

/// A report gets passed on, and what git ignores was never meant to be. Only names and the verdict stay.
fn withhold(item: &mut Detail) {
    (item.description, item.entry, item.scan, item.assurance) = (None, None, None, None);
    item.findings.retain(|it| {
        matches!(it.code, Code::PersonalItem | Code::Revoked | Code::PublisherRevocation)
    });
}

/// Gives `work` the library, and a way to read one item's files at a time.
pub fn with_documents<T>(
    directory: &Path,
    work: impl FnOnce(&Library, &Reader<'_>) -> Result<T>,
) -> Result<T> {
    at(directory, |inventory, file| {
        let mut library = gather(inventory, file)?;
        library.items.iter_mut().filter(|it| it.personal).for_each(withhold);
        work(&library, &|item| of(inventory, item))
    })
}
