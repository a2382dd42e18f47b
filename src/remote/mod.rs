//! Git subprocesses: the only code that reaches a network.

mod fetch;
pub mod git;

pub use fetch::{Fetched, Fetcher};
