//! Tells an item's files from those that the user keeps among them, and carries the user's over.
//!
//! Only a file that was listed as the item's, and has not changed since, is ever deleted.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::modes;
use crate::content::{Node, Shape, files, is_litter};
use crate::engine::observe::inventory::files_if;
use crate::engine::project::Project;
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::digest::ObjectId;
use crate::model::error::Result;
use crate::util::paths;

/// What becomes of an ignored file that differs from the pinned one at its path.
#[derive(Clone, Copy, PartialEq)]
pub enum Edits {
    Keep,
    Discard,
}

/// A file's length, and the nanosecond of its last write.
type Stamp = (u64, u128);

/// The files and empty folders that leave an item, by their path in it. Those with a stamp may be
/// deleted; the others are set aside in the staging folder.
#[derive(Default, Serialize, Deserialize)]
pub struct Disposable(BTreeMap<String, Option<Stamp>>);

pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn is_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|it| it.is_dir())
}

/// Joining an empty path would add a slash, which follows a link and does not fit a file.
fn below(top: &Path, inside: impl AsRef<Path>) -> PathBuf {
    let inside = inside.as_ref();
    if inside.as_os_str().is_empty() { top.to_owned() } else { top.join(inside) }
}

fn stamp(path: &Path) -> Option<Stamp> {
    let file = path.symlink_metadata().ok()?;
    let time = file.modified().ok().and_then(|it| it.duration_since(UNIX_EPOCH).ok());
    Some((file.len(), time.unwrap_or_default().as_nanos()))
}

/// A link's target, or a regular file's bytes.
fn stored_bytes(path: &Path) -> Option<Vec<u8>> {
    match path.symlink_metadata().ok()? {
        it if it.is_file() => fs::read(path).ok(),
        _ => Some(fs::read_link(path).ok()?.into_os_string().into_encoded_bytes()),
    }
}

fn is_same(one: &Path, other: &Path) -> bool {
    let form = |path: &Path| path.symlink_metadata().ok().map(|it| (it.file_type(), it.len()));
    form(one) == form(other) && stored_bytes(one).is_some_and(|it| Some(it) == stored_bytes(other))
}

/// Everything at and below `top` for which `visit` is true of the folders on the way, each folder
/// before what it holds. `visit` gets the path in `top`, and the same as text with `/`.
fn walk(top: &Path, mut visit: impl FnMut(&Path, &str) -> bool) {
    let mut due = vec![(PathBuf::new(), String::new())];
    while let Some((inside, key)) = due.pop() {
        let path = below(top, &inside);
        if exists(&path) && visit(&inside, &key) && is_folder(&path) {
            let names =
                fs::read_dir(&path).into_iter().flatten().flatten().map(|it| it.file_name());
            due.extend(
                names.map(|it| (inside.join(&it), paths::join(&key, &it.to_string_lossy()))),
            );
        }
    }
}

/// The first by name of the files below `top` that `counts`.
pub fn first_file(top: &Path, counts: impl Fn(&str) -> bool) -> Option<String> {
    let mut found = Vec::new();
    walk(top, |inside, key| {
        found.extend((counts(key) && !is_folder(&below(top, inside))).then(|| key.to_owned()));
        true
    });
    found.into_iter().min()
}

/// Narrows each mode at and below `new` to that of the same path in `old`.
pub fn keep_private(old: &Path, new: &Path) -> io::Result<()> {
    let mut result = Ok(());
    walk(new, |inside, _| {
        let old = below(old, inside);
        if result.is_ok() {
            result = modes::narrow(&old, &below(new, inside));
        }
        is_folder(&old)
    });
    result
}

struct Sorter<'a> {
    id: &'a str,
    built: &'a Path,
    edits: Edits,
    /// Git holds none of the item, so its ignore rules set no file apart.
    is_left_out: bool,
    pinned: &'a dyn Fn(&str) -> Option<ObjectId>,
    has_pinned_below: &'a dyn Fn(&str) -> bool,
    found: Disposable,
}

fn has_key_below<T>(map: &BTreeMap<String, T>, folder: &str) -> bool {
    let start = if folder.is_empty() { String::new() } else { format!("{folder}/") };
    map.range(start.clone()..).next().is_some_and(|(key, _)| key.starts_with(&start))
}

