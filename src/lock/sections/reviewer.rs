//! `[reviewer.NAME]`: someone whose audits count, and at which tier.

use std::collections::BTreeMap;

use jiff::Timestamp;
use regex_lite::Regex;
use serde_json::{Value, json};

use super::Rules;
use super::audit::has_standing_failure;
use crate::lock::change::{ChangedKey, Edit, Effect};
use crate::lock::facts::{Facts, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::profile::{PINNED, Profile, profile_facts};
use crate::lock::three_way::{Bases, Merger};
use crate::lock::values::{any, content, time};
use crate::lock::{Lock, Material};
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
    /// The subject is a regular expression, which must match a signer's whole subject.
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
    /// The credential as a publisher's key, since revoking that key revokes the reviewer too.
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
    fn facts(&self) -> Facts {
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

fn parse_reviewer(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Reviewer)> {
    let der =
        fields.optional("public-key", |it| from_base64(it).ok_or("expected base64".to_owned()))?;
    let credential = match der {
        Some(der) => {
            fields.required("fingerprint", |it| match ContentHash::of(&der) {
                actual if content(it)? == actual => Ok(()),
                actual => Err(format!("this key has the fingerprint {actual}")),
            })?;
            Credential::Key(der)
        }
        None => {
            let pattern = fields.optional("subject-regexp", |it| whole_match(it).and(any(it)))?;
            let form = if pattern.is_some() { Credential::Pattern } else { Credential::Keyless };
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
        Reviewer { tier, assigned, credential, root: fields.optional("trusted-root", content)? },
    ))
}

impl Rules for BTreeMap<String, Reviewer> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_reviewer)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    /// Only lowering a tier is safe, and only if that cannot cancel a failed audit.
    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        if change.edit != Edit::Changed || !matches!(change.key, "tier" | "assigned") {
            return Effect::Loosens;
        }
        let tier = |side: &Self| side.get(change.name).map(|it| it.tier);
        // A new date starts a new term, even at a lower tier.
        let is_renewed = change.key == "assigned" && tier(new) != Some(ReviewerTier::Unverified);
        Effect::tightens_if(
            tier(new) < tier(old) && !is_renewed && !has_standing_failure(change.new),
        )
    }

    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        merger.entries(sides)
    }

    fn as_merged(&mut self, bases: &Bases<'_, Self>) {
        bases.follow_tip(self);
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::*;

    #[test]
    fn only_a_lower_tier_tightens() {
        let lower = REVIEWER.replace("tier_2", "tier_3");
        assert_eq!(effect_of("tier", REVIEWER, &lower), Tightens);
        assert_eq!(effect_of("tier", &lower, REVIEWER), Loosens);
        assert_eq!(effect_of("tier", "", REVIEWER), Loosens);
        assert_eq!(effect_of("tier", REVIEWER, ""), Loosens);
    }

    #[test]
    fn a_new_date_loosens_unless_the_reviewer_becomes_unverified() {
        let redated = |tier| REVIEWER.replace("2026", "2027").replace("tier_2", tier);
        assert_eq!(effect_of("assigned", REVIEWER, &redated("tier_3")), Loosens);
        assert_eq!(effect_of("assigned", REVIEWER, &redated("unverified")), Tightens);
    }

    #[test]
    fn a_lower_tier_loosens_while_a_failed_audit_stands() {
        let old = [REQUIRE_AUDIT, ITEM, REVIEWER, FAILED_AUDIT].concat();
        assert_eq!(effect_of("tier", &old, &old.replace("tier_2", "tier_3")), Loosens);
    }
}
