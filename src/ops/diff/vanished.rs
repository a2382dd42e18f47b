//! Locks of the base that the head's lock takes the place of, as when a project changes folder.

use crate::content::{Node, Shape, Snapshot};
use crate::lock::{FILE_NAME, LockFile, MAX_BYTES};
use crate::ops::project::nearest_lock;
use crate::paths;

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
    gather(&one.root, Some(&other.root), &mut found);
    found
}

/// `None` if it is not there, or cannot be read.
pub fn read(whole: &Snapshot, path: &str) -> Option<LockFile> {
    LockFile::parse(path, &whole.get(path).ok()??.read(MAX_BYTES).ok()?).ok()
}

fn gather(old: &Node, new: Option<&Node>, gone: &mut Vec<String>) {
    let new = new.filter(|it| it.shape == Shape::Folder);
    if old.tree_id().is_some() && old.tree_id() == new.and_then(Node::tree_id) {
        return;
    }
    let in_new = |node: &Node| new.and_then(|it| it.child(node.name()).ok()?);
    for node in old.children().unwrap_or_default() {
        match node.shape {
            Shape::Folder if !node.is_submodule() => gather(node, in_new(node), gone),
            Shape::File if node.name() == FILE_NAME && in_new(node).is_none() => {
                gone.push(node.path.clone())
            }
            _ => {}
        }
    }
}
