//! Locks of the base that the head's lock takes the place of, as when a project changes folder.

use crate::content::{NameSearch, Node, Shape, Snapshot};
use crate::engine::project::nearest_lock;
use crate::lock::{LockFile, MAX_BYTES};
use crate::model::files::LOCK_FILE;
use crate::util::paths;

/// Both snapshots are of the whole repository, and the lock that is judged is in `folder`. Another
/// project's lock counts only if it `is_replaced` by this one, or if its place now leads here.
pub fn locks(
    base: &Snapshot,
    head: &Snapshot,
    folder: &str,
    is_replaced: impl Fn(&str) -> bool,
) -> Vec<String> {
    let leads_here = |lock: &str| match head.follow(paths::parent(lock)) {
        Ok((Some(end), links)) if !links.is_empty() => {
            nearest_lock(head, &end.path).is_ok_and(|it| it.as_deref() == Some(folder))
        }
        _ => false,
    };
    let counts = |lock: &String| {
        (is_replaced(lock) || leads_here(lock)) && !head.is_outside_checkout(lock).unwrap_or(false)
    };
    only_in(base, head).into_iter().filter(counts).collect()
}

/// The paths of the locks that `one` has and `other` lacks.
pub fn only_in(one: &Snapshot, other: &Snapshot) -> Vec<String> {
    let mut found = Vec::new();
    gather(&one.root, Some(&other.root), &mut NameSearch::new(LOCK_FILE), &mut found);
    found.retain(|lock| !matches!(other.get(lock), Ok(Some(_))));
    found
}

/// `None` if it is not there, or cannot be read.
pub fn read(whole: &Snapshot, path: &str) -> Option<LockFile> {
    LockFile::parse(path, &whole.get(path).ok()??.read(MAX_BYTES).ok()?).ok()
}

/// The locks below `folder`, but for subtrees that `twin` shares. A twin that is no tree is not listed.
fn gather(folder: &Node, twin: Option<&Node>, search: &mut NameSearch, found: &mut Vec<String>) {
    let twin = twin.filter(|it| it.tree_id().is_some());
    if twin.is_some_and(|it| it.tree_id() == folder.tree_id()) || !search.may_be_in(folder) {
        return;
    }
    for node in folder.children().unwrap_or_default() {
        match node.shape {
            Shape::Folder if !node.is_submodule() => {
                gather(node, twin.and_then(|it| it.child(node.name()).ok()?), search, found)
            }
            Shape::File if node.name() == LOCK_FILE => found.push(node.path.clone()),
            _ => {}
        }
    }
}
