//! Content that is not in the repository: an agent's runtime hands over its bytes to be checked.

use std::collections::BTreeSet;

use super::Versions;
use crate::model::digest::Digest;
use crate::model::item::{Kind, Level};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RuntimeEntry {
    pub kind: Kind,
    pub level: Level,
    /// `None` until a `known` entry is first loaded.
    pub hash: Option<Digest>,
    pub signer: Option<String>,
    /// Over the bytes themselves, in base64.
    pub signature: Option<String>,
    pub versions: Versions,
    pub packages: BTreeSet<String>,
    pub reason: Option<String>,
    /// From 1, and one more with each change.
    pub revision: u64,
}

impl RuntimeEntry {
    pub fn new(kind: Kind, level: Level) -> Self {
        Self {
            kind,
            level,
            hash: None,
            signer: None,
            signature: None,
            versions: Versions::default(),
            packages: BTreeSet::new(),
            reason: None,
            revision: 1,
        }
    }

    /// All that an item of the repository shares with one.
    pub fn like(item: &super::Item) -> Self {
        Self {
            hash: Some(item.sha512.clone().unwrap_or(item.pin.content.into())),
            signer: item.signed_by.as_ref().map(|it| it.signer.clone()),
            versions: item.versions.clone(),
            packages: item.packages.clone(),
            reason: item.reason.clone(),
            ..Self::new(item.kind, item.level)
        }
    }

    pub fn check(&self) -> Result<(), &'static str> {
        match (self.level, &self.hash, &self.signer) {
            (Level::Pinned, None, _) => Err("level `pinned` needs a hash"),
            (Level::Signed, _, None) => Err("level `signed` needs a signer"),
            (Level::Unknown, ..) => Err("an entry cannot have the level `unknown`"),
            _ => Ok(()),
        }
    }
}

impl super::Lock {
    /// Sets an entry and its revision. Returns whether anything changed.
    pub fn set_runtime(&mut self, id: &str, mut entry: RuntimeEntry) -> bool {
        let held = self.runtime.get(id);
        entry.revision = held.map_or(1, |it| it.revision);
        let is_news = held != Some(&entry);
        entry.revision = entry.revision.saturating_add(u64::from(is_news && held.is_some()));
        self.runtime.insert(id.to_owned(), entry);
        is_news
    }
}
