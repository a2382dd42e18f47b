//! The values that all other folders share: ids, digests, codes, errors and findings.

pub mod advisory;
pub mod behaviour;
pub mod capability;
pub mod chain;
pub mod code;
pub mod digest;
pub mod edit;
pub mod error;
pub mod file_change;
pub mod files;
pub mod format;
pub mod host;
pub mod item;
pub mod item_id;
pub mod package;
pub mod quote;
pub mod report;
pub mod setting;
pub mod time;
