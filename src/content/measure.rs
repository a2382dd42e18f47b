//! Computes both digests of a file, link or folder, from its bytes or from the cache.

use std::collections::HashMap;

use gix::bstr::ByteSlice;
use gix::hash::Kind as HashKind;
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::cache::{Cache, Key};
use super::convert::{Stored, is_lfs_pointer};
use super::files::{self, FileId, MAX_ENTRIES, Mode};
use super::node::{Node, Origin, Shape};
use super::search::Watch;
use super::stamp::Stamp;
use super::{links, moat, parts};
use crate::model::code::Code;
use crate::model::digest::{ContentHash, Form, ObjectId, Pin};
use crate::model::error::Result;
use crate::util::text::BOM;

/// Which bytes on disk count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// What `git add` would store. Of an item that is ignored as a whole, every file.
    AsGit,
    /// Every file as it is.
    Verbatim,
}

#[derive(Clone, Debug)]
pub struct Measured {
    pub pin: Pin,
    /// Paths inside the item that git ignores, and so no digest covers.
    pub ignored: Vec<String>,
}

#[derive(Clone, Copy)]
pub struct Measurer<'a> {
    pub cache: &'a Cache,
    pub hash: HashKind,
    pub reading: Reading,
}

pub(super) struct Member<'a> {
    pub node: &'a Node,
    path: &'a str,
    mode: Mode,
    stamp: Option<Stamp>,
}

impl Member<'_> {
    pub fn id(&self, blob: ObjectId) -> FileId {
        FileId { path: self.path.to_owned(), mode: self.mode, blob }
    }
}

/// The files of one item.
pub(super) struct Members<'a> {
    item: &'a Node,
    reading: Reading,
    takes_ignored: bool,
    pub files: Vec<Member<'a>>,
    ignored: Vec<String>,
    seen: usize,
}

/// What file managers and editors leave about. No agent loads it.
pub fn is_litter(name: &str) -> bool {
    matches!(name, ".DS_Store" | "Thumbs.db" | "desktop.ini" | "Desktop.ini")
        || (name.starts_with('.') && (name.ends_with(".swp") || name.ends_with(".swo")))
}

impl<'a> Members<'a> {
    pub fn of(item: &'a Node, reading: Reading) -> Result<Self> {
        item.record_whole();
        item.refuse_partial_checkout()?;
        let takes_ignored = item.is_left_out()? || !item.store().is_repository();
        let mut members =
            Self { item, reading, takes_ignored, files: Vec::new(), ignored: Vec::new(), seen: 0 };
        members.add(item)?;
        members.files.sort_by(|a, b| a.path.cmp(b.path));
        Ok(members)
    }

    fn add(&mut self, node: &'a Node) -> Result<()> {
        let unsupported = |why: &str, remedy: &str| {
            Err(node.fault(Code::ContentUnsupported, why).with_remedy(remedy))
        };
        let is_item = std::ptr::eq(node, self.item);
        self.seen += 1;
        if self.seen > MAX_ENTRIES {
            return Err(self
                .item
                .fault(
                    Code::ContentUnsupported,
                    format_args!("holds more than {MAX_ENTRIES} files and folders"),
                )
                .with_remedy("pin its parts"));
        }
        if !is_item && node.location().is_some() && self.reading == Reading::AsGit {
            let is_litter = node.shape == Shape::File && is_litter(node.name());
            if self.takes_ignored && is_litter && !node.is_tracked()? {
                return Ok(());
            }
            if !self.takes_ignored && node.is_ignored()? {
                self.ignored.extend((!is_litter).then(|| node.path.clone()));
                return Ok(());
            }
        }
        match node.shape {
            _ if !node.has_exact_path() => unsupported("has a name that is not UTF-8", "rename it"),
            Shape::Special => unsupported("is a socket, pipe or device", "remove it"),
            Shape::Folder
                if !is_item && (node.is_submodule() || node.listing()?.has_repository) =>
            {
                unsupported(
                    "is a repository inside an item, so a commit would not hold its files",
                    "remove its .git, and add its files",
                )
            }
            Shape::Folder => node.children()?.iter().try_for_each(|child| self.add(child)),
            Shape::File | Shape::Link => {
                let path = node.path[self.item.path.len()..].trim_start_matches('/');
                let stamp = node.stamp()?;
                self.files.push(Member { node, path, mode: mode(node, stamp)?, stamp });
                Ok(())
            }
        }
    }

