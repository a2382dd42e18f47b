//! The two digests of an item.

use std::fmt;

pub use gix::ObjectId;
use sha2::{Digest as _, Sha256, Sha512};

use super::error::Error;

/// A MOAT SHA-256 hash. It prints as `sha256:HEX`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContentHash(pub(crate) [u8; 32]);

impl ContentHash {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self(Sha256::digest(bytes).into())
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let id = parse_object(text.strip_prefix("sha256:")?)?;
        id.as_bytes().try_into().ok().map(Self)
    }

    pub(crate) fn hex(&self) -> String {
        ObjectId::from_bytes_or_panic(&self.0).to_string()
    }
}

impl fmt::Display for ContentHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sha256:{}", ObjectId::from_bytes_or_panic(&self.0))
    }
}

impl fmt::Debug for ContentHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for ContentHash {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

/// A plain SHA-256 or SHA-512 hash. It prints as `sha256:HEX` or `sha512:HEX`, and is parsed from
/// that or from bare hex.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Digest(Box<[u8]>);

impl Digest {
    /// The SHA-256 of `bytes`.
    pub fn sha256(bytes: &[u8]) -> Self {
        Self(Sha256::digest(bytes)[..].into())
    }

    /// The SHA-512 of `bytes`.
    pub fn sha512(bytes: &[u8]) -> Self {
        Self(Sha512::digest(bytes)[..].into())
    }

    pub(crate) fn is_sha512(&self) -> bool {
        self.0.len() == 64
    }

    /// The hash of `bytes` by this one's algorithm.
    pub(crate) fn like(&self, bytes: &[u8]) -> Self {
        if self.is_sha512() { Self::sha512(bytes) } else { Self::sha256(bytes) }
    }

    pub(crate) fn algorithm(&self) -> &'static str {
        if self.is_sha512() { "sha512" } else { "sha256" }
    }

    pub(crate) fn hex(&self) -> String {
        self.0.chunks(32).map(|half| ObjectId::from_bytes_or_panic(half).to_string()).collect()
    }

    pub(crate) fn as_content_hash(&self) -> Option<ContentHash> {
        self.0[..].try_into().ok().map(ContentHash)
    }
}

impl From<ContentHash> for Digest {
    fn from(hash: ContentHash) -> Self {
        Self(hash.0.into())
    }
}

impl std::str::FromStr for Digest {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, hex) = text.split_once(':').unwrap_or(("", text));
        let halves = hex
            .as_bytes()
            .chunks(64)
            .map(|half| ObjectId::from_hex(half).ok().filter(|_| half.len() == 64));
        let halves: Option<Vec<_>> = halves.collect();
        let digest = halves
            .filter(|it| matches!(it.len(), 1 | 2))
            .map(|it| Self(it.iter().flat_map(|id| id.as_bytes()).copied().collect()));
        digest.filter(|it| name.is_empty() || name == it.algorithm()).ok_or_else(|| {
            Error::usage(
                "it is not a SHA-256 or SHA-512 hash",
                "give `sha256:` and 64 hex digits, or `sha512:` and 128",
            )
        })
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.algorithm(), self.hex())
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A whole object id. Only lower case is read, so that each id has one spelling.
pub fn parse_object(hex: &str) -> Option<ObjectId> {
    let is_lower_case = !hex.bytes().any(|b| b.is_ascii_uppercase());
    ObjectId::from_hex(hex.as_bytes()).ok().filter(|_| is_lower_case)
}

pub fn short(id: ObjectId) -> String {
    id.to_hex_with_len(12).to_string()
}

/// What a blob id cannot see of an item that is a single file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    /// A folder, a config entry or an ordinary file.
    Plain,
    Executable,
    Link(String),
}

/// Everything that must be equal for an item to be unchanged.
#[derive(Clone, PartialEq, Eq)]
pub struct Pin {
    pub object: ObjectId,
    pub content: ContentHash,
    pub form: Form,
}

/// Keys of the cache are made of this, and an object id's own `Debug` is slow.
impl fmt::Debug for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { object, content, form } = self;
        write!(f, "{object} {content} {form:?}")
    }
}
