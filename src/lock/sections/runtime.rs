//! `[runtime.ID]`: content outside the repository, whose bytes an agent's runtime hands over.

use std::collections::{BTreeMap, BTreeSet};

use super::Rules;
use crate::lock::Watched;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Facts, list, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::Merger;
use crate::lock::values::{any, digest};
use crate::lock::versions::{Versions, parse_versions};
use crate::lock::{Item, Lock};
use crate::model::digest::Digest;
use crate::model::item::{Kind, Level};
use crate::util::words::parse as word;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RuntimeEntry {
    pub kind: Kind,
    pub level: Level,
    /// `None` until a `known` entry is first loaded.
    pub hash: Option<Digest>,
    pub signer: Option<String>,
    /// A signature over the bytes themselves, in base64.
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

    /// An entry with the fields that it has in common with `item`.
    pub fn like(item: &Item) -> Self {
        Self {
            hash: Some(item.sha512.clone().unwrap_or(item.pin.content.into())),
            signer: item.signed_by.as_ref().map(|it| it.signer.clone()),
            versions: item.versions.clone(),
            packages: item.packages.clone(),
            reason: item.reason.clone(),
            ..Self::new(item.kind, item.level)
        }
    }

    /// The same for a watched item, which has no hash.
    pub fn like_watched(record: &Watched) -> Self {
        Self {
            packages: record.behaviour.packages.clone(),
            reason: record.reason.clone(),
            ..Self::new(record.kind, Level::Watched)
        }
    }

    pub fn check(&self) -> Result<(), &'static str> {
        match (self.level, &self.hash, &self.signer) {
            (Level::Pinned, None, _) => Err("level `pinned` needs a hash"),
            (Level::Signed, _, None) => Err("level `signed` needs a signer"),
            (Level::Watched, ..) => Err("only a file or folder of the project can be watched"),
            (Level::Unknown, ..) => Err("an entry cannot have the level `unknown`"),
            _ => Ok(()),
        }
    }

    pub fn facts(&self) -> Facts {
        let Self { kind, level, hash, signer, signature, versions, packages, reason, revision } =
            self;
        let terms = present([
            ("kind", text(kind)),
            ("level", text(level)),
            ("hash", hash.as_ref().and_then(text)),
            ("signer", optional(signer)),
            ("signature", optional(signature)),
        ]);
        let rest = present([
            ("packages", list(packages)),
            ("reason", optional(reason)),
            ("revision", text(revision)),
        ]);
        [terms, versions.facts(), rest].concat()
    }
}

impl Lock {
    /// Sets an entry and its revision. Returns whether anything changed.
    pub fn set_runtime(&mut self, id: &str, mut entry: RuntimeEntry) -> bool {
        let held = self.runtime.get(id);
        entry.revision = held.map_or(1, |it| it.revision);
        let is_changed = held != Some(&entry);
        entry.revision = entry.revision.saturating_add(u64::from(is_changed && held.is_some()));
        self.runtime.insert(id.to_owned(), entry);
        is_changed
    }
}

fn parse_runtime(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, RuntimeEntry)> {
    let entry = RuntimeEntry {
        kind: fields.required("kind", word)?,
        level: fields.required("level", word)?,
        hash: fields.optional("hash", digest)?,
        signer: fields.optional("signer", any)?,
        signature: fields.optional("signature", any)?,
        versions: parse_versions(fields)?,
        packages: fields.list_of("packages", any)?,
        reason: fields.optional("reason", any)?,
        revision: fields
            .optional("revision", |text| text.parse().map_err(|_| "expected digits".to_owned()))?
            .unwrap_or(1),
    };
    entry.check().map_err(|why| fields.problem(why))?;
    Ok((id.to_owned(), entry))
}

impl Rules for BTreeMap<String, RuntimeEntry> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_runtime)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    /// A reviewer cannot see an entry's bytes, so only its remarks may change without approval.
    fn effect(_: &Self, _: &Self, change: &ChangedKey<'_>) -> Effect {
        match change.key {
            "reason" | "revision" => Effect::Neutral,
            _ => Effect::Loosens,
        }
    }

    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        merger.entries(sides)
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::effect_of;

    #[test]
    fn only_remarks_change_without_approval() {
        let entry = "[runtime.a]\nkind = 'skill'\nlevel = 'pinned'\nhash = 'HASH_A'\n";
        assert_eq!(effect_of("hash", "", entry), Loosens);
        assert_eq!(effect_of("hash", entry, ""), Loosens);
        assert_eq!(effect_of("hash", entry, &entry.replace("_A", "_B")), Loosens);
        for key in ["reason", "revision"] {
            assert_eq!(effect_of(key, entry, &format!("{entry}{key} = '2'")), Neutral);
        }
    }
}
