//! `registry.json`, and a publisher's `moat-attestation.json`.

use std::collections::HashSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Declared;
use crate::lock::{Revocation, Revoker};
use crate::model::digest::ContentHash;
use crate::model::item::{Kind, Tier};
use crate::util::{paths, text};

const SCHEMA_VERSION: u64 = 1;

#[derive(Debug, Default, Deserialize)]
pub struct Manifest {
    pub schema_version: u64,
    pub manifest_uri: Option<String>,
    pub operator: Option<String>,
    /// Its operator also publishes items in it, so two attestations may come from one party.
    #[serde(default, deserialize_with = "is_true")]
    pub self_published: bool,
    pub updated_at: Timestamp,
    pub expires: Option<Timestamp>,
    pub registry_signing_profile: Option<Declared>,
    pub content: Vec<Entry>,
    #[serde(default)]
    pub revocations: Vec<Withdrawal>,
}

#[derive(Clone, Debug, Default, Deserialize)]
pub struct Entry {
    pub name: String,
    #[serde(rename = "type")]
    pub sort: String,
    pub content_hash: String,
    #[serde(default)]
    pub source_uri: String,
    pub attested_at: Option<String>,
    #[serde(default)]
    pub private_repo: bool,
    pub rekor_log_index: Option<u64>,
    pub signing_profile: Option<Declared>,
    #[serde(default)]
    pub attestation_hash_mismatch: bool,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Withdrawal {
    pub content_hash: String,
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub details_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
}

/// `moat-attestation.json`. It is not signed: it says where to look, and can only revoke.
#[derive(Debug, Default, Deserialize)]
pub struct Attestation {
    pub publisher_workflow_ref: Option<String>,
    #[serde(default)]
    pub private_repo: bool,
    #[serde(default)]
    pub items: Vec<Attested>,
    #[serde(default)]
    pub revocations: Vec<Withdrawal>,
}

#[derive(Debug, Deserialize)]
pub struct Attested {
    pub name: Option<String>,
    pub content_hash: String,
    pub source_ref: Option<String>,
    pub rekor_log_index: Option<u64>,
}

/// For a field that is only shown: an odd value must not keep a manifest's revocations out.
fn is_true<'de, D: serde::Deserializer<'de>>(from: D) -> Result<bool, D::Error> {
    Ok(serde_json::Value::deserialize(from)? == true)
}

fn json<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    serde_json::from_str(text::decode(bytes)?.trim_start_matches(text::BOM))
        .map_err(|cause| cause.to_string())
}

pub fn attestation(bytes: &[u8]) -> Result<Attestation, String> {
    json(bytes)
}

/// Whether `name` can be one part of a path.
pub fn is_plain_name(name: &str) -> bool {
    paths::check(name).is_ok()
        && !name.contains(['/', '\\', '#'])
        && !name.contains(text::is_hidden)
}

impl Manifest {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let manifest: Self = json(bytes)?;
        if manifest.schema_version != SCHEMA_VERSION {
            return Err(format!(
                "it has schema_version {}, and this git-trust reads only {SCHEMA_VERSION}",
                manifest.schema_version
            ));
        }
        let mut seen = HashSet::new();
        match manifest.content.iter().find(|entry| !seen.insert(entry.key())) {
            Some(twin) => Err(format!("it lists {} twice", twin.key())),
            None => Ok(manifest),
        }
    }

    pub fn entry(&self, key: &str) -> Option<&Entry> {
        self.content.iter().find(|entry| {
            key.strip_prefix(&entry.sort).and_then(|rest| rest.strip_prefix('/'))
                == Some(&entry.name)
        })
    }
}

impl Entry {
    /// `TYPE/NAME`, which is unique in a manifest.
    pub fn key(&self) -> String {
        format!("{}/{}", self.sort, self.name)
    }

    pub fn hash(&self) -> Option<ContentHash> {
        ContentHash::parse(&self.content_hash)
    }

    pub fn kind(&self) -> Kind {
        match self.sort.trim_end_matches('s') {
            "skill" => Kind::Skill,
            "agent" => Kind::Agent,
            "rule" => Kind::Rule,
            "command" => Kind::Command,
            _ => Kind::Other,
        }
    }

    /// The folder that holds items of its type, in a source and in an agent's folder.
    pub fn folder(&self) -> String {
        format!("{}s", self.sort.trim_end_matches('s'))
    }

    /// What the manifest claims; evidence has yet to prove it.
    pub fn claimed_tier(&self) -> Tier {
        match (self.rekor_log_index, &self.signing_profile) {
            (None, _) => Tier::Unsigned,
            (Some(_), Some(_)) if !self.attestation_hash_mismatch => Tier::DualAttested,
            (Some(_), _) => Tier::Signed,
        }
    }
}

impl Attestation {
    pub fn revocation(&self, hash: ContentHash, publisher: &str) -> Option<Revocation> {
        let withdrawal =
            self.revocations.iter().find(|withdrawal| withdrawal.hash() == Some(hash))?;
        Some(Revocation { source: Revoker::Publisher, ..withdrawal.to_revocation(publisher) })
    }
}

impl Withdrawal {
    pub fn hash(&self) -> Option<ContentHash> {
        ContentHash::parse(&self.content_hash.to_ascii_lowercase())
    }

    /// Any source but `publisher` blocks.
    pub fn to_revocation(&self, issuer: &str) -> Revocation {
        Revocation {
            source: if self.source.as_deref() == Some("publisher") {
                Revoker::Publisher
            } else {
                Revoker::Registry
            },
            issuer: Some(issuer.to_owned()),
            import: None,
            reason: self.reason.clone().unwrap_or_else(|| "unspecified".to_owned()),
            details: self.details_url.clone().filter(|url| !url.is_empty()),
        }
    }
}
