//! The files that a merge would give, worked out in memory. No merge driver runs, and nothing is written.

use std::collections::BTreeSet;
use std::sync::Arc;

use similar::TextMerge;

use super::files::Mode;
use super::node::Origin;
use super::{Measurer, Node, Shape, Snapshot};
use crate::model::digest::{Form, ObjectId};
use crate::model::error::Result;

/// Larger files that both sides changed count as conflicts.
const MAX_MERGED_BYTES: u64 = 16 << 20;

/// A folder of the head, with what the other side has changed in it.
#[derive(Debug)]
pub(super) struct Patched {
    pub head: Origin,
    /// Each name with what replaces it; `None` if it is deleted.
    pub changes: Vec<(String, Option<(Shape, Origin)>)>,
}

pub struct Merged {
    /// In a conflict it has the head's side.
    pub snapshot: Snapshot,
    /// Files whose changes overlap.
    pub conflicts: Vec<String>,
    /// Files that one side changed and the other deleted, or else renamed.
    pub edited_and_deleted: Vec<String>,
}

/// `base` and `tip` are commits. The cost follows what changed between those two.
pub fn merge(
    base: &Snapshot,
    tip: &Snapshot,
    head: &Snapshot,
    measurer: Measurer<'_>,
) -> Result<Merged> {
    let mut merger = Merger { measurer, conflicts: Vec::new(), edited_and_deleted: Vec::new() };
    let origin = merger.folder([Some(&base.root), Some(&tip.root), Some(&head.root)])?;
    let Merger { conflicts, edited_and_deleted, .. } = merger;
    Ok(Merged { snapshot: head.with_origin(origin), conflicts, edited_and_deleted })
}

struct Merger<'a> {
    measurer: Measurer<'a>,
    conflicts: Vec<String>,
    edited_and_deleted: Vec<String>,
}

/// The base's, the tip's and the head's node at one path.
type Three<'n> = [Option<&'n Node>; 3];

/// What git stores for a node of a commit.
fn stored(node: &Node) -> Option<(ObjectId, Option<Mode>)> {
    match node.origin {
        Origin::Blob(id, mode) => Some((id, Some(mode))),
        Origin::Tree(id) | Origin::Submodule(id) => Some((id, None)),
        _ => None,
    }
}

fn is_folder(node: &Node) -> bool {
    node.shape == Shape::Folder && !node.is_submodule()
}

impl Merger<'_> {
    fn folder(&mut self, folders: Three<'_>) -> Result<Origin> {
        let mut names = BTreeSet::new();
        for folder in folders[..2].iter().flatten() {
            names.extend(folder.children()?.iter().map(Node::name));
        }
        let mut changes = Vec::new();
        for name in names {
            let [base, tip, head] = folders.map(|it| it.map_or(Ok(None), |it| it.child(name)));
            let nodes = [base?, tip?, head?];
            if nodes[0].map(stored) != nodes[1].map(stored) {
                changes.extend(self.node(nodes)?.map(|change| (name.to_owned(), change)));
            }
        }
        let head = folders[2].map_or(Origin::Staged(0..0), |it| it.origin.clone());
        Ok(Origin::Patched(Arc::new(Patched { head, changes })))
    }

    /// For a path that the tip has changed. `None` leaves the head's node as it is.
    fn node(&mut self, nodes: Three<'_>) -> Result<Option<Option<(Shape, Origin)>>> {
        let [base, tip, head] = nodes;
        let theirs = Some(tip.map(|it| (it.shape, it.origin.clone())));
        let ours = head.map(|it| self.stored_in_head(it));
        if ours == base.map(stored) {
            return Ok(theirs);
        }
        if ours == tip.map(stored) {
            return Ok(None);
        }
        let Some(path) = nodes.iter().flatten().next().map(|it| it.path.clone()) else {
            return Ok(None);
        };
        let [in_base, in_tip, in_head] = nodes.map(|node| node.filter(|it| is_folder(it)));
        if in_tip.is_some() == tip.is_some() && in_head.is_some() == head.is_some() {
            let origin = self.folder([in_base, in_tip, in_head])?;
            return Ok(Some(Some((Shape::Folder, origin))));
        }
        match (base, tip, head) {
            (Some(base), Some(tip), Some(head))
                if let Some(file) = self.file([base, tip, head]) =>
            {
                return Ok(Some(Some(file)));
            }
            (_, Some(tip), Some(head)) if let Some(file) = self.union([tip, head]) => {
                return Ok(Some(Some(file)));
            }
            (Some(_), None, _) | (Some(_), _, None) => self.edited_and_deleted.push(path),
            _ => self.conflicts.push(path),
        }
        Ok(None)
    }

    /// `None` for a folder on disk or in the index, which is compared file by file.
    fn stored_in_head(&self, node: &Node) -> Option<(ObjectId, Option<Mode>)> {
        if node.location().is_none() || node.shape == Shape::Folder {
            return stored(node);
        }
        let pin = self.measurer.measure(node).ok()?.pin;
        let mode = match pin.form {
            Form::Plain => Mode::Plain,
            Form::Executable => Mode::Executable,
            Form::Link(_) => Mode::Link,
        };
        Some((pin.object, Some(mode)))
    }

    fn file(&self, files: [&Node; 3]) -> Option<(Shape, Origin)> {
        files.iter().all(|it| it.shape == Shape::File).then_some(())?;
        let [base, tip, head] = files.map(|it| self.stored_in_head(it));
        let [(base_id, base_mode), (tip_id, tip_mode), (head_id, head_mode)] = [base?, tip?, head?];
        let mode = if head_mode == base_mode { tip_mode } else { head_mode }?;
        let [base, tip, head] = files.map(|it| self.measurer.bytes(it, MAX_MERGED_BYTES));
        let bytes = match () {
            () if head_id == base_id => return Some((Shape::File, Origin::Blob(tip_id, mode))),
            () if tip_id == base_id => head?,
            () => merge_lines(&base?, &head?, &tip?)?,
        };
        let id = files[2].store().hold_in_memory(self.measurer.hash, bytes).ok()?;
        Some((Shape::File, Origin::Blob(id, mode)))
    }

    /// Under `merge=union` nobody is asked about a conflict. The two files in a row stand in for
    /// git's result: they have all of its lines, and like it they match neither side's pin.
    fn union(&self, files @ [_, head]: [&Node; 2]) -> Option<(Shape, Origin)> {
        let is_union = files.iter().any(|it| it.scope.merges_by_union(it.git_path.as_ref()));
        (is_union && files.iter().all(|it| it.shape == Shape::File)).then_some(())?;
        let [theirs, ours] = files.map(|it| self.measurer.bytes(it, MAX_MERGED_BYTES));
        let bytes = [ours?, theirs?].join(&b'\n');
        let id = head.store().hold_in_memory(self.measurer.hash, bytes).ok()?;
        Some((Shape::File, Origin::Blob(id, self.stored_in_head(head)?.1?)))
    }
}

/// `None` on a conflict.
fn merge_lines(base: &[u8], ours: &[u8], theirs: &[u8]) -> Option<Vec<u8>> {
    // One character for each byte, so that text in any encoding merges.
    let [base, ours, theirs] =
        [base, ours, theirs].map(|it| String::from_iter(it.iter().map(|byte| char::from(*byte))));
    let merge = TextMerge::from_lines(&base, &ours, &theirs);
    let text = (!merge.is_conflicted()).then(|| merge.to_string())?;
    text.chars().map(|it| u8::try_from(it).ok()).collect()
}
