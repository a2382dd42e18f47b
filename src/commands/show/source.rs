//! Where a browser shows a source.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::lock::source::{Location, locate, without_credentials};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'/');

/// At the locked commit on the forges whose addresses are known, and else the repository.
pub fn web_page(source: &str, commit: Option<&str>, path: Option<&str>) -> Option<String> {
    let url = match locate(source) {
        Location::GitHub(name) => format!("https://github.com/{name}"),
        Location::Url(url) => without_credentials(url),
        Location::Folder(_) => return None,
    };
    let place =
        url.strip_prefix("https://").or_else(|| url.strip_prefix("ssh://git@")).map(str::to_owned);
    let place = place.or_else(|| Some(url.strip_prefix("git@")?.replacen(':', "/", 1)))?;
    let place = place.trim_end_matches('/').trim_end_matches(".git");
    let tree = match place.split('/').next() {
        Some("github.com") => Some("tree"),
        Some("gitlab.com") => Some("-/tree"),
        Some("codeberg.org") => Some("src/commit"),
        _ if url.starts_with("https://") => None,
        _ => return None,
    };
    let path = utf8_percent_encode(path.filter(|it| *it != ".").unwrap_or_default(), ESCAPED);
    Some(match tree.zip(commit) {
        Some((tree, commit)) => format!("https://{place}/{tree}/{commit}/{path}"),
        None => format!("https://{place}"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_sources_with_a_web_page_get_one() {
        let page = |source| web_page(source, Some("c0"), Some("a b"));
        for source in ["o/r", "git@github.com:o/r.git", "https://token@github.com/o/r"] {
            assert_eq!(page(source).as_deref(), Some("https://github.com/o/r/tree/c0/a%20b"));
        }
        assert_eq!(page("https://example.com/r.git").as_deref(), Some("https://example.com/r"));
        assert_eq!(["../r", "javascript:x", "git@example.com:r"].map(page), [None, None, None]);
    }
}
