//! Answers a question about the files of a folder from the one reading that also hashes them.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Measurer, Node, is_lfs_pointer};
use crate::model::error::Result;

/// Which files to read, up to what size, and what is given their bytes: `None` for a larger one.
pub type Watch<'w> =
    (&'w (dyn Fn(&Node) -> bool + Sync), u64, &'w (dyn Fn(&Node, Option<&[u8]>) + Sync));

impl Measurer<'_> {
    /// `answer` is called once `watch` has seen the files. It is kept under the id of the very bytes
    /// that were seen, so no later edit can leave it stale.
    pub fn search<T: Serialize + DeserializeOwned + Clone>(
        &self,
        folder: &Node,
        question: &str,
        (is_wanted, limit, read): Watch<'_>,
        answer: impl FnOnce() -> T,
    ) -> Result<T> {
        let inputs = |object| format!("{question}\0{object}");
        if let Some(kept) = self.recall(folder).and_then(|(it, _)| self.cache.kept(&inputs(it))) {
            return Ok(kept);
        }
        let (mut kept, has_pointer) = (None, AtomicBool::new(false));
        let suffices = |object| {
            kept = self.cache.kept(&inputs(object));
            kept.is_some()
        };
        // Git stores a pointer for a file in LFS, and an agent reads what is on disk.
        let read = |file: &Node, bytes: Option<&[u8]>| match bytes {
            Some(pointer) if is_lfs_pointer(pointer) => {
                has_pointer.store(true, Ordering::Relaxed);
                read(file, file.read(limit).ok().as_deref())
            }
            _ => read(file, bytes),
        };
        let measured = self.measure_watched(folder, suffices, Some((is_wanted, limit, &read)))?;
        let (object, answer) = (measured.pin.object, kept.unwrap_or_else(answer));
        folder.measured.get_or_init(|| Box::new(measured));
        if self.cache.is_on() && !has_pointer.into_inner() {
            let Ok(_) =
                self.cache.memoised(&inputs(object), || Ok::<_, Infallible>(answer.clone()));
        }
        Ok(answer)
    }
}
