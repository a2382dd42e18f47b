//! One repository's objects, index and settings; or a plain folder, which has none of them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use gix::bstr::BStr;
use gix::discover::upwards;
use gix::objs::{Find, FindHeader, Kind as ObjectKind};
use gix::{Repository, ThreadSafeRepository};

use super::bytes::Bytes;
use super::decoded::Decoded;
use super::deflated::Deflated;
use super::reads::Reads;
use super::settings::{Settings, command_line_overrides};
use crate::model::code::Code;
use crate::model::digest::{ObjectId, parse_object};
use crate::model::error::{Error, Result};
use crate::util::text::{over_limit, with_causes};
use std::collections::{BTreeSet, HashMap};

/// A larger blob is read in pieces.
const MAX_HELD_BYTES: u64 = 4 << 20;
/// A delta can only be read whole. By default git makes none of a larger file.
const MAX_DELTA_BYTES: u64 = 512 << 20;

pub struct Store {
    reads: OnceLock<Arc<Reads>>,
    /// Blobs that only a trial merge has.
    in_memory: Mutex<HashMap<ObjectId, Vec<u8>>>,
    /// Set for a walk through history.
    decoded: OnceLock<Decoded>,
    /// The objects that were asked for, and are not there.
    lacking: Mutex<BTreeSet<ObjectId>>,
    /// The top of the work tree; `None` in a bare repository.
    pub top: Option<PathBuf>,
    pub settings: Settings,
    git: Option<Git>,
    index: OnceLock<Result<gix::index::State>>,
}

struct Git {
    repo: ThreadSafeRepository,
    /// Idle handles. Each keeps its own decompressor, so threads share none.
    handles: Mutex<Vec<Repository>>,
    git_dir: PathBuf,
    common_dir: PathBuf,
    index_file: PathBuf,
    hash: gix::hash::Kind,
    /// Where git keeps pushed objects while a `pre-receive` hook runs.
    quarantine: Option<PathBuf>,
}

