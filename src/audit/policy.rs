//! A reviewer policy in the form of `reviewer-tiers.yaml`.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::civil::Date;
use serde::Deserialize;
use serde_json::Value;

use crate::lock::{Credential, Material, Profile, ReviewerTier, whole_match};
use crate::signing;

pub struct Member {
    pub name: String,
    pub tier: ReviewerTier,
    pub credential: Credential,
    pub assigned: Option<Timestamp>,
}

#[derive(Deserialize)]
struct Written {
    last_updated: Option<String>,
    tiers: BTreeMap<ReviewerTier, Tier>,
}

#[derive(Deserialize)]
struct Tier {
    members: Option<Vec<WrittenMember>>,
}

#[derive(Deserialize)]
struct WrittenMember {
    display_name: String,
    assigned_at: Option<String>,
    public_key: Option<String>,
    certificate_oidc_issuer: Option<String>,
    certificate_identity: Option<String>,
    certificate_identity_regexp: Option<String>,
    repository_id: Option<String>,
    repository_owner_id: Option<String>,
}

/// A moment, or the start of a day in UTC.
pub fn moment(text: &str) -> Option<Timestamp> {
    let day = || jiff::tz::Offset::UTC.to_timestamp(text.parse::<Date>().ok()?.into()).ok();
    text.parse().ok().or_else(day)
}

impl WrittenMember {
    fn credential(&self) -> Result<Credential, String> {
        let profile = |issuer: &String, subject: &String| Profile {
            issuer: issuer.clone(),
            subject: subject.clone(),
            repository_id: self.repository_id.clone(),
            owner_id: self.repository_owner_id.clone(),
        };
        match (
            &self.public_key,
            &self.certificate_oidc_issuer,
            &self.certificate_identity,
            &self.certificate_identity_regexp,
        ) {
            (Some(key), None, None, None) => match signing::material_of(key.as_bytes())? {
                Material::PublicKey(der) => Ok(Credential::Key(der)),
                _ => Err("its `public_key` is a certificate".to_owned()),
            },
            (None, Some(issuer), Some(subject), None) => {
                Ok(Credential::Keyless(profile(issuer, subject)))
            }
            (None, Some(issuer), None, Some(pattern)) => {
                whole_match(pattern).map(|_| Credential::Pattern(profile(issuer, pattern)))
            }
            _ => Err("it needs `certificate_oidc_issuer` with one identity, or else `public_key`"
                .to_owned()),
        }
    }
}

/// The highest tier first.
pub fn members(policy: Value) -> Result<Vec<Member>, String> {
    let Written { last_updated, tiers } =
        serde_json::from_value(policy).map_err(|cause| cause.to_string())?;
    let all = tiers
        .into_iter()
        .rev()
        .flat_map(|(tier, it)| it.members.into_iter().flatten().map(move |it| (tier, it)));
    let read = |(tier, written): (_, WrittenMember)| {
        let name = &written.display_name;
        let date = written.assigned_at.as_ref().or(last_updated.as_ref());
        let assigned =
            date.map(|it| moment(it).ok_or_else(|| format!("`{it}` is not a date"))).transpose()?;
        let credential = written.credential().map_err(|why| format!("the member {name}: {why}"))?;
        Ok(Member { name: name.clone(), tier, credential, assigned })
    };
    all.map(read).collect()
}
