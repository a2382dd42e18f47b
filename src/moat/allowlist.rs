//! Well-known registries, whose identity needs no flags.

use crate::lock::source::{Location, locate};
use crate::lock::{GITHUB_ISSUER, Profile};

/// The repository, its signing workflow, its id and its owner's id.
const REGISTRIES: &[[&str; 4]] = &[[
    "OpenScribbler/syllago-meta-registry",
    ".github/workflows/moat-registry.yml@refs/heads/master",
    "1193220959",
    "263775997",
]];

const GITHUB_STARTS: &[&str] = &[
    "https://github.com/",
    "https://raw.githubusercontent.com/",
    "ssh://git@github.com/",
    "git@github.com:",
];

/// `owner/repo`, if `url` is on GitHub.
pub fn github_name(url: &str) -> Option<String> {
    let path = match locate(url) {
        Location::GitHub(name) => name,
        _ => GITHUB_STARTS.iter().find_map(|start| url.strip_prefix(start))?,
    };
    let mut parts = path.split('/');
    Some(format!("{}/{}", parts.next()?, parts.next()?.trim_end_matches(".git")))
}

pub fn allowlisted(url: &str) -> Option<Profile> {
    let name = github_name(url)?;
    let [name, workflow, repository_id, owner_id] =
        REGISTRIES.iter().find(|[listed, ..]| listed.eq_ignore_ascii_case(&name))?;
    Some(Profile {
        issuer: GITHUB_ISSUER.to_owned(),
        subject: format!("https://github.com/{name}/{workflow}"),
        repository_id: Some((*repository_id).to_owned()),
        owner_id: Some((*owner_id).to_owned()),
    })
}
