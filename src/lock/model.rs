//! What a lock says, apart from how it is written.

use std::collections::BTreeMap;

use crate::digest::{ContentHash, ObjectId, Pin};
use crate::words::{Kind, Level, word_enum};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lock {
    pub policy: Policy,
    pub imports: BTreeMap<String, Import>,
    pub items: BTreeMap<String, Item>,
    pub revoked: BTreeMap<ContentHash, Revocation>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Policy {
    pub unknown: UnknownPolicy,
    pub own: Vec<String>,
}

impl Default for Policy {
    fn default() -> Self {
        Self { unknown: UnknownPolicy::Prompt, own: Vec::new() }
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
    pub source: Option<Source>,
    pub reason: Option<String>,
}

impl Item {
    pub fn new(kind: Kind, level: Level, pin: Pin) -> Self {
        Self { kind, level, pin, source: None, reason: None }
    }

    /// Accepts bytes that were changed here and not upstream.
    pub fn accept_local(&mut self, pin: Pin) {
        if pin != self.pin {
            self.pin = pin;
            self.reason = None;
            if let Some(source) = &mut self.source {
                source.patched = true;
            }
        }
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

/// Another repository's lock, whose revocations `sync` copies.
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
        let held = self.revoked.get(&hash);
        let is_news = held.is_none_or(|held| revocation.blocks() && !held.blocks());
        if is_news {
            self.revoked.insert(hash, revocation);
        }
        is_news
    }
}
