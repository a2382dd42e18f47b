//! Finds the lock that applies, and translates between its ids and what a person types.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::content::{Cache, Measurer, Reading, Shape, Snapshot, Store, Target, discover};
use crate::lock::source::{self, Location};
use crate::lock::{Lock, LockFile, MAX_BYTES};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::format::Format;
use crate::model::item_id::ItemId;
use crate::util::{paths, text};

pub struct Project {
    pub store: Arc<Store>,
    /// The lock's folder, from the top of the store.
    pub prefix: String,
    /// The working directory, from the lock's folder.
    pub cwd: String,
    pub cache: Cache,
    /// The time by which validity periods are judged.
    pub now: jiff::Timestamp,
}

pub fn missing_lock(place: &str) -> Error {
    Error::new(Code::LockMissing, format!("there is no {LOCK_FILE} {place}"))
        .with_remedy("run `git trust init`, and commit the lock")
}

fn real(directory: &Path) -> Result<PathBuf> {
    directory.canonicalize().map_err(|cause| {
        Error::usage(
            format!("cannot enter {}: {cause}", directory.display()),
            "name a folder that exists",
        )
    })
}

/// `path` from `top`, with `/`.
fn below(top: &Path, path: &Path) -> Option<String> {
    let parts: Option<Vec<_>> =
        path.strip_prefix(top).ok()?.iter().map(|part| part.to_str()).collect();
    Some(parts?.join("/"))
}

/// The repository around `directory`, and `directory` from its top.
pub fn repository(directory: &Path) -> Result<(Arc<Store>, String)> {
    let directory = real(directory)?;
    let store = Store::discover(&directory)?.unwrap_or_else(|| Store::plain(&directory));
    let cwd = store.top.as_ref().and_then(|top| below(top, &directory)).unwrap_or_default();
    Ok((store, cwd))
}

/// The nearest folder at or above `cwd` that has a lock in `whole`.
pub fn nearest_lock(whole: &Snapshot, cwd: &str) -> Result<Option<String>> {
    for folder in [cwd].into_iter().chain(paths::ancestors(cwd)).chain([""]) {
        if whole.get(&paths::join(folder, LOCK_FILE))?.is_some() {
            return Ok(Some(folder.to_owned()));
        }
    }
    Ok(None)
}

impl Project {
    /// The project of the nearest lock that `target` has.
    pub fn find(directory: &Path, target: &Target) -> Result<Self> {
        let (store, cwd) = repository(directory)?;
        Self::find_in(store, &cwd, directory, target)
    }

    /// Like [`Self::find`], and the cache is read while the index is.
    pub fn find_with_cache(directory: &Path, target: &Target) -> Result<Self> {
        let (store, cwd) = repository(directory)?;
        if *target == Target::WorkTree {
            return Self::find_in(store, &cwd, directory, target);
        }
        let cache = Cache::open(store.state_dir());
        let (project, ()) =
            rayon::join(|| Self::find_in(store, &cwd, directory, target), || cache.load());
        Ok(Self { cache, ..project? })
    }

    fn find_in(store: Arc<Store>, cwd: &str, directory: &Path, target: &Target) -> Result<Self> {
        if *target != Target::WorkTree || store.top.is_none() {
            let prefix =
                nearest_lock(&Snapshot::open(&store, target, "")?, cwd)?.ok_or_else(|| {
                    match target {
                        Target::Revision(revision) => missing_lock(&format!("in {revision}")),
                        _ => missing_lock("in the index").with_remedy(
                            "run `git add trust.lock`; to commit its removal, run `git trust hook uninstall` first",
                        ),
                    }
                })?;
            return Ok(Self::at(store, prefix, cwd));
        }
        let directory = real(directory)?;
        let folder =
            directory.ancestors().find(|folder| folder.join(LOCK_FILE).symlink_metadata().is_ok());
        Self::on_disk(
            store,
            folder.ok_or_else(|| missing_lock("here or in any folder above"))?,
            &directory,
        )
    }

