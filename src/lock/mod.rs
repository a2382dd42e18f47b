//! `trust.lock`: its model, parser, editor, semantic diff, merge and guarded write.

mod advisory;
mod anchor;
mod audit;
pub mod change;
mod edit;
mod facts;
mod fields;
mod globs;
mod key;
pub mod merge;
mod model;
mod parse;
mod quick;
mod registry;
mod reviewer;
mod runtime;
pub mod source;
mod tables;
mod tree;
mod writer;

pub use advisory::{
    AdvisoryKey, AdvisoryPolicy, ITEM_PREFIX, Override, Recorded, Versions, leniency, subject_named,
};
pub use anchor::Anchor;
pub use audit::{Audit, AuditOutcome, AuditSubject, Record, Requirements, Seal};
pub use edit::LockFile;
pub use facts::{Fact, Facts, Section, TableKey};
pub use key::{Key, KeyStatus, Material, SignedBy};
pub use model::{
    Exception, Import, Item, Lead, Lock, Policy, Reason, Revocation, Revoker, Source, UnknownPolicy,
};
pub use parse::{audits_of, revocations_of};
#[cfg(any(test, fuzzing))]
pub use quick::assert_agrees_with_toml;
pub use registry::{Evidence, GITHUB_ISSUER, Origin, Profile, Registry, UpdatedRoot};
pub use reviewer::{Credential, Reviewer, ReviewerTier, whole_match};
pub use runtime::RuntimeEntry;
pub use writer::Writer;

/// Far above real use: a lock of 10,000 items takes about 3 MB.
pub const MAX_BYTES: u64 = 64 << 20;
