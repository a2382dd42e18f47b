//! The id of an item.

use rayon::prelude::*;

use super::item::Kind;
use crate::util::paths;

/// The config of an entry, or else the id itself.
pub fn path_of(id: &str, kind: Kind) -> &str {
    let is_config = |path: &&str| paths::extension(path).is_some();
    let config = id.match_indices('#').map(|(at, _)| &id[..at]).find(is_config);
    config.filter(|_| matches!(kind, Kind::McpServer | Kind::Hook | Kind::Setting)).unwrap_or(id)
}
