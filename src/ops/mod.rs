//! The use cases: each gathers facts, asks the gate, and returns a report.

mod abilities;
pub mod add;
pub mod add_from;
mod advice;
mod arrival;
pub mod bom;
mod destination;
pub mod diff;
mod evidence;
mod fresh;
pub mod hook;
pub mod install;
pub mod keys;
pub mod look;
pub mod merge;
mod outcome;
mod parcel;
pub mod pin;
mod project;
pub mod publish;
pub mod registry;
pub mod remove;
pub mod revoke;
pub mod root;
pub mod scan;
mod session;
pub mod sign;
mod signatures;
mod survey;
mod swap;
pub mod sync;
mod upstreams;
pub mod verify;

pub use outcome::{Decision, Host, Outcome, Step};