impl Sorter<'_> {
    fn is_the_user_s(&self, node: &Node) -> Result<bool> {
        let is_ignored = !self.is_left_out && node.is_ignored()?;
        Ok(match node.name() {
            name if !is_litter(name) => is_ignored,
            // An editor's swap file holds unsaved work. It is an edit only where the digest covers it.
            name if name.contains(".sw") => {
                is_ignored
                    || (!node.is_tracked()? && (self.is_left_out || self.edits == Edits::Keep))
            }
            _ => is_ignored && node.shape == Shape::Folder,
        })
    }

    /// `is_under_file`: the new version has a file where a folder above `node` is.
    fn sort(&mut self, node: &Node, is_under_file: bool) -> Result<()> {
        let Some(location) = node.location() else { return Ok(()) };
        let inside = node.path[self.id.len()..].trim_start_matches('/');
        let new = below(self.built, inside);
        let is_taken = is_under_file || exists(&new);
        let refuse = |why: &str| {
            Err(node
                .fault(Code::LocalEdits, why)
                .with_remedy("move it away, then run the command again"))
        };
        let is_the_user_s = !inside.is_empty() && self.is_the_user_s(node)?;
        if node.shape == Shape::Folder {
            if is_the_user_s && !is_taken && !(self.has_pinned_below)(inside) {
                return Ok(());
            }
            if exists(&location.join(".git")) {
                return refuse("is a git repository");
            }
            let is_under_file = is_taken && (is_under_file || !is_folder(&new));
            let children = node.children()?;
            if !children.is_empty() {
                return children.iter().try_for_each(|child| self.sort(child, is_under_file));
            }
        } else if is_the_user_s {
            let is_pinned = (self.pinned)(inside).is_some_and(|blob| {
                stored_bytes(location)
                    .is_some_and(|it| files::blob_id(blob.kind(), &it).is_ok_and(|it| it == blob))
            });
            let is_replaced = is_taken
                && !is_under_file
                && !is_folder(&new)
                && (self.edits == Edits::Discard || is_same(location, &new));
            match (is_pinned || is_replaced, is_taken) {
                (true, _) => {}
                (false, true) => {
                    return refuse("is ignored by git, and the new version would overwrite it");
                }
                (false, false) => return Ok(()),
            }
        }
        // Git cannot bring back a file that was added to such an item, and the pin has no room for it.
        let is_added = self.is_left_out
            && !inside.is_empty()
            && node.shape != Shape::Folder
            && !is_litter(node.name())
            && (!exists(&new) || is_folder(&new))
            && (self.pinned)(inside).is_none();
        self.found
            .0
            .extend(stamp(location).map(|it| (inside.to_owned(), (!is_added).then_some(it))));
        Ok(())
    }
}

impl Disposable {
    /// The files of a folder that this program has just written.
    pub fn all(top: &Path) -> Self {
        let mut found = BTreeMap::new();
        walk(top, |inside, key| {
            let path = below(top, inside);
            found.extend(
                stamp(&path).filter(|_| !is_folder(&path)).map(|it| (key.to_owned(), Some(it))),
            );
            true
        });
        Self(found)
    }

    /// What of `old` goes when `built` takes its place. Fails if a file of the user's is in the way.
    pub fn of(
        project: &Project,
        lock: &Lock,
        old: &Node,
        built: &Path,
        edits: Edits,
    ) -> Result<Self> {
        let pinned = LazyCell::new(|| {
            let listed = lock.items.get(&old.path).and_then(|item| {
                files::recall(&project.store, &item.pin, true)
                    .or_else(|| Some(files_if(&project.measurer(lock), old, &item.pin)?.0))
            });
            BTreeMap::from_iter(listed.into_iter().flatten().map(|file| (file.path, file.blob)))
        });
        let mut sorter = Sorter {
            id: &old.path,
            built,
            edits,
            is_left_out: old.is_left_out()? || !project.store.is_repository(),
            pinned: &|path| pinned.get(path).copied(),
            has_pinned_below: &|folder| has_key_below(&pinned, folder),
            found: Self::default(),
        };
        sorter.sort(old, false)?;
        Ok(sorter.found)
    }

    /// Whether `top` has a file at one of these paths.
    pub fn is_partly_at(&self, top: &Path) -> bool {
        self.0.keys().map(|key| below(top, key)).any(|path| exists(&path) && !is_folder(&path))
    }

    fn covers(&self, key: &str, path: &Path) -> bool {
        self.0.get(key).is_some_and(|held| held.is_some() && *held == stamp(path))
    }

    /// Moves all else from `from` to the same place in `to`, and returns what it moved. What
    /// cannot move without overwriting something stays.
    pub fn carry_the_rest(&self, from: &Path, to: &Path) -> Vec<String> {
        let mut moved = Vec::new();
        walk(from, |inside, key| {
            let (source, target) = (below(from, inside), below(to, inside));
            let is_mixed = self.0.contains_key(key) || has_key_below(&self.0, key);
            if is_folder(&source) && (is_mixed || exists(&target)) {
                modes::unlock(&source);
                return true;
            }
            let is_set_aside = self.0.get(key) == Some(&None);
            if is_set_aside || self.covers(key, &source) || make_way(from, to, inside).is_err() {
                return false;
            }
            if is_same(&source, &target) {
                let _ = modes::narrow(&source, &target).and_then(|()| fs::remove_file(&source));
            } else if !exists(&target) && rename(&source, &target).is_ok() {
                moved.push(key.to_owned());
            }
            false
        });
        moved.sort();
        moved
    }

    /// Deletes these files from `top`, and the folders that are then empty.
    pub fn delete(&self, top: &Path) {
        let mut folders = Vec::new();
        walk(top, |inside, key| {
            let path = below(top, inside);
            if is_folder(&path) {
                modes::unlock(&path);
                folders.push(path);
            } else if self.covers(key, &path) {
                let _ = fs::remove_file(&path);
            }
            true
        });
        folders.iter().rev().for_each(|folder| _ = fs::remove_dir(folder));
    }
}

/// Makes the folders above `inside` in `to`, as private as they are in `from`. No link is followed.
fn make_way(from: &Path, to: &Path, inside: &Path) -> io::Result<()> {
    to.parent().map_or(Ok(()), fs::create_dir_all)?;
    for folder in Vec::from_iter(inside.ancestors().skip(1)).into_iter().rev() {
        let (old, new) = (below(from, folder), below(to, folder));
        if !is_folder(&new) {
            modes::create_folder_like(&old, &new)?;
        }
        modes::narrow(&old, &new)?;
    }
    Ok(())
}

/// A read-only folder cannot be given another parent, so it is writable while it moves.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to).or_else(|cause| {
        let permissions = modes::unlock(from).ok_or(cause)?;
        let moved = fs::rename(from, to);
        fs::set_permissions(if moved.is_ok() { to } else { from }, permissions).and(moved)
    })
}
