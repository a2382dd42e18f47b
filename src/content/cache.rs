//! Remembers results by everything that they were computed from. Losing it changes no verdict,
//! so every failure here is passed over.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fs;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::stamp::{Stamp, Time};
use crate::model::digest::{ContentHash, ObjectId};

const MAIN_FILE: &str = "cache";
const SCANS_FILE: &str = "scans";
/// How many records that a run did not use may stay, for other branches and modes.
const MAX_IDLE: usize = 4096;

pub type Key = [u8; 32];
pub type Digests = (ObjectId, ContentHash);

#[derive(Default)]
struct Stored {
    /// Records of a key, a length and a value, the most recently used first; then their checksum.
    file: Vec<u8>,
    /// Where each value is in `file`, and whether this run used it.
    held: HashMap<Key, (Range<usize>, AtomicBool)>,
}

#[derive(Default)]
pub struct Cache {
    folder: Option<PathBuf>,
    file_name: &'static str,
    /// Scans are large and a passing run needs none, so they have a file of their own.
    scans: Option<Box<Cache>>,
    /// It has no file, and answers from what this run has kept.
    is_in_memory: bool,
    stored: OnceLock<Stored>,
    /// The device on which a folder's times were seen to change when it gained a file.
    proven_device: OnceLock<Option<u64>>,
    new: Mutex<HashMap<Key, Vec<u8>>>,
    /// The file system's clock before the first file was read.
    started: OnceLock<Option<Time>>,
}

fn key_of(inputs: &str) -> Key {
    ContentHash::of(format!("result {} {inputs}", env!("CARGO_PKG_VERSION")).as_bytes()).0
}

impl Stored {
    fn read(path: Option<PathBuf>) -> Self {
        let file = path.and_then(|path| fs::read(path).ok()).unwrap_or_default();
        let records = file
            .split_last_chunk::<32>()
            .filter(|(records, sum)| ContentHash::of(records).0 == **sum)
            .map_or(&[][..], |(records, _)| records);
        let mut rest = records;
        let held = std::iter::from_fn(|| {
            let (key, after) = rest.split_first_chunk::<32>()?;
            let (length, after) = after.split_first_chunk::<4>()?;
            rest = after.get(u32::from_le_bytes(*length) as usize..)?;
            let place = records.len() - after.len()..records.len() - rest.len();
            Some((*key, (place, AtomicBool::new(false))))
        });
        let mut table = HashMap::with_capacity(records.len() / 88);
        table.extend(held);
        Self { held: table, file }
    }
}

impl Cache {
    /// With no folder, the cache holds nothing and saves nothing.
    pub fn open(folder: Option<PathBuf>) -> Self {
        let scans = Self { folder: folder.clone(), file_name: SCANS_FILE, ..Self::default() };
        Self { folder, file_name: MAIN_FILE, scans: Some(scans.into()), ..Self::default() }
    }

    /// For a run that meets the same objects again and again, and writes nothing.
    pub fn in_memory() -> Self {
        Self { is_in_memory: true, ..Self::default() }
    }

    fn stored(&self) -> &Stored {
        self.stored
            .get_or_init(|| Stored::read(self.folder.as_ref().map(|it| it.join(self.file_name))))
    }

    pub fn of_scans(&self) -> &Self {
        self.scans.as_deref().unwrap_or(self)
    }

    /// Reads the file now, and not at the first question.
    pub fn load(&self) {
        self.stored();
    }

    pub fn is_on(&self) -> bool {
        self.folder.is_some() || self.is_in_memory
    }

