//! One file, link or folder of a snapshot. A folder is listed the first time that it is asked.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use gix::bstr::{BString, ByteSlice};
use gix::index::entry::{Flags, Mode as IndexMode};

use super::bytes::Bytes;
use super::cache::Digests;
use super::convert::Conversion;
use super::files::Mode;
use super::measure::{Measured, Reading};
use super::rules::Scope;
use super::stamp::Stamp;
use super::store::Store;
use crate::model::code::Code;
use crate::model::digest::{ContentHash, ObjectId};
use crate::model::error::{Error, Result};
use crate::util::paths;

const MAX_LINK_BYTES: u64 = 4096;
const MAX_SNIFFED_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Folder,
    File,
    Link,
    /// A socket, pipe or device, which git cannot store.
    Special,
}

/// Where a node's bytes or entries are.
#[derive(Clone, Debug)]
pub(super) enum Origin {
    Disk(PathBuf),
    Blob(ObjectId, Mode),
    Tree(ObjectId),
    /// A folder, as a run of index entries.
    Staged(Range<usize>),
    Submodule(ObjectId),
    Unmerged,
    /// A folder as a merge would leave it.
    Patched(Arc<super::merged::Patched>),
}

pub struct Node {
    /// From the top of the snapshot. Bytes that are not UTF-8 are replaced.
    pub path: String,
    pub shape: Shape,
    /// From the top of the repository that holds it.
    pub(super) git_path: BString,
    pub(super) origin: Origin,
    pub(super) scope: Arc<Scope>,
    pub(super) is_in_excluded_folder: bool,
    /// It lies where every file will be measured, so listing takes their stamps on the way.
    pub(super) is_in_item: bool,
    pub(super) stamp: Option<Stamp>,
    pub(super) listing: OnceLock<Box<Result<Listing>>>,
    /// Set when a file is first hashed, if its content digest is the plain SHA-256 of its bytes.
    pub(super) plain: OnceLock<Box<(Reading, ObjectId, ContentHash)>>,
    /// The digests of a whole folder, if the cache has them.
    pub(super) recalled: OnceLock<Option<Box<Digests>>>,
    /// Those of a folder that discovery measured as git would store it.
    pub(super) measured: OnceLock<Box<Measured>>,
}

pub(super) struct Listing {
    /// Sorted by name.
    pub nodes: Vec<Node>,
    pub scope: Arc<Scope>,
    /// It is a submodule or holds a `.git`.
    pub has_repository: bool,
    /// Two of its names differ only in letter case or Unicode form.
    pub has_twins: OnceLock<bool>,
}

impl Origin {
    pub fn read(&self, store: &Store, limit: u64) -> Result<Vec<u8>> {
        let bytes = self.open(store)?;
        let remedy = if bytes.len() > limit {
            "make it smaller, or restore it from git"
        } else {
            "run the command again"
        };
        bytes.into_vec(limit).map_err(|cause| {
            Error::new(Code::ContentUnreadable, cause.to_string()).with_remedy(remedy)
        })
    }

    fn open(&self, store: &Store) -> Result<Bytes> {
        match self {
            Self::Disk(location) => Bytes::open(location).map_err(|cause| {
                Error::new(Code::ContentUnreadable, cause.to_string())
                    .with_remedy("check its permissions")
            }),
            Self::Blob(id, _) => store.open_blob(*id),
            Self::Unmerged => Err(Error::new(Code::ContentUnreadable, "it has a merge conflict")
                .with_remedy("resolve the conflict and stage the result")),
            _ => Err(Error::new(Code::ContentUnreadable, "it is not a file")),
        }
    }
}

impl Node {
    pub fn name(&self) -> &str {
        paths::file_name(&self.path)
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.scope.store
    }

