//! The digests of a folder that is as it was, without listing the folders inside it.
//!
//! In git, the ids of its entries say so. On disk, the stamps of all its files and folders do, since
//! a folder's times change whenever it gains or loses a name.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use sha2::{Digest, Sha256};

use super::cache::{Digests, Key};
use super::measure::{Measurer, Reading};
use super::node::{Node, Origin, Shape};
use super::stamp::Stamp;
use crate::model::digest::{ContentHash, ObjectId};

fn add_entries(
    key: &mut Vec<u8>,
    index: &gix::index::State,
    entries: &[gix::index::Entry],
    skipped: usize,
) {
    for entry in entries {
        key.extend_from_slice(entry.path(index).get(skipped..).unwrap_or_default());
        key.push(0);
        key.extend_from_slice(
            [entry.mode.bits(), entry.flags.bits()].map(u32::to_le_bytes).as_flattened(),
        );
        key.extend_from_slice(entry.id.as_bytes());
    }
}

/// Stands for the stamps of `paths`, which are below `folder` and each end in a NUL.
fn seal(folder: &Path, paths: &str) -> Option<ContentHash> {
    let mut stamps = Vec::with_capacity(2048);
    Stamp::each_below(folder, paths.split_terminator('\0'), |it| it.append_to(&mut stamps))?;
    Some(ContentHash::of(&stamps))
}

/// What lies below the top of an item, as [`seal`] would read it.
#[derive(Default)]
struct Inside {
    paths: String,
    stamps: Vec<u8>,
}

impl Measurer<'_> {
    /// Stands for all that the digests hang on, but for what is below the top of a folder on disk.
    fn shortcut_key(&self, item: &Node) -> Option<Key> {
        let (store, skipped) = (item.store(), item.git_path.len());
        let mut key = Vec::with_capacity(2048);
        key.extend_from_slice(concat!("shortcut ", env!("CARGO_PKG_VERSION"), " ").as_bytes());
        for part in [item.path.as_bytes(), &[0], &item.git_path, &[0]] {
            key.extend_from_slice(part);
        }
        key.extend(item.scope.attributes_identity()?.0);
        match &item.origin {
            Origin::Tree(id) => key.extend(b"t".iter().chain(id.as_bytes())),
            Origin::Staged(range) => {
                let index = store.index().ok()?;
                key.push(b'i');
                add_entries(&mut key, index, index.entries().get(range.clone())?, skipped);
            }
            Origin::Disk(_) if store.settings.trusts_mode_bits && store.settings.has_links => {
                let listing = item.listing().ok().filter(|it| !it.has_repository)?;
                key.extend(
                    [b'd', u8::from(item.is_excluded())]
                        .iter()
                        .chain(&item.scope.ignore_identity().0),
                );
                for node in &listing.nodes {
                    key.extend_from_slice(node.git_path.get(skipped..)?);
                    key.extend([0, node.shape as u8]);
                    if node.shape != Shape::Folder {
                        node.stamp().ok()??.append_to(&mut key);
                    }
                }
                // How git converts a file also depends on what the index holds for it.
                if item.scope.fingerprint().ok()?.is_some() {
                    let (index, prefix) =
                        (store.index().ok()?, [&item.git_path[..], b"/"].concat());
                    let entries =
                        index.prefixed_entries(prefix.as_slice().into()).unwrap_or_default();
                    add_entries(&mut key, index, entries, skipped);
                }
            }
            _ => return None,
        }
        Some(Sha256::digest(key).into())
    }

    pub(super) fn has_shortcut(&self, item: &Node) -> bool {
        self.cache.is_on()
            && self.reading == Reading::AsGit
            && item.shape == Shape::Folder
            && item.store().hash_kind() == Some(self.hash)
    }

    /// It is looked up once, so a caller with time to spare can ask early.
    pub fn recall(&self, item: &Node) -> Option<Digests> {
        let look_up = || {
            let value = self.cache.value(self.shortcut_key(item)?)?;
            let (content, rest) = value.split_first_chunk::<32>()?;
            let (object, rest) = rest.split_at_checked(self.hash.len_in_bytes())?;
            if let Some(folder) = item.location() {
                let (held, paths) = rest.split_first_chunk::<32>()?;
                seal(folder, str::from_utf8(paths).ok()?).filter(|it| it.0 == *held)?;
            }
            Some(Box::new((ObjectId::try_from(object).ok()?, ContentHash(*content))))
        };
        self.has_shortcut(item).then(|| item.recalled.get_or_init(look_up))?.as_deref().copied()
    }

    /// `None` unless every name in `folder` counts, whatever the index says, and has settled.
    fn look_inside(&self, item: &Node, folder: &Node, inside: &mut Inside) -> Option<()> {
        let converts = item.scope.fingerprint().ok()?.is_some();
        for node in folder.children().ok()? {
            if node.is_excluded() || (!converts && node.scope.fingerprint().ok()?.is_some()) {
                return None;
            }
            let (location, stamp) = (node.location()?, node.stamp().ok()??);
            if !self.cache.has_settled(&stamp) {
                return None;
            }
            if node.shape == Shape::Folder || !std::ptr::eq(folder, item) {
                inside
                    .paths
                    .extend([location.strip_prefix(item.location()?).ok()?.to_str()?, "\0"]);
                stamp.append_to(&mut inside.stamps);
            }
            if node.shape == Shape::Folder {
                // It was listed before it was stamped, and may have changed in between.
                let now: Option<BTreeSet<_>> =
                    fs::read_dir(location).ok()?.map(|it| Some(it.ok()?.path())).collect();
                let then =
                    node.children().ok()?.iter().filter_map(|it| it.location().map(Path::to_owned));
                let now = now.filter(|it| *it == then.collect())?;
                // Only the index tells an empty folder from a submodule that is not checked out.
                (!now.is_empty() && self.cache.sees_folders_change(&stamp)).then_some(())?;
                self.look_inside(item, node, inside)?;
            }
        }
        Some(())
    }

    /// Keeps the digests of an item in which nothing was left out.
    pub(super) fn remember(&self, item: &Node, (object, content): Digests) -> Option<()> {
        let key = self.has_shortcut(item).then(|| self.shortcut_key(item))??;
        let mut value = [&content.0, object.as_bytes()].concat();
        if item.location().is_some() {
            let mut inside = Inside::default();
            self.look_inside(item, item, &mut inside)?;
            value.extend(ContentHash::of(&inside.stamps).0.iter().chain(inside.paths.as_bytes()));
        }
        self.cache.keep(key, value);
        Some(())
    }
}
