//! Packages and their versions, as the lock and advisories name them.

pub mod ecosystem;
pub mod range;
pub mod subject;
pub mod version;
