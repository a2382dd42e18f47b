//! The plain digest of each file in an item, which is what other signing tools name.

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::convert::{Conversion, is_lfs_pointer};
use super::files::{self, FileId};
use super::measure::{Measurer, Member, Members};
use super::node::Node;
use crate::model::digest::{ContentHash, ObjectId};
use crate::model::error::Result;
use crate::util::words::word_enum;

/// Bounds what a tiny shard size can cost.
const MAX_SHARDS: usize = 1 << 20;

word_enum! {
    /// By their names in OpenSSF Model Signing.
    HashType {
        Sha256 = "sha256",
        Blake2b = "blake2b",
        Blake3 = "blake3",
    }
}

impl HashType {
    pub fn digest_bytes(self) -> usize {
        if self == Self::Blake2b { 64 } else { 32 }
    }
}

/// How a signer hashed each file.
#[derive(Clone, Copy, PartialEq)]
pub struct Hashing {
    pub hash_type: HashType,
    pub shard_size: Option<u64>,
}

impl Hashing {
    pub const WHOLE_SHA256: Self = Self { hash_type: HashType::Sha256, shard_size: None };
}

enum Hasher {
    Sha256(Sha256),
    Blake2b(Box<blake2b_simd::State>),
    Blake3(Box<blake3::Hasher>),
}

impl Hasher {
    fn new(hash_type: HashType) -> Self {
        match hash_type {
            HashType::Sha256 => Self::Sha256(Sha256::new()),
            HashType::Blake2b => Self::Blake2b(Box::default()),
            HashType::Blake3 => Self::Blake3(Box::default()),
        }
    }

    fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Sha256(it) => it.update(bytes),
            Self::Blake2b(it) => _ = it.update(bytes),
            Self::Blake3(it) => _ = it.update(bytes),
        }
    }

    /// Appends the digest to `digests`, and starts afresh.
    fn finish_into(&mut self, digests: &mut Vec<u8>) {
        match self {
            Self::Sha256(it) => digests.extend(std::mem::take(it).finalize()),
            Self::Blake2b(it) => digests.extend(std::mem::take(&mut **it).finalize().as_bytes()),
            Self::Blake3(it) => digests.extend(std::mem::take(&mut **it).finalize().as_bytes()),
        }
    }
}

pub struct PlainFile {
    pub id: FileId,
    /// Its digest, or those of its shards end to end.
    pub digests: Vec<u8>,
    /// The content hash reads other bytes than the file has. Only [`Hashing::WHOLE_SHA256`] tells.
    pub is_normalised: bool,
    pub is_pointer: bool,
}

impl Measurer<'_> {
    /// With the object id of the very bytes that were read.
    pub fn plain_files(&self, item: &Node, hashing: Hashing) -> Result<(ObjectId, Vec<PlainFile>)> {
        let members = Members::of(item, self.reading)?;
        let files = members.files.par_iter().map(|file| self.plain_file(file, hashing));
        let files = Vec::from_par_iter(files).into_iter().collect::<Result<Vec<_>>>()?;
        let ids = Vec::from_iter(files.iter().map(|file| file.id.clone()));
        Ok((files::object_id(self.hash, &ids)?, files))
    }

    fn plain_file(&self, file: &Member<'_>, hashing: Hashing) -> Result<PlainFile> {
        // The pin was just taken from these bytes, so most files need no second reading.
        if let (Some(&(reading, blob, digest)), Hashing::WHOLE_SHA256) =
            (file.node.plain.get().map(Box::as_ref), hashing)
            && (reading, blob.kind()) == (self.reading, self.hash)
        {
            return Ok(PlainFile {
                id: file.id(blob),
                digests: digest.0.into(),
                is_normalised: false,
                is_pointer: false,
            });
        }
        let Hashing { hash_type, shard_size } = hashing;
        let max_bytes = MAX_SHARDS * hash_type.digest_bytes();
        let (mut digests, mut hasher, mut filled) = (Vec::new(), Hasher::new(hash_type), 0);
        let mut pointed_at = None;
        let (id, content) = self.hash_file(file, |mut piece| {
            if digests.is_empty() && filled == 0 && is_lfs_pointer(piece) {
                pointed_at = target_of(piece);
            }
            while !piece.is_empty() && digests.len() < max_bytes {
                let room = shard_size.unwrap_or(u64::MAX) - filled;
                let (taken, rest) = piece.split_at(room.min(piece.len() as u64) as usize);
                hasher.update(taken);
                (piece, filled) = (rest, filled + taken.len() as u64);
                if Some(filled) == shard_size {
                    hasher.finish_into(&mut digests);
                    filled = 0;
                }
            }
        })?;
        if filled > 0 || shard_size.is_none() || digests.len() == max_bytes {
            hasher.finish_into(&mut digests);
        }
        let is_normalised = digests != content.0;
        // A pointer names its file by SHA-256, so it can stand for no other kind of digest.
        if let Some(digest) = pointed_at
            && hash_type == HashType::Sha256
            && file.node.conversion()? == Conversion::Lfs
        {
            digests = digest.0.into();
        }
        Ok(PlainFile { id, digests, is_normalised, is_pointer: pointed_at.is_some() })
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
