//! The locks and snapshots that a change lies between.

use std::path::Path;

use super::deleted_locks;
use crate::content::{Snapshot, Target};
use crate::engine::project::{
    Project, lock_name, missing_lock, nearest_lock, read_lock, repository,
};
use crate::lock::{LockFile, merge};
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::util::paths;

/// The two ends of a change, and the tip of the branch that it would join.
pub struct Sides {
    pub project: Project,
    pub merge_base: Option<String>,
    pub base: Snapshot,
    pub head: Snapshot,
    /// The base, as it was named.
    pub base_name: String,
    /// The files at the tip, if they differ from those of the merge base.
    pub tip_files: Option<Snapshot>,
    pub tip: Option<LockFile>,
    pub old: Option<LockFile>,
    pub new: Option<LockFile>,
    /// The paths, from the top of the repository, of the base's locks that `new` replaces.
    pub vanished: Vec<String>,
    /// This project's locks on the base, where either side has moved it to another folder.
    elsewhere: Vec<LockFile>,
}

impl Sides {
    pub fn open(directory: &Path, base: &str, target: &Target) -> Result<Self> {
        let (store, cwd) = repository(directory)?;
        let head = match target {
            Target::Revision(revision) => Some(store.resolve(revision)?),
            _ => store.head(),
        };
        let tip = if base == "HEAD" && store.is_repository() {
            store.head()
        } else {
            Some(store.resolve(base)?)
        };
        let merge_base =
            tip.zip(head).map(|(tip, head)| store.merge_base(tip, head)).transpose()?.or(tip);
        let at = |commit: Option<_>, folder: &str| {
            commit.map_or_else(
                || Ok(Snapshot::empty(&store)),
                |commit| Snapshot::of_commit(&store, commit, folder),
            )
        };

        // The base says where the lock is, so that a new, nearer lock cannot stand in for it.
        let mut prefix = None;
        let wholes = [at(tip, "")?, at(merge_base, "")?, Snapshot::open(&store, target, "")?];
        let [whole_tip, whole_base, whole_head] = &wholes;
        for whole in &wholes {
            prefix = prefix.or(nearest_lock(whole, &cwd)?);
        }
        let mut prefix = prefix.ok_or_else(|| missing_lock("on either side"))?;
        // Where that one is gone, the head's is judged in its place.
        let (lock, mut replaced) = (paths::join(&prefix, LOCK_FILE), None);
        if whole_base.get(&lock)?.is_some()
            && whole_head.get(&lock)?.is_none()
            && let Some(successor) = nearest_lock(whole_head, &cwd)?
        {
            (prefix, replaced) = (successor, Some(lock));
        }
        let (old_side, head) = (at(merge_base, &prefix)?, Snapshot::open(&store, target, &prefix)?);
        let tip_files = at(tip, &prefix)?;
        let tip = read_lock(&tip_files, &format!("{base}:{LOCK_FILE}"))?;
        let old = read_lock(&old_side, &format!("the merge base's {LOCK_FILE}"))?;
        let new = read_lock(&head, &lock_name(target))?;
        [&tip, &old, &new].into_iter().flatten().try_for_each(LockFile::check_comparable)?;
        let is_replaced = |lock: &str| old.is_none() || replaced.as_deref() == Some(lock);
        let vanished = deleted_locks::locks(whole_base, whole_head, &prefix, is_replaced);
        let mut places = vanished.clone();
        if old.is_some() && tip.is_none() {
            places.extend(deleted_locks::only_in(whole_tip, whole_base));
        }
        let on_base = |path| {
            [whole_tip, whole_base].into_iter().filter_map(move |it| deleted_locks::read(it, path))
        };
        Ok(Self {
            elsewhere: places.iter().map(String::as_str).flat_map(on_base).collect(),
            vanished,
            project: Project::at(store.clone(), prefix, &cwd),
            merge_base: merge_base.map(|id| id.to_string()),
            base_name: base.to_owned(),
            tip_files: Some(tip_files).filter(|it| it.root.tree_id() != old_side.root.tree_id()),
            base: old_side,
            head,
            tip,
            old,
            new,
        })
    }

    /// The head's lock, which cannot shed what the base has revoked or learned.
    pub fn head_as_merged(&self) -> LockFile {
        let mut file = self.new.clone().unwrap_or_else(LockFile::blank);
        let [old, tip] = [&self.old, &self.tip].map(|side| side.as_ref().map(|it| &it.lock));
        let elsewhere = Vec::from_iter(self.elsewhere.iter().map(|it| &it.lock));
        file.lock = merge::as_merged(&file.lock, old, tip, &elsewhere);
        file
    }
}
