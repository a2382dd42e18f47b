//! The two digests of an item.

use std::fmt;

pub use gix::ObjectId;
use sha2::{Digest, Sha256};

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
        write!(f, "sha256:{}", self.hex())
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
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pin {
    pub object: ObjectId,
    pub content: ContentHash,
    pub form: Form,
}
