//! The files of one item, read out of git objects and checked, ready to be written.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::content::files::{self, FileId, Mode};
use crate::content::{
    Cache, Measurer, Node, Reading, Shape, Snapshot, file_content_hash, is_lfs_pointer, parts,
};
use crate::engine::project::Project;
use crate::gate::Terms;
use crate::lock::{Item, Lock, Source};
use crate::model::code::Code;
use crate::model::digest::{self, ContentHash, ObjectId, Pin};
use crate::model::error::{Error, Result};
use crate::model::report::{Finding, Severity};
use crate::remote::Fetched;
use crate::util::paths;

/// An item's files are held in memory.
const MAX_BYTES: u64 = 1 << 30;

pub struct ItemFiles {
    pub pin: Pin,
    pub files: Vec<(FileId, Vec<u8>)>,
}

/// The snapshot of the commit that `reference` names, and that commit.
pub fn upstream_at(fetched: &Fetched, url: &str, reference: &str) -> Result<(Snapshot, ObjectId)> {
    let commit = fetched.commit(reference).ok_or_else(|| {
        Error::new(Code::UpstreamGone, format!("{url} has no branch, tag or commit `{reference}`"))
    })?;
    Ok((Snapshot::of_commit(&fetched.store, commit, "")?, commit))
}

pub fn upstream_node<'s>(snapshot: &'s Snapshot, source: &Source) -> Result<&'s Node> {
    let gone = || {
        Error::new(
            Code::UpstreamGone,
            format!(
                "{} has no {} at commit {}",
                source.url,
                source.path,
                digest::short(source.commit)
            ),
        )
    };
    snapshot.get(&source.path)?.ok_or_else(gone)
}

/// Whether the repository's own objects hold all of the item.
pub fn is_in_git(project: &Project, item: &Item) -> bool {
    project.store.tree(item.pin.object).is_ok() || project.store.has_blob(item.pin.object)
}

/// The digests that `node` would have here, where `id` will be its path.
pub fn upstream_pin(node: &Node, id: &str, hash: gix::hash::Kind) -> Result<(Pin, Vec<FileId>)> {
    let refuse = |why: &str| Err(node.fault(Code::ContentUnsupported, why));
    if node.shape == Shape::Link || node.is_submodule() {
        return refuse("is a link or a submodule; name what it leads to");
    }
    // The extension decides whether a file is hashed as text.
    if node.shape == Shape::File && paths::extension(id) != paths::extension(&node.path) {
        return refuse(&format!("cannot be vendored as {id}, which has another extension"));
    }
    let (measured, files) =
        Measurer { cache: &Cache::default(), hash, reading: Reading::AsGit }.measure_files(node)?;
    Ok((measured.pin, files))
}

/// The finding that stops `node` from being vendored as `id`, if it or a part of it is revoked.
pub fn revoked(lock: &Lock, node: &Node, id: &str, pin: &Pin) -> Result<Option<Finding>> {
    let whole = Terms::of(lock)
        .revoked(id, id, &pin.content)
        .filter(|finding| finding.severity == Severity::Error);
    Ok(whole
        .into_iter()
        .chain(revoked_part(lock, node, id, pin)?)
        .min_by_key(|finding| finding.exit))
}

pub fn revoked_part(lock: &Lock, node: &Node, id: &str, pin: &Pin) -> Result<Option<Finding>> {
    if lock.revoked.is_empty() {
        return Ok(None);
    }
    let measurer =
        Measurer { cache: &Cache::default(), hash: pin.object.kind(), reading: Reading::AsGit };
    let mut parts = crate::engine::observe::revoked_parts::parts_of(&measurer, node, pin)?;
    parts.retain(|(_, hash)| *hash != pin.content);
    Ok(crate::engine::observe::inventory::revoked_part(lock, parts)
        .and_then(|part| Terms::of(lock).revoked_part(id, &part)))
}

/// Says that the fault is the upstream's, and leaves out remedies that are meant for local files.
pub fn blame(source: &Source, error: Error) -> Error {
    match error.code {
        Code::UpstreamGone | Code::RemoteFailed => error,
        code => Error::new(code, format!("in {}: {error}", source.url))
            .with_remedy("choose another --path or --rev, or ask the upstream to mend it"),
    }
}

