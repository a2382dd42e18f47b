//! Changes files and the lock together.

pub mod configs;
pub mod destination;
pub mod incoming;
mod journal;
mod modes;
pub mod recovery;
pub mod replace;
pub mod transaction;
mod user_files;
