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
mod audit;
mod bom;
mod commands;
mod content;
mod engine;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
mod gate;
mod installers;
mod lock;
mod mcp;
mod moat;
mod model;
mod remote;
mod render;
mod scan;
mod signing;
mod syntax;
mod util;

pub use api::{Changes, Entry, Filter, PinCheck, Publisher, TrustContext, TrustRegistry, Verdict};
pub use commands::exchange::{ExportFormat, ImportMode};
pub use commands::verify::verify;
pub use content::{Target, hash_path};
pub use engine::sources::advisories::Advisory;
pub use engine::verdict::VerifyOptions;
pub use model::advisory::Severity as AdvisorySeverity;
pub use model::capability::Capability;
pub use model::code::Code;
pub use model::digest::{ContentHash, Digest};
pub use model::error::Error;
pub use model::file_change::{FileChange, FileEdit};
pub use model::item::{Kind, Level, Tier};
pub use model::report::{Action, Finding, ItemReport, Remedy, Report, Severity, Signature};

/// What the `git-trust` binary needs. It is no part of the API and may change in any release.
#[doc(hidden)]
pub mod binary_only {
    pub use crate::lock::{AuditOutcome, AuditSubject, Reason, ReviewerTier, Versions};

    pub use crate::signing::Algorithm;
    pub use crate::util::text::visible;
    pub use crate::util::words::Word;
    pub use jiff::Timestamp;

    pub mod commands {
        pub use crate::commands::*;
    }

    pub mod render {
        pub use crate::render::*;
    }
}
