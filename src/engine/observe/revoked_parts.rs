//! Finds a revoked file or folder inside an item.

use super::inventory::Inventory;
use crate::content::{Measurer, Reading, Shape};
use crate::gate::{Observation, State};
use crate::lock::Lock;
use crate::model::digest::ContentHash;
use crate::model::error::Result;

pub struct RevokedParts<'a> {
    inventory: &'a Inventory<'a>,
    lock: &'a Lock,
    /// A digest of all revocations, by which a clean result is cached.
    revocations: ContentHash,
}

impl<'a> RevokedParts<'a> {
    pub fn new(inventory: &'a Inventory<'a>, lock: &'a Lock) -> Self {
        let hashes = Vec::from_iter(lock.revoked.keys().flat_map(|hash| hash.0));
        Self { inventory, lock, revocations: ContentHash::of(&hashes) }
    }

    pub fn find(&self, seen: &Observation) -> Result<Option<(String, ContentHash)>> {
        let (project, lock) = (self.inventory.project, self.lock);
        let (State::Present { pin, covers_ignored, .. }, false) =
            (&seen.state, lock.revoked.is_empty())
        else {
            return Ok(None);
        };
        let node = self.inventory.snapshot.get(&seen.id)?;
        let Some(folder) = node.filter(|node| node.shape == Shape::Folder) else { return Ok(None) };
        let reading = if *covers_ignored { Reading::Verbatim } else { Reading::AsGit };
        let measurer = Measurer { hash: pin.object.kind(), reading, ..project.measurer(lock) };
        // Only `Ok` is cached, so a revoked part and an error both leave as `Err`.
        let search = || match measurer.parts(folder) {
            Ok((object, parts)) if object == pin.object => {
                super::inventory::revoked_part(lock, parts).map_or(Ok(()), |part| Err(Ok(part)))
            }
            Ok(_) => Err(Err(folder.changed_meanwhile())),
            Err(error) => Err(Err(error)),
        };
        let key = format!("parts {} {}", pin.object, self.revocations);
        project.cache.memoised(&key, search).err().transpose()
    }
}
