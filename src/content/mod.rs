//! What is in a work tree, an index or a commit: one snapshot type, discovery, digests and the
//! cache. Nothing here runs a filter or a hook, or reads the lock's tables.

pub mod agents;
mod bytes;
mod cache;
pub mod compare;
pub mod config;
mod convert;
mod decoded;
mod deflated;
pub mod discover;
pub mod disk;
pub mod files;
pub mod git;
mod hash;
mod indexed;
mod links;
mod list;
mod measure;
pub mod merged;
mod moat;
mod name_clash;
mod node;
pub mod parts;
mod plain;
pub mod reach;
mod reads;
mod rules;
mod search;
mod settings;
mod shortcut;
mod snapshot;
mod stamp;
pub mod stated;
mod store;

pub use cache::Cache;
pub use convert::is_lfs_pointer;
pub use hash::{hash_path, hash_without};
pub use indexed::NameSearch;
pub use measure::{Measurer, Reading, is_litter};
pub use moat::{file_hash as file_content_hash, skips as hash_skips};
pub use node::{Node, Shape};
pub use plain::{HashType, Hashing, PlainFile};
pub use snapshot::{Snapshot, Target};
pub use stamp::Stamp;
pub use store::Store;
