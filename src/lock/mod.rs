//! `trust.lock`: its model, parser, editor, semantic diff, merge and guarded write.

pub mod change;
mod edit;
mod facts;
mod fields;
mod globs;
mod key;
pub mod merge;
mod model;

mod parse;
mod registry;
pub mod source;
mod writer;

pub use edit::LockFile;
pub use facts::{Fact, Section, TableKey};
pub use key::{Key, KeyStatus, Material, SignedBy};
pub use model::{
    Exception, Import, Item, Lock, Policy, Reason, Revocation, Revoker, Source, UnknownPolicy,
};
pub use parse::revocations_of;
pub use registry::{Evidence, GITHUB_ISSUER, Origin, Profile, Registry, UpdatedRoot};
pub use writer::Writer;

pub const FILE_NAME: &str = "trust.lock";

/// Far above real use: a lock of 10,000 items takes about 3 MB.
pub const MAX_BYTES: u64 = 64 << 20;
