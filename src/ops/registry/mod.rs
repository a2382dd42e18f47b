//! MOAT registries: pinning them, reading them, and taking items from them.

pub(super) mod acquire;
pub(super) mod client;
mod download;
pub mod events;
pub mod look;
pub mod manage;
pub(super) mod seen;
pub(super) mod source;