    /// Where a first lock belongs: the top of the repository, unless agents run right here.
    pub fn for_new_lock(directory: &Path) -> Result<Self> {
        let (store, cwd) = repository(directory)?;
        let directory = real(directory)?;
        let here = Snapshot::open(&store, &Target::WorkTree, &cwd)?;
        let is_project =
            here.root.children()?.iter().any(|node| discover::is_agent_name(node.name()))
                && !cwd.split('/').any(discover::is_agent_name);
        let folder = store
            .top
            .clone()
            .filter(|top| !is_project && directory.starts_with(top))
            .unwrap_or_else(|| directory.clone());
        Self::on_disk(store, &folder, &directory)
    }

    fn on_disk(store: Arc<Store>, folder: &Path, directory: &Path) -> Result<Self> {
        let prefix_in = |store: &Store| store.top.as_ref().and_then(|top| below(top, folder));
        let store =
            if prefix_in(&store).is_some() { Some(store) } else { Store::discover(folder)? };
        let (store, prefix) = match store.and_then(|store| Some((prefix_in(&store)?, store))) {
            // A repository that ignores the whole project would make all of it personal.
            Some((prefix, store))
                if prefix.is_empty()
                    || Snapshot::open(&store, &Target::WorkTree, "")?
                        .get(&prefix)?
                        .is_some_and(|node| node.is_ignored().is_ok_and(|it| !it)) =>
            {
                (store, prefix)
            }
            _ => (Store::plain(folder), String::new()),
        };
        let cwd = paths::join(&prefix, &below(folder, directory).unwrap_or_default());
        Ok(Self::at(store, prefix, &cwd))
    }

    /// `cwd` is from the top of the store.
    pub fn at(store: Arc<Store>, prefix: String, cwd: &str) -> Self {
        let cwd = cwd.strip_prefix(&prefix).unwrap_or_default().trim_start_matches('/').to_owned();
        Self {
            cache: Cache::open(store.state_dir()),
            store,
            prefix,
            cwd,
            now: jiff::Timestamp::now(),
        }
    }

    pub fn folder(&self) -> PathBuf {
        self.store.top.clone().unwrap_or_default().join(&self.prefix)
    }

    pub fn snapshot(&self, target: &Target) -> Result<Snapshot> {
        Snapshot::open(&self.store, target, &self.prefix)
    }

    /// The lock in the work tree.
    pub fn lock_file(&self) -> Result<LockFile> {
        require_lock(&self.snapshot(&Target::WorkTree)?, &Target::WorkTree)
    }

    /// New pins use the repository's kind of object id; with no repository, the lock's.
    /// The project's files in `HEAD`, if there is one.
    pub fn last_commit(&self) -> Option<Snapshot> {
        Snapshot::of_commit(&self.store, self.store.head()?, &self.prefix).ok()
    }

