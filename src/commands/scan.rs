//! `scan`: what a repository, or the items at some paths, can do.

pub use crate::engine::observe::scan::at_paths::{Scans, scan};
pub use crate::engine::observe::scan::of_home::scan_home;
