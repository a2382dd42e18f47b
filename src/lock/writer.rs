//! The right to change a lock, held by one process at a time.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::LockFile;
use crate::content::disk;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;

const POLL: Duration = Duration::from_millis(20);
const MAX_POLLS: u32 = 1500;

/// The system releases the guard when the process ends, so a killed writer blocks nobody.
pub struct Writer {
    path: PathBuf,
    _guard: File,
}

impl Writer {
    /// `state` is this program's folder under the git directory, if there is one.
    pub fn acquire(folder: &Path, state: Option<&Path>) -> Result<Self> {
        let path = folder.join(LOCK_FILE);
        let in_state = state.and_then(|state| {
            fs::create_dir_all(state).and_then(|()| open_guard(&state.join("writer"))).ok()
        });
        let guard = in_state
            .map_or_else(|| guard_without_git(folder), Ok)
            .map_err(|cause| Error::write(&path, cause))?;
        for _ in 0..MAX_POLLS {
            match guard.try_lock() {
                Ok(()) => return Ok(Self { path, _guard: guard }),
                Err(TryLockError::WouldBlock) => std::thread::sleep(POLL),
                Err(TryLockError::Error(cause)) => return Err(Error::write(&path, cause)),
            }
        }
        Err(busy("another git trust command is changing it"))
    }

    /// Editors and git do not take the guard, so the file must still be what was read.
    pub fn write(&self, read: Option<&LockFile>, new: &LockFile) -> Result<()> {
        let read = read.map(|file| file.text.as_bytes());
        if read == Some(new.text.as_bytes()) {
            return Ok(());
        }
        if fs::read(&self.path).ok().as_deref() != read {
            return Err(busy("something else changed it while this command ran"));
        }
        disk::replace(&self.path, new.text.as_bytes(), None)
    }
}

fn busy(why: &str) -> Error {
    Error::new(Code::LockBusy, format!("{LOCK_FILE} was not written: {why}"))
        .with_remedy("run the command again")
}

fn open_guard(path: &Path) -> io::Result<File> {
    File::options().create(true).append(true).read(true).open(path)
}

/// Locking the folder itself leaves no file behind.
#[cfg(unix)]
fn guard_without_git(folder: &Path) -> io::Result<File> {
    File::open(folder)
}

#[cfg(not(unix))]
fn guard_without_git(folder: &Path) -> io::Result<File> {
    let name = crate::model::digest::ContentHash::of(folder.as_os_str().as_encoded_bytes()).hex();
    open_guard(&std::env::temp_dir().join(format!("git-trust-{name}")))
}
