//! Agent configs: the single servers, hooks and settings in them, and their secrets.

pub mod dialect;
mod entries;
pub mod launch;
pub mod mask;
pub mod redact;
mod settings;
mod tasks;

pub use entries::{Entry, check_inline, entries, read};

/// Far above real use.
pub const MAX_BYTES: u64 = 16 << 20;
