//! The address of a folder's or a file's web page, as GitHub, GitLab and their kin write it.

use std::collections::BTreeSet;

use percent_encoding::percent_decode_str;

use crate::lock::source;
use crate::util::paths;

/// Of the slashes in a branch's name.
const MAX_REF_PARTS: usize = 8;
/// What stands between the repository and the ref. Longer ones come before their own beginnings.
const MARKS: &[&[&str]] = &[
    &["-", "tree"],
    &["-", "blob"],
    &["src", "branch"],
    &["src", "tag"],
    &["src", "commit"],
    &["tree"],
    &["blob"],
];

#[derive(Debug, PartialEq)]
pub struct Page {
    /// With any credentials that were typed.
    pub repository: String,
    /// Each ref and path that the rest may mean, since only the source knows where its ref ends.
    /// The longest ref comes first.
    pub readings: Vec<(String, String)>,
}

impl Page {
    pub fn parse(address: &str) -> Option<Self> {
        let (scheme, rest) = address.split_once("://").filter(|it| it.0.starts_with("http"))?;
        let parts = Vec::from_iter(rest.split(['?', '#']).next()?.trim_end_matches('/').split('/'));
        // A host, an owner and a name come first. Only GitLab has more, and it marks their end.
        let start = parts.iter().position(|it| *it == "-").unwrap_or(3).max(3);
        let after = MARKS.iter().find_map(|mark| parts.get(start..)?.strip_prefix(*mark))?;
        let after = percent_decode_str(&after.join("/")).decode_utf8().ok()?.into_owned();
        let ends = after.match_indices('/').map(|(at, _)| at).chain([after.len()]);
        let readings = ends.take(MAX_REF_PARTS).filter_map(|end| {
            let (reference, path) = (&after[..end], after.get(end + 1..).unwrap_or_default());
            // The page of a skill's main file stands for the skill.
            let is_main = paths::file_name(path).eq_ignore_ascii_case("SKILL.md");
            let path = if is_main { paths::parent(path) } else { path };
            (source::check_ref(reference).is_ok()
                && (path.is_empty() || paths::check(path).is_ok()))
            .then(|| (reference.to_owned(), path.to_owned()))
        });
        let mut readings = Vec::from_iter(readings);
        readings.reverse();
        let repository = format!("{scheme}://{}", parts[..start].join("/"));
        (!readings.is_empty()).then_some(Self { repository, readings })
    }

    pub fn references(&self) -> BTreeSet<&str> {
        self.readings.iter().map(|(reference, _)| reference.as_str()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_host_s_page_gives_the_repository_and_every_reading() {
        for (repository, mark) in [
            ("https://h.test/a/b", "tree"),
            ("https://h.test/a/tree", "blob"),
            ("https://h.test/a/group/b", "-/tree"),
            ("https://h.test/a/b", "src/branch"),
        ] {
            let page = Page::parse(&format!("{repository}/{mark}/v%2B1/x/?plain=1#L2")).unwrap();
            let readings = [("v+1/x", ""), ("v+1", "x")].map(|(a, b)| (a.into(), b.into()));
            assert_eq!(page, Page { repository: repository.into(), readings: readings.into() });
        }
    }

    #[test]
    fn other_addresses_are_no_pages() {
        for address in [
            "https://h.test/a/b",
            "https://h.test/tree/b",
            "https://h.test/a/b/tree",
            "https://h.test/a/b/tree/-x/y",
            "https://h.test/a/b/tree/main/%2E%2E/y",
            "../a/b/c/tree/main",
        ] {
            assert_eq!(Page::parse(address), None, "{address}");
        }
    }
}
