//! Lets through only the URLs, folders, refs and paths that may stand in a lock.

use crate::lock::source::{Location, check_ref, check_url, locate, without_credentials};
use crate::util::paths;

const MAX_VERSION_BYTES: usize = 100;

/// Either kind can be given to `lock::source::locate`, which reads it the same way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// With no credentials.
    Git(String),
    /// Absolute, or relative to the snapshot's top. It may not exist, or be no repository.
    Folder(String),
}

impl Place {
    /// The reason never quotes `url`, which may hold a secret.
    pub(super) fn git(url: &str) -> Result<Self, String> {
        let url = without_credentials(url);
        check_url(&url).map_err(|why| format!("its source cannot be used: {why}"))?;
        match locate(&url) {
            Location::Url(_) => Ok(Self::Git(url)),
            _ => Err("its source is not the URL of a repository".to_owned()),
        }
    }

    /// A URL, or `owner/repo`.
    pub(super) fn github(source: &str) -> Result<Self, String> {
        match locate(source) {
            Location::GitHub(name) => Self::git(&format!("https://github.com/{name}")),
            _ => Self::git(source),
        }
    }

    /// `written` is absolute, or relative to the folder `project`.
    pub(super) fn folder(project: &str, written: &str) -> Result<Self, String> {
        let is_absolute = std::path::Path::new(written).is_absolute();
        let is_foreign = written.starts_with(['~', '\\']) || written.contains(':');
        if written.is_empty() || (is_foreign && !is_absolute) {
            return Err("its source is a folder that only another machine can find".to_owned());
        }
        let folder = if is_absolute { written.to_owned() } else { from_top(project, written) };
        check_url(&folder).map_err(|why| format!("its source cannot be used: {why}"))?;
        Ok(Self::Folder(folder))
    }
}

/// Starts with `.` or `..`, so that it cannot be taken for `owner/repo`.
fn from_top(project: &str, written: &str) -> String {
    let mut parts = Vec::new();
    for part in project.split('/').chain(written.split(['/', '\\'])) {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|last| *last != "..") => _ = parts.pop(),
            name => parts.push(name),
        }
    }
    if parts.first() != Some(&"..") {
        parts.insert(0, ".");
    }
    parts.join("/")
}

pub(super) fn reference(written: Option<&str>) -> Result<Option<String>, String> {
    let Some(name) = written.filter(|name| !name.is_empty()) else { return Ok(None) };
    check_ref(name).map_err(|why| format!("its ref cannot be used: {why}"))?;
    Ok(Some(name.to_owned()))
}

/// A path in the upstream repository; empty for its top.
pub(super) fn upstream_path(written: &str) -> Result<String, String> {
    let path = written.replace('\\', "/");
    match path.trim_start_matches("./").trim_end_matches('/') {
        "" | "." => Ok(String::new()),
        path => match paths::check(path) {
            Ok(()) => Ok(path.to_owned()),
            Err(why) => Err(format!("its upstream path cannot be used: {why}")),
        },
    }
}

/// `None` for placeholders such as `unknown`.
pub(super) fn version(written: Option<&str>) -> Option<String> {
    let is_version = |text: &&str| {
        text.len() <= MAX_VERSION_BYTES
            && text.trim_start_matches('v').starts_with(|c: char| c.is_ascii_digit())
            && text.chars().all(|c| c.is_ascii_alphanumeric() || ".-+_".contains(c))
    };
    written.filter(is_version).map(str::to_owned)
}
