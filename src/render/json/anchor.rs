//! `anchor prepare` and `anchor status`.

use serde::Serialize;

use super::{HasJson, each};
use crate::anchor::validation::{self, Claim};
use crate::anchor::{Transaction, reputation};
use crate::commands::anchor::{prepare, status};
use crate::model::report::Finding;

/// A transaction is embedded as it is, so that a person reads exactly what the wallet will get.
impl HasJson for Transaction {
    type Json<'a> = &'a Self;
}

#[derive(Serialize)]
pub struct Prepared<'a> {
    item: &'a str,
    chain: u64,
    registry: String,
    agent: Option<&'a str>,
    manifest: Written<'a>,
    bom: Written<'a>,
    transactions: &'a [Transaction],
}

impl HasJson for prepare::Prepared {
    type Json<'a> = Prepared<'a>;
}

impl<'a> From<&'a prepare::Prepared> for Prepared<'a> {
    fn from(it: &'a prepare::Prepared) -> Self {
        Self {
            item: &it.item,
            chain: it.chain,
            registry: it.registry.to_string(),
            agent: it.agent.as_deref(),
            manifest: (&it.manifest).into(),
            bom: (&it.bom).into(),
            transactions: &it.transactions,
        }
    }
}

#[derive(Serialize)]
pub struct Written<'a> {
    uri: &'a str,
    file: &'a str,
}

impl<'a> From<&'a prepare::Written> for Written<'a> {
    fn from(it: &'a prepare::Written) -> Self {
        Self { uri: &it.uri, file: &it.file }
    }
}

#[derive(Serialize)]
pub struct Status<'a> {
    item: &'a str,
    chain: u64,
    registry: String,
    /// Text, because an agent id may be too large for a JSON number.
    agent: String,
    owner: String,
    validations: Option<Vec<Validation>>,
    other_requests: usize,
    dimensions: Option<Vec<Dimension<'a>>>,
    findings: &'a [Finding],
}

impl HasJson for status::Status {
    type Json<'a> = Status<'a>;
}

impl<'a> From<&'a status::Status> for Status<'a> {
    fn from(it: &'a status::Status) -> Self {
        Self {
            item: &it.item,
            chain: it.chain,
            registry: it.registry.to_string(),
            agent: it.agent.to_string(),
            owner: it.owner.to_string(),
            validations: it.validations.as_deref().map(each),
            other_requests: it.other_requests,
            dimensions: it.dimensions.as_deref().map(each),
            findings: &it.findings,
        }
    }
}

#[derive(Serialize)]
pub struct Validation {
    claim: Claim,
    validator: String,
    request: String,
    #[serde(flatten)]
    standing: Standing,
}

impl From<&status::Row> for Validation {
    fn from(it: &status::Row) -> Self {
        Self {
            claim: it.claim,
            validator: it.validator.to_string(),
            request: it.request.to_string(),
            standing: it.standing.into(),
        }
    }
}

#[derive(Serialize)]
#[serde(tag = "state", content = "score", rename_all = "lowercase")]
pub enum Standing {
    Pending,
    Answered(u8),
    Unknown,
}

impl From<validation::Standing> for Standing {
    fn from(it: validation::Standing) -> Self {
        match it {
            validation::Standing::Pending => Self::Pending,
            validation::Standing::Answered(score) => Self::Answered(score),
            validation::Standing::Unknown => Self::Unknown,
        }
    }
}

#[derive(Serialize)]
pub struct Dimension<'a> {
    tag1: &'a str,
    tag2: &'a str,
    feedback: Vec<Feedback<'a>>,
}

impl<'a> From<&'a reputation::Dimension> for Dimension<'a> {
    fn from(it: &'a reputation::Dimension) -> Self {
        Self { tag1: &it.tag1, tag2: &it.tag2, feedback: each(&it.feedback) }
    }
}

#[derive(Serialize)]
pub struct Feedback<'a> {
    client: String,
    index: u64,
    value: &'a str,
}

impl<'a> From<&'a reputation::Feedback> for Feedback<'a> {
    fn from(it: &'a reputation::Feedback) -> Self {
        Self { client: it.client.to_string(), index: it.index, value: &it.value }
    }
}
