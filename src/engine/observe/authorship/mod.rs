//! Guesses which items the team wrote itself.
//!
//! Taking a stranger's item for the team's is the worse mistake. So any sign of a stranger settles
//! it, and an item with no such sign still needs a sign of the team. The guess is only ever a
//! recommendation: no verdict rests on it.

mod history;
mod marks;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rayon::prelude::*;

use self::history::Past;
use super::inventory::Inventory;
use crate::content::Node;
use crate::installers::Claims;
use crate::util::paths;

/// So many items in one commit were more likely installed than written.
const BULK: usize = 6;
/// Published prose is nearly always longer.
const SHORT_BYTES: usize = 1500;
/// A stranger's text may happen on one short path of the project. A longer one counts twice.
const ENOUGH_PATHS: usize = 2;

/// Each with the reason, in words that follow the item's name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Authorship {
    Team(String),
    Stranger(String),
    /// Nothing speaks for either.
    Unclear,
}

/// For each of `ids` that is a file or a folder.
pub fn guess<'i>(
    inventory: &Inventory<'_>,
    ids: impl IntoIterator<Item = &'i str>,
    claims: &Claims,
) -> BTreeMap<&'i str, Authorship> {
    let found =
        |id| Some((id, inventory.discovery.found.get(id).filter(|it| it.entry.is_none())?.node));
    let nodes = Vec::from_iter(ids.into_iter().filter_map(found));
    let (pasts, installed) = rayon::join(
        || history::of(inventory.project, nodes.iter().map(|(id, _)| *id)),
        || marks::Installed::read(inventory, claims),
    );
    let never_committed = Past::default();
    let is_dated = |id: &str| pasts.get(paths::file_name(id)).is_some_and(|it| it.arrived_with > 0);
    let undated = nodes.iter().filter(|(id, _)| !is_dated(id)).count();
    let one = |(id, node): &(&'i str, &Node)| {
        let past = pasts.get(paths::file_name(id)).unwrap_or(&never_committed);
        let mark = (installed.record_of(inventory.snapshot, node))
            .or_else(|| marks::of_stranger(inventory.snapshot, node, &past.authors))
            .or_else(|| past.import.as_ref().map(|it| format!("came with the commit \"{it}\"")));
        (*id, mark.map_or_else(|| unmarked(inventory, node, past, undated), Authorship::Stranger))
    };
    let mut guesses: BTreeMap<_, _> = nodes.par_iter().map(one).collect();

    // An installer makes a copy for each agent, and may leave its mark in only one.
    let strangers = guesses.iter().filter(|(_, it)| matches!(it, Authorship::Stranger(_)));
    let marked: HashMap<_, _> = strangers.map(|(id, _)| (paths::file_name(id), *id)).collect();
    for (id, guess) in guesses.iter_mut().filter(|(_, it)| !matches!(it, Authorship::Stranger(_))) {
        if let Some(other) = marked.get(paths::file_name(id)) {
            *guess = Authorship::Stranger(format!("has the name of {other}"));
        }
    }
    guesses
}

/// `undated` items have no known commit of arrival, so they may all have come at once.
fn unmarked(inventory: &Inventory<'_>, node: &Node, past: &Past, undated: usize) -> Authorship {
    let prose = marks::prose(node);
    let named = project_paths(inventory, node, &prose);
    let weight: usize =
        named.iter().map(|it| if it.matches('/').count() > 1 { 2 } else { 1 }).sum();
    let came_in_bulk = past.arrived_with >= BULK;
    let came_alone = past.arrived_with > 0 || undated < BULK;
    if past.edits > 0 {
        let commits = crate::util::text::counted(past.edits, "commit");
        Authorship::Team(format!("was edited here, in {commits}"))
    } else if weight >= ENOUGH_PATHS * if came_in_bulk { 2 } else { 1 } {
        let first = named.first().copied().unwrap_or_default();
        Authorship::Team(format!("names files of this project, such as {first}"))
    } else if came_in_bulk {
        Authorship::Stranger(format!("came in one commit with {} others", past.arrived_with - 1))
    } else if came_alone
        && prose.len() <= SHORT_BYTES
        && node.children().is_ok_and(|it| it.len() <= 1)
    {
        Authorship::Team("is a short note, with no mark of another author".to_owned())
    } else {
        Authorship::Unclear
    }
}

/// The paths that `prose` names and the project has, less those that any project or the item itself might have.
fn project_paths<'t>(inventory: &Inventory<'_>, item: &Node, prose: &'t str) -> BTreeSet<&'t str> {
    const COMMON: &[&str] = &[
        "adr",
        "agents",
        "api",
        "app",
        "components",
        "config",
        "docs",
        "e2e",
        "hooks",
        "index",
        "integration",
        "lib",
        "main",
        "package",
        "packages",
        "pages",
        "plans",
        "public",
        "readme",
        "scripts",
        "skills",
        "specs",
        "src",
        "test",
        "tests",
        "types",
        "unit",
        "utils",
    ];
    let is_common = |part: &str| {
        let stem = part.split('.').next().unwrap_or(part);
        COMMON.iter().any(|it| it.eq_ignore_ascii_case(stem))
    };
    let has = |path: &str| inventory.snapshot.get(path).is_ok_and(|it| it.is_some());
    let words = prose.split(|c: char| !c.is_alphanumeric() && !"._-/@".contains(c));
    let words = words.map(|it| it.trim_start_matches("./").trim_end_matches(['.', '/']));
    let mut named =
        BTreeSet::from_iter(words.filter(|it| it.contains('/') && !it.starts_with(['.', '/'])));
    named.retain(|path| {
        paths::check(path).is_ok()
            && !path.starts_with("node_modules/")
            && !path.split('/').all(is_common)
            && has(path)
            && !has(&paths::join(&item.path, path))
    });
    named
}
