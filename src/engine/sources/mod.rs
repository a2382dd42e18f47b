//! Asks registries, upstreams and advisory services.

pub mod advisories;
pub mod imports;
pub mod item_files;
pub mod marketplaces;
pub mod packages;
pub mod registry;
pub mod tools;
pub mod upstreams;
pub mod whereabouts;