    fn check_links(&self) -> Result<()> {
        let links =
            || self.files.iter().filter(|file| file.mode == Mode::Link && !file.path.is_empty());
        let mut targets: HashMap<String, String> = HashMap::new();
        for link in links() {
            if targets.insert(link.path.to_lowercase(), link.node.link_target()?).is_some() {
                return Err(link
                    .node
                    .fault(
                        Code::ContentUnsupported,
                        "differs from another link only in letter case",
                    )
                    .with_remedy("rename it"));
            }
        }
        for link in links() {
            // In lower case, since some file systems would follow a link that is spelled otherwise.
            let end =
                links::resolve(link.path, |step| Ok(targets.get(&step.to_lowercase()).cloned()))?;
            if end.is_none_or(|end| end.split('/').any(|part| part.eq_ignore_ascii_case(".git"))) {
                return Err(link
                    .node
                    .fault(
                        Code::LinkEscapes,
                        "is a link that leads out of its item, or in a circle",
                    )
                    .with_remedy("replace the link with a copy of what it points at"));
            }
        }
        Ok(())
    }
}

pub(super) fn mode(node: &Node, stamp: Option<Stamp>) -> Result<Mode> {
    let is_executable = match (&node.origin, stamp) {
        (Origin::Blob(_, mode), _) => return Ok(*mode),
        _ if node.shape == Shape::Link => return Ok(Mode::Link),
        (_, Some(stamp)) if node.store().settings.trusts_mode_bits => stamp.is_executable(),
        _ => node
            .index_entry()?
            .is_some_and(|entry| entry.mode == gix::index::entry::Mode::FILE_EXECUTABLE),
    };
    Ok(if is_executable { Mode::Executable } else { Mode::Plain })
}

