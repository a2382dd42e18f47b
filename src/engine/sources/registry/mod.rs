//! Reads MOAT registries, and takes items from them.

pub mod acquire;
pub mod client;
pub mod download;
pub mod events;
pub mod seen;
pub mod source;
