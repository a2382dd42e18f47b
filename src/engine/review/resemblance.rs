//! Finds where content went when it was moved and perhaps edited.

use std::collections::{BTreeMap, HashMap};

use crate::content::{Node, Shape, Snapshot};
use crate::model::digest::ContentHash;
use crate::syntax::frontmatter;

const MAX_FILE_BYTES: u64 = 1 << 20;
/// A line that more items share says nothing about any of them.
const MAX_HOLDERS: usize = 16;

/// For each line, the items that have it.
pub struct Resemblance<'s>(HashMap<ContentHash, Vec<&'s str>>);

/// The lines of the files that count, with their lengths. Frontmatter is left out: all skills have
/// much the same, and a rename changes it.
fn lines(node: &Node, counts: &dyn Fn(&str) -> bool, found: &mut BTreeMap<ContentHash, usize>) {
    if node.shape == Shape::Folder {
        return node.children().unwrap_or_default().iter().for_each(|it| lines(it, counts, found));
    }
    let Some(bytes) = counts(&node.path).then(|| node.read(MAX_FILE_BYTES).ok()).flatten() else {
        return;
    };
    let text = String::from_utf8_lossy(&bytes);
    let body =
        frontmatter::split(&text).map_or(&*text, |it| if it.is_closed { it.body } else { it.head });
    let lines = body.lines().map(str::trim).filter(|line| line.contains(char::is_alphanumeric));
    found.extend(lines.map(|line| (ContentHash::of(line.as_bytes()), line.len())));
}

impl<'s> Resemblance<'s> {
    /// Of those files in `items` whose path `counts`.
    pub fn of(items: impl Iterator<Item = &'s Node>, counts: impl Fn(&str) -> bool) -> Self {
        Self::by(items, |item, found| lines(item, &counts, found))
    }

    /// Of the lines that `items` did not have in `base`, since content may be moved over other content.
    pub fn of_gains(items: impl Iterator<Item = &'s Node>, base: &Snapshot) -> Self {
        Self::by(items, |item, found| {
            let mut before = BTreeMap::new();
            base.get(&item.path).ok().flatten().inspect(|it| lines(it, &|_| true, &mut before));
            lines(item, &|_| true, found);
            found.retain(|line, _| !before.contains_key(line));
        })
    }

    fn by(
        items: impl Iterator<Item = &'s Node>,
        gather: impl Fn(&Node, &mut BTreeMap<ContentHash, usize>),
    ) -> Self {
        let mut holders = HashMap::<_, Vec<_>>::new();
        for item in items {
            let mut own = BTreeMap::new();
            gather(item, &mut own);
            own.into_keys()
                .for_each(|line| holders.entry(line).or_default().push(item.path.as_str()));
        }
        Self(holders)
    }

    /// The path of the item that has the most of `old`, if that is at least half.
    pub fn closest(&self, old: &Node) -> Option<&'s str> {
        let (mut own, mut shared) = (BTreeMap::new(), BTreeMap::<&str, usize>::new());
        lines(old, &|_| true, &mut own);
        for (line, length) in &own {
            let holders = self.0.get(line).into_iter().flatten().take(MAX_HOLDERS);
            holders.for_each(|path| *shared.entry(path).or_default() += length);
        }
        let (path, most) = shared.into_iter().max_by_key(|(_, length)| *length)?;
        (most * 2 >= own.values().sum()).then_some(path)
    }
}
