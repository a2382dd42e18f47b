//! Agent configs: the single servers, hooks and settings in them, and their secrets.

pub mod dialect;
pub mod embedded;
mod entries;
pub mod launch;
pub mod mask;
pub mod quote;
pub mod redact;
mod settings;
mod tasks;

pub use entries::{Entry, check_inline, entries, read, too_large_inline};

/// Far above real use.
pub const MAX_BYTES: u64 = 16 << 20;

pub use settings::holds_a_command;
