//! The digests of the files that a registry serves for one version.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use crate::model::digest::ContentHash;
use crate::util::base64::{from_base64, to_base64};

/// npm's `sha512-BASE64`, or `sha256:HEX` for an image and for each file of a Python release.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Integrity(BTreeSet<String>);

fn bytes_of(digest: &str) -> Option<Vec<u8>> {
    match digest.strip_prefix("sha512-") {
        Some(text) => from_base64(text).filter(|it| it.len() == 64 && to_base64(it) == text),
        None => ContentHash::parse(digest).map(|it| it.0.to_vec()),
    }
}

impl Integrity {
    /// Each is a SHA-256 or a SHA-512.
    pub fn digests(&self) -> impl Iterator<Item = Vec<u8>> {
        self.0.iter().filter_map(|it| bytes_of(it))
    }

    /// Whether it has every file that `other` has.
    pub fn covers(&self, other: &Self) -> bool {
        self.0.is_superset(&other.0)
    }
}

impl FromStr for Integrity {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let digests = BTreeSet::from_iter(text.split(' ').map(str::to_owned));
        match digests.iter().all(|it| bytes_of(it).is_some()) {
            true => Ok(Self(digests)),
            false => Err("expected `sha512-` and Base64, or `sha256:` and hex digits".to_owned()),
        }
    }
}

impl fmt::Display for Integrity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.0.iter().map(String::as_str)).join(" "))
    }
}
