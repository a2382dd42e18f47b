//! What a [`TrustRegistry`](super::TrustRegistry) takes and gives.

use std::collections::BTreeSet;
use std::time::SystemTime;

use crate::engine::outcome::Outcome;
use crate::lock::{RuntimeEntry, Versions};
use crate::model::capability::Capability;
use crate::model::code::Code;
use crate::model::digest::Digest;
use crate::model::item::{Kind, Level};
use crate::model::report::{Action, Finding, Signature};
use crate::util::base64::{from_base64, to_base64};

/// What the lock says of an item in the repository, or of content that a runtime hands over.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// A path or `FILE#NAME` from the lock's folder, or any name for handed-over content.
    pub id: String,
    /// What an agent uses it for.
    pub kind: Kind,
    /// What is required of it.
    pub level: Level,
    /// Of an item in the repository: its SHA-512 pin if it has one, or else its content hash.
    pub hash: Option<Digest>,
    /// The name of the key that must have signed it.
    pub signer: Option<String>,
    /// Over handed-over bytes. An item in the repository carries its signature with its files.
    pub signature: Option<Vec<u8>>,
    /// Its version.
    pub version: Option<String>,
    /// The one version that it may have.
    pub pinned_version: Option<String>,
    /// The range that its version must be in, such as `^1.2`.
    pub allowed_range: Option<String>,
    /// Package URLs, by which advisories are found. For an item, a scan sets them.
    pub packages: BTreeSet<String>,
    /// Why it is trusted.
    pub notes: Option<String>,
    /// For handed-over content, one more with each change. Setting it has no effect.
    pub revision: u64,
}

impl Entry {
    /// An entry that says nothing more.
    pub fn new(id: impl Into<String>, kind: Kind, level: Level) -> Self {
        Self::of(&id.into(), RuntimeEntry::new(kind, level))
    }

    pub(super) fn of(id: &str, entry: RuntimeEntry) -> Self {
        let RuntimeEntry {
            kind,
            level,
            hash,
            signer,
            signature,
            versions,
            packages,
            reason,
            revision,
        } = entry;
        let Versions { current: version, pinned: pinned_version, range: allowed_range } = versions;
        let (id, signature) = (id.to_owned(), signature.and_then(|it| from_base64(&it)));
        Self {
            id,
            kind,
            level,
            hash,
            signer,
            signature,
            version,
            pinned_version,
            allowed_range,
            packages,
            notes: reason,
            revision,
        }
    }

    pub(super) fn stored(self) -> RuntimeEntry {
        let Self { kind, level, hash, signer, packages, revision, .. } = self;
        let versions = Versions {
            current: self.version,
            pinned: self.pinned_version,
            range: self.allowed_range,
        };
        RuntimeEntry {
            kind,
            level,
            hash,
            signer,
            signature: self.signature.as_deref().map(to_base64),
            versions,
            packages,
            reason: self.notes,
            revision,
        }
    }
}

/// A key to trust.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Publisher {
    /// Its name in the lock.
    pub name: String,
    /// A public key or a root certificate, as `git trust key add` reads them.
    pub key: Vec<u8>,
    /// Globs for the ids that it may sign; `**` is all. There must be one.
    pub paths: Vec<String>,
    /// When it starts to count.
    pub valid_from: Option<SystemTime>,
    /// When it stops.
    pub valid_until: Option<SystemTime>,
}

impl Publisher {
    /// A key with no limit in time.
    pub fn new(name: impl Into<String>, key: impl Into<Vec<u8>>, paths: &[&str]) -> Self {
        let paths = paths.iter().map(|it| (*it).to_owned()).collect();
        Self { name: name.into(), key: key.into(), paths, valid_from: None, valid_until: None }
    }
}

/// Which entries to list. Start from `default()`, which lets all through, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Filter {
    /// Only those of this kind.
    pub kind: Option<Kind>,
    /// Only those at this level.
    pub level: Option<Level>,
    /// Only those that name this key as their signer.
    pub signer: Option<String>,
    /// Only those with an advisory on record, or only those with none.
    pub has_advisory: Option<bool>,
}

