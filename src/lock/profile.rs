//! A signing identity, which registries, keys, reviewers and items all name.

use std::fmt;

use super::facts::{Facts, optional, present, text};
use super::fields::{Fields, Parsed};
use super::values::any;

pub const GITHUB_ISSUER: &str = "https://token.actions.githubusercontent.com";

/// The keys of one profile: issuer, subject, repository id, owner id.
pub type ProfileKeys = [&'static str; 4];

pub const PINNED: ProfileKeys = ["issuer", "subject", "repository-id", "repository-owner-id"];

pub const PROPOSED: ProfileKeys = [
    "proposed-issuer",
    "proposed-subject",
    "proposed-repository-id",
    "proposed-repository-owner-id",
];

pub const FORMER: ProfileKeys =
    ["former-issuer", "former-subject", "former-repository-id", "former-repository-owner-id"];

/// A signing identity.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Profile {
    pub issuer: String,
    pub subject: String,
    pub repository_id: Option<String>,
    #[serde(rename = "repository_owner_id")]
    pub owner_id: Option<String>,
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

pub fn parse_profile(
    fields: &mut Fields<'_>,
    [issuer, subject, repository_id, owner_id]: ProfileKeys,
) -> Parsed<Option<Profile>> {
    let Some(issuer) = fields.optional(issuer, any)? else { return Ok(None) };
    let profile = Profile {
        issuer,
        subject: fields.required(subject, any)?,
        repository_id: fields.optional(repository_id, any)?,
        owner_id: fields.optional(owner_id, any)?,
    };
    profile.check().map_err(|why| fields.problem(why))?;
    Ok(Some(profile))
}

pub fn profile_facts(profile: Option<&Profile>, keys: ProfileKeys) -> Facts {
    let Some(Profile { issuer, subject, repository_id, owner_id }) = profile else {
        return Facts::new();
    };
    present([
        (keys[0], text(issuer)),
        (keys[1], text(subject)),
        (keys[2], optional(repository_id)),
        (keys[3], optional(owner_id)),
    ])
}
