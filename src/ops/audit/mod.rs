//! `audit`: records, their proofs, and the reviewers whose word counts.

pub(super) mod assess;
pub mod corpus;
pub mod listing;
mod proof;
pub mod provenance;
pub mod record;
pub mod reviewers;
pub(super) mod upkeep;

use std::path::Path;

use crate::canonical;
use crate::code::Code;
use crate::error::{Error, Result};

/// The canonical JSON of a JSON or YAML file.
pub fn canonicalize(file: &Path) -> Result<Vec<u8>> {
    let (name, bytes) = (file.to_string_lossy(), super::root::read_file(file, Code::Usage)?);
    let value = canonical::parse(&name, &bytes);
    value.map(|it| canonical::to_bytes(&it)).map_err(|why| {
        Error::usage(format!("{name} has no canonical form: {why}"), "correct that line")
    })
}
