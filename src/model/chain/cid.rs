//! The name that `ipfs add` gives a file: a CIDv0 over UnixFS, as the profile `unixfs-v0-2015` has it.

use std::fmt;

use crate::model::digest::ContentHash;

const CHUNK_BYTES: usize = 256 << 10;
const MAX_LINKS: usize = 174;
const UNIXFS_FILE: usize = 2;
/// How a multihash says "SHA-256, 32 bytes".
const SHA_256: [u8; 2] = [0x12, 0x20];
const BASE58: &[u8; 58] = b"123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";

/// Only letters and digits, so it is safe as a file's name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cid(String);

impl Cid {
    pub fn of(file: &[u8]) -> Self {
        let mut level = Vec::from_iter(file.chunks(CHUNK_BYTES).map(Block::leaf));
        while level.len() > 1 {
            level = level.chunks(MAX_LINKS).map(Block::parent).collect();
        }
        Self(base58(&level.pop().unwrap_or_else(|| Block::leaf(&[])).multihash))
    }

    pub fn of_uri(uri: &str) -> Result<Self, String> {
        let is_cid = |it: &&str| {
            it.len() == 46 && it.starts_with("Qm") && it.bytes().all(|b| BASE58.contains(&b))
        };
        let cid = uri.strip_prefix("ipfs://").filter(is_cid).map(|it| Self(it.to_owned()));
        cid.ok_or_else(|| "expected `ipfs://Qm` and 44 more characters of base 58".to_owned())
    }

    pub fn uri(&self) -> String {
        format!("ipfs://{self}")
    }
}

impl fmt::Display for Cid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A DAG-PB node, as its parent sees it.
struct Block {
    multihash: Vec<u8>,
    /// How much of the file is under it.
    file_bytes: usize,
    /// Its own size, and that of all blocks under it.
    tree_bytes: usize,
}

impl Block {
    fn leaf(chunk: &[u8]) -> Self {
        let data = if chunk.is_empty() { Vec::new() } else { bytes_field(2, chunk) };
        let unixfs = [number_field(1, UNIXFS_FILE), data, number_field(3, chunk.len())].concat();
        Self::new(&bytes_field(1, &unixfs), chunk.len(), 0)
    }

    fn parent(children: &[Self]) -> Self {
        let file_bytes = children.iter().map(|it| it.file_bytes).sum();
        let mut unixfs = [number_field(1, UNIXFS_FILE), number_field(3, file_bytes)].concat();
        let mut node = Vec::new();
        for Self { multihash, file_bytes, tree_bytes } in children {
            let link =
                [bytes_field(1, multihash), bytes_field(2, b""), number_field(3, *tree_bytes)];
            node.extend(bytes_field(2, &link.concat()));
            unixfs.extend(number_field(4, *file_bytes));
        }
        // DAG-PB writes the links first, although their field has the higher number.
        node.extend(bytes_field(1, &unixfs));
        Self::new(&node, file_bytes, children.iter().map(|it| it.tree_bytes).sum())
    }

    fn new(node: &[u8], file_bytes: usize, bytes_below: usize) -> Self {
        let multihash = [&SHA_256[..], &ContentHash::of(node).0].concat();
        Self { multihash, file_bytes, tree_bytes: node.len() + bytes_below }
    }
}

fn number_field(field: u8, value: usize) -> Vec<u8> {
    [vec![field << 3], varint(value)].concat()
}

fn bytes_field(field: u8, value: &[u8]) -> Vec<u8> {
    [&[field << 3 | 2], &varint(value.len())[..], value].concat()
}

fn varint(mut value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

/// A multihash never starts with a zero byte, which would need a digit of its own.
fn base58(multihash: &[u8]) -> String {
    let mut digits = Vec::new();
    for byte in multihash {
        let mut carry = usize::from(*byte);
        for digit in &mut digits {
            carry += *digit << 8;
            (*digit, carry) = (carry % 58, carry / 58);
        }
        while carry > 0 {
            digits.push(carry % 58);
            carry /= 58;
        }
    }
    digits.into_iter().rev().map(|digit: usize| char::from(BASE58[digit])).collect()
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    #[ignore = "needs ipfs-unixfs-importer"]
    fn cids_are_the_ipfs_library_s_at_every_depth_of_tree() {
        let (file, full) = (tempfile::NamedTempFile::new().unwrap(), CHUNK_BYTES * MAX_LINKS);
        let bytes = Vec::from_iter((0..=full).map(|at| (at % 251) as u8));
        for size in [0, 1, 127, 128, CHUNK_BYTES, CHUNK_BYTES + 1, 3 * CHUNK_BYTES, full, full + 1]
        {
            std::fs::write(&file, &bytes[..size]).unwrap();
            let script = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/anchor/cid.mts");
            let ran = Command::new("node").arg(script).arg(file.path()).output().unwrap();
            let theirs = String::from_utf8(ran.stdout).unwrap();
            assert_eq!(Cid::of(&bytes[..size]).0, theirs.trim(), "{size} bytes");
        }
    }
}
