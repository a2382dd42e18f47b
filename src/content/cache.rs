//! Remembers digests by everything that they were computed from. Losing it changes no verdict,
//! so every failure here is passed over.

use std::collections::HashMap;
use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::stamp::{Stamp, Time};
use crate::digest::{ContentHash, ObjectId};

const FILE_NAME: &str = "cache";
/// The key, the content hash, the length of the object id, and the id padded to 32 bytes.
const RECORD: usize = 32 + 32 + 1 + 32;
/// How many records that a run did not use may stay, for other branches and modes.
const MAX_IDLE: usize = 4096;

pub type Key = [u8; 32];
type Digests = (ObjectId, ContentHash);

#[derive(Default)]
pub struct Cache {
    folder: Option<PathBuf>,
    /// Each with its rank: the lower, the more recently used.
    held: HashMap<Key, (usize, Digests)>,
    used: Mutex<HashMap<Key, Digests>>,
    /// The file system's clock before the first file was read.
    started: OnceLock<Option<Time>>,
}

impl Cache {
    /// With no folder, the cache holds nothing and saves nothing.
    pub fn open(folder: Option<PathBuf>) -> Self {
        let bytes = folder
            .as_ref()
            .and_then(|folder| fs::read(folder.join(FILE_NAME)).ok())
            .unwrap_or_default();
        let records = bytes
            .split_last_chunk::<32>()
            .filter(|(records, sum)| ContentHash::of(records).0 == **sum);
        let records =
            records.map_or(&[][..], |(records, _)| records).chunks_exact(RECORD).enumerate();
        let held = records.filter_map(|(rank, record)| {
            let (key, rest) = record.split_first_chunk::<32>()?;
            let (content, rest) = rest.split_first_chunk::<32>()?;
            let object = ObjectId::try_from(rest.get(1..=usize::from(rest[0]))?).ok()?;
            Some((*key, (rank, (object, ContentHash(*content)))))
        });
        Self { held: held.collect(), folder, ..Self::default() }
    }

    pub fn is_on(&self) -> bool {
        self.folder.is_some()
    }

    pub fn get(&self, key: Key) -> Option<Digests> {
        let (_, digests) = *self.held.get(&key)?;
        self.put(key, digests);
        Some(digests)
    }

    pub fn put(&self, key: Key, digests: Digests) {
        self.used.lock().unwrap_or_else(PoisonError::into_inner).insert(key, digests);
    }

    /// Runs `check` unless it has passed for these very `inputs` before.
    pub fn unless_passed<E>(
        &self,
        inputs: &str,
        check: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        let key =
            ContentHash::of(format!("passed {} {inputs}", env!("CARGO_PKG_VERSION")).as_bytes());
        if self.get(key.0).is_none() {
            check()?;
            self.put(key.0, (ObjectId::null(gix::hash::Kind::Sha1), key));
        }
        Ok(())
    }

    /// Whether a later write to the file must change its times. Ask before reading the file.
    pub fn has_settled(&self, file: &Stamp) -> bool {
        let now = self.started.get_or_init(|| {
            Stamp::of(&tempfile::tempfile_in(self.made_folder()?).ok()?.metadata().ok()?)
                .map(|now| now.modified)
        });
        let is_past = |(seconds, nanos): Time| {
            // No fraction suggests a file system that counts in one or two seconds.
            now.is_some_and(|now| {
                (seconds.saturating_add(if nanos == 0 { 2 } else { 0 }), nanos) < now
            })
        };
        is_past(file.modified) && is_past(file.changed)
    }

    fn made_folder(&self) -> Option<&PathBuf> {
        self.folder.as_ref().filter(|folder| fs::create_dir_all(folder).is_ok())
    }

    pub fn save(&self) {
        let used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        if used.keys().all(|key| self.held.contains_key(key)) {
            return;
        }
        let Some(folder) = self.made_folder() else { return };
        let mut idle: Vec<_> =
            self.held.iter().filter(|(key, _)| !used.contains_key(*key)).collect();
        idle.sort_by_key(|(_, (rank, _))| *rank);
        let idle = idle
            .into_iter()
            .take(MAX_IDLE.max(2 * used.len()))
            .map(|(key, (_, digests))| (key, digests));
        let mut bytes = Vec::new();
        for (key, (object, content)) in used.iter().chain(idle) {
            let end = bytes.len() + RECORD;
            bytes.extend(
                [key, &content.0[..], &[object.as_bytes().len() as u8], object.as_bytes()].concat(),
            );
            bytes.resize(end, 0);
        }
        bytes.extend(ContentHash::of(&bytes).0);
        if let Ok(mut file) = tempfile::NamedTempFile::new_in(folder)
            && file.write_all(&bytes).is_ok()
        {
            let _ = file.persist(folder.join(FILE_NAME));
        }
    }
}
