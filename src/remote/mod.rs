//! Git subprocesses and HTTP: the only code that reaches a network.

mod fetch;
pub mod http;
pub mod keyless;
pub mod rpc;
pub mod stream;
pub mod tuf;

pub use fetch::{Fetched, Fetcher};
