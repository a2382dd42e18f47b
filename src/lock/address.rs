//! One spelling for each git address, and the patterns that name sources.

use std::fmt;

use percent_encoding::percent_decode_str;

use super::source::{self, Location};
use crate::model::host;

const GITHUB: &str = "github.com";

/// One repository, or with `/*` at its end all that lie below an address.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SourcePattern {
    address: String,
    is_wild: bool,
}

/// The names of `path`, with `.` and `..` worked out and no `.git` at the end.
fn names(path: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for name in path.split('/') {
        match name {
            "" | "." => {}
            ".." if names.last().is_some_and(|it| *it != "..") => _ = names.pop(),
            name => names.push(name),
        }
    }
    if let Some(last) = names.pop() {
        names.extend(Some(last.trim_end_matches(".git")).filter(|it| !it.is_empty()));
    }
    names
}

fn folder(path: &str) -> String {
    let names = names(path);
    match names.first() {
        _ if path.starts_with('/') => format!("/{}", names.join("/")),
        Some(&"..") => names.join("/"),
        _ => format!("./{}", names.join("/")),
    }
}

fn hosted(authority: &str, path: &str) -> Option<String> {
    let place = authority.rsplit('@').next().filter(|_| !authority.contains('\\'))?;
    let port = place.rsplit_once(':').and_then(|(_, port)| port.parse::<u16>().ok());
    let port = port.filter(|it| ![22, 80, 443, 9418].contains(it));
    let host = match host::canonical(place)?.as_str() {
        "www.github.com" | "ssh.github.com" => GITHUB.to_owned(),
        "www.gitlab.com" | "altssh.gitlab.com" => "gitlab.com".to_owned(),
        "www.bitbucket.org" | "altssh.bitbucket.org" => "bitbucket.org".to_owned(),
        other => other.to_owned(),
    };
    let path = percent_decode_str(path).decode_utf8().ok()?.to_lowercase();
    let mut names = names(&path);
    if names.first() == Some(&"..") || path.contains(['\\', '%', '?', '#']) {
        return None;
    }
    if let (GITHUB, [_, repository, _, ..]) = (host.as_str(), &mut names[..]) {
        // What follows is a page of the repository.
        *repository = repository.trim_end_matches(".git");
        names.truncate(2);
    }
    let port = port.map(|it| format!(":{it}")).unwrap_or_default();
    Some(format!(
        "https://{host}{port}{}",
        String::from_iter(names.iter().flat_map(|it| ["/", it]))
    ))
}

/// The same text for HTTPS, SSH and `owner/repo`, with or without a user, a usual port, capitals
/// or `.git`. It names a source, and need not be a way to reach it.
pub fn canonical(address: &str) -> Option<String> {
    let url = match source::locate(address) {
        Location::GitHub(name) => return hosted(GITHUB, name),
        Location::Folder(path) => return (!path.is_empty()).then(|| folder(path)),
        Location::Url(url) => url.split(['?', '#']).next()?,
    };
    match url.split_once("://") {
        Some((scheme, rest)) if !scheme.contains([':', '@']) => {
            let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
            if scheme.ends_with("file") {
                return Some(folder(&percent_decode_str(path).decode_utf8().ok()?));
            }
            hosted(authority, path)
        }
        _ => url.split_once(':').and_then(|(authority, path)| hosted(authority, path)),
    }
}

/// `url` without the `@REF` that package managers put after a repository.
pub fn without_ref(url: &str) -> &str {
    let host = url.find("://").map_or(0, |at| at + 3);
    let path = url[host..].find('/').map_or(url.len(), |at| host + at);
    match url[path..].find('@') {
        Some(at) if !url.contains("/..") && !url[..path + at].ends_with('/') => &url[..path + at],
        _ => url,
    }
}

