//! Bounded reading of installers' locks and of the files that their hashes cover.

use serde::de::DeserializeOwned;

use super::Doubt;
use crate::content::files::MAX_ENTRIES;
use crate::content::{Node, Shape, Snapshot, config};
use crate::model::digest::ContentHash;
use crate::syntax::yaml;
use crate::util::text;

const MAX_HASHED_BYTES: u64 = 64 << 20;

/// The text at `path`, without a byte-order mark. `None` if nothing is there.
pub fn text_at(snapshot: &Snapshot, path: &str) -> Result<Option<String>, String> {
    let Some(node) = snapshot.follow(path).map_err(|error| error.message)?.0 else {
        return Ok(None);
    };
    let bytes = node.read(config::MAX_BYTES).map_err(|error| error.message)?;
    Ok(Some(text::decode(&bytes)?.trim_start_matches(text::BOM).to_owned()))
}

/// The reason gives a line and quotes nothing, since these files may hold secrets.
pub fn parse_yaml<T: DeserializeOwned>(source: &str) -> Result<T, String> {
    yaml::read(source).map_err(|problem| problem.without_text())
}

/// Hex, with or without `sha256:`.
pub fn parse_hash(written: &str) -> Option<ContentHash> {
    let hex = written.strip_prefix("sha256:").unwrap_or(written).to_ascii_lowercase();
    ContentHash::parse(&format!("sha256:{hex}"))
}

/// All of `item` that is no folder, leaving out the folders with the `skipped` names.
pub fn leaves<'s>(item: &'s Node, skipped: &[&str]) -> Result<Vec<&'s Node>, Doubt> {
    let (mut leaves, mut ahead, mut seen) = (Vec::new(), vec![item], 0);
    while let Some(node) = ahead.pop() {
        if node.shape != Shape::Folder {
            leaves.push(node);
            continue;
        }
        let children = node.children().map_err(|error| Doubt::Unreadable(error.message))?;
        seen += children.len();
        if seen > MAX_ENTRIES {
            return Err(Doubt::Unreadable(format!("{} has too many files", item.path)));
        }
        let is_kept = |node: &&Node| node.shape != Shape::Folder || !skipped.contains(&node.name());
        ahead.extend(children.iter().rev().filter(is_kept));
    }
    Ok(leaves)
}

pub fn bytes(file: &Node) -> Result<Vec<u8>, Doubt> {
    file.read(MAX_HASHED_BYTES).map_err(|error| Doubt::Unreadable(error.message))
}