    pub(super) fn value(&self, key: Key) -> Option<Cow<'_, [u8]>> {
        if self.is_in_memory {
            let new = self.new.lock().unwrap_or_else(PoisonError::into_inner);
            return new.get(&key).cloned().map(Cow::Owned);
        }
        let (place, is_used) = self.stored().held.get(&key)?;
        is_used.store(true, Ordering::Relaxed);
        Some(Cow::Borrowed(&self.stored().file[place.clone()]))
    }

    pub(super) fn keep(&self, key: Key, value: Vec<u8>) {
        if self.is_on() && self.value(key).as_deref() != Some(&value) {
            self.new.lock().unwrap_or_else(PoisonError::into_inner).insert(key, value);
        }
    }

    pub fn get(&self, key: Key) -> Option<Digests> {
        let value = self.value(key)?;
        let (content, object) = value.split_first_chunk::<32>()?;
        Some((ObjectId::try_from(object).ok()?, ContentHash(*content)))
    }

    pub fn put(&self, key: Key, (object, content): Digests) {
        self.keep(key, [&content.0, object.as_bytes()].concat());
    }

    /// What [`Self::memoised`] has kept for these `inputs`.
    pub fn kept<T: DeserializeOwned>(&self, inputs: &str) -> Option<T> {
        serde_json::from_slice(&self.value(key_of(inputs))?).ok()
    }

    /// Runs `compute` unless it has succeeded for these very `inputs` before.
    pub fn memoised<T: Serialize + DeserializeOwned, E>(
        &self,
        inputs: &str,
        compute: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let key = key_of(inputs);
        if let Some(result) = self.value(key).and_then(|json| serde_json::from_slice(&json).ok()) {
            return Ok(result);
        }
        let result = compute()?;
        if let Ok(json) = serde_json::to_vec(&result) {
            self.keep(key, json);
        }
        Ok(result)
    }

    /// Reads the file system's clock, unless that was done.
    pub fn start(&self) -> Option<Time> {
        *self.started.get_or_init(|| {
            Stamp::of(&tempfile::tempfile_in(self.made_folder()?).ok()?.metadata().ok()?)
                .map(|now| now.modified)
        })
    }

    /// Whether a later write to the file must change its times. Ask before reading the file.
    pub fn has_settled(&self, file: &Stamp) -> bool {
        let now = self.start();
        let is_past = |(seconds, nanos): Time| {
            // No fraction suggests a file system that counts in one or two seconds.
            now.is_some_and(|now| {
                (seconds.saturating_add(if nanos == 0 { 2 } else { 0 }), nanos) < now
            })
        };
        is_past(file.modified) && is_past(file.changed)
    }

    /// Whether the file system of `folder` changes a folder's times with its names. Some shared ones do not.
    pub(super) fn sees_folders_change(&self, folder: &Stamp) -> bool {
        let probe = || {
            let home = self.made_folder()?;
            let file = tempfile::NamedTempFile::new_in(home).ok()?;
            let [file, home] = [file.path(), home].map(|it| Stamp::of(&fs::metadata(it).ok()?));
            (home?.modified >= file?.modified).then_some(home?.device)
        };
        *self.proven_device.get_or_init(probe) == Some(folder.device)
    }

    fn made_folder(&self) -> Option<&PathBuf> {
        self.folder.as_ref().filter(|folder| fs::create_dir_all(folder).is_ok())
    }

    pub fn save(&self) {
        self.scans.iter().for_each(|it| it.save());
        let new = self.new.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(folder) = (!new.is_empty()).then(|| self.made_folder()).flatten() else { return };
        let mut held: Vec<_> =
            (self.stored().held.iter().filter(|(key, _)| !new.contains_key(*key)))
                .map(|(key, (place, is_used))| {
                    (!is_used.load(Ordering::Relaxed), place.clone(), key)
                })
                .collect();
        held.sort_by_key(|(is_idle, place, _)| (*is_idle, place.start));
        let used = held.partition_point(|(is_idle, ..)| !is_idle);
        held.truncate(used + MAX_IDLE.max(2 * (used + new.len())));
        let held = held.into_iter().map(|(_, place, key)| (key, &self.stored().file[place]));
        let mut bytes = Vec::new();
        for (key, value) in new.iter().map(|(key, value)| (key, &value[..])).chain(held) {
            bytes.extend([key, &(value.len() as u32).to_le_bytes()[..], value].concat());
        }
        bytes.extend(ContentHash::of(&bytes).0);
        if let Ok(mut file) = tempfile::NamedTempFile::new_in(folder)
            && file.write_all(&bytes).is_ok()
        {
            let _ = file.persist(folder.join(self.file_name));
        }
    }
}
