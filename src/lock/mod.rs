//! `trust.lock`: its model, parser, editor, semantic diff, merge and guarded write.
//!
//! All that is particular to one section is in `sections`. The other modules work on any section.

pub mod address;
pub mod change;
mod edit;
mod facts;
mod fields;
mod globs;
pub mod merge;
mod name;
mod parse;
mod policy_edit;
mod profile;
mod quick;
mod sections;
mod size;
pub mod source;
mod three_way;
mod tree;
mod values;
mod versions;
mod writer;

pub use edit::LockFile;
pub use facts::{Fact, Facts, TableKey};
pub use name::Name;
pub use parse::{audits_of, format_of, policy_of, revocations_of};
pub use policy_edit::policy_with;
pub use profile::{GITHUB_ISSUER, Profile};
#[cfg(any(test, fuzzing))]
pub use quick::assert_agrees_with_toml;
pub use sections::advisory::{AdvisoryKey, ITEM_PREFIX, Recorded, subject_named};
pub use sections::anchor::Anchor;
pub use sections::audit::{Audit, AuditOutcome, AuditSubject, Record, Seal};
pub use sections::import::{Import, PolicyCopy};
pub use sections::item::{
    Evidence, Exception, InstallerSource, Item, Items, Origin, SignedBy, Source, Upstream, Watched,
};
pub use sections::key::{Key, KeyStatus, Material};
pub use sections::overrides::Override;
pub use sections::package::{Package, Provenance, is_tag_or_range};
pub use sections::plugin::{Plugin, plugin_enabled_by};
#[allow(
    unused_imports,
    reason = "the type of a field of `Policy`, which callers may need to name"
)]
pub use sections::policy::AdvisoryPolicy;
pub use sections::policy::{Limits, Policy, Requirements, UnknownPolicy, UpdatedRoot, leniency};
pub use sections::registry::Registry;
pub use sections::reviewer::{Credential, Reviewer, ReviewerTier, whole_match};
pub use sections::revoked::{Reason, Revocation, Revocations, Revoker};
pub use sections::runtime::RuntimeEntry;
pub use sections::tools::Tools;
pub use sections::{Lock, Section};
pub use versions::Versions;
pub use writer::Writer;

/// Far above real use: a lock of 10,000 items takes about 3 MB.
pub const MAX_BYTES: u64 = 64 << 20;
