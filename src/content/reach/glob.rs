//! The files that fit a pattern with `*`, `?`, `[…]`, `{a,b}` and `**`.

use std::collections::BTreeSet;

use gix::glob::wildmatch::Mode;

use crate::content::{Node, Shape};

const MAX_ALTERNATIVES: usize = 32;
pub const MAX_MATCHES: usize = 1000;

#[derive(Default)]
pub struct Matches<'s> {
    /// Files and links, in the order of their paths.
    pub files: Vec<&'s Node>,
    /// Each link that would be entered if it were a folder, with the rest of the pattern.
    pub links: Vec<(&'s Node, String)>,
    /// The folders that were listed.
    pub folders: Vec<&'s Node>,
    /// How many names were compared.
    pub cost: usize,
    pub is_cut: bool,
}

/// The part of `pattern` before the first name with a wildcard, and the rest.
pub fn split(pattern: &str) -> (&str, &str) {
    match pattern.find(['*', '?', '[', '{']) {
        Some(at) => pattern[..at]
            .rfind('/')
            .map_or(("", pattern), |at| (&pattern[..at], &pattern[at + 1..])),
        None => (pattern, ""),
    }
}

/// Each pattern that the braces stand for, unless there are too many.
fn alternatives(pattern: &str) -> Option<Vec<String>> {
    let (mut pending, mut done) = (vec![pattern.to_owned()], Vec::new());
    while let Some(pattern) = pending.pop() {
        let braces =
            pattern.split_once('}').and_then(|(it, end)| Some((it.rsplit_once('{')?, end)));
        match braces {
            Some(((start, list), end)) => {
                pending.extend(list.split(',').map(|it| [start, it, end].concat()))
            }
            None => done.push(pattern),
        }
        (pending.len() + done.len() <= MAX_ALTERNATIVES).then_some(())?;
    }
    Some(done)
}

pub fn fits(pattern: &str, name: &str) -> bool {
    gix::glob::wildmatch(pattern.into(), name.into(), Mode::IGNORE_CASE)
}

/// Stops once it has compared `most` names.
pub fn find<'s>(folder: &'s Node, pattern: &str, most: usize) -> Matches<'s> {
    let patterns = alternatives(pattern);
    let mut matches = Matches { is_cut: patterns.is_none(), ..Matches::default() };
    for pattern in patterns.unwrap_or_default() {
        matches.search(folder, &Vec::from_iter(pattern.split('/')), BTreeSet::from([0]), most);
    }
    matches
}

impl<'s> Matches<'s> {
    /// `places` are the parts of the pattern that a name in `folder` may fit.
    fn search(
        &mut self,
        folder: &'s Node,
        parts: &[&str],
        mut places: BTreeSet<usize>,
        most: usize,
    ) {
        for (at, _) in parts.iter().enumerate().filter(|(_, part)| **part == "**") {
            if places.contains(&at) && at + 1 < parts.len() {
                places.insert(at + 1);
            }
        }
        self.folders.push(folder);
        for node in folder.children().unwrap_or_default() {
            self.cost += places.len();
            if self.cost > most || self.files.len() >= MAX_MATCHES {
                self.is_cut = true;
                return;
            }
            let fitting = Vec::from_iter(places.iter().filter(|at| fits(parts[**at], node.name())));
            if node.shape != Shape::Folder && fitting.contains(&&(parts.len() - 1)) {
                self.files.push(node);
            }
            let next = fitting.into_iter().map(|at| at + usize::from(parts[*at] != "**"));
            let next = BTreeSet::from_iter(next.filter(|at| *at < parts.len()));
            if node.shape == Shape::File || next.is_empty() || node.is_ignored().unwrap_or(true) {
                continue;
            }
            match node.shape {
                Shape::Link => {
                    self.links.extend(next.iter().map(|at| (node, parts[*at..].join("/"))))
                }
                Shape::Folder if !node.is_linked_work_tree() => {
                    self.search(node, parts, next, most)
                }
                _ => {}
            }
        }
    }
}
