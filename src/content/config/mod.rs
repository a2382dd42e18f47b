//! Agent configs: the single servers, hooks and settings in them, and their secrets.

mod entries;
pub mod launch;
pub mod redact;

pub use entries::{Dialect, Entry, Hooks, entries};

/// Far above real use.
pub const MAX_BYTES: u64 = 16 << 20;
