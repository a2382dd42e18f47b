//! Locks of the base that the head's lock takes the place of, as when a project changes folder.

use crate::content::{Node, Shape, Snapshot};
use crate::lock::{FILE_NAME, LockFile, MAX_BYTES};
use crate::ops::project::nearest_lock;
use crate::paths;

pub struct Vanished {
    /// From the top of the repository.
    pub path: String,
    /// `None` if it cannot be read.
    pub file: Option<LockFile>,
}

/// Both snapshots are of the whole repository, and the lock that is judged is in `folder`. Another
/// project's lock counts only if it `is_replaced` by this one, or if its place now leads here.
pub fn locks(
    base: &Snapshot,
    head: &Snapshot,
    folder: &str,
    is_replaced: impl Fn(&str) -> bool,
) -> Vec<Vanished> {
    let mut gone = Vec::new();
    gather(&base.root, Some(&head.root), &mut gone);
    let leads_here = |lock: &Node| match head.follow(paths::parent(&lock.path)) {
        Ok((Some(end), links)) if !links.is_empty() => {
            nearest_lock(head, &end.path).is_ok_and(|it| it.as_deref() == Some(folder))
        }
        _ => false,
    };
    let counts = |lock: &&Node| {
        (is_replaced(&lock.path) || leads_here(lock))
            && !head.is_outside_checkout(&lock.path).unwrap_or(false)
    };
    let vanished = gone.into_iter().filter(counts).map(|lock| Vanished {
        path: lock.path.clone(),
        file: lock.read(MAX_BYTES).and_then(|it| LockFile::parse(&lock.path, &it)).ok(),
    });
    vanished.collect()
}

fn gather<'b>(old: &'b Node, new: Option<&Node>, gone: &mut Vec<&'b Node>) {
    let new = new.filter(|it| it.shape == Shape::Folder);
    if old.tree_id().is_some() && old.tree_id() == new.and_then(Node::tree_id) {
        return;
    }
    let in_new = |node: &Node| new.and_then(|it| it.child(node.name()).ok()?);
    for node in old.children().unwrap_or_default() {
        match node.shape {
            Shape::Folder if !node.is_submodule() => gather(node, in_new(node), gone),
            Shape::File if node.name() == FILE_NAME && in_new(node).is_none() => gone.push(node),
            _ => {}
        }
    }
}
