//! What a lock says of audits, and of the items that need one.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Serialize;

use super::facts::{Facts, list, optional, present, text};
use super::fields::{Fields, Parsed};
use super::tables::{any, content, not_blank, object, time};
use crate::model::capability::Capability;
use crate::model::digest::{ContentHash, ObjectId};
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
    /// It sees the modes and names that the content hash does not.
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
    /// When `sync` first saw that the item's cap had fallen below the expiry.
    pub shortened: Option<Timestamp>,
}

/// For each requirement, the capabilities that bring an item under it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Requirements {
    pub audit: BTreeSet<Capability>,
    pub stage_1: BTreeSet<Capability>,
    pub stage_2: BTreeSet<Capability>,
}

impl Record {
    /// Its name in the lock.
    pub fn id(&self) -> String {
        ContentHash::of(&serde_json::to_vec(self).unwrap_or_default()).hex()[..12].to_owned()
    }

    pub fn is_of(&self, pin: &crate::model::digest::Pin) -> bool {
        let is_other = |it: ObjectId| it.kind() == pin.object.kind() && it != pin.object;
        self.artifact == pin.content && !self.object.is_some_and(is_other)
    }
}

impl Requirements {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn include(&self, other: &Self) -> bool {
        self.audit.is_superset(&other.audit)
            && self.stage_1.is_superset(&other.stage_1)
            && self.stage_2.is_superset(&other.stage_2)
    }

    pub fn bear_on(&self, capabilities: &BTreeSet<Capability>) -> bool {
        [&self.audit, &self.stage_1, &self.stage_2].iter().any(|it| !it.is_disjoint(capabilities))
    }

    pub(super) fn facts(&self) -> Facts {
        let Self { audit, stage_1, stage_2 } = self;
        present([
            ("require-audit", list(audit)),
            ("require-stage-1", list(stage_1)),
            ("require-stage-2", list(stage_2)),
        ])
    }

    pub(super) fn read(fields: &mut Fields<'_>) -> Parsed<Self> {
        Ok(Self {
            audit: fields.list_of("require-audit", word)?,
            stage_1: fields.list_of("require-stage-1", word)?,
            stage_2: fields.list_of("require-stage-2", word)?,
        })
    }
}

impl Audit {
    pub(super) fn facts(&self) -> Facts {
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

    pub(super) fn read(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, Self)> {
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
            Self { item: fields.required("item", any)?, record, seal, import, shortened },
        ))
    }
}
