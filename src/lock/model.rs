//! What a lock says, apart from how it is written.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    AdvisoryKey, AdvisoryPolicy, Anchor, Audit, Key, Origin, Override, Recorded, Registry,
    Requirements, Reviewer, RuntimeEntry, SignedBy, UpdatedRoot, Versions,
};
use crate::model::capability::Capability;
use crate::model::digest::{ContentHash, Digest, ObjectId, Pin};
use crate::model::item::{Kind, Level, Tier};
use crate::util::words::word_enum;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lock {
    pub policy: Policy,
    pub registries: BTreeMap<String, Registry>,
    pub keys: BTreeMap<String, Key>,
    pub imports: BTreeMap<String, Import>,
    pub items: BTreeMap<String, Item>,
    pub runtime: BTreeMap<String, RuntimeEntry>,
    pub advisories: BTreeMap<AdvisoryKey, Recorded>,
    /// By an advisory's id.
    pub overrides: BTreeMap<String, Override>,
    pub reviewers: BTreeMap<String, Reviewer>,
    /// The reviewer policies that this repository has had, each with the day on which it was kept.
    pub snapshots: BTreeMap<ContentHash, jiff::civil::Date>,
    pub audits: BTreeMap<String, Audit>,
    /// By an item's id. One outlives its item, since the agent does.
    pub anchors: BTreeMap<String, Anchor>,
    pub revoked: BTreeMap<ContentHash, Revocation>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Policy {
    pub unknown: UnknownPolicy,
    /// The floor for items that come from a registry.
    pub min_tier: Tier,
    /// Of every skill and plugin that the team does not own.
    pub require_signatures: bool,
    pub own: Vec<String>,
    pub deny: BTreeSet<Capability>,
    /// An unknown item that is remembered is `pinned`, and not only `known`.
    pub pin_on_first_use: bool,
    pub advisories: AdvisoryPolicy,
    pub requirements: Requirements,
    pub root: Option<UpdatedRoot>,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            unknown: UnknownPolicy::Prompt,
            min_tier: Tier::Unsigned,
            require_signatures: false,
            own: Vec::new(),
            deny: BTreeSet::new(),
            pin_on_first_use: false,
            advisories: AdvisoryPolicy::default(),
            requirements: Requirements::default(),
            root: None,
        }
    }
}

impl Policy {
    /// The level at which an unknown item is remembered.
    pub fn first_use_level(&self) -> Level {
        if self.pin_on_first_use { Level::Pinned } else { Level::Known }
    }
}

word_enum! {
    /// What happens to content that the lock does not name, strictest first.
    UnknownPolicy {
        Block = "block",
        Prompt = "prompt",
        AllowOnce = "allow-once",
        AllowRemember = "allow-remember",
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    pub kind: Kind,
    pub level: Level,
    pub pin: Pin,
    /// A further digest that the pinned bytes must have.
    pub sha512: Option<Digest>,
    pub versions: Versions,
    pub source: Option<Source>,
    /// In place of `source`.
    pub lead: Option<Box<Lead>>,
    pub origin: Option<Box<Origin>>,
    pub signed_by: Option<SignedBy>,
    /// Those that a scan found to be true.
    pub capabilities: BTreeSet<Capability>,
    /// What it launches or installs, as package URLs.
    pub packages: BTreeSet<String>,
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
            source: None,
            lead: None,
            origin: None,
            signed_by: None,
            capabilities: BTreeSet::new(),
            packages: BTreeSet::new(),
            exception: None,
            bom: None,
            provenance: None,
            acknowledged: None,
            reason: None,
        }
    }

    /// Takes over what people decided about an earlier version, unless it was decided anew.
    pub fn succeed(&mut self, earlier: &Self) {
        self.signed_by = self.signed_by.take().or_else(|| earlier.signed_by.clone());
        self.exception = self.exception.take().or_else(|| earlier.exception.clone());
        self.bom = self.bom.or(earlier.bom);
        self.versions.pinned =
            self.versions.pinned.take().or_else(|| earlier.versions.pinned.clone());
        self.versions.range = self.versions.range.take().or_else(|| earlier.versions.range.clone());
        if self.pin != earlier.pin {
            // These were said of other bytes.
            self.provenance = None;
            self.sha512.take_if(|it| earlier.sha512.as_ref() == Some(it));
            self.versions.current.take_if(|it| earlier.versions.current.as_ref() == Some(it));
        }
    }

    /// Drops the tier. The source stays at its commit, since nothing vouches for later ones.
    pub fn leave_registry(&mut self) {
        if let (Some(_), Some(source)) = (self.origin.take(), &mut self.source) {
            source.reference = source.commit.to_string();
        }
    }

    /// Accepts bytes that were changed here and not upstream.
    pub fn accept_local(&mut self, pin: Pin) {
        if pin != self.pin {
            self.pin = pin;
            self.reason = None;
            self.acknowledged = None;
            self.leave_registry();
            if let Some(source) = &mut self.source {
                source.patched = true;
            }
        }
    }
}

