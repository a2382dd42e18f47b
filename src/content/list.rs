//! Lists one folder from the disk, the index or a tree object.

use std::fs;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use gix::bstr::{BStr, BString, ByteSlice};
use gix::index::entry::{Flags, Mode as IndexMode, Stage};
use gix::objs::tree::EntryKind;
use unicode_normalization::UnicodeNormalization;

use super::files::Mode;
use super::node::{Listing, Node, Origin, Shape};
use super::rules::Scope;
use super::stamp::Stamp;
use super::store::Store;
use crate::model::code::Code;
use crate::model::digest::ObjectId;
use crate::model::error::{Error, Result};

/// Deeper than any real tree, and shallow enough for the stack.
pub(super) const MAX_DEPTH: usize = 200;

/// The entries of one folder while they are gathered.
struct Entries<'a> {
    folder: &'a Node,
    git_folder: &'a BStr,
    scope: Arc<Scope>,
    is_excluded: bool,
    has_repository: bool,
    is_in_item: bool,
    nodes: Vec<Node>,
}

pub fn list(folder: &Node) -> Result<Listing> {
    if folder.path.bytes().filter(|byte| *byte == b'/').count() > MAX_DEPTH {
        return Err(folder
            .fault(Code::ContentUnsupported, format_args!("is more than {MAX_DEPTH} folders deep"))
            .with_remedy("move or remove it"));
    }
    folder.scope.count_stored(0)?;
    let mut entries = Entries {
        folder,
        git_folder: folder.git_path.as_ref(),
        scope: folder.scope.clone(),
        is_excluded: folder.is_excluded(),
        has_repository: false,
        is_in_item: folder.is_in_item || folder.path == ".trust",
        nodes: Vec::new(),
    };
    let listed = entries.read(&folder.origin);
    listed.map_err(|cause| folder.because(cause))?;
    if matches!(folder.origin, Origin::Tree(_) | Origin::Submodule(_)) {
        folder.scope.count_stored(entries.nodes.len())?;
    }
    entries.finish()
}

fn plain(cause: impl std::fmt::Display) -> Error {
    Error::new(Code::ContentUnreadable, cause.to_string())
}

pub(super) fn joined(folder: &[u8], name: &[u8]) -> Vec<u8> {
    if folder.is_empty() { name.to_vec() } else { [folder, b"/", name].concat() }
}

