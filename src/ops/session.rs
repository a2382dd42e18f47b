//! A project whose lock this process alone may change.

use std::path::Path;

use super::project::{Project, read_lock};
use super::swap;
use crate::content::Target;
use crate::error::{Error, Result};
use crate::lock::{FILE_NAME, Lock, LockFile, Writer};

pub struct Session {
    pub project: Project,
    /// The lock as it is on disk.
    pub file: LockFile,
    is_written: bool,
    writer: Writer,
}

impl Session {
    pub fn open(directory: &Path) -> Result<Self> {
        let project = Project::find(directory, &Target::WorkTree)?;
        let writer = Writer::acquire(&project.folder(), project.store.state_dir().as_deref())?;
        let file = project.lock_file()?;
        let mut session = Self { project, file, is_written: true, writer };
        swap::recover(&mut session)?;
        Ok(session)
    }

    /// A session for a first lock, which the first [`Self::save`] writes.
    pub fn create(directory: &Path) -> Result<Self> {
        let project = Project::for_new_lock(directory)?;
        let writer = Writer::acquire(&project.folder(), project.store.state_dir().as_deref())?;
        if read_lock(&project.snapshot(&Target::WorkTree)?, FILE_NAME)?.is_some() {
            return Err(Error::usage(
                format!("{FILE_NAME} exists already"),
                "run `git trust sync` to review what changed, or `git trust pin PATH` to accept it",
            ));
        }
        Ok(Self { project, file: LockFile::blank(), is_written: false, writer })
    }

    pub fn save(&mut self, lock: &Lock) -> Result<()> {
        let new = self.file.saying(lock)?;
        self.writer.write(self.is_written.then_some(&self.file), &new)?;
        super::evidence::prune(&self.project, &self.file.lock, &new.lock);
        (self.file, self.is_written) = (new, true);
        self.project.cache.save();
        Ok(())
    }

    pub fn edit(&mut self, change: impl FnOnce(&mut Lock)) -> Result<()> {
        let mut lock = self.file.lock.clone();
        change(&mut lock);
        self.save(&lock)
    }
}
