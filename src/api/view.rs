//! The parsed lock, kept for as long as its file stays the same.

use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, SystemTime};

use crate::content::Stamp;
use crate::engine::project::missing_lock;
use crate::lock::{LockFile, MAX_BYTES};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;

/// It holds one lock, and so is bounded by the limit on a lock's size.
pub struct View {
    file: PathBuf,
    /// With the file's stamp, once a later write is sure to change that.
    held: RwLock<Option<(Option<Stamp>, Arc<LockFile>)>>,
}

fn has_settled(stamp: &Stamp, now: Duration) -> bool {
    [stamp.modified, stamp.changed].into_iter().all(|(seconds, nanos)| {
        // No fraction suggests a file system that counts in one or two seconds.
        let tick = if nanos == 0 { Duration::from_secs(2) } else { Duration::from_millis(50) };
        Duration::new(seconds.max(0) as u64, nanos as u32).saturating_add(tick) < now
    })
}

impl View {
    pub fn of(file: PathBuf) -> Self {
        Self { file, held: RwLock::default() }
    }

    pub fn current(&self) -> Result<Arc<LockFile>> {
        let metadata =
            fs::symlink_metadata(&self.file).map_err(|_| missing_lock("here any more"))?;
        let stamp = Stamp::of(&metadata);
        let held = self.held.read().unwrap_or_else(PoisonError::into_inner).clone();
        if let Some((_, file)) = held.as_ref().filter(|(then, _)| then.is_some() && *then == stamp)
        {
            return Ok(file.clone());
        }
        let unreadable = |why: String| {
            Error::new(Code::LockInvalid, format!("cannot read {LOCK_FILE}: {why}"))
                .with_remedy("restore it from git")
        };
        if !metadata.is_file() || metadata.len() > MAX_BYTES {
            return Err(unreadable("it is not a regular file, or is too large".to_owned()));
        }
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let bytes = fs::read(&self.file).map_err(|cause| unreadable(cause.to_string()))?;
        let file = match held {
            Some((_, file)) if file.text.as_bytes() == bytes => file,
            _ => Arc::new(LockFile::parse(LOCK_FILE, &bytes)?),
        };
        *self.held.write().unwrap_or_else(PoisonError::into_inner) =
            Some((stamp.filter(|it| has_settled(it, now)), file.clone()));
        Ok(file)
    }
}
