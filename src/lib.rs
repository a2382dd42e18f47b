//! Checks the skills, MCP servers, hooks and rules in a repository against its `trust.lock`.
//!
//! ```no_run
//! let report = git_trust::verify(".", &git_trust::VerifyOptions::default())?;
//! for finding in &report.findings {
//!     eprintln!("{}: {:?}", finding.code, finding.message);
//! }
//! assert!(report.is_ok());
//! # Ok::<(), git_trust::Error>(())
//! ```
//!
//! An agent's runtime asks a [`TrustRegistry`] before it loads each item.
//!
//! The library never prints, prompts or exits. Ids, paths and messages quote untrusted content,
//! so escape them before they reach a terminal or a page.

mod advisory;
mod anchor;
mod api;
mod atomic;
mod audit;
mod bom;
mod canonical;
mod code;
mod content;
mod digest;
mod error;
mod foreign;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
mod gate;
mod lock;
mod moat;
mod ops;
mod paths;
mod remote;
mod render;
mod report;
mod scan;
mod signing;
mod text;
mod words;
mod yaml;

pub use advisory::Severity as AdvisorySeverity;
pub use api::{Changes, Entry, Filter, PinCheck, Publisher, TrustContext, TrustRegistry, Verdict};
pub use code::Code;
pub use content::compare::{FileChange, FileEdit};
pub use content::{Target, hash_path};
pub use digest::{ContentHash, Digest};
pub use error::Error;
pub use ops::advisories::Advisory;
pub use ops::exchange::{ExportFormat, ImportMode};
pub use ops::verify::{VerifyOptions, verify};
pub use report::{Action, Finding, ItemReport, Remedy, Report, Severity, Signature};
pub use scan::Capability;
pub use words::{Kind, Level, Tier};

/// What the `git-trust` binary needs. It is no part of the API and may change in any release.
#[doc(hidden)]
pub mod binary_only {
    pub use crate::lock::{AuditOutcome, AuditSubject, Reason, ReviewerTier, Versions};

    pub use crate::signing::Algorithm;
    pub use crate::text::visible;
    pub use crate::words::Word;
    pub use jiff::Timestamp;

    pub mod ops {
        pub use crate::ops::*;
    }

    pub mod render {
        pub use crate::render::*;
    }
}