fn failure(what: impl std::fmt::Display, cause: &dyn std::error::Error) -> Error {
    Error::new(Code::Repository, format!("cannot read {what}: {}", with_causes(cause)))
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Store {
    pub fn plain(top: &Path) -> Arc<Self> {
        let settings = Settings::without_repository();
        Arc::new(Self {
            top: Some(top.to_owned()),
            settings,
            git: None,
            index: OnceLock::new(),
            reads: OnceLock::new(),
            in_memory: Mutex::default(),
            decoded: OnceLock::new(),
            lacking: Mutex::default(),
        })
    }

    /// The repository that git would use in `folder`, following `GIT_DIR` and its kin.
    pub fn discover(folder: &Path) -> Result<Option<Arc<Self>>> {
        let options = upwards::Options { match_ceiling_dir_or_error: false, ..Default::default() };
        let found = ThreadSafeRepository::discover_with_environment_overrides_opts(
            folder,
            options,
            |options, _| options.cli_overrides(command_line_overrides()),
        );
        let repo = match found {
            Ok(repo) => repo,
            Err(error) => {
                use upwards::Error::{
                    NoGitRepository, NoGitRepositoryWithinCeiling, NoGitRepositoryWithinFs,
                };
                return match error.downcast_any_ref() {
                    Some(
                        NoGitRepository { .. }
                        | NoGitRepositoryWithinCeiling { .. }
                        | NoGitRepositoryWithinFs { .. },
                    ) => Ok(None),
                    _ => Err(failure("the repository", &error)
                        .with_remedy("check that `git status` works here")),
                };
            }
        };
        let top = repo.work_dir().map(real);
        let mut store = Self::new(repo, top);
        if let Some(git) = &mut store.git {
            let from_env = |name| std::env::var_os(name).filter(|value| !value.is_empty());
            if let Some(file) = from_env("GIT_INDEX_FILE") {
                git.index_file = store.top.as_deref().unwrap_or(folder).join(file);
            }
            git.quarantine = from_env("GIT_OBJECT_DIRECTORY").map(|objects| folder.join(objects));
        }
        Ok(Some(Arc::new(store)))
    }

    /// The repository at exactly `git_dir`, whatever the environment says.
    pub fn open(git_dir: &Path, top: Option<&Path>) -> Result<Arc<Self>> {
        let options = gix::open::Options::default().open_path_as_is(git_dir.is_dir());
        let repo = options.open(git_dir).map_err(|cause| failure(git_dir.display(), &cause))?;
        Ok(Arc::new(Self::new(repo.into(), top.map(Path::to_owned))))
    }

    fn new(repo: ThreadSafeRepository, top: Option<PathBuf>) -> Self {
        let handle = repo.to_thread_local();
        let git_dir = real(handle.git_dir());
        let git = Git {
            repo,
            handles: Mutex::default(),
            common_dir: real(handle.common_dir()),
            index_file: git_dir.join("index"),
            git_dir,
            hash: handle.object_hash(),
            quarantine: None,
        };
        Self {
            top,
            settings: Settings::of(&handle),
            git: Some(git),
            index: OnceLock::new(),
            reads: OnceLock::new(),
            in_memory: Mutex::default(),
            decoded: OnceLock::new(),
            lacking: Mutex::default(),
        }
    }

    pub(super) fn reads(&self) -> &Arc<Reads> {
        self.reads.get_or_init(Arc::default)
    }

    /// For a repository that has just been opened inside `outer`.
    pub(super) fn share_reads_with(&self, outer: &Self) {
        self.reads.get_or_init(|| outer.reads().clone());
    }

    /// Spends memory to make many versions of one tree cheap to read.
    pub fn expect_history(&self) {
        self.decoded.get_or_init(Decoded::default);
        // The handles that exist keep nothing.
        self.git
            .iter()
            .for_each(|it| it.handles.lock().unwrap_or_else(PoisonError::into_inner).clear());
    }

    /// Every object that was asked for and is not there, even where the caller went on without it.
    pub fn lacking(&self) -> BTreeSet<ObjectId> {
        self.lacking.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn is_repository(&self) -> bool {
        self.git.is_some()
    }

    pub fn hash_kind(&self) -> Option<gix::hash::Kind> {
        self.git.as_ref().map(|git| git.hash)
    }

    pub fn common_dir(&self) -> Option<&Path> {
        self.git.as_ref().map(|git| git.common_dir.as_path())
    }

    pub fn git_dir(&self) -> Option<&Path> {
        self.git.as_ref().map(|git| git.git_dir.as_path())
    }

    /// The files outside the work tree that say how git reads it, whether they exist or not.
    pub fn setting_files(&self) -> Vec<PathBuf> {
        use gix::config::Source::{Git, System, User};
        let Some(git) = &self.git else { return Vec::new() };
        let repo = git.repo.to_thread_local();
        let read = Vec::from_iter(
            repo.config_snapshot().plumbing().sections().filter_map(|it| it.meta().path.clone()),
        );
        let usual = [System, Git, User]
            .into_iter()
            .filter_map(|it| it.storage_location(&mut |name| std::env::var_os(name)));
        let common =
            ["config", "info/attributes", "info/exclude"].map(|name| git.common_dir.join(name));
        let own =
            ["HEAD", "config.worktree", "info/sparse-checkout"].map(|name| git.git_dir.join(name));
        let rules = self
            .settings
            .attributes_files
            .iter()
            .chain(&self.settings.excludes_file)
            .chain([&git.index_file])
            .cloned();
        read.into_iter().chain(usual).chain(common).chain(own).chain(rules).collect()
    }

    /// This program's folder under the git directory.
    pub fn state_dir(&self) -> Option<PathBuf> {
        Some(self.git_dir()?.join("trust"))
    }

    fn git(&self) -> Result<&Git> {
        self.git.as_ref().ok_or_else(|| {
            Error::new(Code::Repository, "this needs a git repository, and there is none here")
                .with_remedy("run it in a repository; plain `git trust verify` works without one")
        })
    }

    pub fn with_repo<T>(&self, work: impl FnOnce(&Repository) -> Result<T>) -> Result<T> {
        let git = self.git()?;
        let idle = || git.handles.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = idle().pop();
        let repo = taken.unwrap_or_else(|| {
            let mut repo = git.repo.to_thread_local();
            // A replace ref must not stand in for the object that a commit names.
            repo.objects.ignore_replacements = true;
            if let Some(decoded) = self.decoded.get().cloned() {
                repo.objects.set_pack_cache(move || Box::new(decoded.clone()));
            }
            repo
        });
        let result = work(&repo);
        idle().push(repo);
        result
    }

    fn find(&self, id: ObjectId) -> Result<(ObjectKind, Vec<u8>)> {
        let git = self.git()?;
        let absent = || {
            self.lacking.lock().unwrap_or_else(PoisonError::into_inner).insert(id);
            Error::new(Code::Repository, format!("git has no object {id}"))
                .with_remedy("a shallow or partial clone may lack it; `git fetch --refetch --no-filter` brings all objects")
        };
        if id.kind() != git.hash {
            return Err(absent());
        }
        if id.is_empty_tree() || id.is_empty_blob() {
            return Ok((
                if id.is_empty_tree() { ObjectKind::Tree } else { ObjectKind::Blob },
                Vec::new(),
            ));
        }
        let read = |objects: &dyn Find| {
            let mut bytes = Vec::new();
            let found = objects
                .try_find(&id, &mut bytes)
                .map_err(|cause| failure(format!("object {id}"), &cause))?;
            let found = found.map(|object| (object.kind, object.data.len()));
            Ok(found.map(|(kind, length)| {
                bytes.truncate(length);
                (kind, bytes)
            }))
        };
        match (self.with_repo(|repo| read(&repo.objects))?, &git.quarantine) {
            (Some(found), _) => Ok(found),
            (None, Some(folder)) => {
                let objects = gix::odb::at(folder, git.hash)
                    .map_err(|cause| failure(folder.display(), &cause))?;
                read(&objects)?.ok_or_else(absent)
            }
            (None, None) => Err(absent()),
        }
    }

    fn read(&self, id: ObjectId, expected: ObjectKind) -> Result<Vec<u8>> {
        match self.find(id)? {
            (kind, bytes) if kind == expected => Ok(bytes),
            (kind, _) => Err(Error::new(
                Code::Repository,
                format!("object {id} is a {kind}, not a {expected}"),
            )),
        }
    }

    /// Each folder that may hold objects.
    fn object_folders(&self) -> Vec<PathBuf> {
        let Some(git) = &self.git else { return Vec::new() };
        let own = [git.repo.objects.path().to_owned()].into_iter().chain(git.quarantine.clone());
        own.chain(git.repo.objects.alternate_db_paths().unwrap_or_default()).collect()
    }

    /// Whether the repository is as `git init` left it.
    pub fn is_without_objects(&self) -> bool {
        let is_empty =
            |repo: &Repository| Ok(repo.objects.iter().is_ok_and(|mut it| it.next().is_none()));
        self.with_repo(is_empty).unwrap_or(false)
    }

    /// The kind and size of an object, without reading it.
    fn header(&self, id: ObjectId) -> Option<gix::objs::Header> {
        let git = self.git.as_ref().filter(|git| git.hash == id.kind())?;
        let pushed =
            || gix::odb::at(git.quarantine.as_ref()?, git.hash).ok()?.try_header(&id).ok()?;
        self.with_repo(|repo| Ok(repo.objects.try_header(&id).ok().flatten())).ok()?.or_else(pushed)
    }

    pub fn has_blob(&self, id: ObjectId) -> bool {
        id.is_empty_blob() || self.header(id).is_some_and(|it| it.kind == ObjectKind::Blob)
    }

    /// Makes `bytes` readable as a blob, without writing them to the repository.
    pub(super) fn hold_in_memory(&self, hash: gix::hash::Kind, bytes: Vec<u8>) -> Result<ObjectId> {
        let id = super::files::blob_id(hash, &bytes)?;
        self.in_memory.lock().unwrap_or_else(PoisonError::into_inner).insert(id, bytes);
        Ok(id)
    }

    pub(super) fn open_blob(&self, id: ObjectId) -> Result<Bytes> {
        if let Some(bytes) = self.in_memory.lock().unwrap_or_else(PoisonError::into_inner).get(&id)
        {
            return Ok(Bytes::Held(bytes.clone()));
        }
        let header = self.header(id).filter(|it| it.kind == ObjectKind::Blob);
        if let Some(length) = header.map(|it| it.size).filter(|it| *it > MAX_HELD_BYTES) {
            let found = self.object_folders().iter().find_map(|it| Deflated::find(it, id, length));
            if let Some(blob) = found {
                return Ok(Bytes::Deflated(blob));
            }
            if length > MAX_DELTA_BYTES {
                let why = format!("git holds it as a delta, and {}", over_limit(MAX_DELTA_BYTES));
                return Err(Error::new(Code::Repository, why).with_remedy("run `git repack -adF`"));
            }
        }
        self.read(id, ObjectKind::Blob).map(Bytes::Held)
    }

    pub fn blob(&self, id: ObjectId, limit: u64) -> Result<Vec<u8>> {
        let bytes = self.open_blob(id)?.into_vec(limit);
        bytes.map_err(|cause| Error::new(Code::ContentUnreadable, format!("blob {id}: {cause}")))
    }

    pub fn commit(&self, id: ObjectId) -> Result<Vec<u8>> {
        self.read(id, ObjectKind::Commit)
    }

    pub fn tree(&self, id: ObjectId) -> Result<Vec<u8>> {
        self.read(id, ObjectKind::Tree)
    }

    /// Follows tags and commits from `id` to an object of the `wanted` kind.
    pub fn peel(&self, mut id: ObjectId, wanted: ObjectKind) -> Result<ObjectId> {
        const MAX_TAGS: usize = 32;
        for _ in 0..MAX_TAGS {
            let (kind, bytes) = self.find(id)?;
            if kind == wanted {
                return Ok(id);
            }
            // Both a tag and a commit name what they point at in their first line.
            let first_line = bytes
                .split(|byte| *byte == b'\n')
                .next()
                .and_then(|line| str::from_utf8(line).ok());
            let next = first_line.and_then(|line| parse_object(line.split_once(' ')?.1));
            match (kind, next) {
                (ObjectKind::Tag | ObjectKind::Commit, Some(next)) => id = next,
                _ => break,
            }
        }
        Err(Error::new(Code::Repository, format!("object {id} does not lead to a {wanted}")))
    }

    pub fn resolve(&self, revision: &str) -> Result<ObjectId> {
        let git = self.git()?;
        if let Some(id) = parse_object(revision).filter(|id| id.kind() == git.hash) {
            return Ok(id);
        }
        let found =
            self.with_repo(|repo| Ok(repo.rev_parse_single(revision).ok().map(gix::Id::detach)))?;
        // Only git itself reads refs in the reftable format.
        let by_git = || {
            git.common_dir
                .join("reftable")
                .is_dir()
                .then(|| super::git::rev_parse(&git.git_dir, revision))
                .flatten()
        };
        found.or_else(by_git).ok_or_else(|| {
            Error::usage(
                format!("`{revision}` names no commit here"),
                "check the name, or fetch it: a shallow clone may lack it",
            )
        })
    }

    pub fn branches_and_tags(&self) -> Vec<ObjectId> {
        let list = |repo: &Repository| {
            Some(
                repo.references()
                    .ok()?
                    .all()
                    .ok()?
                    .filter_map(|it| it.ok()?.try_id().map(gix::Id::detach))
                    .collect::<Vec<_>>(),
            )
        };
        let tips = self.with_repo(|repo| Ok(list(repo))).ok().flatten().unwrap_or_default();
        tips.into_iter().filter_map(|id| self.peel(id, ObjectKind::Commit).ok()).collect()
    }

    /// `tips` and the commits before them, nearest first.
    pub fn history(&self, tips: impl IntoIterator<Item = ObjectId>, most: usize) -> Vec<ObjectId> {
        let walk = |repo: &Repository| {
            Some(
                repo.rev_walk(tips)
                    .all()
                    .ok()?
                    .map_while(Result::ok)
                    .map(|commit| commit.id)
                    .take(most)
                    .collect(),
            )
        };
        self.with_repo(|repo| Ok(walk(repo))).ok().flatten().unwrap_or_default()
    }

    /// The commit of `HEAD`, unless there is none yet.
    pub fn head(&self) -> Option<ObjectId> {
        self.resolve("HEAD").ok()
    }

    pub fn merge_base(&self, one: ObjectId, other: ObjectId) -> Result<ObjectId> {
        let (one, other) =
            (self.peel(one, ObjectKind::Commit)?, self.peel(other, ObjectKind::Commit)?);
        let found = self.with_repo(|repo| {
            Ok(repo.merge_base(one, other).ok().flatten().map(gix::Id::detach))
        })?;
        let git = self.git()?;
        let among_pushed = || {
            let own = git.repo.objects.path();
            super::git::merge_base(&git.git_dir, [own, git.quarantine.as_ref()?], [one, other])
        };
        found.or_else(among_pushed).ok_or_else(|| {
            Error::new(Code::Repository, format!("{one} and {other} have no merge base here"))
                .with_remedy("fetch the history of both, for example with `git fetch --unshallow`")
        })
    }

    pub fn index(&self) -> Result<&gix::index::State> {
        let load = || {
            let Some(git) = &self.git else {
                return Ok(gix::index::State::new(gix::hash::Kind::Sha1));
            };
            let options =
                gix::index::decode::Options { thread_limit: Some(1), ..Default::default() };
            let file = gix::index::File::at_or_default(&git.index_file, git.hash, true, options);
            file.map(Into::into).map_err(|cause| {
                failure("the index", &cause).with_remedy("check that `git status` works here")
            })
        };
        self.index.get_or_init(load).as_ref().map_err(Clone::clone)
    }

    pub fn index_entry(&self, path: &BStr) -> Result<Option<&gix::index::Entry>> {
        Ok(self.index()?.entry_by_path(path))
    }

    pub fn tracks_below(&self, folder: &BStr) -> Result<bool> {
        let prefix = [folder.as_ref(), b"/".as_slice()].concat();
        Ok(self.index()?.prefixed_entries_range(prefix.as_slice().into()).is_some())
    }
}
