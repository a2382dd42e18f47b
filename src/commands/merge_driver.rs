//! Git's merge driver for the lock.

use std::fs;
use std::path::Path;

use crate::content::{disk, git};
use crate::lock::LockFile;
use crate::lock::merge::{self, Merged};
use crate::model::code::Code;
use crate::model::error::{Error, Result};

/// Writes the result over `ours`.
pub fn merge_files(base: &Path, ours: &Path, theirs: &Path) -> Result<Merged> {
    let read = |path: &Path, name: &str| {
        let bytes = fs::read(path).map_err(|cause| {
            Error::new(Code::LockInvalid, format!("cannot read {}: {cause}", path.display()))
        })?;
        // Git gives an empty base when both sides added the file.
        if bytes.is_empty() && path == base {
            Ok(LockFile::blank())
        } else {
            LockFile::parse(name, &bytes)
        }
    };
    let merged = (|| {
        merge::merge(
            &read(base, "the base's trust.lock")?,
            &read(ours, "our trust.lock")?,
            &read(theirs, "their trust.lock")?,
        )
    })();
    match merged {
        Ok(merged) => disk::replace(ours, merged.text.as_bytes(), None).map(|()| merged),
        Err(error) => {
            // Left alone, the file would look resolved while it lacks all of their side.
            git::merge_lines(base, ours, theirs);
            Err(error)
        }
    }
}