impl Measurer<'_> {
    pub fn measure(&self, item: &Node) -> Result<Measured> {
        item.record_whole();
        if let Some((object, content)) = self.recall(item) {
            return Ok(Measured {
                pin: Pin { object, content, form: Form::Plain },
                ignored: Vec::new(),
            });
        }
        let is_alike =
            |it: &&Measured| self.reading == Reading::AsGit && it.pin.object.kind() == self.hash;
        match item.measured.get().map(|it| &**it).filter(is_alike) {
            Some(measured) => Ok(measured.clone()),
            None => self.measure_watched(item, |_| true, None),
        }
    }

    /// Takes the digests from the cache only if `suffices` says so, and else shows `watch` the bytes.
    pub(super) fn measure_watched(
        &self,
        item: &Node,
        suffices: impl FnOnce(ObjectId) -> bool,
        watch: Option<Watch<'_>>,
    ) -> Result<Measured> {
        if item.location().is_some() && self.has_shortcut(item) {
            // Whatever changes from here on is too young to be remembered.
            self.cache.start();
        }
        let members = Members::of(item, self.reading)?;
        let key = self.key(&members, None)?;
        let (object, content) =
            match key.and_then(|key| self.cache.get(key)).filter(|it| suffices(it.0)) {
                Some(digests) => digests,
                None => self.compute(&members, key, watch)?.0,
            };
        if members.ignored.is_empty() && !members.takes_ignored {
            self.remember(item, (object, content));
        }
        finish(members, object, content)
    }

    /// Like [`Self::measure`], with each file's id, and so always from the bytes.
    pub fn measure_files(&self, item: &Node) -> Result<(Measured, Vec<FileId>)> {
        let members = Members::of(item, self.reading)?;
        let ((object, content), files) = self.compute(&members, self.key(&members, None)?, None)?;
        Ok((finish(members, object, content)?, files))
    }

    /// The object id of a folder, and its [parts](parts::of).
    pub fn parts(&self, item: &Node) -> Result<(ObjectId, Vec<(String, ContentHash)>)> {
        let (files, digests) = self.hash_files(&Members::of(item, self.reading)?, None)?;
        let paths = files.iter().map(|file| file.path.as_str());
        Ok((files::object_id(self.hash, &files)?, parts::of(paths.zip(digests).collect())))
    }

    /// The bytes of one file that the digests cover, unless there are more than `limit`.
    pub fn bytes(&self, file: &Node, limit: u64) -> Option<Vec<u8>> {
        let stored = Stored::of(file, self.reading == Reading::AsGit)
            .ok()
            .filter(|stored| stored.len() <= limit)?;
        let mut bytes = Vec::new();
        stored.each_piece(|piece| bytes.extend_from_slice(piece)).ok()?;
        Some(bytes)
    }

    /// Stands for every input of the digests. With `stored`, for the same files once git has them.
    fn key(&self, members: &Members<'_>, stored: Option<&[FileId]>) -> Result<Option<Key>> {
        if !self.cache.is_on() {
            return Ok(None);
        }
        let mut input = format!(
            "{} {} {:?} {}\0",
            env!("CARGO_PKG_VERSION"),
            self.hash,
            self.reading,
            members.item.path
        )
        .into_bytes();
        input.reserve(members.files.len() * 128);
        for (at, file) in members.files.iter().enumerate() {
            let rules = file.node.scope.fingerprint()?;
            for part in [
                file.path.as_bytes(),
                &[0, file.mode as u8, u8::from(rules.is_some())],
                rules.as_ref().map_or(&[], |rules| &rules.0),
            ] {
                input.extend_from_slice(part);
            }
            match (stored.map(|files| &files[at].blob), &file.node.origin, file.stamp) {
                (Some(blob), ..) | (_, Origin::Blob(blob, _), _) => {
                    input.extend(b"b".iter().chain(blob.as_bytes()))
                }
                (_, _, Some(stamp)) => {
                    // How git converts a file also depends on what the index holds for it.
                    let staged = if rules.is_some() { file.node.index_entry()? } else { None };
                    input.extend([b's', u8::from(staged.is_some())]);
                    input.extend_from_slice(staged.map_or(&[], |entry| entry.id.as_bytes()));
                    stamp.append_to(&mut input);
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(Sha256::digest(input).into()))
    }

    fn compute(
        &self,
        members: &Members<'_>,
        key: Option<Key>,
        watch: Option<Watch<'_>>,
    ) -> Result<((ObjectId, ContentHash), Vec<FileId>)> {
        let key = key.filter(|_| {
            members
                .files
                .iter()
                .filter_map(|file| file.stamp.as_ref())
                .all(|file| self.cache.has_settled(file))
        });
        members.check_links()?;
        let (files, digests) = self.hash_files(members, watch)?;
        let content = match digests[..] {
            [only] if members.item.shape != Shape::Folder => only,
            _ => moat::folder_hash(files.iter().map(|file| file.path.as_str()).zip(digests))
                .map_err(|why| {
                    members
                        .item
                        .fault(Code::ContentUnsupported, why)
                        .with_remedy("add, rename or remove files so that it can be hashed")
                })?,
        };
        let digests = (files::object_id(self.hash, &files)?, content);
        for key in key.into_iter().chain(self.key(members, Some(&files))?) {
            self.cache.put(key, digests);
        }
        Ok((digests, files))
    }

    fn hash_files(
        &self,
        members: &Members<'_>,
        watch: Option<Watch<'_>>,
    ) -> Result<(Vec<FileId>, Vec<ContentHash>)> {
        let hash = |file: &Member<'_>| match watch {
            Some((is_wanted, limit, read)) if file.mode != Mode::Link && is_wanted(file.node) => {
                let mut bytes = Some(Vec::new());
                let hashed = self.hash_file(file, |piece| {
                    bytes.take_if(|it| (it.len() + piece.len()) as u64 > limit);
                    bytes.iter_mut().for_each(|it| it.extend_from_slice(piece));
                });
                read(file.node, bytes.as_deref());
                hashed
            }
            _ => self.hash_file(file, |_| {}),
        };
        let hashed: Vec<_> = members.files.par_iter().map(hash).collect();
        hashed.into_iter().collect()
    }

    /// The blob id is computed even where git states one: nothing else ties the id to the bytes.
    pub(super) fn hash_file(
        &self,
        file: &Member<'_>,
        mut also: impl FnMut(&[u8]),
    ) -> Result<(FileId, ContentHash)> {
        let stored = Stored::of(file.node, self.reading == Reading::AsGit)?;
        let mut blob = files::start_object(self.hash, gix::objs::Kind::Blob, stored.len());
        let mut content = if file.mode == Mode::Link {
            moat::FileHasher::verbatim()
        } else {
            moat::FileHasher::for_file(&file.node.path)
        };
        let mut is_plain = true;
        let read = stored.each_piece(|piece| {
            is_plain &= piece.find_byte(b'\r').is_none()
                && !piece.starts_with(BOM.as_bytes())
                && !is_lfs_pointer(piece);
            blob.update(piece);
            content.update(piece);
            also(piece);
        });
        read.map_err(|cause| file.node.unreadable(cause))?;
        let blob = files::finish_object(blob).map_err(|error| error.at(&file.node.path))?;
        let content = content.finish();
        if is_plain {
            file.node.plain.get_or_init(|| Box::new((self.reading, blob, content)));
        }
        Ok((file.id(blob), content))
    }
}

fn finish(members: Members<'_>, object: ObjectId, content: ContentHash) -> Result<Measured> {
    let form = match members.files.first().filter(|file| file.path.is_empty()).map(|file| file.mode)
    {
        Some(Mode::Link) => Form::Link(members.item.link_target()?),
        Some(Mode::Executable) => Form::Executable,
        _ => Form::Plain,
    };
    Ok(Measured { pin: Pin { object, content, form }, ignored: members.ignored })
}