/// Whether something may be loaded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The id in the lock that it is about.
    pub id: String,
    /// What to do. On `Prompt`, ask a person and record a yes with `set_entry` and `actual`.
    pub action: Action,
    /// What the lock requires of it.
    pub level: Level,
    /// The state of its signature.
    pub signature: Signature,
    /// The hash in the lock.
    pub expected: Option<Digest>,
    /// The hash of what was judged.
    pub actual: Option<Digest>,
    /// The reasons, the gravest first.
    pub findings: Vec<Finding>,
}

impl Verdict {
    pub(super) fn new(
        id: &str,
        level: Level,
        signature: Signature,
        mut findings: Vec<Finding>,
    ) -> Self {
        crate::model::report::sort(&mut findings);
        Self {
            action: findings.iter().map(Finding::action).max().unwrap_or(Action::Allow),
            id: id.to_owned(),
            expected: None,
            actual: None,
            level,
            signature,
            findings,
        }
    }

    /// Whether it may be loaded without asking anybody, perhaps with a warning.
    pub fn is_allowed(&self) -> bool {
        self.action <= Action::Warn
    }
}

/// How a hash compares with the one in the lock.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PinCheck {
    /// They are the same.
    pub is_valid: bool,
    /// `None` if the lock has no hash under that id.
    pub expected: Option<Digest>,
}

/// What the layers that grant capabilities and watch behaviour need to know.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrustContext {
    /// `Unknown` unless the verdict allows loading, so that failed content earns no trust.
    pub level: Level,
    /// The lock has an advisory for it, of any severity.
    pub has_vulnerabilities: bool,
    /// Its signature was checked, and is valid.
    pub is_signature_verified: bool,
    /// What a scan found that it can do. Empty for handed-over content.
    pub capabilities: BTreeSet<Capability>,
    pub(super) denied: BTreeSet<Capability>,
}

impl TrustContext {
    /// Whether to grant a capability: never one that the policy denies it; to unknown content none
    /// that acts; to `known` content those with a warning.
    pub fn grant(&self, capability: Capability) -> Action {
        let acts = !matches!(capability, Capability::AutoInvocable | Capability::HostedOperator);
        match self.level {
            _ if self.denied.contains(&capability) => Action::Block,
            Level::Unknown if acts => Action::Block,
            Level::Known if acts && !self.is_signature_verified => Action::Warn,
            _ => Action::Allow,
        }
    }
}

/// What an import or a refresh of advisories did to the lock.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Changes {
    /// The ids, names and hashes that are new to the lock.
    pub added: Vec<String>,
    /// Those that it had with other details.
    pub updated: Vec<String>,
    /// Those that it no longer has.
    pub removed: Vec<String>,
    /// Those that an import named and that were left out, conflicts apart.
    pub skipped: Vec<String>,
    /// Those on which an import contradicts the lock, which keeps its own.
    pub conflicts: Vec<String>,
    /// The reasons. One with [`Code::RemoteFailed`] means that a source did not answer.
    pub findings: Vec<Finding>,
}

impl Changes {
    pub(super) fn of(outcome: Outcome) -> Self {
        let done = |actions: &[&str]| {
            Vec::from_iter(
                outcome
                    .steps
                    .iter()
                    .filter(|it| actions.contains(&it.action))
                    .map(|it| it.item.clone()),
            )
        };
        let named = |code| {
            Vec::from_iter(
                outcome
                    .findings
                    .iter()
                    .filter(|it| it.code == code)
                    .filter_map(|it| it.item.clone()),
            )
        };
        Self {
            added: done(&["imported", "recorded", "revoked"]),
            updated: done(&["revised"]),
            removed: done(&["forgot", "dropped"]),
            skipped: [done(&["skipped"]), named(Code::Unconfirmed)].concat(),
            conflicts: named(Code::ImportConflict),
            findings: outcome.findings,
        }
    }
}