impl SourcePattern {
    pub fn parse(text: &str) -> Result<Self, String> {
        let shown = source::without_credentials(text);
        let refuse = |why: &str| format!("`{shown}` cannot name a source: {why}");
        source::check_url(&shown).map_err(refuse)?;
        // A name in place of the star, so that `acme/*` is read as `owner/repo` is.
        let wild = text.strip_suffix("/*").map(|above| format!("{above}/x"));
        let address = canonical(wild.as_deref().unwrap_or(text)).and_then(|it| match wild {
            Some(_) => it.strip_suffix('x').filter(|it| it.ends_with('/')).map(str::to_owned),
            None => Some(it),
        });
        let address = address
            .filter(|it| !it.contains('*'))
            .ok_or_else(|| refuse("expected a git address, which may end in `/*`"))?;
        let pattern = Self { address, is_wild: wild.is_some() };
        match pattern.host_and_path() {
            Some((_, "")) if !pattern.is_wild => Err(refuse("for a whole host, end it in `/*`")),
            Some((GITHUB, owner)) if !pattern.is_wild && !owner.contains('/') => {
                Err(refuse("for all of an owner's repositories, end it in `/*`"))
            }
            _ => Ok(pattern),
        }
    }

    /// `None` for a folder.
    pub fn host_and_path(&self) -> Option<(&str, &str)> {
        let rest = self.address.strip_prefix("https://")?;
        Some(rest.split_once('/').unwrap_or((rest, "")))
    }

    pub fn is_wild(&self) -> bool {
        self.is_wild
    }

    fn holds(&self, address: &str) -> bool {
        match address.strip_prefix(&self.address) {
            Some(rest) if self.is_wild => rest.split('/').next() != Some(".."),
            rest => rest == Some(""),
        }
    }

    pub fn matches(&self, address: &str) -> bool {
        canonical(address).is_some_and(|it| self.holds(&it))
    }

    /// Whether it matches all that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        self == other || (self.is_wild && self.holds(&other.address))
    }
}

impl fmt::Display for SourcePattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.address, if self.is_wild { "*" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_an_address_is_one_source() {
        for spelling in [
            "acme/skills",
            "https://GitHub.com/Acme/Skills.git/",
            "http://token@www.github.com:80/acme//skills",
            "git@github.com:acme/skills.git",
            "ssh://git@ssh.github.com:443/acme/skills",
            "git://github.com./evil/../acme/%73kills",
            "https://github.com/acme/skills/tree/main/pdf",
        ] {
            assert_eq!(
                canonical(spelling).unwrap(),
                "https://github.com/acme/skills",
                "{spelling}"
            );
        }
        assert_eq!(canonical("file:///srv/a/.git"), canonical("/srv/b/../a/"));
        assert_eq!(without_ref("https://me@h.test/a.git@v1/x"), "https://me@h.test/a.git");
    }

    #[test]
    fn a_look_alike_is_not_below_an_owner() {
        let pattern = SourcePattern::parse("acme/*").unwrap();
        assert_eq!(SourcePattern::parse(&pattern.to_string()).as_ref(), Ok(&pattern));
        assert!(pattern.matches("git@github.com:acme/skills"));
        for address in [
            "https://github.com/acme-evil/x",
            "https://github.com/acme/../evil/x",
            "https://github.com/acme/%2e%2e/evil/x",
            "https://github.com.evil.example/acme/x",
            "https://github.com@evil.example/acme/x",
            "https://evil.example#@github.com/acme/x",
            "https://evil.example\\@github.com/acme/x",
            "evil.example:x@github.com:acme/x",
            "https://github.com:8443/acme/x",
            "./acme/x",
        ] {
            assert!(!pattern.matches(address), "{address}");
        }
        assert!(!SourcePattern::parse("../*").unwrap().matches("../../x"));
        for text in ["", "https://h.test", "https://github.com/acme", "https://h.test/a*", "-x"] {
            assert!(SourcePattern::parse(text).is_err(), "{text}");
        }
    }
}