    pub fn measurer(&self, lock: &Lock) -> Measurer<'_> {
        let in_lock = || lock.items.values().next().map(|item| item.pin.object.kind());
        let hash = self.store.hash_kind().or_else(in_lock).unwrap_or(gix::hash::Kind::Sha1);
        Measurer { cache: &self.cache, hash, reading: Reading::AsGit }
    }

    /// The id for a path that a person typed. `#NAME` is kept as it is.
    pub fn id(&self, typed: &str) -> Result<String> {
        if typed.is_empty() {
            return Err(Error::usage("a path is empty", "use `.` for everything here"));
        }
        let outside = || {
            Error::usage(
                format!("{typed} is outside the folder of {LOCK_FILE}"),
                "name a path below the lock",
            )
        };
        let (path, name) = typed.split_at(ItemId::guess(typed).path().len());
        let path = if cfg!(windows) { path.replace('\\', "/") } else { path.to_owned() };
        let id = if Path::new(&path).is_absolute() {
            // Links above the project are resolved; those in it may be the items.
            let mut folders: Vec<_> = Path::new(&path).ancestors().collect();
            folders.reverse();
            let top = folders
                .into_iter()
                .find(|folder| folder.canonicalize().is_ok_and(|folder| folder == self.folder()));
            top.and_then(|top| paths::normalize("", &below(top, Path::new(&path))?))
        } else {
            paths::normalize(&self.cwd, &path)
        };
        Ok(id.ok_or_else(outside)? + name.trim_end_matches('/'))
    }

    /// Like [`Self::id`], but an id of the lock is understood from any folder.
    pub fn id_in(&self, lock: &Lock, typed: &str) -> Result<String> {
        let id = self.id(typed);
        let is_meant =
            |id: &String| lock.items.names(id) || self.folder().join(id).symlink_metadata().is_ok();
        if !id.as_ref().is_ok_and(is_meant) && lock.items.names(typed) {
            Ok(typed.to_owned())
        } else {
            id
        }
    }

    /// Like [`Self::id_in`]. Where no such path is, a last name that only one locked item has will do.
    pub fn locked_id(&self, lock: &Lock, typed: &str) -> Result<String> {
        let id = self.id_in(lock, typed)?;
        if lock.items.names(&id) {
            return Ok(id);
        }
        let is_place = self.folder().join(&id).symlink_metadata().is_ok()
            || lock.items.ids().any(|it| paths::is_within(it, &id));
        let named = lock.items.ids().filter(|it| paths::has_last_name(it, typed));
        Ok(match Vec::from_iter(named)[..] {
            [only] if !is_place => only.clone(),
            _ => id,
        })
    }

    /// The locked items at or below each typed place. A place with none is an error.
    pub fn locked_ids(&self, lock: &Lock, typed: &[String]) -> Result<Vec<String>> {
        let mut ids = Vec::new();
        for typed in typed {
            let (place, before) = (self.locked_id(lock, typed)?, ids.len());
            if lock.items.names(&place) {
                ids.push(place);
            } else {
                ids.extend(lock.items.ids().filter(|id| paths::is_within(id, &place)).cloned());
            }
            if ids.len() == before {
                return Err(Error::usage(
                    format!("{typed} is not in the lock"),
                    "`git trust list` shows what is",
                ));
            }
        }
        ids.sort();
        ids.dedup();
        Ok(ids)
    }

    /// `id` as a word of a shell command in the working directory.
    pub fn word(&self, id: &str) -> String {
        text::shell_word(&paths::relative_to(id, &self.cwd)).into_owned()
    }
}

/// `name` is how errors refer to the file.
pub fn read_lock(snapshot: &Snapshot, name: &str) -> Result<Option<LockFile>> {
    let unreadable = |error: Error| Error { code: Code::LockInvalid, ..error };
    let Some(node) = snapshot.root.child(LOCK_FILE).map_err(unreadable)? else { return Ok(None) };
    if node.shape != Shape::File {
        return Err(node
            .fault(Code::LockInvalid, "is not a regular file")
            .with_remedy("replace it with the lock itself"));
    }
    LockFile::parse(name, &node.read(MAX_BYTES).map_err(unreadable)?).map(Some)
}

pub fn require_lock(snapshot: &Snapshot, target: &Target) -> Result<LockFile> {
    read_lock(snapshot, &lock_name(target))?.ok_or_else(|| missing_lock("here"))
}

pub fn lock_name(target: &Target) -> String {
    match target {
        Target::WorkTree => LOCK_FILE.to_owned(),
        Target::Staged => format!("the staged {LOCK_FILE}"),
        Target::Revision(revision) => format!("{revision}:{LOCK_FILE}"),
    }
}

/// The source as the lock records it: as typed, with a relative folder starting at the lock.
pub(crate) fn from_lock(project: &Project, typed: &str) -> String {
    let is_folder = match source::locate(typed) {
        Location::Url(_) => false,
        Location::GitHub(name) => project.folder().join(&project.cwd).join(name).is_dir(),
        Location::Folder(path) => !Path::new(path).is_absolute() && !path.starts_with('-'),
    };
    if !is_folder {
        return typed.to_owned();
    }
    let (mut start, mut rest) = (project.cwd.as_str(), typed);
    while let Some(after) = rest.strip_prefix("../").filter(|_| !start.is_empty()) {
        (start, rest) = (paths::parent(start), after);
    }
    let path = paths::join(start, rest);
    if matches!(source::locate(&path), Location::Folder(_)) && !path.starts_with('-') {
        path
    } else {
        format!("./{path}")
    }
}

/// The format of a snapshot's lock, or the newest if it has none that says.
pub fn format_in(snapshot: &Snapshot) -> Format {
    let bytes =
        snapshot.root.child(LOCK_FILE).ok().flatten().and_then(|it| it.read(MAX_BYTES).ok());
    bytes.and_then(|it| crate::lock::format_of(&it)).unwrap_or(Format::NEWEST)
}
