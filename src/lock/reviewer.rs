//! Whose audits count, and the snapshots of that policy which audits name.

use jiff::Timestamp;
use jiff::civil::Date;
use regex_lite::Regex;
use serde_json::{Value, json};

use super::facts::{Facts, present, profile_facts, text};
use super::fields::{Fields, Parsed};
use super::registry::PINNED;
use super::tables::{any, content, time};
use super::{Lock, Material, Profile};
use crate::model::digest::ContentHash;
use crate::syntax::canonical;
use crate::util::base64::{from_base64, to_base64};
use crate::util::words::{Word, parse as word, word_enum};

word_enum! {
    /// Lowest first.
    ReviewerTier {
        Unverified = "unverified",
        Three = "tier_3",
        Two = "tier_2",
        One = "tier_1",
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Credential {
    /// A SubjectPublicKeyInfo, as DER.
    Key(Vec<u8>),
    Keyless(Profile),
    /// Its subject is a regular expression for the whole of a signer's.
    Pattern(Profile),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reviewer {
    pub tier: ReviewerTier,
    /// When the tier was last given or confirmed.
    pub assigned: Timestamp,
    pub credential: Credential,
    /// The trusted root of its own Sigstore.
    pub root: Option<ContentHash>,
}

pub fn whole_match(pattern: &str) -> Result<Regex, String> {
    // Checked alone first, so that a stray bracket cannot escape the anchors.
    Regex::new(pattern)
        .and_then(|_| Regex::new(&format!("^(?:{pattern})$")))
        .map_err(|cause| cause.to_string())
}

impl Credential {
    /// As it would stand among publishers' keys, whose revocations hold for it too.
    pub fn material(&self) -> Material {
        match self {
            Self::Key(der) => Material::PublicKey(der.clone()),
            Self::Keyless(who) | Self::Pattern(who) => Material::Keyless(who.clone(), None),
        }
    }

    /// A subject, or a key's fingerprint.
    pub fn identity(&self) -> String {
        match self {
            Self::Key(der) => ContentHash::of(der).to_string(),
            Self::Keyless(who) | Self::Pattern(who) => who.subject.clone(),
        }
    }
}

impl Reviewer {
    pub(super) fn facts(&self) -> Facts {
        let Self { tier, assigned, credential, root } = self;
        let who = match credential {
            Credential::Key(der) => present([
                ("fingerprint", text(ContentHash::of(der))),
                ("public-key", text(to_base64(der))),
            ]),
            Credential::Keyless(who) => profile_facts(Some(who), PINNED),
            Credential::Pattern(who) => {
                profile_facts(Some(who), [PINNED[0], "subject-regexp", PINNED[2], PINNED[3]])
            }
        };
        [
            present([("tier", text(tier)), ("assigned", text(assigned))]),
            who,
            present([("trusted-root", root.and_then(text))]),
        ]
        .concat()
    }

    pub(super) fn read(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Self)> {
        let der = fields
            .optional("public-key", |it| from_base64(it).ok_or("expected base64".to_owned()))?;
        let credential = match der {
            Some(der) => {
                fields.required("fingerprint", |it| match ContentHash::of(&der) {
                    actual if content(it)? == actual => Ok(()),
                    actual => Err(format!("this key has the fingerprint {actual}")),
                })?;
                Credential::Key(der)
            }
            None => {
                let pattern =
                    fields.optional("subject-regexp", |it| whole_match(it).and(any(it)))?;
                let form =
                    if pattern.is_some() { Credential::Pattern } else { Credential::Keyless };
                form(Profile {
                    issuer: fields.required(PINNED[0], any)?,
                    subject: pattern.map_or_else(|| fields.required(PINNED[1], any), Ok)?,
                    repository_id: fields.optional(PINNED[2], any)?,
                    owner_id: fields.optional(PINNED[3], any)?,
                })
            }
        };
        let (tier, assigned) = (fields.required("tier", word)?, fields.required("assigned", time)?);
        Ok((
            name.to_owned(),
            Self { tier, assigned, credential, root: fields.optional("trusted-root", content)? },
        ))
    }

    fn as_member(&self, name: &str) -> Value {
        let mut member = json!({"display_name": name, "assigned_at": self.assigned});
        let (who, key) = match &self.credential {
            Credential::Key(der) => {
                member["public_key"] = to_base64(der).into();
                return member;
            }
            Credential::Keyless(who) => (who, "certificate_identity"),
            Credential::Pattern(who) => (who, "certificate_identity_regexp"),
        };
        member["certificate_oidc_issuer"] = who.issuer.as_str().into();
        member[key] = who.subject.as_str().into();
        for (key, id) in
            [("repository_id", &who.repository_id), ("repository_owner_id", &who.owner_id)]
        {
            id.iter().for_each(|id| member[key] = id.as_str().into());
        }
        member
    }
}

pub(super) fn read_snapshot(digest: &str, fields: &mut Fields<'_>) -> Parsed<(ContentHash, Date)> {
    Ok((content(digest).map_err(|why| fields.problem(why))?, fields.required("kept", time)?))
}

impl Lock {
    /// The reviewers as a `reviewer-tiers.yaml` has them, in canonical JSON.
    pub fn reviewer_policy(&self) -> Vec<u8> {
        let tiers = ReviewerTier::ALL[1..].iter().map(|tier| {
            let members = self.reviewers.iter().filter(|(_, it)| it.tier == *tier);
            (
                tier.to_string(),
                json!({"members": Vec::from_iter(members.map(|(name, it)| it.as_member(name)))}),
            )
        });
        canonical::to_bytes(&json!({"tiers": serde_json::Map::from_iter(tiers)}))
    }
}
