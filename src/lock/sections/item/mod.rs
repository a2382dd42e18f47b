//! `[item.ID]`: one skill, server, hook or other piece of content, and the bytes it is pinned to.

mod effect;
mod facts;
mod items;
mod parse;
mod upstream;
mod watched;

use std::collections::BTreeSet;

use jiff::Timestamp;

pub use self::items::Items;
pub(super) use self::parse::parse_behaviour;
pub use self::upstream::{InstallerSource, Source, Upstream};
pub use self::watched::Watched;
use crate::lock::Name;
use crate::lock::{Profile, Versions};
use crate::model::behaviour::{Access, Behaviour};
use crate::model::capability::Capability;
use crate::model::digest::{ContentHash, Digest, Pin};
use crate::model::format::Format;
use crate::model::item::{Kind, Level, Tier};
use crate::util::paths;
use crate::util::words::Word;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    pub kind: Kind,
    pub level: Level,
    pub pin: Pin,
    /// A further digest that the pinned bytes must have.
    pub sha512: Option<Digest>,
    pub versions: Versions,
    pub upstream: Option<Upstream>,
    pub signed_by: Option<SignedBy>,
    /// The capabilities that a scan found.
    pub capabilities: BTreeSet<Capability>,
    /// What it launches or installs, as package URLs.
    pub packages: BTreeSet<String>,
    /// Empty in format 1.
    pub access: Access,
    pub exception: Option<Exception>,
    /// The digest of its stored BOM.
    pub bom: Option<ContentHash>,
    /// The digest of the evidence for its source.
    pub provenance: Option<ContentHash>,
    /// The hash whose revocation by its publisher a person has accepted.
    pub acknowledged: Option<ContentHash>,
    pub reason: Option<String>,
}

impl Item {
    pub fn new(kind: Kind, level: Level, pin: Pin) -> Self {
        Self {
            kind,
            level,
            pin,
            sha512: None,
            versions: Versions::default(),
            upstream: None,
            signed_by: None,
            capabilities: BTreeSet::new(),
            packages: BTreeSet::new(),
            access: Access::default(),
            exception: None,
            bom: None,
            provenance: None,
            acknowledged: None,
            reason: None,
        }
    }

    /// Whether it has a source or a signer, and so is not the team's own.
    pub fn is_foreign(&self) -> bool {
        self.upstream.is_some() || self.signed_by.is_some()
    }

    pub fn behaviour(&self) -> Behaviour {
        Behaviour {
            capabilities: self.capabilities.clone(),
            packages: self.packages.clone(),
            access: self.access.clone(),
        }
    }

    /// Records as much of `found` as a lock of this format can hold.
    pub fn record(&mut self, found: Behaviour, format: Format) {
        (self.capabilities, self.packages) = (found.capabilities, found.packages);
        self.access = if format > Format::One { found.access } else { Access::default() };
    }

    /// Copies the signer, exception, BOM and version limits of `earlier`, where this item has none.
    pub fn succeed(&mut self, earlier: &Self) {
        self.signed_by = self.signed_by.take().or_else(|| earlier.signed_by.clone());
        self.exception = self.exception.take().or_else(|| earlier.exception.clone());
        self.bom = self.bom.or(earlier.bom);
        self.versions.pinned =
            self.versions.pinned.take().or_else(|| earlier.versions.pinned.clone());
        self.versions.range = self.versions.range.take().or_else(|| earlier.versions.range.clone());
        if self.pin != earlier.pin {
            // The provenance, SHA-512 and version described the earlier bytes.
            self.provenance = None;
            self.sha512.take_if(|it| earlier.sha512.as_ref() == Some(it));
            self.versions.current.take_if(|it| earlier.versions.current.as_ref() == Some(it));
        }
    }

    /// Accepts bytes that were changed here and not upstream.
    pub fn accept_local(&mut self, pin: Pin) {
        if pin != self.pin {
            self.pin = pin;
            self.reason = None;
            self.acknowledged = None;
            self.leave_registry();
            if let Some(Upstream::Git(source)) = &mut self.upstream {
                source.patched = true;
            }
        }
    }
}

/// What one item may have although the policy denies it, or does not allow it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exception {
    pub allowed: BTreeSet<Capability>,
    pub names: BTreeSet<Name>,
    pub reason: String,
}

impl Exception {
    /// With no reason yet. Each value is a capability, a host, a package or a source.
    pub fn of<'v>(values: impl IntoIterator<Item = &'v str>) -> Result<Self, String> {
        let mut all =
            Self { allowed: BTreeSet::new(), names: BTreeSet::new(), reason: String::new() };
        for value in values {
            match Capability::from_word(value) {
                Some(capability) => all.allowed.insert(capability),
                None => all.names.insert(Name::one(value)?),
            };
        }
        Ok(all)
    }

    /// As the lock's `allow` has them.
    pub fn values(&self) -> impl Iterator<Item = String> {
        self.allowed.iter().map(Capability::to_string).chain(self.names.iter().map(Name::to_string))
    }

    pub fn and(self, newer: &Self) -> Self {
        if self.allowed.is_subset(&newer.allowed) && self.names.is_subset(&newer.names) {
            return newer.clone();
        }
        let reason = if self.reason.contains(&newer.reason) {
            self.reason
        } else {
            format!("{}; {}", self.reason, newer.reason)
        };
        Self { allowed: &self.allowed | &newer.allowed, names: &self.names | &newer.names, reason }
    }
}

/// An item's claim to come from a registry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub registry: String,
    /// `TYPE/NAME` in the manifest.
    pub entry: String,
    pub tier: Tier,
    pub publisher: Option<String>,
    pub is_private: bool,
    /// The date of the manifest in its evidence.
    pub manifest_date: Option<Timestamp>,
    pub evidence: Evidence,
    /// Who signed the evidence, if the registry has had another profile approved since.
    pub former: Option<Profile>,
}

/// The SHA-256 digests of files under `.trust/`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Evidence {
    pub manifest: Option<ContentHash>,
    pub manifest_bundle: Option<ContentHash>,
    pub registry_bundle: Option<ContentHash>,
    pub publisher_bundle: Option<ContentHash>,
    /// Set if the item was added under another root than its registry's.
    pub trusted_root: Option<ContentHash>,
}

/// An item's claim to be signed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignedBy {
    /// The name of a key.
    pub signer: String,
    /// At level `signed`: what its signatures call it, if not by its own name.
    pub name: Option<String>,
    /// At level `signed`: what its signature does not cover, and so may not change.
    pub unsigned_parts: Vec<String>,
}

impl SignedBy {
    pub fn name_for<'a>(&'a self, id: &'a str) -> &'a str {
        self.name.as_deref().unwrap_or(paths::file_name(id))
    }
}
