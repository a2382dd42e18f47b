//! The eleven questions, and the form of an answer.

use std::fmt;

use serde::Serialize;

use crate::model::capability::Capability;
use crate::util::words::word_enum;

word_enum! {
    /// An answer, mildest first, so that the greatest of several is their worst case.
    Value {
        False = "false",
        Unknown = "unknown",
        True = "true",
    }
}

word_enum! {
    Confidence {
        Low = "low",
        Medium = "medium",
        High = "high",
    }
}

word_enum! {
    /// Where an answer comes from, firmest first.
    Source {
        /// Frontmatter, or a config entry.
        Declared = "declared",
        /// A command or a script.
        Extracted = "extracted",
        /// Prose.
        Inferred = "inferred",
        /// A person's `TRUST.md`.
        Overlay = "overlay",
        Unknown = "unknown",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Evidence {
    /// From the item's folder. For a single file or a config entry, the file's name.
    pub file: String,
    pub line: usize,
    /// In the scanner's own words, so it never quotes a secret.
    pub what: String,
}

/// `FILE:LINE`.
impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Claim {
    pub value: Value,
    pub confidence: Confidence,
    pub source: Source,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub under_validated: bool,
    /// Strongest first. Never empty for `true`; for `unknown`, what raised the doubt.
    pub evidence: Vec<Evidence>,
}

impl Claim {
    pub(super) fn new(
        capability: Capability,
        value: Value,
        source: Source,
        evidence: Vec<Evidence>,
    ) -> Self {
        let source = if value == Value::Unknown { Source::Unknown } else { source };
        let under_validated = capability.is_under_validated();
        let confidence = match source {
            _ if under_validated => Confidence::Low,
            Source::Declared => Confidence::High,
            Source::Extracted | Source::Overlay => Confidence::Medium,
            Source::Inferred | Source::Unknown => Confidence::Low,
        };
        Self { value, confidence, source, under_validated, evidence }
    }
}

impl Capability {
    /// Whether it is critical, and not yet shown to meet its floor on labels held out.
    pub fn is_under_validated(self) -> bool {
        self.is_critical() && !super::validation::meets_floor(self)
    }
}
