//! An item as a flat list of files, and the git ids that follow from it.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use gix::hash::Kind as HashKind;
use gix::objs::Kind as ObjectKind;
use serde::{Deserialize, Serialize};

use super::node::{Node, Origin, Shape};
use super::snapshot::Snapshot;
use super::store::Store;
use crate::model::code::Code;
use crate::model::digest::{Form, ObjectId, Pin, parse_object};
use crate::model::error::{Error, Result};

/// Bounds what a tree that names one subtree many times can cost.
pub const MAX_ENTRIES: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    #[serde(rename = "100644")]
    Plain,
    #[serde(rename = "100755")]
    Executable,
    #[serde(rename = "120000")]
    Link,
}

impl Mode {
    pub fn octal(self) -> &'static str {
        match self {
            Self::Plain => "100644",
            Self::Executable => "100755",
            Self::Link => "120000",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileId {
    /// From the item's folder; empty if the item is this file.
    pub path: String,
    pub mode: Mode,
    pub blob: ObjectId,
}

fn collision(_: impl Sized) -> Error {
    Error::new(Code::ContentUnsupported, "the content is built to collide under SHA-1")
        .with_remedy("remove it")
}

pub fn start_object(hash: HashKind, kind: ObjectKind, length: u64) -> gix::hash::Hasher {
    let mut hasher = gix::hash::hasher(hash);
    hasher.update(&gix::objs::encode::loose_header(kind, length));
    hasher
}

pub fn finish_object(hasher: gix::hash::Hasher) -> Result<ObjectId> {
    hasher.try_finalize().map_err(collision)
}

pub fn blob_id(hash: HashKind, bytes: &[u8]) -> Result<ObjectId> {
    gix::objs::compute_hash(hash, ObjectKind::Blob, bytes).map_err(collision)
}

/// The id that git gives the item. `files` must be sorted by path, which is git's tree order.
pub fn object_id(hash: HashKind, files: &[FileId]) -> Result<ObjectId> {
    match files {
        [only] if only.path.is_empty() => Ok(only.blob),
        _ => tree_id(hash, files, 0),
    }
}

fn tree_id(hash: HashKind, mut files: &[FileId], skipped: usize) -> Result<ObjectId> {
    let mut tree = Vec::new();
    while let Some(first) = files.first() {
        let rest = &first.path[skipped..];
        let (mode, name, id, count) = match rest.split_once('/') {
            Some((name, _)) => {
                let folder = &first.path[..=skipped + name.len()];
                let count = files.iter().take_while(|file| file.path.starts_with(folder)).count();
                ("40000", name, tree_id(hash, &files[..count], folder.len())?, count)
            }
            None => (first.mode.octal(), rest, first.blob, 1),
        };
        for part in [mode.as_bytes(), b" ", name.as_bytes(), b"\0", id.as_bytes()] {
            tree.extend_from_slice(part);
        }
        files = &files[count..];
    }
    gix::objs::compute_hash(hash, ObjectKind::Tree, &tree).map_err(collision)
}

/// The files that `pin` was made from, if git or [`remember`] still knows them.
pub fn recall(store: &Arc<Store>, pin: &Pin, is_folder: bool) -> Option<Vec<FileId>> {
    if !is_folder {
        let mode = match pin.form {
            Form::Plain => Mode::Plain,
            Form::Executable => Mode::Executable,
            Form::Link(_) => Mode::Link,
        };
        return Some(vec![FileId { path: String::new(), mode, blob: pin.object }]);
    }
    let from_git = || {
        let mut files = Vec::new();
        stored_files(&Snapshot::of_commit(store, pin.object, "").ok()?.root, &mut files, &mut 0)?;
        Some(files)
    };
    let remembered = || {
        let rows: Vec<(String, Mode, String)> =
            serde_json::from_slice(&fs::read(listing_file(store, pin.object)?).ok()?).ok()?;
        rows.into_iter()
            .map(|(path, mode, blob)| Some(FileId { path, mode, blob: parse_object(&blob)? }))
            .collect()
    };
    let mut files: Vec<FileId> = from_git().or_else(remembered)?;
    files.sort_by(|a, b| a.path.cmp(&b.path));
    (object_id(pin.object.kind(), &files).ok()? == pin.object).then_some(files)
}

fn stored_files(folder: &Node, files: &mut Vec<FileId>, seen: &mut usize) -> Option<()> {
    for node in folder.children().ok()? {
        *seen += 1;
        match node.origin {
            _ if *seen > MAX_ENTRIES => return None,
            Origin::Blob(blob, mode) => files.push(FileId { path: node.path.clone(), mode, blob }),
            _ if node.shape == Shape::Folder => stored_files(node, files, seen)?,
            _ => return None,
        }
    }
    Some(())
}

/// Notes the files of a folder that git does not hold yet, so that a later failure can name them.
pub fn remember(store: &Store, object: ObjectId, files: &[FileId]) {
    let is_folder = files.iter().any(|file| !file.path.is_empty());
    let Some(file) =
        listing_file(store, object).filter(|_| is_folder && store.tree(object).is_err())
    else {
        return;
    };
    let rows: Vec<_> =
        files.iter().map(|file| (&file.path, file.mode, file.blob.to_string())).collect();
    if let (Some(folder), Ok(json)) = (file.parent(), serde_json::to_vec(&rows)) {
        let _ = fs::create_dir_all(folder).and_then(|()| fs::write(&file, json));
    }
}

fn listing_file(store: &Store, object: ObjectId) -> Option<PathBuf> {
    Some(store.state_dir()?.join("listings").join(object.to_string()))
}
