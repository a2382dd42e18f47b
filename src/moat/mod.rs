//! MOAT: manifests, signing profiles, and the tier that evidence proves.

mod allowlist;
pub mod config;
mod coverage;
pub mod evidence;
mod identity;
mod manifest;

pub use allowlist::{allowlisted, github_name};
pub use coverage::uncovered;
pub use identity::{Declared, Likeness, compare};
pub use manifest::{Attestation, Entry, Manifest, Withdrawal, attestation, is_plain_name};
