//! Finds items and gathers their facts.

pub mod audits;
pub mod bom;
pub mod capabilities;
pub mod inventory;
pub mod moves;
pub mod pinned_bytes;
pub mod plain_hash;
pub mod scan;
pub mod signatures;
