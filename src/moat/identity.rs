//! Whether a signer is the one that a pin or a manifest names.

use serde::Deserialize;

use crate::lock::{GITHUB_ISSUER, Profile};
use crate::signing::Signer;

const WORKFLOWS: &str = "/.github/workflows/";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    Same,
    /// The same repository and workflow, under another name.
    Renamed,
    /// Another repository or owner, whatever its name.
    Transferred,
    Other,
}

pub fn compare(pinned: &Profile, signer: &Signer) -> Likeness {
    let found = &signer.profile;
    let differs = |pinned: &Option<String>, found| pinned.is_some() && pinned != found;
    let workflow = |profile: &Profile| {
        profile.subject.split_once(WORKFLOWS).map(|(_, workflow)| workflow.to_owned())
    };
    // A reusable workflow of a stranger runs under the caller's ids, and may have any path.
    let is_its_own_workflow = signer
        .repository
        .as_ref()
        .is_none_or(|repository| found.subject.starts_with(&format!("{repository}{WORKFLOWS}")));
    match () {
        () if pinned.issuer != found.issuer => Likeness::Other,
        () if differs(&pinned.repository_id, &found.repository_id)
            || differs(&pinned.owner_id, &found.owner_id) =>
        {
            Likeness::Transferred
        }
        () if pinned.subject == found.subject => Likeness::Same,
        () if pinned.issuer == GITHUB_ISSUER
            && is_its_own_workflow
            && workflow(pinned).is_some()
            && workflow(pinned) == workflow(found) =>
        {
            Likeness::Renamed
        }
        () => Likeness::Other,
    }
}

/// A profile as a manifest states it.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Declared {
    pub issuer: Option<String>,
    pub subject: Option<String>,
    issuer_regex: Option<String>,
    subject_regex: Option<String>,
    repository_id: Option<serde_json::Value>,
    repository_owner_id: Option<serde_json::Value>,
}

impl Declared {
    /// A pattern must match the whole value. A profile that leaves out either name matches nobody.
    pub fn admits(&self, found: &Profile) -> bool {
        let is_named = |exact: &Option<String>, pattern: &Option<String>, value: &str| {
            let by_pattern = |pattern: &String| {
                regex_lite::Regex::new(pattern)
                    .and(regex_lite::Regex::new(&format!("^(?:{pattern})$")))
                    .is_ok_and(|regex| regex.is_match(value))
            };
            exact.as_deref() == Some(value) || pattern.as_ref().is_some_and(by_pattern)
        };
        let has_id = |declared: &Option<serde_json::Value>, found: &Option<String>| {
            let declared = declared
                .as_ref()
                .map(|id| id.as_str().map_or_else(|| id.to_string(), str::to_owned));
            declared.is_none() || declared == *found
        };
        is_named(&self.issuer, &self.issuer_regex, &found.issuer)
            && is_named(&self.subject, &self.subject_regex, &found.subject)
            && has_id(&self.repository_id, &found.repository_id)
            && has_id(&self.repository_owner_id, &found.owner_id)
    }
}
