//! `.moat/registry.yml` and `.moat/publisher.yml`.

use serde::Deserialize;

use super::{Withdrawal, is_plain_name};
use crate::lock::{Reason, source};
use crate::syntax::yaml;
use crate::util::paths;
use crate::util::words::Word;

pub const REGISTRY_FILE: &str = ".moat/registry.yml";
pub const PUBLISHER_FILE: &str = ".moat/publisher.yml";
/// Each folder that holds items by convention, and their type.
pub const TYPES: [(&str, &str); 4] =
    [("skills", "skill"), ("agents", "agent"), ("rules", "rules"), ("commands", "command")];

/// A mistyped `revocations` must not pass for none, so an unknown key is an error.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RegistryConfig {
    schema_version: u64,
    pub registry: About,
    pub sources: Vec<SourceConfig>,
    #[serde(default)]
    pub revocations: Vec<Withdrawal>,
}

#[derive(Deserialize)]
pub struct About {
    pub name: String,
    pub operator: String,
    pub manifest_uri: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub struct SourceConfig {
    pub uri: String,
    #[serde(default)]
    pub allow_private_source: bool,
    /// The publisher, where it does not follow from `uri`.
    pub signing_identity: Option<String>,
    pub signing_issuer: Option<String>,
}

#[derive(Default, Deserialize)]
pub struct PublisherConfig {
    #[serde(default)]
    pub items: Vec<Listed>,
    #[serde(default)]
    pub revocations: Vec<Withdrawal>,
    #[serde(flatten)]
    pub unknown: std::collections::BTreeMap<String, serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
pub struct Listed {
    pub name: String,
    path: Option<String>,
    #[serde(rename = "type")]
    sort: Option<String>,
}

impl RegistryConfig {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let config: Self = yaml::parse(bytes)?;
        let About { name, manifest_uri, .. } = &config.registry;
        let is_name = |b: u8| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'-';
        let why = match () {
            () if config.schema_version != 1 => "`schema_version` is not 1",
            () if name.is_empty() || !name.bytes().all(is_name) => {
                "`registry.name` may have only lower-case letters, digits and hyphens"
            }
            () if !manifest_uri.contains("://") || manifest_uri.contains(['?', '#']) => {
                "`registry.manifest_uri` is not a URL without a query or fragment"
            }
            () if config.sources.is_empty() => "`sources` is empty",
            () if config.revocations.iter().any(|it| it.details_url.is_none()) => {
                "a revocation has no `details_url`"
            }
            () => {
                for SourceConfig { uri, .. } in &config.sources {
                    source::check_url(uri).map_err(|why| {
                        format!("the source {} is refused: {why}", source::without_credentials(uri))
                    })?;
                }
                return check_revocations(&config.revocations).map(|()| config);
            }
        };
        Err(why.to_owned())
    }
}

pub fn check_revocations(revocations: &[Withdrawal]) -> Result<(), String> {
    revocations.iter().try_for_each(|it| match it.reason.as_deref().and_then(Reason::from_word) {
        _ if it.hash().is_none() => {
            Err(format!("`{}` is not `sha256:` and 64 hex digits", it.content_hash))
        }
        None => {
            Err(format!("the reason for {} is not one of: {}", it.content_hash, Reason::choices()))
        }
        Some(_) => Ok(()),
    })
}

impl PublisherConfig {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        yaml::parse(bytes).map(Option::unwrap_or_default)
    }
}

impl Listed {
    /// `None` unless it is a place in the repository.
    pub fn path(&self) -> Option<String> {
        paths::normalize("", self.path.as_deref().unwrap_or(&self.name))
            .filter(|path| path.is_empty() || paths::check(path).is_ok())
    }

    /// Its type as a manifest spells it, if that and its name can be published.
    pub fn sort(&self) -> Option<&'static str> {
        let typed = self.sort.as_deref().unwrap_or("skill").trim_end_matches('s');
        let known = TYPES.iter().find(|(folder, _)| folder.trim_end_matches('s') == typed);
        known.map(|(_, sort)| *sort).filter(|_| is_plain_name(&self.name))
    }
}
