//! What every command that changes something prints.

use serde::Serialize;

use super::{HasJson, each};
use crate::engine::outcome;
use crate::model::behaviour;
use crate::model::capability::Capability;
use crate::model::report::Finding;

#[derive(Serialize)]
pub struct Outcome<'a> {
    ok: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    gains: Vec<Gain<'a>>,
    steps: Vec<Step<'a>>,
    findings: &'a [Finding],
    #[serde(skip_serializing_if = "Option::is_none")]
    lock_diff: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    instructions: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trust: Option<&'a str>,
}

impl HasJson for outcome::Outcome {
    type Json<'a> = Outcome<'a>;
}

impl<'a> From<&'a outcome::Outcome> for Outcome<'a> {
    fn from(it: &'a outcome::Outcome) -> Self {
        Self {
            ok: it.exit_code() == 0,
            gains: Gain::each(&it.gains),
            steps: each(&it.steps),
            findings: &it.findings,
            lock_diff: it.lock_diff.as_deref(),
            instructions: it.instructions.as_deref(),
            trust: it.trust.as_deref(),
        }
    }
}

#[derive(Serialize)]
pub struct Step<'a> {
    action: &'a str,
    item: &'a str,
    detail: &'a str,
}

impl<'a> From<&'a outcome::Step> for Step<'a> {
    fn from(it: &'a outcome::Step) -> Self {
        Self { action: it.action, item: &it.item, detail: &it.detail }
    }
}

#[derive(Serialize)]
pub struct Gain<'a> {
    item: &'a str,
    capability: Capability,
    path: &'a str,
    line: usize,
    message: String,
}

impl<'a> Gain<'a> {
    /// Those of `gains` that are capabilities.
    pub fn each(gains: &'a [behaviour::Gain]) -> Vec<Self> {
        let one = |it: &'a behaviour::Gain| {
            Some(Self {
                item: &it.item,
                capability: it.capability()?,
                path: &it.path,
                line: it.line,
                message: it.message(),
            })
        };
        gains.iter().filter_map(one).collect()
    }
}
