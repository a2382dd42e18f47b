//! Reads a project's overlays, and says of each whether it is about the bytes that are there.

use super::inventory::Inventory;
use crate::content::{Node, Snapshot};
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::OVERLAYS;
use crate::model::format::Format;
use crate::scan::Overlay;
use crate::util::text;

const MAX_BYTES: u64 = 1 << 20;

#[derive(Default)]
pub struct Overlays {
    pub valid: Vec<Overlay>,
    /// One that cannot be read takes nothing from the others.
    pub broken: Vec<Error>,
}

impl Overlays {
    /// As they are written. The project's folder is the snapshot's root.
    pub fn read(snapshot: &Snapshot) -> Self {
        let mut all = Self::default();
        let folders = snapshot.get(OVERLAYS).and_then(|it| it.map(Node::children).transpose());
        all.broken.extend(folders.as_ref().err().cloned());
        for folder in folders.ok().flatten().unwrap_or_default() {
            match read_one(folder, &all.valid) {
                Ok(overlay) => all.valid.extend(overlay),
                Err(error) => all.broken.push(error),
            }
        }
        all
    }

    /// Each is bound to the bytes that its item has now.
    pub fn of(inventory: &Inventory<'_>) -> Self {
        let mut all = Self::read(inventory.snapshot);
        for overlay in all.valid.iter_mut().filter(|it| it.reassures()) {
            let content =
                inventory.measure(&Lock::default(), &overlay.item).pin().map(|it| it.content);
            overlay.bind(content, inventory.format == Format::One);
        }
        all
    }

    /// For a command that describes items, and so should not leave one out.
    pub fn all_valid(self) -> Result<Vec<Overlay>> {
        self.broken.into_iter().next().map_or(Ok(self.valid), Err)
    }
}

fn read_one(folder: &Node, others: &[Overlay]) -> Result<Option<Overlay>> {
    let Some(file) = folder.child("TRUST.md")? else { return Ok(None) };
    let invalid = |why: &str| -> Error {
        file.fault(Code::ConfigUnreadable, format_args!("is not a valid overlay: {why}"))
            .with_remedy("correct the file")
    };
    let bytes = file.read(MAX_BYTES)?;
    let overlay = Overlay::parse(&file.path, text::decode(&bytes).map_err(invalid)?)
        .map_err(|why| invalid(&why))?;
    match others.iter().find(|other| other.item == overlay.item) {
        Some(other) => Err(invalid(&format!("{} is about the same item", other.file))),
        None => Ok(Some(overlay)),
    }
}
