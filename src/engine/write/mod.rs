//! Changes files and the lock together.

pub mod destination;
pub mod incoming;
pub mod replace;
pub mod transaction;
