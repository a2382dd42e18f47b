//! How one file of an item differs from its pin.

use serde::Serialize;

use crate::util::words::word_enum;

word_enum! {
    /// What happened to a file.
    FileEdit {
        /// It is new.
        Added = "added",
        /// It is gone.
        Removed = "removed",
        /// Its bytes differ, and perhaps its mode.
        Changed = "changed",
        /// Only its mode differs.
        Mode = "mode",
    }
}

/// One file that differs from what the lock recorded.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FileChange {
    /// Relative to the lock.
    pub path: String,
    /// What happened to it.
    pub change: FileEdit,
    /// Git's mode before, such as `100644`.
    pub old_mode: Option<&'static str>,
    /// Git's mode after.
    pub new_mode: Option<&'static str>,
    /// Unified diff hunks, if both sides are at hand as text.
    pub diff: Option<String>,
    /// Why there is no diff.
    pub withheld: Option<&'static str>,
}
