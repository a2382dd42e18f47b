//! A keyless signer, as the `--signing-*` flags name it.

use crate::lock::{GITHUB_ISSUER, Profile};
use crate::model::code::Code;
use crate::model::error::{Error, Result};

/// The `--signing-*` flags.
#[derive(Default)]
pub struct Identity {
    pub subject: Option<String>,
    pub issuer: Option<String>,
    pub repository_id: Option<String>,
    pub owner_id: Option<String>,
}

impl Identity {
    pub(crate) fn profile(&self) -> Result<Option<Profile>> {
        let Some(subject) = self.subject.clone() else {
            let has_others = [&self.issuer, &self.repository_id, &self.owner_id]
                .iter()
                .any(|flag| flag.is_some());
            return if has_others {
                Err(malformed("--signing-identity is missing"))
            } else {
                Ok(None)
            };
        };
        let profile = Profile {
            issuer: self.issuer.as_deref().unwrap_or(GITHUB_ISSUER).to_owned(),
            subject,
            repository_id: self.repository_id.clone(),
            owner_id: self.owner_id.clone(),
        };
        profile.check().map_err(malformed).map(|()| Some(profile))
    }
}

pub fn malformed(why: &str) -> Error {
    Error::new(Code::Moat002, format!("the signing flags do not fit: {why}"))
        .with_remedy("see `git trust explain MOAT_002`")
}
