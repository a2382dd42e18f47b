//! Rewrites agents' configs together with the lock, so that a kill halfway changes neither.
//!
//! A note under the git directory has each config's old text until the lock is written. The next
//! command that changes the lock finds a note that was left, and puts the old text back.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::destination;
use super::transaction::Transaction;
use crate::content::disk;
use crate::engine::project::Project;
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};

#[derive(Serialize, Deserialize)]
pub struct Rewrite {
    pub path: String,
    pub old: String,
    pub new: String,
}

#[derive(Serialize, Deserialize)]
struct Note {
    /// The digest of the lock that goes with the old texts.
    lock: String,
    rewrites: Vec<Rewrite>,
}

fn note_file(project: &Project) -> Option<PathBuf> {
    let name = &ContentHash::of(project.prefix.as_bytes()).hex()[..16];
    Some(project.store.state_dir()?.join(format!("configs-{name}")))
}

fn digest(transaction: &Transaction) -> String {
    ContentHash::of(transaction.file.text.as_bytes()).hex()
}

/// Replaces the file only if it has the text `from`. Returns whether it had.
fn exchange(project: &Project, path: &str, from: &str, to: &str) -> Result<bool> {
    destination::check(project, path)?;
    let file = project.folder().join(path);
    let is_as_read = !file.is_symlink() && fs::read(&file).is_ok_and(|it| it == from.as_bytes());
    if is_as_read {
        disk::replace(&file, to.as_bytes(), None)?;
    }
    Ok(is_as_read)
}

impl Note {
    fn save(&self, project: &Project) -> Result<()> {
        let Some(file) = note_file(project).filter(|_| !self.rewrites.is_empty()) else {
            return Ok(());
        };
        let json = serde_json::to_vec(self).map_err(|cause| Error::write(&file, cause))?;
        // A config may hold secrets.
        #[cfg(unix)]
        let private = Some(std::os::unix::fs::PermissionsExt::from_mode(0o600));
        #[cfg(not(unix))]
        let private = None;
        disk::replace(&file, &json, private)
    }

    fn end(&self, project: &Project, is_undone: bool) -> Result<()> {
        for Rewrite { path, old, new } in self.rewrites.iter().filter(|_| is_undone) {
            exchange(project, path, new, old)?;
        }
        note_file(project).into_iter().for_each(|it| _ = fs::remove_file(it));
        Ok(())
    }
}

/// Writes the configs, then the lock that `finish` makes for them. If it makes none, they go back.
pub fn rewrite(
    transaction: &mut Transaction,
    rewrites: Vec<Rewrite>,
    finish: impl FnOnce(&Project) -> Result<Option<Lock>>,
) -> Result<bool> {
    rewrites.iter().try_for_each(|it| destination::check(&transaction.project, &it.path))?;
    let note = Note { lock: digest(transaction), rewrites };
    note.save(&transaction.project)?;
    let write = || {
        for Rewrite { path, old, new } in &note.rewrites {
            if !exchange(&transaction.project, path, old, new)? {
                let message =
                    format!("{path} was edited while this command ran, so nothing was frozen");
                return Err(
                    Error::new(Code::LocalEdits, message).with_remedy("run the command again")
                );
            }
        }
        finish(&transaction.project)?
            .map_or(Ok(false), |lock| transaction.save(&lock).map(|()| true))
    };
    let is_saved = write();
    note.end(&transaction.project, !matches!(is_saved, Ok(true))).and(is_saved)
}

pub(super) fn recover(transaction: &Transaction) -> Result<()> {
    let bytes = note_file(&transaction.project).and_then(|it| fs::read(it).ok());
    match bytes.and_then(|it| serde_json::from_slice::<Note>(&it).ok()) {
        Some(note) => note.end(&transaction.project, note.lock == digest(transaction)),
        None => Ok(()),
    }
}
