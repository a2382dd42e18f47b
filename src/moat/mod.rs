//! MOAT: manifests, signing profiles, and the tier that evidence proves. No I/O.

mod allowlist;
pub mod evidence;
mod identity;
mod manifest;

pub use allowlist::{allowlisted, github_name};
pub use identity::{Declared, Likeness, compare};
pub use manifest::{Entry, Manifest, attestation, is_plain_name, publisher_paths};
