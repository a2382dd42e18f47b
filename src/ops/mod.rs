//! The use cases: each gathers facts, asks the gate, and returns a report.

pub mod add;
mod advice;
mod destination;
pub mod diff;
pub mod hook;
pub mod install;
pub mod look;
pub mod merge;
mod outcome;
mod parcel;
pub mod pin;
mod project;
pub mod remove;
pub mod revoke;
mod session;
mod survey;
mod swap;
pub mod sync;
mod upstreams;
pub mod verify;

pub use outcome::{Decision, Host, Outcome, Step};
