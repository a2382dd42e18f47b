//! Turns a file on disk into the bytes that git would store, without running a filter.

use std::borrow::Cow;
use std::io;

use gix::bstr::ByteSlice;
use gix::filter::plumbing::eol::Stats;
use sha2::{Digest, Sha256};

use super::bytes::Bytes;
use super::node::{Node, Shape};
use crate::model::digest::ContentHash;
use crate::model::error::Result;

const LFS_VERSION: &str = "version https://git-lfs.github.com/spec/v1\n";
const MAX_POINTER_BYTES: usize = 1024;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Conversion {
    Lines(LineEndings),
    Lfs,
    /// Names the attribute whose result cannot be known without running something.
    Unchecked(String),
}

/// When git stores CRLF as LF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineEndings {
    Kept,
    IfText,
    Always,
}

/// A file as git would store it.
pub struct Stored {
    bytes: Bytes,
    dropped_returns: u64,
}

impl Stored {
    pub fn verbatim(bytes: Bytes) -> Self {
        Self { bytes, dropped_returns: 0 }
    }

    pub fn of(node: &Node, converts: bool) -> Result<Self> {
        if node.shape == Shape::Link {
            return Ok(Self::verbatim(Bytes::Held(node.link_target()?.into_bytes())));
        }
        let conversion = node.refuse_unchecked_conversion()?;
        let bytes = node.open()?;
        if !converts || node.location().is_none() {
            return Ok(Self::verbatim(bytes));
        }
        let staged =
            || Ok(node.index_entry()?.and_then(|entry| node.store().open_blob(entry.id).ok()));
        match conversion {
            Conversion::Lfs => {
                let is_cleaned = node.store().settings.has_lfs
                    || matches!(staged()?, Some(Bytes::Held(staged)) if is_lfs_pointer(&staged));
                let bytes = if is_cleaned { lfs_pointer(bytes) } else { Ok(bytes) };
                bytes.map(Self::verbatim).map_err(|cause| node.unreadable(cause))
            }
            Conversion::Lines(rule) if rule != LineEndings::Kept => {
                let stats = stats(&bytes).map_err(|cause| node.unreadable(cause))?;
                // Git leaves alone a file that it already holds with CRLF.
                let has_crlf_text = |stats: &Stats| stats.crlf > 0 && !stats.is_binary();
                let converts = rule == LineEndings::Always
                    || (has_crlf_text(&stats)
                        && !staged()?.is_some_and(|staged| {
                            self::stats(&staged).is_ok_and(|it| has_crlf_text(&it))
                        }));
                Ok(Self { bytes, dropped_returns: if converts { stats.crlf as u64 } else { 0 } })
            }
            _ => Ok(Self::verbatim(bytes)),
        }
    }

    pub fn len(&self) -> u64 {
        self.bytes.len() - self.dropped_returns
    }

    pub fn each_piece(&self, mut take: impl FnMut(&[u8])) -> io::Result<()> {
        self.bytes.each_piece(|piece| {
            take(&if self.dropped_returns > 0 {
                Cow::Owned(piece.replace("\r\n", "\n"))
            } else {
                Cow::Borrowed(piece)
            })
        })
    }
}

fn stats(bytes: &Bytes) -> io::Result<Stats> {
    let mut total = Stats::default();
    if matches!(bytes, Bytes::Held(held) if held.find_byte(b'\r').is_none()) {
        return Ok(total);
    }
    bytes.each_piece(|piece| {
        let stats = Stats::from_bytes(piece);
        total.null += stats.null;
        total.lone_cr += stats.lone_cr;
        total.crlf += stats.crlf;
        total.printable += stats.printable;
        total.non_printable += stats.non_printable;
    })?;
    Ok(total)
}

pub fn is_lfs_pointer(bytes: &[u8]) -> bool {
    bytes.len() < MAX_POINTER_BYTES && bytes.starts_with(LFS_VERSION.as_bytes())
}

fn lfs_pointer(bytes: Bytes) -> io::Result<Bytes> {
    if matches!(&bytes, Bytes::Held(held) if held.is_empty() || is_lfs_pointer(held)) {
        return Ok(bytes);
    }
    let mut hasher = Sha256::new();
    bytes.each_piece(|piece| hasher.update(piece))?;
    let pointer = format!(
        "{LFS_VERSION}oid {}\nsize {}\n",
        ContentHash(hasher.finalize().into()),
        bytes.len()
    );
    Ok(Bytes::Held(pointer.into_bytes()))
}
