//! The in-toto Statement of an audit.

use serde_json::{Value, json};

use super::policy::moment;
use crate::lock::{AuditOutcome, Record, Reviewer, ReviewerTier};
use crate::model::digest::{ContentHash, parse_object};
use crate::scan::{EXTRACTOR_VERSION, TAXONOMY_VERSION, hostlist_version};
use crate::signing::oms::STATEMENT_TYPE;
use crate::util::words::Word;

pub const AUDIT: &str = "https://cryptoskill.org/attestations/skill-audit/v1";
pub const CORPUS: &str = "https://cryptoskill.org/attestations/skill-corpus/v1";

/// The digests of the canonical files that a statement names.
#[derive(Clone, Copy)]
pub struct Documents {
    pub manifest: ContentHash,
    pub bom: ContentHash,
    pub policy: ContentHash,
}

pub struct Statement {
    pub record: Record,
    pub documents: Documents,
    pub taxonomy: u64,
    /// What the signer says of their own.
    pub tier: ReviewerTier,
}

/// `predicate` gets the versions of the scanner that stood behind it.
pub fn wrap(name: &str, subject: ContentHash, sort: &str, mut predicate: Value) -> Vec<u8> {
    predicate["extractor_version"] = EXTRACTOR_VERSION.to_string().into();
    predicate["taxonomy_version"] = TAXONOMY_VERSION.into();
    predicate["hostlist_version"] = hostlist_version().into();
    predicate.as_object_mut().into_iter().for_each(|it| it.retain(|_, field| !field.is_null()));
    crate::syntax::canonical::to_bytes(&json!({
        "_type": STATEMENT_TYPE,
        "subject": [{"name": name, "digest": {"sha256": subject.hex()}}],
        "predicateType": sort,
        "predicate": predicate,
    }))
}

pub fn write(item: &str, record: &Record, reviewer: &Reviewer, documents: Documents) -> Vec<u8> {
    let predicate = json!({
        "manifest_digest": documents.manifest,
        "bom_digest": documents.bom,
        "report_digest": record.report,
        "reviewer_tiers_digest": documents.policy,
        "reviewed_at": record.reviewed_at,
        "expires_at": record.expires_at,
        "reviewer": {"name": record.reviewer, "identity": reviewer.credential.identity(), "tier": reviewer.tier},
        "subjects": record.subjects,
        "artifact_object": record.object.map(|it| it.to_string()),
        "scope": record.scope,
        "exclusions": record.exclusions,
        "outcome": record.outcome,
        "report_url": record.report_url,
    });
    wrap(item, record.artifact, AUDIT, predicate)
}

/// The SHA-256 of its first subject.
pub fn subject_of(statement: &Value) -> Option<ContentHash> {
    let hex = statement["subject"][0]["digest"]["sha256"].as_str()?;
    ContentHash::parse(&format!("sha256:{}", hex.to_ascii_lowercase()))
}

/// The predicate, if the statement is of this `sort` and has one subject.
pub fn predicate_of<'s>(statement: &'s Value, sort: &str) -> Result<&'s Value, String> {
    if statement["_type"] != STATEMENT_TYPE || statement["predicateType"] != sort {
        return Err(format!("it is not an in-toto Statement with the predicate type {sort}"));
    }
    let has_one = statement["subject"].as_array().is_some_and(|all| all.len() == 1)
        && subject_of(statement).is_some();
    has_one
        .then_some(&statement["predicate"])
        .ok_or("it does not have one subject with a SHA-256".to_owned())
}

struct Predicate<'s>(&'s Value);

impl Predicate<'_> {
    /// `name` has dots between its parts.
    fn optional<T>(
        &self,
        name: &str,
        read: impl Fn(&Value) -> Option<T>,
    ) -> Result<Option<T>, String> {
        match name.split('.').fold(self.0, |it, part| &it[part]) {
            Value::Null => Ok(None),
            field => read(field).map(Some).ok_or_else(|| format!("its `{name}` is malformed")),
        }
    }

    fn required<T>(&self, name: &str, read: impl Fn(&Value) -> Option<T>) -> Result<T, String> {
        self.optional(name, read)?.ok_or_else(|| format!("its predicate lacks `{name}`"))
    }
}

pub fn read(statement: &Value) -> Result<Statement, String> {
    fn word<W: Word>(field: &Value) -> Option<W> {
        W::from_word(field.as_str()?)
    }
    let fields = Predicate(predicate_of(statement, AUDIT)?);
    let text = |it: &Value| it.as_str().filter(|it| !it.trim().is_empty()).map(str::to_owned);
    let (digest, time) =
        (|it: &Value| ContentHash::parse(it.as_str()?), |it: &Value| moment(it.as_str()?));
    for name in ["extractor_version", "hostlist_version", "reviewer.identity"] {
        fields.required(name, text)?;
    }
    let record = Record {
        subjects: fields
            .optional("subjects", |it| it.as_array()?.iter().map(word).collect())?
            .unwrap_or_default(),
        artifact: subject_of(statement).ok_or("it has no subject")?,
        object: fields.optional("artifact_object", |it| parse_object(it.as_str()?))?,
        scope: fields.optional("scope", text)?,
        exclusions: fields
            .optional("exclusions", |it| it.as_array()?.iter().map(text).collect())?
            .unwrap_or_default(),
        reviewer: fields.required("reviewer.name", text)?,
        reviewed_at: fields.required("reviewed_at", time)?,
        expires_at: fields.required("expires_at", time)?,
        outcome: fields.optional("outcome", word)?.unwrap_or(AuditOutcome::Inconclusive),
        report: fields.required("report_digest", digest)?,
        report_url: fields.optional("report_url", text)?,
    };
    let documents = Documents {
        manifest: fields.required("manifest_digest", digest)?,
        bom: fields.required("bom_digest", digest)?,
        policy: fields.required("reviewer_tiers_digest", digest)?,
    };
    Ok(Statement {
        record,
        documents,
        taxonomy: fields.required("taxonomy_version", Value::as_u64)?,
        tier: fields.required("reviewer.tier", word)?,
    })
}

/// The report of an audit that came with none.
pub fn plain_report(record: &Record) -> Vec<u8> {
    let Record { artifact, reviewer, reviewed_at, outcome, .. } = record;
    let scope = record.scope.as_deref().unwrap_or_default();
    let left_out =
        String::from_iter(record.exclusions.iter().map(|it| format!("Not covered: {it}\n")));
    format!("Audit of {artifact}\nBy {reviewer}, {reviewed_at}\nOutcome: {outcome}\n\n{scope}\n{left_out}").into_bytes()
}