    pub fn location(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Disk(location) => Some(location),
            _ => None,
        }
    }

    pub fn has_exact_path(&self) -> bool {
        !self.path.contains(char::REPLACEMENT_CHARACTER) || self.git_path.to_str().is_ok()
    }

    pub fn fault(&self, code: Code, message: impl std::fmt::Display) -> Error {
        let name = if self.path.is_empty() { "." } else { &self.path };
        Error::new(code, format!("{name} {message}")).at(&self.path)
    }

    pub(super) fn unreadable(&self, cause: impl std::fmt::Display) -> Error {
        self.fault(Code::ContentUnreadable, format_args!("cannot be read: {cause}"))
    }

    pub fn changed_meanwhile(&self) -> Error {
        self.fault(Code::ContentUnreadable, "changed while it was read")
            .with_remedy("run the command again")
    }

    pub(super) fn because(&self, cause: Error) -> Error {
        Error { remedy: cause.remedy.clone(), ..self.unreadable(cause) }
    }

    pub(super) fn listing(&self) -> Result<&Listing> {
        self.listing
            .get_or_init(|| Box::new(super::list::list(self)))
            .as_ref()
            .as_ref()
            .map_err(Clone::clone)
    }

    /// Empty unless this is a folder.
    pub fn children(&self) -> Result<&[Node]> {
        self.record_read();
        self.entries()
    }

    fn entries(&self) -> Result<&[Node]> {
        if self.shape == Shape::Folder { Ok(&self.listing()?.nodes) } else { Ok(&[]) }
    }

    pub fn child(&self, name: &str) -> Result<Option<&Node>> {
        self.record_lookup(name);
        let (nodes, skipped) =
            (self.entries()?, self.path.len() + usize::from(!self.path.is_empty()));
        Ok(nodes
            .binary_search_by(|node| node.path.as_bytes()[skipped..].cmp(name.as_bytes()))
            .ok()
            .map(|at| &nodes[at]))
    }

    /// Whether this is a folder of the index with a regular file of this name. It is not listed for that.
    pub fn stages_file(&self, name: &str) -> bool {
        let (Origin::Staged(range), Ok(index)) = (&self.origin, self.store().index()) else {
            return false;
        };
        let (entries, skipped) =
            (index.entries().get(range.clone()).unwrap_or_default(), self.git_path.len() + 1);
        let found = entries.binary_search_by(|it| {
            it.path(index).as_bytes().get(skipped..).unwrap_or_default().cmp(name.as_bytes())
        });
        !self.git_path.is_empty()
            && found.map(|at| &entries[at]).is_ok_and(|it| {
                matches!(it.mode, IndexMode::FILE | IndexMode::FILE_EXECUTABLE)
                    && !it.flags.intersects(Flags::STAGE_MASK | Flags::INTENT_TO_ADD)
            })
    }

    pub fn tree_id(&self) -> Option<ObjectId> {
        match self.origin {
            Origin::Tree(id) => Some(id),
            _ => None,
        }
    }

    pub fn blob_id(&self) -> Option<ObjectId> {
        match self.origin {
            Origin::Blob(id, _) => Some(id),
            _ => None,
        }
    }

    pub fn is_submodule(&self) -> bool {
        matches!(self.origin, Origin::Submodule(_))
    }

    /// Whether the index has a submodule where this folder is on disk.
    pub fn is_gitlink(&self) -> Result<bool> {
        Ok(self.location().is_some()
            && self.index_entry()?.is_some_and(|entry| entry.mode.is_submodule()))
    }

    /// Whether this is a folder whose own `.gitignore` keeps all of it out of git.
    pub fn ignores_itself(&self) -> Result<bool> {
        let Some(Ok(Some(rules))) = self.location().map(|_| self.child(".gitignore")) else {
            return Ok(false);
        };
        Ok(rules.is_ignored()?
            && self.children()?.iter().all(|node| node.is_ignored().unwrap_or(false)))
    }

    /// Whether this folder is another work tree of the same repository.
    pub fn is_linked_work_tree(&self) -> bool {
        self.listing().is_ok_and(|listing| {
            let (inner, outer) = (&listing.scope.store, self.store());
            !Arc::ptr_eq(inner, outer)
                && inner.common_dir() == outer.common_dir()
                && inner.git_dir() != outer.git_dir()
        })
    }

    pub(super) fn is_excluded(&self) -> bool {
        let can_be_excluded = self.location().is_some() && !self.git_path.is_empty();
        self.is_in_excluded_folder
            || (can_be_excluded
                && self.scope.excludes(self.git_path.as_ref(), self.shape == Shape::Folder))
    }

    /// Whether git would leave all of this out of a commit.
    pub fn is_ignored(&self) -> Result<bool> {
        Ok(self.is_excluded() && !self.is_tracked()?)
    }

    /// Whether ignore rules, outside it or inside, keep all of it out of git.
    pub fn is_left_out(&self) -> Result<bool> {
        Ok(self.is_ignored()? || self.ignores_itself()?)
    }

    pub fn is_tracked(&self) -> Result<bool> {
        let (store, path) = (self.store(), self.git_path.as_ref());
        Ok(store.index_entry(path)?.is_some()
            || (self.shape == Shape::Folder && store.tracks_below(path)?))
    }

    pub(super) fn index_entry(&self) -> Result<Option<&gix::index::Entry>> {
        self.store().index_entry(self.git_path.as_ref())
    }

    pub(super) fn stamp(&self) -> Result<Option<Stamp>> {
        let (None, Some(location)) = (self.stamp, self.location()) else { return Ok(self.stamp) };
        fs::symlink_metadata(location)
            .map(|file| Stamp::of(&file))
            .map_err(|cause| self.unreadable(cause))
    }

    pub(super) fn conversion(&self) -> Result<Conversion> {
        self.scope.conversion(self.git_path.as_ref())
    }

    /// Fails if git would put other bytes in the work tree than any that could be checked.
    pub fn refuse_unchecked_conversion(&self) -> Result<Conversion> {
        match self.conversion()? {
            Conversion::Unchecked(attribute) => {
                let risk = "git can check out other bytes than it stores";
                let message = format!("has the attribute `{attribute}`, so {risk}");
                Err(self
                    .fault(Code::Conversion, message)
                    .with_remedy("unset the attribute for this path in .gitattributes"))
            }
            conversion => Ok(conversion),
        }
    }

    /// Fails if a sparse checkout leaves some of this folder off the disk.
    pub(super) fn refuse_partial_checkout(&self) -> Result<()> {
        let store = self.store();
        let (Some(location), true) = (self.location(), store.settings.is_sparse) else {
            return Ok(());
        };
        let (index, prefix) = (store.index()?, [&self.git_path[..], b"/"].concat());
        let entries = index.prefixed_entries(prefix.as_slice().into()).unwrap_or_default();
        let mut skipped = (entries.iter().filter(|it| it.flags.contains(Flags::SKIP_WORKTREE)))
            .map(|it| it.path(index)[prefix.len()..].to_str_lossy());
        match skipped.find(|path| location.join(&**path).symlink_metadata().is_err()) {
            Some(path) => {
                let why = format!("lacks {path}, which the sparse checkout leaves out");
                Err(self
                    .fault(Code::ContentUnsupported, why)
                    .with_remedy("have `git sparse-checkout` take all of the item, or none of it"))
            }
            None => Ok(()),
        }
    }

    pub(super) fn open(&self) -> Result<Bytes> {
        self.origin.open(self.store()).map_err(|cause| self.because(cause))
    }

    /// A file's bytes, with no conversion.
    pub fn read(&self, limit: u64) -> Result<Vec<u8>> {
        self.record_read();
        if self.shape != Shape::File {
            return Err(self.unreadable("it is not a regular file"));
        }
        self.origin.read(self.store(), limit).map_err(|cause| self.because(cause))
    }

    /// A file that is too large to read for this, or cannot be read, may start with anything.
    pub fn starts_with(&self, start: &[u8]) -> bool {
        self.read(MAX_SNIFFED_BYTES).map_or(true, |bytes| bytes.starts_with(start))
    }

    pub fn is_larger_than(&self, limit: u64) -> bool {
        self.record_read();
        self.open().is_ok_and(|it| it.len() > limit)
    }

    pub fn is_executable(&self) -> Result<bool> {
        self.record_read();
        Ok(super::measure::mode(self, self.stamp()?)? == Mode::Executable)
    }

    /// Whether this is an empty, untracked file, as an agent's sandbox leaves at the paths that it guards.
    pub fn is_placeholder(&self) -> Result<bool> {
        self.record_read();
        let is_empty = self
            .location()
            .and_then(|it| fs::symlink_metadata(it).ok())
            .is_some_and(|it| it.is_file() && it.len() == 0);
        Ok(is_empty && !self.is_tracked()?)
    }

    pub fn link_target(&self) -> Result<String> {
        self.record_read();
        let bytes = match self.location().map(fs::read_link) {
            Some(Ok(target)) if cfg!(windows) => {
                target.to_string_lossy().replace('\\', "/").into_bytes()
            }
            Some(Ok(target)) => target.into_os_string().into_encoded_bytes(),
            // With `core.symlinks=false` a link is a file that holds its target.
            _ => self
                .origin
                .read(self.store(), MAX_LINK_BYTES)
                .map_err(|cause| self.because(cause))?,
        };
        let target = String::from_utf8(bytes)
            .ok()
            .filter(|target| !target.is_empty() && !target.contains('\0'));
        target.ok_or_else(|| {
            self.fault(Code::ContentUnsupported, "is a link whose target is not UTF-8 text")
                .with_remedy("remove the link")
        })
    }
}
