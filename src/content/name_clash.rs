//! Paths that are two to git, and one on the disks of macOS and Windows.

use std::collections::HashSet;

use unicode_normalization::UnicodeNormalization;

use super::{Node, Shape, Snapshot};
use crate::model::code::Code;
use crate::model::error::Result;

fn folded(name: &str) -> String {
    if name.is_ascii() {
        name.to_ascii_lowercase()
    } else {
        name.to_uppercase().to_lowercase().nfc().collect()
    }
}

fn has_twins(folder: &Node) -> bool {
    let Ok(listing) = folder.listing() else { return false };
    *listing.has_twins.get_or_init(|| {
        // Of two twins, at least one is not in its folded form.
        let is_folded =
            |it: &&Node| it.name().bytes().all(|it| it.is_ascii() && !it.is_ascii_uppercase());
        let mut names = HashSet::new();
        listing.nodes.iter().filter(|it| !is_folded(it)).any(|node| {
            let name = folded(node.name());
            (name != node.name() && folder.child(&name).is_ok_and(|it| it.is_some()))
                || !names.insert(name)
        })
    })
}

impl Snapshot {
    /// Fails if another spelling of `item`'s path is there too. A checkout would pour one into the other.
    pub fn refuse_twin_of(&self, item: &Node) -> Result<()> {
        let mut level = vec![&self.root];
        for name in item.path.split('/') {
            let mut next = Vec::new();
            for folder in level.into_iter().filter(|it| it.shape == Shape::Folder) {
                if let Some(only) = folder.child(name)?.filter(|_| !has_twins(folder)) {
                    next.push(only);
                } else {
                    let name = folded(name);
                    next.extend(folder.children()?.iter().filter(|it| folded(it.name()) == name));
                }
            }
            // A link could lead the rest of the path anywhere.
            let is_last = next.iter().any(|it| std::ptr::eq(*it, item));
            let is_other = |it: &&&Node| !crate::util::paths::is_within(&item.path, &it.path);
            let mut twins =
                next.iter().filter(is_other).filter(|it| is_last || it.shape == Shape::Link);
            if let Some(twin) = twins.find(|it| !it.is_ignored().unwrap_or(false)) {
                let why = format!("collides with {} on a disk that ignores letter case", twin.path);
                return Err(item
                    .fault(Code::ContentUnsupported, why)
                    .with_remedy("rename one of them"));
            }
            level = next;
        }
        Ok(())
    }
}
