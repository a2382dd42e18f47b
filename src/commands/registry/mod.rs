//! MOAT registries: pinning them, reading them, and taking items from them.

pub mod look;
pub mod manage;