impl ItemFiles {
    pub fn from_upstream(
        snapshot: &Snapshot,
        source: &Source,
        id: &str,
        hash: gix::hash::Kind,
    ) -> Result<Self> {
        let read = || {
            let node = upstream_node(snapshot, source)?;
            let (pin, files) = upstream_pin(node, id, hash)?;
            Self::gather(pin, files, |file| {
                match snapshot.nearest(&paths::join(&node.path, &file.path))?.0 {
                    link if link.shape == Shape::Link => link.link_target().map(String::into_bytes),
                    file => file.read(MAX_BYTES),
                }
            })
        };
        read().map_err(|error| blame(source, error))
    }

    /// From the repository's own objects, if it has them all.
    pub fn from_git(project: &Project, item: &Item) -> Option<Self> {
        let store = &project.store;
        let files = files::recall(store, &item.pin, !store.has_blob(item.pin.object))?;
        Self::gather(item.pin.clone(), files, |file| store.blob(file.blob, MAX_BYTES)).ok()
    }

    fn gather(
        pin: Pin,
        files: Vec<FileId>,
        read: impl Fn(&FileId) -> Result<Vec<u8>>,
    ) -> Result<Self> {
        let mut total = 0;
        let files = files.into_iter().map(|file| {
            let refuse = |why: &str| {
                Err(Error::new(
                    Code::ContentUnsupported,
                    format!("cannot vendor the file `{}`: {why}", file.path),
                ))
            };
            if let Some(why) = paths::check(&file.path).err().filter(|_| !file.path.is_empty()) {
                return refuse(why);
            }
            let bytes = read(&file)?;
            total += bytes.len() as u64;
            match () {
                () if total > MAX_BYTES => refuse("the item is larger than 1 GiB"),
                () if is_lfs_pointer(&bytes) => refuse("its content is in Git LFS"),
                () => Ok((file, bytes)),
            }
        });
        Ok(Self { pin, files: files.collect::<Result<_>>()? })
    }

    /// The finding that stops it from being written as `id`, if a part of it is revoked.
    pub fn revoked_part(&self, lock: &Lock, id: &str) -> Option<Finding> {
        let inner =
            self.files.iter().filter(|(it, _)| !it.path.is_empty() && !lock.revoked.is_empty());
        let digests = inner.map(|(file, bytes)| {
            let is_link = file.mode == Mode::Link;
            (
                file.path.as_str(),
                if is_link { ContentHash::of(bytes) } else { file_content_hash(&file.path, bytes) },
            )
        });
        let part =
            crate::engine::observe::inventory::revoked_part(lock, parts::of(digests.collect()))?;
        Terms::of(lock).revoked_part(id, &part)
    }

    /// `location` must not exist. Links come last, so that nothing is written through one.
    pub fn write(&self, location: &Path) -> Result<()> {
        let place = |file: &FileId| {
            if file.path.is_empty() { location.to_owned() } else { location.join(&file.path) }
        };
        for (file, _) in &self.files {
            let folder = place(file).with_file_name("");
            fs::create_dir_all(&folder).map_err(|cause| Error::write(&folder, cause))?;
        }
        let (links, others): (Vec<_>, Vec<_>) =
            self.files.iter().partition(|(file, _)| file.mode == Mode::Link);
        for (file, bytes) in others.into_iter().chain(links) {
            write_file(&place(file), file.mode, bytes)
                .map_err(|cause| Error::write(&place(file), cause))?;
        }
        Ok(())
    }
}

#[cfg(unix)]
fn write_file(path: &Path, mode: Mode, bytes: &[u8]) -> io::Result<()> {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::OpenOptionsExt;
    if mode == Mode::Link {
        return std::os::unix::fs::symlink(std::ffi::OsStr::from_bytes(bytes), path);
    }
    File::options()
        .write(true)
        .create_new(true)
        .mode(if mode == Mode::Executable { 0o777 } else { 0o666 })
        .open(path)?
        .write_all(bytes)
}

#[cfg(not(unix))]
fn write_file(path: &Path, mode: Mode, bytes: &[u8]) -> io::Result<()> {
    if mode == Mode::Link {
        return Err(io::Error::other("links cannot be vendored on this system"));
    }
    File::create_new(path)?.write_all(bytes)
}
