//! What must be the same for a file on disk to count as unchanged.

use std::fs::Metadata;

/// Seconds and nanoseconds.
pub type Time = (i64, i64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    size: u64,
    mode: u32,
    inode: u64,
    /// It may differ after a restart, so it is no part of a key.
    pub device: u64,
    pub modified: Time,
    pub changed: Time,
}

impl Stamp {
    #[cfg(unix)]
    pub fn of(file: &Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        let (modified, changed) =
            ((file.mtime(), file.mtime_nsec()), (file.ctime(), file.ctime_nsec()));
        Some(Self {
            size: file.size(),
            mode: file.mode(),
            inode: file.ino(),
            device: file.dev(),
            modified,
            changed,
        })
    }

    /// Without inode and ctime, no file counts as unchanged.
    #[cfg(not(unix))]
    pub fn of(_: &Metadata) -> Option<Self> {
        None
    }

    pub fn is_executable(&self) -> bool {
        self.mode & 0o100 != 0
    }

    pub fn append_to(&self, key: &mut Vec<u8>) {
        let Self { size, mode, inode, modified, changed, device: _ } = *self;
        key.extend_from_slice([size, mode.into(), inode].map(u64::to_le_bytes).as_flattened());
        key.extend_from_slice(
            [modified.0, modified.1, changed.0, changed.1].map(i64::to_le_bytes).as_flattened(),
        );
    }
}
