//! `[audit.ID]`: a reviewer's verdict on some bytes.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::Serialize;

use super::Rules;
use crate::lock::Lock;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Facts, list, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::{Bases, Merger};
use crate::lock::values::{any, content, not_blank, object, time};
use crate::model::digest::{ContentHash, ObjectId, Pin};
use crate::util::words::{parse as word, word_enum};

word_enum! {
    /// What a reviewer looked at.
    AuditSubject {
        Text = "skill_text",
        Scripts = "skill_scripts",
        Protocol = "target_protocol",
        Infrastructure = "infrastructure",
        Behavior = "runtime_behavior",
    }
}

word_enum! {
    AuditOutcome {
        Passed = "passed",
        Failed = "failed",
        Inconclusive = "inconclusive",
    }
}

/// What a reviewer says of some bytes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Record {
    pub subjects: BTreeSet<AuditSubject>,
    pub artifact: ContentHash,
    /// The git object id, which covers the modes and names that the content hash leaves out.
    #[serde(skip)]
    pub object: Option<ObjectId>,
    pub scope: Option<String>,
    pub exclusions: Vec<String>,
    pub reviewer: String,
    pub reviewed_at: Timestamp,
    pub expires_at: Timestamp,
    pub outcome: AuditOutcome,
    pub report: ContentHash,
    pub report_url: Option<String>,
}

/// The files under `.trust/` that prove a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seal {
    pub bundle: ContentHash,
    pub manifest: ContentHash,
    pub bom: ContentHash,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Audit {
    /// The item that had these bytes when the audit was recorded.
    pub item: String,
    pub record: Record,
    pub seal: Option<Seal>,
    /// The import that brought it here.
    pub import: Option<String>,
    /// When `sync` first saw that this audit lasts longer than its item now allows.
    pub shortened: Option<Timestamp>,
}

impl Record {
    /// Its name in the lock.
    pub fn id(&self) -> String {
        ContentHash::of(&serde_json::to_vec(self).unwrap_or_default()).hex()[..12].to_owned()
    }

    pub fn is_of(&self, pin: &Pin) -> bool {
        let is_other = |it: ObjectId| it.kind() == pin.object.kind() && it != pin.object;
        self.artifact == pin.content && !self.object.is_some_and(is_other)
    }
}

impl Audit {
    fn facts(&self) -> Facts {
        let Self { item, record, seal, import, shortened } = self;
        let Record {
            subjects,
            artifact,
            object,
            scope,
            exclusions,
            reviewer,
            reviewed_at,
            expires_at,
            outcome,
            report,
            report_url,
        } = record;
        present([
            ("item", text(item)),
            ("reviewer", text(reviewer)),
            ("outcome", text(outcome)),
            ("subjects", list(subjects)),
            ("scope", optional(scope)),
            ("exclusions", list(exclusions)),
            ("reviewed", text(reviewed_at)),
            ("expires", text(expires_at)),
            ("shortened", shortened.and_then(text)),
            ("artifact", text(artifact)),
            ("artifact-object", object.and_then(text)),
            ("report", text(report)),
            ("report-url", optional(report_url)),
            ("bundle", seal.and_then(|it| text(it.bundle))),
            ("manifest", seal.and_then(|it| text(it.manifest))),
            ("bom", seal.and_then(|it| text(it.bom))),
            ("import", optional(import)),
        ])
    }
}

pub fn parse_audit(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, Audit)> {
    let record = Record {
        subjects: fields.list_of("subjects", word)?,
        artifact: fields.required("artifact", content)?,
        object: fields.optional("artifact-object", object)?,
        scope: fields.optional("scope", any)?,
        exclusions: fields.list("exclusions")?,
        reviewer: fields.required("reviewer", not_blank)?,
        reviewed_at: fields.required("reviewed", time)?,
        expires_at: fields.required("expires", time)?,
        outcome: fields.required("outcome", word)?,
        report: fields.required("report", content)?,
        report_url: fields.optional("report-url", any)?,
    };
    let seal = match fields.optional("bundle", content)? {
        Some(bundle) => Some(Seal {
            bundle,
            manifest: fields.required("manifest", content)?,
            bom: fields.required("bom", content)?,
        }),
        None => None,
    };
    let (import, shortened) =
        (fields.optional("import", any)?, fields.optional("shortened", time)?);
    Ok((
        id.to_owned(),
        Audit { item: fields.required("item", any)?, record, seal, import, shortened },
    ))
}

impl Rules for BTreeMap<String, Audit> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_audit)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    /// Adding an audit is safe, because its signature decides whether it counts.
    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let (old, new, lock) = (old.get(change.name), new.get(change.name), change.new);
        match (old.filter(|it| it.seal.is_some()), new, change.key) {
            // The grace period starts at `shortened`, so a late date can revive a stale audit.
            (Some(old), Some(_), "shortened")
                if old.shortened.is_none() && lock.policy.requirements.is_empty() =>
            {
                Effect::Content
            }
            (None, Some(_), "shortened") => Effect::Loosens,
            (None, ..) if old.or(new).is_some() => Effect::Content,
            (Some(old), None, _) if !is_in_use(old, lock) => Effect::Content,
            _ => Effect::Loosens,
        }
    }

    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        merger.entries(sides)
    }

    /// Takes the failed audits that the tip has gained since the merge base.
    fn as_merged(&mut self, bases: &Bases<'_, Self>) {
        let Some((old, tip)) = bases.old.zip(bases.tip) else { return };
        let failures = tip
            .iter()
            .filter(|(id, it)| it.record.outcome == AuditOutcome::Failed && !old.contains_key(*id));
        self.extend(failures.map(|(id, it)| (id.clone(), it.clone())));
    }
}

fn is_in_use(audit: &Audit, lock: &Lock) -> bool {
    lock.items.values().any(|it| audit.record.is_of(&it.pin))
}

/// Whether a failed audit may be blocking an item. Demoting its reviewer would lift that block.
pub fn has_standing_failure(lock: &Lock) -> bool {
    let mut failed = lock
        .audits
        .values()
        .filter(|it| it.seal.is_some() && it.record.outcome == AuditOutcome::Failed);
    !lock.policy.requirements.is_empty() && failed.any(|audit| is_in_use(audit, lock))
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::*;

    #[test]
    fn a_signed_audit_may_be_added_but_not_edited_or_removed_while_in_use() {
        let audited = format!("{ITEM}{FAILED_AUDIT}");
        assert_eq!(effect_of("outcome", ITEM, &audited), Content);
        assert_eq!(effect_of("outcome", &audited, &audited.replace("failed", "passed")), Loosens);
        assert_eq!(effect_of("outcome", &audited, ITEM), Loosens);
        assert_eq!(effect_of("outcome", &audited, ""), Content);
    }

    #[test]
    fn starting_a_grace_period_loosens_if_audits_are_required() {
        let shortened = format!("{FAILED_AUDIT}shortened = '2026-06-01T00:00:00Z'\n");
        assert_eq!(effect_of("shortened", FAILED_AUDIT, &shortened), Content);
        assert_eq!(effect_of("shortened", "", &shortened), Loosens);
        assert_eq!(effect_of("shortened", FAILED_AUDIT, &(shortened + REQUIRE_AUDIT)), Loosens);
    }
}
