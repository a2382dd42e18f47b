//! What an attested content hash does not vouch for, and so may not be in an item of a registry.

use gix::bstr::ByteSlice;

use crate::content::{Node, Shape, hash_skips};
use crate::util::paths;

/// The hash takes a lone carriage return for a line feed. These languages do not, so a line can
/// be folded into the comment above it.
const LINE_FEED_ONLY: &[&str] =
    &["bash", "cfg", "conf", "fish", "go", "ini", "rb", "rs", "sh", "sql", "zsh"];
const MAX_SCRIPT_BYTES: u64 = 64 << 20;

/// Names the first such file in `item`, and says why.
pub fn uncovered(item: &Node) -> Option<String> {
    search(item, item.path.len())
}

fn search(folder: &Node, skipped: usize) -> Option<String> {
    // Ignored files are no part of the pin, unless the whole item is ignored.
    let counts =
        |node: &Node| !node.is_ignored().unwrap_or(false) || folder.is_ignored().unwrap_or(true);
    let mut nodes = folder.children().unwrap_or_default().iter().filter(|node| counts(node));
    nodes.find_map(|node| {
        let path = node.path[skipped..].trim_start_matches('/');
        let has_lone_return = || {
            node.read(MAX_SCRIPT_BYTES).map_or(true, |bytes| {
                bytes.find_iter("\r").any(|at| bytes.get(at + 1) != Some(&b'\n'))
            })
        };
        let why = match node.shape {
            Shape::Folder => return search(node, skipped),
            Shape::Link => "a link",
            _ if path != "moat-attestation.json" && hash_skips(path) => "a file",
            _ if paths::extension(path).is_some_and(|it| LINE_FEED_ONLY.contains(&it.as_str()))
                && has_lone_return() =>
            {
                "a script with a lone carriage return"
            }
            _ => return None,
        };
        Some(format!("{} is {why} that the attested hash does not cover", node.path))
    })
}
