//! Finds revoked bytes that are not an item of their own: a file, folder, server or hook inside an
//! item, or a folder around one.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use super::inventory::{Inventory, revoked_part};
use crate::content::config::{self, embedded};
use crate::content::{Measurer, Node, Reading, Shape, discover};
use crate::gate::{Observation, State};
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::digest::{ContentHash, Pin};
use crate::model::error::Result;
use crate::model::item::Kind;
use crate::util::paths;

/// A path inside an item, which is empty for all of it, and the revoked hash.
type Part = (String, ContentHash);

pub struct RevokedParts<'a> {
    inventory: &'a Inventory<'a>,
    lock: &'a Lock,
    /// A digest of all revocations, by which a clean result is cached.
    revocations: ContentHash,
    /// The content hash of each folder around an item, if it could be revoked as a whole.
    folders: Mutex<HashMap<String, Option<ContentHash>>>,
}

impl<'a> RevokedParts<'a> {
    pub fn new(inventory: &'a Inventory<'a>, lock: &'a Lock) -> Self {
        let hashes = Vec::from_iter(lock.revoked.keys().flat_map(|hash| hash.0));
        Self { inventory, lock, revocations: ContentHash::of(&hashes), folders: Mutex::default() }
    }

    pub fn find(&self, seen: &Observation) -> Result<Option<Part>> {
        let (State::Present { pin, covers_ignored, .. }, false) =
            (&seen.state, self.lock.revoked.is_empty())
        else {
            return Ok(None);
        };
        let Some(found) = self.inventory.locate(&seen.id)? else { return Ok(None) };
        let reading = if *covers_ignored { Reading::Verbatim } else { Reading::AsGit };
        let measurer = Measurer {
            hash: pin.object.kind(),
            reading,
            ..self.inventory.project.measurer(self.lock)
        };
        let search = || {
            let parts = match &found.entry {
                Some(entry) => named("", found.node, embedded::in_value(&entry.value))?,
                None => parts_of(&measurer, found.node, pin)?,
            };
            Ok(revoked_part(
                self.lock,
                parts.into_iter().filter(|it| it.1 != pin.content).collect(),
            ))
        };
        // Only `Ok` is cached, so a revoked part and an error both leave as `Err`.
        let only_if_clean = || match search() {
            Ok(None) => Ok(()),
            other => Err(other),
        };
        let extension = paths::extension(&seen.path).filter(|_| found.node.shape == Shape::File);
        let key = format!("parts {} {extension:?} {}", pin.object, self.revocations);
        let inside =
            self.inventory.project.cache.memoised(&key, only_if_clean).err().transpose()?;
        Ok(inside.flatten().or_else(|| self.around(found.node)))
    }

    /// A revoked folder that was put where each of its files is an item.
    fn around(&self, item: &Node) -> Option<Part> {
        let folders = paths::ancestors(&item.path).filter(|_| item.shape == Shape::File);
        let hashes = folders.filter_map(|path| Some((String::new(), self.hash_of_folder(path)?)));
        revoked_part(self.lock, hashes.collect())
    }

    fn hash_of_folder(&self, path: &str) -> Option<ContentHash> {
        let known = || self.folders.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(hash) = known().get(path) {
            return *hash;
        }
        let is_loaded = |folder: &&Node| {
            discover::kind_at(path).is_some()
                || matches!(discover::kind_of(folder), Kind::Skill | Kind::Plugin)
        };
        let folder = self.inventory.snapshot.get(path).ok().flatten().filter(is_loaded);
        let measured =
            folder.and_then(|it| self.inventory.project.measurer(self.lock).measure(it).ok());
        let hash = measured.map(|it| it.pin.content);
        known().insert(path.to_owned(), hash);
        hash
    }
}

/// The hashes of the files and folders in an item, and of the servers and hooks in those files.
pub fn parts_of(measurer: &Measurer<'_>, item: &Node, pin: &Pin) -> Result<Vec<Part>> {
    let (object, mut parts) = measurer.parts(item)?;
    if object != pin.object {
        return Err(item.changed_meanwhile());
    }
    let mut entries = Vec::new();
    for (path, hash) in &parts {
        let file = path
            .split('/')
            .filter(|it| !it.is_empty())
            .try_fold(item, |folder, name| folder.child(name).ok()?);
        let file = file.filter(|it| it.shape == Shape::File);
        let read = file.and_then(|it| Some((it, measurer.bytes(it, config::MAX_BYTES)?)));
        let Some((file, bytes)) =
            read.filter(|(it, bytes)| embedded::may_hold_entries(it.name(), bytes))
        else {
            continue;
        };
        if crate::content::file_content_hash(&file.path, &bytes) != *hash {
            return Err(item.changed_meanwhile());
        }
        entries.extend(named(path, file, embedded::in_file(file.name(), &bytes))?);
    }
    parts.extend(entries);
    Ok(parts)
}

fn named(path: &str, file: &Node, hashes: Option<Vec<ContentHash>>) -> Result<Vec<Part>> {
    let too_large = || {
        file.fault(
            Code::ContentUnsupported,
            "has too many servers and hooks to check for revoked ones",
        )
        .with_remedy("split it")
    };
    Ok(hashes.ok_or_else(too_large)?.into_iter().map(|hash| (path.to_owned(), hash)).collect())
}
