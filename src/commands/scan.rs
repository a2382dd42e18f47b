//! `scan`: what the items at some paths can do.

pub use crate::engine::observe::scan::at_paths::{Scans, scan};
