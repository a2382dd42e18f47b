//! The plain SHA-256 of each file in an item, which is what other signing tools name.

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::convert::{Conversion, is_lfs_pointer};
use super::files::{self, FileId};
use super::measure::{Measurer, Member, Members};
use super::node::Node;
use crate::model::digest::{ContentHash, ObjectId};
use crate::model::error::Result;

/// Bounds what a tiny shard size can cost.
const MAX_SHARDS: usize = 1 << 20;

pub struct PlainFile {
    pub id: FileId,
    /// One digest, unless a shard size was given.
    pub shards: Vec<ContentHash>,
    /// The content hash reads other bytes than the file has.
    pub is_normalised: bool,
    pub is_pointer: bool,
}

impl Measurer<'_> {
    /// With the object id of the very bytes that were read.
    pub fn plain_files(
        &self,
        item: &Node,
        shard_size: Option<u64>,
    ) -> Result<(ObjectId, Vec<PlainFile>)> {
        let members = Members::of(item, self.reading)?;
        let files = members.files.par_iter().map(|file| self.plain_file(file, shard_size));
        let files = Vec::from_par_iter(files).into_iter().collect::<Result<Vec<_>>>()?;
        let ids = Vec::from_iter(files.iter().map(|file| file.id.clone()));
        Ok((files::object_id(self.hash, &ids)?, files))
    }

    fn plain_file(&self, file: &Member<'_>, shard_size: Option<u64>) -> Result<PlainFile> {
        // The pin was just taken from these bytes, so most files need no second reading.
        if let (Some(&(reading, blob, digest)), None) =
            (file.node.plain.get().map(Box::as_ref), shard_size)
            && (reading, blob.kind()) == (self.reading, self.hash)
        {
            return Ok(PlainFile {
                id: file.id(blob),
                shards: vec![digest],
                is_normalised: false,
                is_pointer: false,
            });
        }
        let (mut shards, mut hasher, mut filled) = (Vec::new(), Sha256::new(), 0);
        let mut pointed_at = None;
        let (id, content) = self.hash_file(file, |mut piece| {
            if shards.is_empty() && filled == 0 && is_lfs_pointer(piece) {
                pointed_at = target_of(piece);
            }
            while !piece.is_empty() && shards.len() < MAX_SHARDS {
                let room = shard_size.unwrap_or(u64::MAX) - filled;
                let (taken, rest) = piece.split_at(room.min(piece.len() as u64) as usize);
                hasher.update(taken);
                (piece, filled) = (rest, filled + taken.len() as u64);
                if Some(filled) == shard_size {
                    shards.push(ContentHash(hasher.finalize_reset().into()));
                    filled = 0;
                }
            }
        })?;
        if filled > 0 || shard_size.is_none() || shards.len() == MAX_SHARDS {
            shards.push(ContentHash(hasher.finalize().into()));
        }
        let is_normalised = shards != [content];
        if let Some(digest) = pointed_at
            && file.node.conversion()? == Conversion::Lfs
        {
            shards = vec![digest];
        }
        Ok(PlainFile { id, shards, is_normalised, is_pointer: pointed_at.is_some() })
    }
}

/// The digest in a pointer that holds nothing else.
fn target_of(pointer: &[u8]) -> Option<ContentHash> {
    let [_, oid, size] = Vec::from_iter(str::from_utf8(pointer).ok()?.lines())[..] else {
        return None;
    };
    size.strip_prefix("size ")?.parse::<u64>().ok()?;
    ContentHash::parse(oid.strip_prefix("oid ")?)
}
