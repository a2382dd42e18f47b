//! The patterns in a lock: what a team owns, and what a key may sign.

use std::collections::{BTreeSet, HashMap};
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use gix::glob::wildmatch;

use crate::util::paths;

/// Up to so many patterns, trying each is quicker than building an index.
const FEW: usize = 16;
const MAX_KEY_BYTES: usize = 32;

/// Whether a pattern matches the item, the config that holds it, or a folder above it.
pub fn matches(patterns: &[String], id: &str, path: &str) -> bool {
    patterns.iter().any(|pattern| fits(pattern, id, path))
}

fn fits(pattern: &str, id: &str, path: &str) -> bool {
    let (pattern, mut places) =
        (folder_of(pattern), [id, path].into_iter().chain(paths::ancestors(path)));
    places.any(|it| wildmatch(pattern.into(), it.into(), wildmatch::Mode::NO_MATCH_SLASH_LITERAL))
}

/// A list of patterns that is asked about every item, and so must not be tried one by one.
#[derive(Clone, Debug, Default)]
pub struct Patterns {
    list: Vec<String>,
    index: Arc<OnceLock<Index>>,
}

/// Each pattern under one piece of plain text that all its matches hold.
#[derive(Debug)]
struct Index {
    /// The places in the list of the patterns of each piece.
    places: HashMap<Vec<u8>, Vec<usize>>,
    lengths: BTreeSet<usize>,
}

/// The plain text between wildcards and slashes. Brackets and escapes are passed over.
fn pieces(pattern: &str) -> impl Iterator<Item = &[u8]> {
    let pattern = folder_of(pattern);
    let start = pattern.split(['[', '\\']).next().unwrap_or_default();
    let end = pattern.rsplit(['[', ']', '\\']).next().unwrap_or_default();
    let pieces = [start, end].into_iter().flat_map(|it| it.split(['*', '?', '/']));
    pieces.map(|it| &it.as_bytes()[it.len().saturating_sub(MAX_KEY_BYTES)..])
}

impl Index {
    fn of(patterns: &[String]) -> Self {
        let mut counts = HashMap::<_, usize>::new();
        patterns
            .iter()
            .flat_map(|it| pieces(it))
            .for_each(|it| *counts.entry(it).or_default() += 1);
        let (mut places, mut seen) = (HashMap::<_, Vec<_>>::new(), BTreeSet::new());
        for (at, pattern) in patterns.iter().enumerate().filter(|(_, it)| seen.insert(*it)) {
            let rarest = pieces(pattern).min_by_key(|it| (it.is_empty(), counts[it]));
            places.entry(rarest.unwrap_or_default().to_vec()).or_default().push(at);
        }
        Self { lengths: places.keys().map(Vec::len).collect(), places }
    }
}

impl Patterns {
    pub fn matches(&self, id: &str, path: &str) -> bool {
        self.any_for(&[id, path], |pattern| fits(pattern, id, path))
    }

    /// Tries `test` on at least the patterns that match one of `texts`, or are spelled out in it.
    pub fn any_for(&self, texts: &[&str], test: impl Fn(&str) -> bool) -> bool {
        if self.list.len() <= FEW {
            return self.list.iter().any(|it| test(it));
        }
        let Index { places, lengths } = self.index.get_or_init(|| Index::of(&self.list));
        let mut found = BTreeSet::new();
        for text in texts.iter().map(|it| it.as_bytes()) {
            for length in lengths.range(..=text.len()) {
                let pieces = (0..=text.len() - length).map(|at| &text[at..at + length]);
                found.extend(pieces.filter(|it| places.contains_key(*it)));
            }
        }
        found.into_iter().flat_map(|it| &places[it]).any(|at| test(&self.list[*at]))
    }
}

impl From<Vec<String>> for Patterns {
    fn from(list: Vec<String>) -> Self {
        Self { list, index: Arc::default() }
    }
}

impl Deref for Patterns {
    type Target = [String];

    fn deref(&self) -> &[String] {
        &self.list
    }
}

impl PartialEq for Patterns {
    fn eq(&self, other: &Self) -> bool {
        self.list == other.list
    }
}

impl Eq for Patterns {}

/// `a/**`, `a/`, `/a` and `./a` all mean the folder `a` with everything in it.
pub fn folder_of(pattern: &str) -> &str {
    let pattern = pattern.trim_start_matches("./").trim_start_matches('/');
    pattern.trim_end_matches("/**").trim_end_matches('/')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn among_many(pattern: &str) -> Patterns {
        let others = (0..100).map(|it| format!("skills/team{it}-*/**"));
        Patterns::from(Vec::from_iter(others.chain([pattern.to_owned()])))
    }

    #[test]
    fn the_index_changes_no_answer() {
        let long = "é".repeat(50);
        let ids = ["a", "ab/c", "x/a/b.md", "a*", "a]", "c.json#db", "skills/team7-x/y", &long];
        let patterns =
            "* ** a ./a/ /ab/** **/a *b/? [a-c]b/c [!/]b a\\* a[]] [[:alpha:]] [ *.json#d* **/*.md";
        for pattern in patterns.split(' ').chain(["", &long]) {
            let indexed = among_many(pattern);
            for id in ids {
                let path = id.split('#').next().unwrap();
                assert_eq!(
                    indexed.matches(id, path),
                    matches(&indexed, id, path),
                    "{pattern} {id}"
                );
            }
        }
    }

    #[test]
    fn only_patterns_that_could_match_are_tried() {
        let tried = std::cell::Cell::new(0);
        among_many("a/b").any_for(&["skills/team7-x"], |_| tried.replace(tried.get() + 1) > 100);
        assert!((1..=2).contains(&tried.get()));
    }
}
