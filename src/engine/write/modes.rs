//! Keeps new files and folders as private as those that they replace.

#[cfg(unix)]
pub use self::unix::*;
#[cfg(not(unix))]
pub use self::without_modes::*;

#[cfg(unix)]
mod unix {
    use std::fs::{self, DirBuilder, Permissions};
    use std::io;
    use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, lchown};
    use std::path::Path;

    pub fn create_private_folder(folder: &Path) -> io::Result<()> {
        DirBuilder::new().mode(0o700).create(folder)
    }

    /// Creates `new`, open to nobody to whom `old` is closed.
    pub fn create_folder_like(old: &Path, new: &Path) -> io::Result<()> {
        DirBuilder::new().mode(old.symlink_metadata()?.mode() & 0o777 | 0o700).create(new)
    }

    /// Takes from `new` the rights that `old` does not give. Whether a file can run is pinned, so
    /// that stays as it is.
    pub fn narrow(old: &Path, new: &Path) -> io::Result<()> {
        let (Ok(was), Ok(is)) = (old.symlink_metadata(), new.symlink_metadata()) else {
            return Ok(());
        };
        if was.is_symlink() || was.file_type() != is.file_type() {
            return Ok(());
        }
        let mut allowed = match was.mode() {
            mode if is.is_dir() => mode | 0o700,
            mode if mode & 0o100 != 0 => mode | 0o500,
            mode => mode | 0o500 | (mode & 0o044) >> 2,
        };
        if was.gid() != is.gid() && lchown(new, None, Some(was.gid())).is_err() {
            // The members of the new group had only the rights of everybody else.
            allowed &= !0o070 | (allowed & 0o007) << 3;
        }
        match is.mode() & 0o777 & !allowed {
            0 => Ok(()),
            excess => fs::set_permissions(new, Permissions::from_mode(is.mode() & !excess)),
        }
    }

    /// Lets the owner change a folder. Returns its former permissions, if it did not.
    pub fn unlock(folder: &Path) -> Option<Permissions> {
        let held = folder.symlink_metadata().ok()?;
        let is_locked = held.is_dir() && held.mode() & 0o700 != 0o700;
        let open = || fs::set_permissions(folder, Permissions::from_mode(held.mode() | 0o700));
        (is_locked && open().is_ok()).then(|| held.permissions())
    }
}

#[cfg(not(unix))]
mod without_modes {
    use std::path::Path;
    use std::{fs, io};

    pub fn create_private_folder(folder: &Path) -> io::Result<()> {
        fs::create_dir(folder)
    }

    pub fn create_folder_like(_: &Path, new: &Path) -> io::Result<()> {
        fs::create_dir(new)
    }

    pub fn narrow(_: &Path, _: &Path) -> io::Result<()> {
        Ok(())
    }

    pub fn unlock(_: &Path) -> Option<fs::Permissions> {
        None
    }
}
