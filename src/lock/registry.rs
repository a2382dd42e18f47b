//! What a lock says of registries, and of the items that came from them.

use std::fmt;

use jiff::Timestamp;
use jiff::civil::Date;

use crate::model::digest::ContentHash;
use crate::model::item::Tier;

pub const GITHUB_ISSUER: &str = "https://token.actions.githubusercontent.com";

/// The keys of one profile: issuer, subject, repository id, owner id.
pub(super) type ProfileKeys = [&'static str; 4];
pub(super) const PINNED: ProfileKeys =
    ["issuer", "subject", "repository-id", "repository-owner-id"];
pub(super) const PROPOSED: ProfileKeys = [
    "proposed-issuer",
    "proposed-subject",
    "proposed-repository-id",
    "proposed-repository-owner-id",
];
pub(super) const FORMER: ProfileKeys =
    ["former-issuer", "former-subject", "former-repository-id", "former-repository-owner-id"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Registry {
    pub url: String,
    /// `None` in the unsigned mode.
    pub profile: Option<Profile>,
    /// Grants nothing until `registry approve`.
    pub proposed: Option<Profile>,
    pub trusted_root: Option<ContentHash>,
    /// Of the manifest that last changed the lock. No older one is accepted.
    pub manifest_date: Option<Timestamp>,
}

/// A signing identity.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Profile {
    pub issuer: String,
    pub subject: String,
    pub repository_id: Option<String>,
    #[serde(rename = "repository_owner_id")]
    pub owner_id: Option<String>,
}

/// The root that `root update` recorded, in place of the bundled one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UpdatedRoot {
    pub digest: ContentHash,
    pub refreshed: Date,
}

/// An item's claim to come from a registry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub registry: String,
    /// `TYPE/NAME` in the manifest.
    pub entry: String,
    pub tier: Tier,
    pub publisher: Option<String>,
    pub is_private: bool,
    /// Of the manifest in its evidence.
    pub manifest_date: Option<Timestamp>,
    pub evidence: Evidence,
    /// Who signed the evidence, if the registry has had another profile approved since.
    pub former: Option<Profile>,
}

/// The SHA-256 digests of files under `.trust/`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Evidence {
    pub manifest: Option<ContentHash>,
    pub manifest_bundle: Option<ContentHash>,
    pub registry_bundle: Option<ContentHash>,
    pub publisher_bundle: Option<ContentHash>,
    /// Set if the item was added under another root than its registry's.
    pub trusted_root: Option<ContentHash>,
}

impl Profile {
    pub fn check(&self) -> Result<(), &'static str> {
        let ids = [&self.repository_id, &self.owner_id];
        match () {
            () if self.subject.is_empty() || self.issuer.is_empty() => {
                Err("the issuer or the subject is empty")
            }
            () if self.issuer == GITHUB_ISSUER && ids.contains(&&None) => Err(
                "GitHub's issuer needs the repository id and the owner id, since names can change hands",
            ),
            () if ids
                .into_iter()
                .flatten()
                .any(|id| id.is_empty() || !id.bytes().all(|byte| byte.is_ascii_digit())) =>
            {
                Err("an id is not a number")
            }
            () => Ok(()),
        }
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (issuer {}", self.subject, self.issuer)?;
        for (name, id) in [("repository id", &self.repository_id), ("owner id", &self.owner_id)] {
            id.iter().try_for_each(|id| write!(f, ", {name} {id}"))?;
        }
        f.write_str(")")
    }
}
