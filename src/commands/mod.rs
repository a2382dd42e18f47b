//! One module for each use case. None imports another: what they share is in `engine`.

pub mod add;
pub mod advisories;
pub mod anchor;
pub mod audit;
pub mod bom;
pub mod canonicalize;
pub mod check;
pub mod diff;
pub mod exchange;
pub mod find;
pub mod freeze;
pub mod hook;
pub mod init;
pub mod install;
pub mod keys;
pub mod merge_driver;
pub mod pin;
pub mod pin_all;
pub mod policy;
pub mod publish;
pub mod registry;
pub mod remove;
pub mod revoke;
pub mod root;
pub mod run;
pub mod scan;
pub mod show;
pub mod sign;
pub mod stats;
pub mod sync;
pub mod upgrade;
pub mod verify;

pub use crate::engine::evidence::identity::Identity;
pub use crate::engine::evidence::signatory::{KeylessOptions, Signatory};
pub use crate::engine::outcome::{Decision, Host, Outcome, Step};
pub use crate::gate::change::Change;
