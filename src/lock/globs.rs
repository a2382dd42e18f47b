//! The patterns in a lock: what a team owns, and what a key may sign.

use gix::glob::wildmatch;

use crate::util::paths;

/// Whether a pattern matches the item, the config that holds it, or a folder above it.
pub fn matches(patterns: &[String], id: &str, path: &str) -> bool {
    patterns.iter().map(|pattern| folder_of(pattern)).any(|pattern| {
        let mut places = [id, path].into_iter().chain(paths::ancestors(path));
        places.any(|place| {
            wildmatch(pattern.into(), place.into(), wildmatch::Mode::NO_MATCH_SLASH_LITERAL)
        })
    })
}

/// `a/**`, `a/`, `/a` and `./a` all mean the folder `a` with everything in it.
pub fn folder_of(pattern: &str) -> &str {
    let pattern = pattern.trim_start_matches("./").trim_start_matches('/');
    pattern.trim_end_matches("/**").trim_end_matches('/')
}
