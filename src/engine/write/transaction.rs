//! A project whose lock this process alone may change.

use std::path::Path;

use super::recovery;
use crate::content::Target;
use crate::engine::project::{Project, read_lock};
use crate::lock::{Lock, LockFile, Writer};
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;

pub struct Transaction {
    pub project: Project,
    /// The lock as it is on disk.
    pub file: LockFile,
    is_written: bool,
    writer: Writer,
}

impl Transaction {
    /// Fails, once, if the work of a killed command leaves files that the user must look at.
    pub fn open(directory: &Path) -> Result<Self> {
        let (transaction, kept) = Self::recovered(directory)?;
        kept.map_or(Ok(transaction), Err)
    }

    /// For a command that reports [`recovery::kept_files`] itself.
    pub fn open_despite_kept_files(directory: &Path) -> Result<Self> {
        Ok(Self::recovered(directory)?.0)
    }

    fn recovered(directory: &Path) -> Result<(Self, Option<Error>)> {
        let project = Project::find(directory, &Target::WorkTree)?;
        let writer = Writer::acquire(&project.folder(), project.store.state_dir().as_deref())?;
        let file = project.lock_file()?;
        let mut transaction = Self { project, file, is_written: true, writer };
        super::configs::recover(&transaction)?;
        let kept = recovery::recover(&mut transaction)?;
        Ok((transaction, kept))
    }

    /// A transaction for a first lock, which the first [`Self::save`] writes.
    pub fn create(directory: &Path) -> Result<Self> {
        let project = Project::for_new_lock(directory)?;
        let writer = Writer::acquire(&project.folder(), project.store.state_dir().as_deref())?;
        if read_lock(&project.snapshot(&Target::WorkTree)?, LOCK_FILE)?.is_some() {
            return Err(Error::usage(
                format!("{LOCK_FILE} exists already"),
                "run `git trust sync` to review what changed, or `git trust pin PATH` to accept it",
            ));
        }
        Ok(Self { project, file: LockFile::blank(), is_written: false, writer })
    }

    pub fn save(&mut self, lock: &Lock) -> Result<()> {
        let new = self.file.with_lock(lock)?;
        self.writer.write(self.is_written.then_some(&self.file), &new)?;
        crate::engine::evidence::prune(&self.project, &self.file.lock, &new.lock);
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
