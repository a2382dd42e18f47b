//! What must be the same for a file on disk to count as unchanged.

use std::fs::Metadata;
use std::path::Path;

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

    /// The stamps of `paths`, which are below `folder`. Asking through the open folder spares the
    /// system a walk down its whole path for each.
    #[cfg(unix)]
    #[allow(clippy::unnecessary_cast, reason = "the widths of these fields differ between systems")]
    pub fn each_below<'p>(
        folder: &Path,
        paths: impl Iterator<Item = &'p str>,
        mut take: impl FnMut(Self),
    ) -> Option<()> {
        use rustix::fs::{AtFlags, Mode, OFlags, open, statat};
        let mut paths = paths.peekable();
        if paths.peek().is_none() {
            return Some(());
        }
        let folder = open(folder, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty()).ok()?;
        paths.try_for_each(|path| {
            let file = statat(&folder, path, AtFlags::SYMLINK_NOFOLLOW).ok()?;
            take(Self {
                size: file.st_size as u64,
                mode: file.st_mode as u32,
                inode: file.st_ino as u64,
                device: file.st_dev as u64,
                modified: (file.st_mtime as i64, file.st_mtime_nsec as i64),
                changed: (file.st_ctime as i64, file.st_ctime_nsec as i64),
            });
            Some(())
        })
    }

    #[cfg(not(unix))]
    pub fn each_below<'p>(
        _: &Path,
        _: impl Iterator<Item = &'p str>,
        _: impl FnMut(Self),
    ) -> Option<()> {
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