/// Capabilities that one item may have although the policy denies them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exception {
    pub allowed: BTreeSet<Capability>,
    pub reason: String,
}

impl Exception {
    pub fn and(self, newer: &Self) -> Self {
        if self.allowed.is_subset(&newer.allowed) {
            return newer.clone();
        }
        let reason = if self.reason.contains(&newer.reason) {
            self.reason
        } else {
            format!("{}; {}", self.reason, newer.reason)
        };
        Self { allowed: &self.allowed | &newer.allowed, reason }
    }
}

/// Where a vendored item came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub url: String,
    pub reference: String,
    pub commit: ObjectId,
    /// Empty for the top of the repository.
    pub path: String,
    /// The pinned bytes were edited after they were vendored.
    pub patched: bool,
}

impl Source {
    /// Whether the ref is the commit itself, so that there is nothing to follow.
    pub fn is_fixed(&self) -> bool {
        self.reference.len() >= 4
            && self.commit.to_string().starts_with(&self.reference.to_ascii_lowercase())
    }
}

/// Where another installer says that it took an item from. Installers edit what they copy, so no
/// commit is claimed to hold the pinned bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lead {
    pub installer: String,
    pub url: String,
    pub reference: String,
    /// `None` if the installer does not say; empty for the top of the repository.
    pub path: Option<String>,
    pub commit: Option<ObjectId>,
    /// What the upstream's folder was.
    pub tree: Option<ObjectId>,
}

/// Another repository's lock, whose revocations and audits `sync` copies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import {
    pub url: String,
    pub reference: Option<String>,
    pub path: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Revocation {
    pub source: Revoker,
    pub issuer: Option<String>,
    /// The import that brought it here.
    pub import: Option<String>,
    /// Free text, because registries may give reasons outside [`Reason`].
    pub reason: String,
    pub details: Option<String>,
}

impl Revocation {
    /// A publisher's revocation asks a person; any other blocks outright.
    pub fn blocks(&self) -> bool {
        self.source != Revoker::Publisher
    }

    pub fn outweighs(&self, held: Option<&Self>) -> bool {
        held.is_none_or(|held| self.blocks() && !held.blocks())
    }
}

word_enum! {
    Revoker {
        Registry = "registry",
        Publisher = "publisher",
        Local = "local",
    }
}

word_enum! {
    /// The reasons that `revoke` takes.
    Reason {
        Malicious = "malicious",
        Compromised = "compromised",
        Deprecated = "deprecated",
        PolicyViolation = "policy_violation",
    }
}

impl Lock {
    /// Records a revocation unless one as strong is there. Returns whether it did.
    pub fn revoke(&mut self, hash: ContentHash, revocation: Revocation) -> bool {
        let is_news = revocation.outweighs(self.revoked.get(&hash));
        if is_news {
            self.revoked.insert(hash, revocation);
        }
        is_news
    }
}
