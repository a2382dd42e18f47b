//! Flags that several commands share.

use std::ffi::OsStr;
use std::path::PathBuf;

use clap::builder::{PossibleValue, TypedValueParser};
use git_trust::Capability;
use git_trust::binary_only::Word;
use git_trust::binary_only::commands::Identity;
use git_trust::binary_only::commands::KeylessOptions;
use git_trust::binary_only::commands::pin::Allowance;

use super::one_of;

#[derive(clap::Args)]
pub struct RootFlag {
    /// Use this Sigstore trusted root; it is never refused for its age
    #[arg(long, value_name = "FILE")]
    pub trusted_root: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct IdentityFlags {
    /// The subject of its certificate, such as a workflow's URL and ref
    #[arg(long, value_name = "SUBJECT")]
    signing_identity: Option<String>,
    /// The OIDC issuer [default: GitHub Actions]
    #[arg(long, value_name = "URL")]
    signing_issuer: Option<String>,
    /// Its repository's numeric id; needed for GitHub
    #[arg(long, value_name = "ID")]
    signing_repository_id: Option<String>,
    /// That repository's owner's numeric id; needed for GitHub
    #[arg(long, value_name = "ID")]
    signing_repository_owner_id: Option<String>,
}

#[derive(clap::Args)]
pub struct KeylessFlags {
    /// An OIDC token, or a file with one [default: SIGSTORE_ID_TOKEN, the CI's own, or a browser]
    #[arg(long, value_name = "TOKEN")]
    identity_token: Option<String>,
    /// Sign with the private Sigstore that this trusted root names
    #[arg(long, value_name = "FILE")]
    trusted_root: Option<PathBuf>,
    /// Where a browser signs in, for a private Sigstore
    #[arg(long, value_name = "URL", requires = "trusted_root")]
    oidc_issuer: Option<String>,
}

#[derive(clap::Args)]
pub struct AllowFlags {
    /// Let it have a capability, host, package or source that the policy bars; needs --reason
    #[arg(long, value_name = "VALUE", value_delimiter = ',', requires = "reason", hide_possible_values = true, value_parser = Allowed)]
    allow: Vec<String>,
    /// Why it is trusted, for reviewers
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
}

/// Takes a bare word for a capability, and leaves hosts, packages and sources for the library to check.
#[derive(Clone)]
struct Allowed;

impl TypedValueParser for Allowed {
    type Value = String;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<String, clap::Error> {
        match value.to_str() {
            Some(text) if text.contains(['.', '/', ':']) || text == "localhost" => {
                Ok(text.to_owned())
            }
            _ => one_of(Capability::ALL).parse_ref(command, arg, value).map(|it| it.to_string()),
        }
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Capability::ALL.iter().map(|it| PossibleValue::new(it.word()))))
    }
}

impl From<AllowFlags> for Allowance {
    fn from(flags: AllowFlags) -> Self {
        Self { values: flags.allow, reason: flags.reason }
    }
}

impl From<IdentityFlags> for Identity {
    fn from(flags: IdentityFlags) -> Self {
        Self {
            subject: flags.signing_identity,
            issuer: flags.signing_issuer,
            repository_id: flags.signing_repository_id,
            owner_id: flags.signing_repository_owner_id,
        }
    }
}

impl From<KeylessFlags> for KeylessOptions {
    fn from(KeylessFlags { identity_token, trusted_root, oidc_issuer }: KeylessFlags) -> Self {
        Self { identity_token, trusted_root, oidc_issuer }
    }
}
