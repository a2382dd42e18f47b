//! The record of an installed tree's files, by which a later edit is noticed.
//!
//! A file whose stamp is the recorded one is not read, so a warm start costs one `lstat` a file.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::content::{Cache, Stamp, disk};
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::util::base64::to_base64;
use crate::util::paths;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Record {
    /// Its kind, and the digest of its bytes or of its target.
    content: String,
    /// Empty if a write could still have left it the same.
    stamp: String,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct Seal(BTreeMap<String, Record>);

/// All but the folders at and below `path`, with no link followed.
fn files(
    path: PathBuf,
    name: String,
    metadata: Metadata,
) -> io::Result<Vec<(String, PathBuf, Metadata)>> {
    if !metadata.is_dir() {
        return Ok(vec![(name, path, metadata)]);
    }
    let entries = fs::read_dir(&path)?.collect::<io::Result<Vec<_>>>()?;
    let below = entries.into_par_iter().map(|it| {
        files(it.path(), paths::join(&name, &it.file_name().to_string_lossy()), it.metadata()?)
    });
    Ok(below.collect::<io::Result<Vec<_>>>()?.into_iter().flatten().collect())
}

impl Seal {
    pub fn load(file: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(file).ok()?).ok()
    }

    pub fn save(&self, file: &Path) -> Result<()> {
        let json = serde_json::to_vec(self).map_err(|cause| Error::write(file, cause))?;
        disk::replace(file, &json, None)
    }

    /// What is in `folder` now. `held` saves reading the files that have not been touched.
    pub fn of(folder: &Path, held: &Self) -> io::Result<Self> {
        let clock = Cache::open(folder.parent().map(Path::to_owned));
        clock.start();
        let record = |(name, path, metadata): (String, PathBuf, Metadata)| {
            let (stamp, mut key) = (Stamp::of(&metadata), Vec::new());
            stamp.iter().filter(|it| clock.has_settled(it)).for_each(|it| it.append_to(&mut key));
            let key = to_base64(&key);
            if let Some(record) = held.0.get(&name).filter(|it| !key.is_empty() && it.stamp == key)
            {
                return Ok((name, record.clone()));
            }
            let (kind, bytes) = match stamp {
                _ if metadata.is_symlink() => {
                    ("link", fs::read_link(&path)?.into_os_string().into_encoded_bytes())
                }
                _ if !metadata.is_file() => ("other", Vec::new()),
                Some(stamp) if stamp.is_executable() => ("program", fs::read(&path)?),
                _ => ("file", fs::read(&path)?),
            };
            let content = format!("{kind} {}", ContentHash::of(&bytes).hex());
            Ok((name, Record { content, stamp: key }))
        };
        let all = files(folder.to_owned(), String::new(), folder.symlink_metadata()?)?;
        all.into_par_iter().map(record).collect::<io::Result<_>>().map(Self)
    }

    /// The files that were added, changed or removed since `held`.
    pub fn edits_since(&self, held: &Self) -> Vec<String> {
        let differs = |(name, it): &(&String, &Record)| {
            held.0.get(*name).is_none_or(|old| old.content != it.content)
        };
        let removed = held.0.keys().filter(|it| !self.0.contains_key(*it));
        self.0.iter().filter(differs).map(|(name, _)| name).chain(removed).cloned().collect()
    }
}
