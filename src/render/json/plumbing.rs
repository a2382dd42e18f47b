//! `hash`, `verify-bundle` and `explain`, which have no report behind them.

use std::collections::BTreeMap;

use serde::Serialize;

use super::HasJson;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::render::explain;

/// The result of `hash`.
#[derive(Serialize)]
pub struct Hashed {
    pub content: ContentHash,
}

impl HasJson for Hashed {
    type Json<'a> = &'a Self;
}

/// The result of `verify-bundle`.
#[derive(Serialize)]
pub struct Verified {
    pub ok: bool,
}

impl HasJson for Verified {
    type Json<'a> = &'a Self;
}

/// The result of `explain`: the text for each code.
#[derive(Serialize)]
pub struct Explanations(BTreeMap<Code, String>);

impl HasJson for Explanations {
    type Json<'a> = &'a Self;
}

impl From<&[Code]> for Explanations {
    fn from(codes: &[Code]) -> Self {
        Self(codes.iter().map(|&code| (code, explain(code))).collect())
    }
}
