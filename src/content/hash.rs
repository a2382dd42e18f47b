//! The MOAT hash of a path on disk, exactly as the specification has it: git plays no part.

use std::path::Path;

use rayon::prelude::*;

use super::bytes::Bytes;
use super::{Node, Shape, Snapshot, Store, Target, moat};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};

/// The MOAT content hash of a folder, or the digest of one file.
///
/// No ignore rule or attribute applies. A link in the folder is an error.
pub fn hash_path(path: impl AsRef<Path>) -> Result<ContentHash> {
    let path = path.as_ref();
    let unreadable = |cause| {
        Error::usage(format!("cannot read {}: {cause}", path.display()), "name a folder or a file")
    };
    if path.metadata().map_err(unreadable)?.is_file() {
        return Bytes::open(path)
            .and_then(|bytes| digest(&path.to_string_lossy(), &bytes))
            .map_err(unreadable);
    }
    let snapshot = Snapshot::open(&Store::plain(path), &Target::WorkTree, "")?;
    let mut files = Vec::new();
    gather(&snapshot.root, &mut files)?;
    let hash =
        |file: &&Node| digest(&file.path, &file.open()?).map_err(|cause| file.unreadable(cause));
    let digests = files.par_iter().map(hash).collect::<Result<Vec<_>>>()?;
    moat::folder_hash(files.iter().map(|file| file.path.as_str()).zip(digests)).map_err(|why| {
        Error::new(Code::ContentUnsupported, format!("{} {why}", path.display()))
            .with_remedy("add, rename or remove files so that it can be hashed")
    })
}

fn gather<'a>(folder: &'a Node, files: &mut Vec<&'a Node>) -> Result<()> {
    for node in folder.children()? {
        let unsupported =
            |why, remedy| Err(node.fault(Code::ContentUnsupported, why).with_remedy(remedy));
        match node.shape {
            Shape::Link => {
                return unsupported(
                    "is a link, which the MOAT hash does not allow",
                    "replace it with a copy of what it points at",
                );
            }
            _ if !node.has_exact_path() => {
                return unsupported("has a name that is not UTF-8", "rename it");
            }
            Shape::Folder if node.path == "moat-attestation.json" || !moat::skips(&node.path) => {
                gather(node, files)?
            }
            Shape::File if !moat::skips(&node.path) => files.push(node),
            _ => {}
        }
    }
    Ok(())
}

fn digest(name: &str, bytes: &Bytes) -> std::io::Result<ContentHash> {
    let mut hasher = moat::FileHasher::for_file(name);
    bytes.each_piece(|piece| hasher.update(piece))?;
    Ok(hasher.finish())
}

/// The content hash of a folder less its entries named in `left_out`. A link counts as a file that
/// holds its target, as it does in an item.
pub fn hash_without(folder: &Node, left_out: &[&str]) -> Result<ContentHash> {
    let mut pending =
        Vec::from_iter(folder.children()?.iter().filter(|it| !left_out.contains(&it.name())));
    let mut files = Vec::new();
    while let Some(node) = pending.pop() {
        let path = node.path[folder.path.len()..].trim_start_matches('/');
        node.record_read();
        match node.shape {
            Shape::Folder => pending.extend(node.children()?),
            _ if super::is_litter(node.name()) => {}
            Shape::Link => {
                files.push((path, moat::file_hash(path, node.link_target()?.as_bytes())))
            }
            Shape::File => {
                files.push((path, digest(path, &node.open()?).map_err(|it| node.unreadable(it))?))
            }
            Shape::Special => return Err(node.unreadable("it is not a regular file")),
        }
    }
    moat::folder_hash(files.into_iter()).map_err(|why| folder.fault(Code::ContentUnsupported, why))
}
