//! Which URLs and refs may stand in a lock, and so reach git.

use gix::validate::reference;

const SCHEMES: &[&str] = &["https", "http", "ssh", "git", "file"];

/// How a source is reached.
#[derive(Debug, PartialEq, Eq)]
pub enum Location<'a> {
    Url(&'a str),
    /// `owner/repo`
    GitHub(&'a str),
    /// Absolute, or relative to the lock.
    Folder(&'a str),
}

pub fn locate(source: &str) -> Location<'_> {
    let is_name = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
    };
    // As in git, a colon before the first slash makes it a URL or `host:path`.
    let has_host = source.split('/').next().is_some_and(|first| first.contains(':'));
    if has_host && !std::path::Path::new(source).is_absolute() {
        Location::Url(source)
    } else if source
        .split_once('/')
        .is_some_and(|(owner, repo)| is_name(owner) && is_name(repo.trim_start_matches('.')))
    {
        Location::GitHub(source)
    } else {
        Location::Folder(source)
    }
}

/// `url` without a password, a token in the user's place, or a query.
pub fn without_credentials(url: &str) -> String {
    let Some((scheme, rest)) = url.split_once("://") else {
        // `user:password@host:path` is not something git reads, but people type it.
        return match url.split_once('@') {
            Some((user, rest))
                if !user.contains('/') && user.contains(':') && rest.contains(':') =>
            {
                format!("{}@{rest}", user.split(':').next().unwrap_or_default())
            }
            _ => url.to_owned(),
        };
    };
    if rest.starts_with('/') {
        return url.to_owned();
    }
    // A colon that no port follows starts a password, which may hold a slash.
    let first = rest.split('/').next().unwrap_or_default();
    let has_open_password = !first.contains(['@', '['])
        && first.split_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_err());
    let host_start =
        if has_open_password { rest.rfind('@') } else { first.rfind('@') }.unwrap_or(0);
    let (authority, path) = rest.split_at(
        rest[host_start..].find(['/', '?', '#']).map_or(rest.len(), |at| host_start + at),
    );
    let path = path.split(['?', '#']).next().unwrap_or_default();
    match authority.rsplit_once('@') {
        Some((user, host)) if scheme == "ssh" => {
            format!("ssh://{}@{host}{path}", user.split(':').next().unwrap_or_default())
        }
        Some((_, host)) => format!("{scheme}://{host}{path}"),
        None => format!("{scheme}://{authority}{path}"),
    }
}

pub fn check_url(url: &str) -> Result<(), &'static str> {
    if url.is_empty() || url.contains(crate::util::text::is_hidden) {
        return Err("it is empty or has a control character");
    }
    if url.starts_with('-') {
        return Err("it starts with a dash");
    }
    if !matches!(locate(url), Location::Url(_)) {
        return Ok(());
    }
    let (head, rest) = url.split_once(':').unwrap_or((url, ""));
    if rest.starts_with(':') && !head.contains('[') {
        return Err("it names a remote helper, which can run commands");
    }
    let (authority, path) = match rest.strip_prefix("//") {
        Some(_) if !SCHEMES.contains(&head) => {
            return Err("its scheme is not https, http, ssh, git or file");
        }
        Some(rest) => (rest.split('/').next().unwrap_or_default(), ""),
        None => (head, rest),
    };
    if authority.split('@').chain([path]).any(|part| part.starts_with('-')) {
        return Err("its host, user or path starts with a dash");
    }
    if without_credentials(url) != url {
        return Err("it holds credentials or a query; use a git credential helper");
    }
    Ok(())
}

pub fn check_ref(name: &str) -> Result<(), &'static str> {
    if name.starts_with(['-', '+']) || reference::name_partial(name.into()).is_err() {
        return Err("it is not the name of a branch, tag or commit");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_are_removed() {
        for (typed, kept) in [
            ("https://me:p@ss@h.test/a@b.git", "https://h.test/a@b.git"),
            ("https://token@h.test/a?access=1", "https://h.test/a"),
            ("ssh://git:pw@h.test/a", "ssh://git@h.test/a"),
            ("git:pw@h.test:a", "git@h.test:a"),
            ("https://me:p/w@h.test/a", "https://h.test/a"),
            ("https://h.test?token=1", "https://h.test"),
            ("file://me:pw@localhost/a", "file://localhost/a"),
            ("https://h.test:8443/a@b", "https://h.test:8443/a@b"),
            ("git@h.test:a/b", "git@h.test:a/b"),
        ] {
            assert_eq!(without_credentials(typed), kept);
            assert_eq!(check_url(kept), Ok(()));
        }
    }

    #[test]
    fn urls_that_could_become_options_or_commands_are_refused() {
        for url in [
            "",
            "-u",
            "ext::sh -c x",
            "fd::3",
            "::x",
            "evil://x",
            "ssh://-oX/a",
            "git@-oX:a",
            "h:-x",
            "https://h/a\nb",
        ] {
            assert!(check_url(url).is_err(), "{url:?}");
        }
    }

    #[test]
    fn refs_that_could_become_options_or_refspecs_are_refused() {
        for name in ["", "-x", "+main", "a:b", "a*", "^a", "a b", "a..b", "@{u}"] {
            assert!(check_ref(name).is_err(), "{name:?}");
        }
        assert_eq!(check_ref("HEAD").and(check_ref("release/v1.2")), Ok(()));
    }

    #[test]
    fn sources_are_told_apart() {
        assert_eq!(locate("acme/skills"), Location::GitHub("acme/skills"));
        assert_eq!(locate("./acme/skills"), Location::Folder("./acme/skills"));
        assert_eq!(locate("../skills"), Location::Folder("../skills"));
        assert_eq!(locate("git@h.test:a"), Location::Url("git@h.test:a"));
    }
}