impl Entries<'_> {
    fn push(&mut self, name: &[u8], shape: Shape, origin: Origin, stamp: Option<Stamp>) {
        self.nodes.push(Node {
            path: String::from_utf8(joined(self.folder.path.as_bytes(), name))
                .unwrap_or_else(|bad| bad.as_bytes().to_str_lossy().into_owned()),
            shape,
            git_path: BString::new(joined(self.git_folder, name)),
            origin,
            scope: self.scope.clone(),
            is_in_excluded_folder: self.is_excluded,
            is_in_item: self.is_in_item,
            stamp,
            listing: OnceLock::new(),
            plain: OnceLock::new(),
            recalled: OnceLock::new(),
            measured: OnceLock::new(),
        });
    }

    fn read(&mut self, origin: &Origin) -> Result<()> {
        match origin {
            Origin::Disk(location) => self.read_disk(location),
            Origin::Staged(range) if range.is_empty() => Ok(()),
            Origin::Staged(range) => self.read_index(range.clone()),
            Origin::Tree(id) => self.read_tree(*id),
            Origin::Submodule(commit) => self.read_submodule(*commit),
            Origin::Patched(patched) => {
                self.read(&patched.head)?;
                self.nodes.retain(|node| {
                    patched
                        .changes
                        .binary_search_by(|(name, _)| name.as_str().cmp(node.name()))
                        .is_err()
                });
                for (name, change) in &patched.changes {
                    change.iter().for_each(|(shape, origin)| {
                        self.push(name.as_bytes(), *shape, origin.clone(), None)
                    });
                }
                Ok(())
            }
            Origin::Blob(..) | Origin::Unmerged => Ok(()),
        }
    }

    fn push_object(&mut self, name: &[u8], kind: EntryKind, id: ObjectId) {
        let (shape, origin) = match kind {
            EntryKind::Tree => (Shape::Folder, Origin::Tree(id)),
            EntryKind::Commit => (Shape::Folder, Origin::Submodule(id)),
            EntryKind::Link => (Shape::Link, Origin::Blob(id, Mode::Link)),
            EntryKind::Blob => (Shape::File, Origin::Blob(id, Mode::Plain)),
            EntryKind::BlobExecutable => (Shape::File, Origin::Blob(id, Mode::Executable)),
        };
        self.push(name, shape, origin, None);
    }

    fn enter(&mut self, store: Arc<Store>) {
        store.share_reads_with(&self.scope.store);
        self.scope = Scope::outermost(store);
        self.git_folder = "".into();
    }

    fn read_disk(&mut self, location: &Path) -> Result<()> {
        let mut found = Vec::new();
        for entry in fs::read_dir(location)
            .map_err(|cause| plain(cause).with_remedy("check its permissions"))?
        {
            let entry = entry.map_err(plain)?;
            let (name, kind) = (entry.file_name(), entry.file_type().map_err(plain)?);
            if name == ".git" {
                self.has_repository = !self.git_folder.is_empty();
            } else {
                self.is_in_item |= name == "SKILL.md" && !self.folder.path.is_empty();
                found.push((name, kind, entry));
            }
        }
        if found.is_empty() && !self.has_repository && self.folder.is_gitlink()? {
            return Err(plain("it is a submodule that is not checked out")
                .with_remedy("run `git submodule update --init`"));
        }
        // Git goes on tracking files in a folder that gains a `.git`, and so do we.
        if self.has_repository
            && !self.scope.store.tracks_below(self.git_folder)?
            && let Ok(store) = Store::open(&location.join(".git"), Some(location))
        {
            // The ignore rules around a submodule do not reach into it.
            self.is_excluded &= !self.folder.is_gitlink()?;
            self.enter(store);
        }
        let store = self.scope.store.clone();
        self.nodes.reserve_exact(found.len());
        for (name, kind, entry) in found {
            let composed = store
                .settings
                .precomposes_names
                .then(|| name.to_str().map(|name| name.nfc().collect::<String>()))
                .flatten();
            let git_name = composed.as_ref().map_or(name.as_encoded_bytes(), String::as_bytes);
            let stands_for_link = || {
                let entry = store.index_entry(joined(self.git_folder, git_name).as_bstr())?;
                Ok::<_, Error>(entry.is_some_and(|entry| entry.mode == IndexMode::SYMLINK))
            };
            let shape = match kind {
                _ if kind.is_dir() => Shape::Folder,
                _ if kind.is_symlink() => Shape::Link,
                _ if !kind.is_file() => Shape::Special,
                _ if !store.settings.has_links && stands_for_link()? => Shape::Link,
                _ => Shape::File,
            };
            // Through the open folder, which spares the system a walk down the whole path.
            let file = (self.is_in_item && shape != Shape::Folder)
                .then(|| entry.metadata().ok())
                .flatten();
            self.push(
                git_name,
                shape,
                Origin::Disk(entry.path()),
                file.as_ref().and_then(Stamp::of),
            );
        }
        Ok(())
    }

    fn read_index(&mut self, range: Range<usize>) -> Result<()> {
        let store = self.scope.store.clone();
        let index = store.index()?;
        let entries = index.entries().get(..range.end).unwrap_or_default();
        let skipped = if self.git_folder.is_empty() { 0 } else { self.git_folder.len() + 1 };
        let rest = |entry: &gix::index::Entry| {
            entry.path(index).as_bytes().get(skipped..).unwrap_or_default()
        };
        let mut at = range.start;
        self.nodes.reserve(range.len().min(8));
        while let Some(entry) = entries.get(at) {
            let (path, start) = (rest(entry), at);
            at += 1;
            match path.find_byte(b'/') {
                Some(slash) if entry.mode.is_sparse() && slash + 1 == path.len() => {
                    self.push_object(&path[..slash], EntryKind::Tree, entry.id)
                }
                Some(slash) => {
                    at += entries[at..]
                        .partition_point(|next| rest(next).starts_with(&path[..=slash]));
                    self.push(&path[..slash], Shape::Folder, Origin::Staged(start..at), None);
                }
                None if entry.stage() != Stage::Unconflicted => {
                    at += entries[at..].iter().take_while(|next| rest(next) == path).count();
                    self.push(path, Shape::File, Origin::Unmerged, None);
                }
                // `git add -N` promises a file; no commit holds it.
                None if entry.flags.contains(Flags::INTENT_TO_ADD) => {}
                None => {
                    let mode = entry
                        .mode
                        .to_tree_entry_mode()
                        .ok_or_else(|| plain("the index gives an entry an unknown mode"))?;
                    self.push_object(path, mode.kind(), entry.id);
                }
            }
        }
        Ok(())
    }

    fn read_tree(&mut self, id: ObjectId) -> Result<()> {
        let bytes = self.scope.store.tree(id)?;
        for entry in gix::objs::TreeRefIter::from_bytes(&bytes, id.kind()) {
            let entry = entry.map_err(|_| plain(format_args!("tree {id} is malformed")))?;
            if matches!(entry.filename.as_bytes(), b"" | b"." | b"..")
                || entry.filename.contains(&b'/')
            {
                return Err(plain(format_args!(
                    "tree {id} has an entry named `{}`",
                    entry.filename
                )));
            }
            self.push_object(entry.filename, entry.mode.kind(), entry.oid.to_owned());
        }
        Ok(())
    }

    fn read_submodule(&mut self, commit: ObjectId) -> Result<()> {
        let outer = self.scope.store.clone();
        let path = self.git_folder.to_str_lossy();
        let top = outer.top.as_ref().map(|top| top.join(path.as_ref()));
        let places = [
            top.as_ref().map(|top| top.join(".git")),
            outer.git_dir().map(|git_dir| git_dir.join("modules").join(path.as_ref())),
        ];
        let found = places.iter().flatten().find_map(|git_dir| {
            let store = Store::open(git_dir, top.as_deref()).ok()?;
            Some((store.peel(commit, gix::objs::Kind::Tree).ok()?, store))
        });
        let (tree, store) = found.ok_or_else(|| {
            plain(format_args!("it is a submodule, and its commit {commit} is not here"))
                .with_remedy("run `git submodule update --init`")
        })?;
        self.has_repository = true;
        self.enter(store);
        self.read_tree(tree)
    }

    fn finish(mut self) -> Result<Listing> {
        let shared = self.folder.path.len();
        self.nodes.sort_by(|a, b| a.path.as_bytes()[shared..].cmp(&b.path.as_bytes()[shared..]));
        if let Some([twin, _]) = self.nodes.array_windows().find(|[a, b]| a.git_path == b.git_path)
        {
            return Err(twin
                .fault(Code::ContentUnsupported, "is listed twice in its folder")
                .with_remedy("resolve the conflict, or run `git fsck`"));
        }
        let scope = Scope::inside(&self.scope, self.git_folder, &self.nodes);
        if !Arc::ptr_eq(&scope, &self.scope) {
            self.nodes.iter_mut().for_each(|node| node.scope = scope.clone());
        }
        Ok(Listing {
            nodes: self.nodes,
            scope,
            has_repository: self.has_repository,
            has_twins: OnceLock::new(),
        })
    }
}
