//! The version of an item or a runtime entry, and the limits that are set on it.

use super::ITEM_PREFIX;
use super::facts::{Facts, optional, present};
use super::fields::{Fields, Parsed};
use super::values::not_blank;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Versions {
    pub current: Option<String>,
    pub pinned: Option<String>,
    pub range: Option<String>,
}

impl Versions {
    /// The subject under which advisories for the item `id` itself are recorded.
    pub fn subject(&self, id: &str) -> String {
        format!("{ITEM_PREFIX}{id}@{}", self.current.as_deref().unwrap_or_default())
    }

    pub(super) fn facts(&self) -> Facts {
        let Self { current, pinned, range } = self;
        present([
            ("version", optional(current)),
            ("pinned-version", optional(pinned)),
            ("allowed-range", optional(range)),
        ])
    }
}

pub fn parse_versions(fields: &mut Fields<'_>) -> Parsed<Versions> {
    Ok(Versions {
        current: fields.optional("version", not_blank)?,
        pinned: fields.optional("pinned-version", not_blank)?,
        range: fields.optional("allowed-range", not_blank)?,
    })
}
