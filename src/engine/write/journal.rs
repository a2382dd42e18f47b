//! The record of the swaps under way, and the staging folder in which their files wait.
//!
//! Each swap has a slot in the staging folder, with these parts:
//!
//! | Part | Holds |
//! |---|---|
//! | `new/NAME` | The new files, until they are in place |
//! | `old` | What was in their place, while it may still be put back |
//! | `replaced` | The same, once it will not be |
//! | `undone` | What was in place when `old` was put back |

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::user_files::{Disposable, exists, rename};
use super::{destination, modes};
use crate::content::disk;
use crate::engine::project::Project;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::util::paths;

const STAGING_PREFIX: &str = ".git-trust-";
const STAGING_DIGITS: usize = 12;
pub const IGNORE_FILE: &str = ".gitignore";

#[derive(Default, Serialize, Deserialize)]
pub struct Journal {
    /// The staging folder's name.
    pub staging: String,
    pub swaps: Vec<Swap>,
    /// A lock with the entries that these items had. Release 0.1.0 did not note them.
    pub before: Option<String>,
    /// A lock with the entries that they get.
    pub after: String,
}

#[derive(Serialize, Deserialize)]
pub struct Swap {
    pub id: String,
    /// Release 0.1.0 used the staging folder itself.
    pub slot: Option<usize>,
    pub is_removal: bool,
    /// `None` if it is not known which of the old files may go, so that all stay.
    pub old: Option<Disposable>,
    pub new: Disposable,
}

/// What release 0.1.0 wrote for its one swap.
#[derive(Deserialize)]
struct FirstNote {
    staging: String,
    id: String,
    lock: String,
}

pub fn at<T>(path: &Path, outcome: io::Result<T>) -> Result<T> {
    outcome.map_err(|cause| Error::write(path, cause))
}

pub fn is_staging_name(name: &str) -> bool {
    name.strip_prefix(STAGING_PREFIX).is_some_and(|digits| {
        digits.len() == STAGING_DIGITS && digits.bytes().all(|it| it.is_ascii_hexdigit())
    })
}

/// The folders that may hold a staging folder.
pub fn places(project: &Project) -> impl Iterator<Item = PathBuf> {
    project.store.state_dir().into_iter().chain([project.folder()])
}

/// It is under the git directory if there is one, where no commit can forge it.
pub fn file(project: &Project) -> PathBuf {
    let name = format!("swap-{}", &ContentHash::of(project.prefix.as_bytes()).hex()[..16]);
    match project.store.state_dir() {
        Some(state) => state.join(name),
        None => project.folder().join(format!("{STAGING_PREFIX}{name}")),
    }
}

impl Journal {
    /// A journal with no swaps yet, and its staging folder.
    pub fn begin(project: &Project) -> Result<(Self, PathBuf)> {
        let seed = format!("{:?} {}", std::time::SystemTime::now(), std::process::id());
        let unique = ContentHash::of(seed.as_bytes()).hex();
        let staging = format!("{STAGING_PREFIX}{}", &unique[..STAGING_DIGITS]);
        let journal = Self { staging, ..Self::default() };
        journal.save(project)?;
        let beside_lock = project.folder().join(&journal.staging);
        let made = modes::create_private_folder(&beside_lock).and_then(|()| {
            // `git clean` and `git stash` do not reach into the git directory. The move fails
            // where that is on another file system, as those of the items would.
            match project.store.state_dir().map(|state| state.join(&journal.staging)) {
                Some(sheltered) if fs::rename(&beside_lock, &sheltered).is_ok() => Ok(sheltered),
                _ => fs::write(beside_lock.join(IGNORE_FILE), "*\n").map(|()| beside_lock.clone()),
            }
        });
        match made {
            Ok(staging) => Ok((journal, staging)),
            Err(cause) => {
                journal.end(project, &beside_lock)?;
                Err(Error::write(&beside_lock, cause))
            }
        }
    }

    pub fn save(&self, project: &Project) -> Result<()> {
        let file = file(project);
        disk::replace(&file, &at(&file, serde_json::to_vec(self).map_err(io::Error::other))?, None)
    }

