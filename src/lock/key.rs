//! What a lock says of publishers' keys, and of the items that they signed.

use jiff::Timestamp;

use super::{Lock, Profile, globs};
use crate::model::digest::ContentHash;
use crate::util::paths;
use crate::util::words::word_enum;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Key {
    pub material: Material,
    /// Globs for what it may sign.
    pub paths: Vec<String>,
    pub valid_from: Option<Timestamp>,
    pub valid_until: Option<Timestamp>,
    /// Why it was revoked, if it was.
    pub revoked: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Material {
    /// A SubjectPublicKeyInfo, as DER.
    PublicKey(Vec<u8>),
    /// As DER.
    RootCertificate(Vec<u8>),
    /// With the digest of its own trusted root, if it has one.
    Keyless(Profile, Option<ContentHash>),
}

word_enum! {
    KeyStatus {
        Active = "active",
        Revoked = "revoked",
        Expired = "expired",
        NotYetValid = "not-yet-valid",
    }
}

/// An item's claim to be signed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignedBy {
    /// The name of a key.
    pub signer: String,
    /// At level `signed`: what its signatures call it, if not by its own name.
    pub name: Option<String>,
    /// At level `signed`: what its signature does not cover, and so may not change.
    pub unsigned_parts: Vec<String>,
}

impl SignedBy {
    pub fn name_for<'a>(&'a self, id: &'a str) -> &'a str {
        self.name.as_deref().unwrap_or(paths::file_name(id))
    }
}

impl Material {
    pub fn fingerprint(&self) -> ContentHash {
        match self {
            Self::PublicKey(der) | Self::RootCertificate(der) => ContentHash::of(der),
            Self::Keyless(Profile { issuer, subject, .. }, _) => {
                ContentHash::of(format!("{issuer}\n{subject}").as_bytes())
            }
        }
    }
}

impl Key {
    pub fn may_sign(&self, id: &str, path: &str) -> bool {
        globs::matches(&self.paths, id, path)
    }

    pub fn status(&self, now: Timestamp) -> KeyStatus {
        match () {
            () if self.revoked.is_some() => KeyStatus::Revoked,
            () if self.valid_until.is_some_and(|end| now > end) => KeyStatus::Expired,
            () if self.valid_from.is_some_and(|start| now < start) => KeyStatus::NotYetValid,
            () => KeyStatus::Active,
        }
    }
}

impl Lock {
    /// The name and reason under which this key was revoked. A new name does not undo that.
    pub fn key_revocation(&self, material: &Material) -> Option<(&str, &str)> {
        self.keys.iter().find_map(|(name, key)| {
            let reason = key.revoked.as_deref()?;
            (key.material.fingerprint() == material.fingerprint()).then_some((&**name, reason))
        })
    }

    /// Takes over every key that `other` has revoked.
    pub fn keep_revoked_keys_of(&mut self, other: &Self) {
        for (name, key) in other.keys.iter().filter(|(_, key)| key.revoked.is_some()) {
            if self.key_revocation(&key.material).is_some() {
                continue;
            }
            match self.keys.get_mut(name) {
                Some(held) if held.material == key.material => held.revoked = key.revoked.clone(),
                Some(_) => {
                    let name = format!("{name}-{}", &key.material.fingerprint().hex()[..12]);
                    self.keys.insert(name, key.clone());
                }
                None => _ = self.keys.insert(name.clone(), key.clone()),
            }
        }
    }
}
