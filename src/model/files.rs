//! The names of files that several folders must agree on.

pub const LOCK_FILE: &str = "trust.lock";

/// The signatures inside a folder. The first is the one that `sign` writes.
pub const SIGNATURE_FILES: [&str; 2] = ["skill.oms.sig", "model.sig"];

/// Each folder in it may hold one `TRUST.md`, which names its item.
pub const OVERLAYS: &str = ".trust/overlays";