    /// The journal of a command that was killed, and its staging folder, which may be gone.
    pub fn load(project: &Project) -> Option<(Self, PathBuf)> {
        let bytes = fs::read(file(project)).ok()?;
        let journal = serde_json::from_slice(&bytes).ok().or_else(|| {
            let FirstNote { staging, id, lock } = serde_json::from_slice(&bytes).ok()?;
            let new = Disposable::default();
            let swaps = vec![Swap { id, slot: None, is_removal: false, old: None, new }];
            Some(Self { staging, swaps, before: None, after: lock })
        });
        let journal = journal.filter(|it: &Self| is_staging_name(&it.staging))?;
        let mut folders = places(project).map(|place| place.join(&journal.staging));
        let staging = folders.find(|it| exists(it));
        let staging = staging.unwrap_or_else(|| project.folder().join(&journal.staging));
        (!staging.is_symlink()).then_some((journal, staging))
    }

    /// Clears the staging folder of all that is safe to delete, and ends the journal. Returns
    /// whether files are left there.
    pub fn end(&self, project: &Project, staging: &Path) -> Result<bool> {
        self.swaps.iter().rev().for_each(|swap| swap.clear(project, staging));
        // A slot that the journal does not name yet has only new files.
        for slot in fs::read_dir(staging).into_iter().flatten().flatten() {
            let is_slot = slot.file_name().to_str().is_some_and(|it| it.parse::<usize>().is_ok());
            if is_slot && !slot.path().is_symlink() {
                let _ = fs::remove_dir_all(slot.path().join("new"));
                let _ = fs::remove_dir(slot.path());
            }
        }
        let mut rest = fs::read_dir(staging).into_iter().flatten().flatten();
        let is_kept = rest.any(|it| it.file_name() != IGNORE_FILE);
        if !is_kept && exists(staging) {
            at(staging, fs::remove_dir_all(staging))?;
        }
        let file = file(project);
        at(&file, fs::remove_file(&file)).map(|()| is_kept)
    }
}

impl Swap {
    pub fn part(&self, staging: &Path, name: &str) -> PathBuf {
        self.slot.map_or(staging.to_owned(), |slot| staging.join(slot.to_string())).join(name)
    }

    pub fn built(&self, staging: &Path) -> PathBuf {
        self.part(staging, "new").join(paths::file_name(&self.id))
    }

    /// Puts the new files in place. Returns the user's files that stay among them.
    pub fn exchange(&self, project: &Project, staging: &Path) -> Result<Vec<String>> {
        // An earlier swap may have put a link on the way.
        destination::check(project, &self.id)?;
        let (location, old) = (project.folder().join(&self.id), self.part(staging, "old"));
        let exchange = || {
            if exists(&location) {
                rename(&location, &old)?;
            }
            if self.is_removal {
                return Ok(());
            }
            let placed = fs::create_dir_all(location.with_file_name(""))
                .and_then(|()| fs::rename(self.built(staging), &location));
            if placed.is_err() && exists(&old) {
                rename(&old, &location)?;
            }
            placed
        };
        at(&location, exchange())?;
        let kept = self.old.iter().flat_map(|it| it.carry_the_rest(&old, &location));
        Ok(kept.map(|inside| paths::join(&self.id, &inside)).collect())
    }

    /// Puts the old files back. If that fails, they are all kept in the staging folder.
    pub fn undo(&mut self, project: &Project, staging: &Path) {
        let location = project.folder().join(&self.id);
        let (old, undone) = (self.part(staging, "old"), self.part(staging, "undone"));
        let undo = || {
            if exists(&location) {
                rename(&location, &undone)?;
            }
            if exists(&old) {
                fs::create_dir_all(location.with_file_name(""))?;
                rename(&old, &location)?;
            }
            io::Result::Ok(())
        };
        if destination::check(project, &self.id).is_err() || undo().is_err() {
            self.old = None;
        }
    }

    fn clear(&self, project: &Project, staging: &Path) {
        let part = |name| self.part(staging, name);
        if let Some(old) = &self.old {
            // The old files leave by one rename, so that half of them can never be put back.
            if exists(&part("old")) && fs::rename(part("old"), part("replaced")).is_err() {
                return;
            }
            for (files, folder) in [(old, part("replaced")), (&self.new, part("undone"))] {
                if exists(&folder) && destination::check(project, &self.id).is_ok() {
                    files.carry_the_rest(&folder, &project.folder().join(&self.id));
                }
                files.delete(&folder);
            }
        }
        if self.slot.is_none() {
            let _ = fs::remove_dir_all(part("new"));
            let _ = fs::remove_file(part("exchanged"));
        }
    }
}
