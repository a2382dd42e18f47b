//! One advisory, which each fake serves in its own format.

use serde_json::{Value, json};

pub const PUBLISHED: &str = "2026-01-02T03:04:05Z";
pub const MODIFIED: &str = "2026-02-03T04:05:06Z";

#[derive(Clone, Default)]
pub struct Record {
    pub id: String,
    pub aliases: Vec<String>,
    pub spans: Vec<Span>,
    /// As GHSA records have it in OSV: `LOW`, `MODERATE`, `HIGH` or `CRITICAL`.
    pub label: Option<String>,
    /// A CVSS 3.1 vector and its score.
    pub cvss: Option<(String, f64)>,
    /// For GitHub. OSV tells malware by an id that starts with `MAL-`.
    pub is_malware: bool,
    pub is_withdrawn: bool,
}

#[derive(Clone)]
pub struct Span {
    /// As OSV spells it.
    pub ecosystem: String,
    pub name: String,
    pub introduced: String,
    pub fixed: Option<String>,
}

impl Span {
    /// Orders versions by their numbers alone, which is enough for plain releases.
    pub fn holds(&self, version: Option<&str>) -> bool {
        let numbers = |version: &str| -> Vec<u64> {
            version.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse().ok()).collect()
        };
        version.map(numbers).is_none_or(|version| {
            version >= numbers(&self.introduced)
                && self.fixed.as_ref().is_none_or(|fixed| version < numbers(fixed))
        })
    }
}

impl Record {
    pub fn new(id: &str) -> Self {
        Self { id: id.to_owned(), ..Self::default() }
    }

    /// `package` is `ECOSYSTEM/NAME`, and `versions` is `INTRODUCED..FIXED` or `INTRODUCED..`.
    pub fn affects(mut self, package: &str, versions: &str) -> Self {
        let (ecosystem, name) = package.split_once('/').unwrap();
        let (introduced, fixed) = versions.split_once("..").unwrap();
        self.spans.push(Span {
            ecosystem: ecosystem.to_owned(),
            name: name.to_owned(),
            introduced: introduced.to_owned(),
            fixed: (!fixed.is_empty()).then(|| fixed.to_owned()),
        });
        self
    }

    pub fn alias(mut self, id: &str) -> Self {
        self.aliases.push(id.to_owned());
        self
    }

    pub fn label(self, label: &str) -> Self {
        Self { label: Some(label.to_owned()), ..self }
    }

    pub fn cvss(self, vector: &str, score: f64) -> Self {
        Self { cvss: Some((vector.to_owned(), score)), ..self }
    }

    pub fn malware(self) -> Self {
        Self { is_malware: true, ..self }
    }

    pub fn withdrawn(self) -> Self {
        Self { is_withdrawn: true, ..self }
    }

    pub fn summary(&self) -> String {
        format!("Summary of {}", self.id)
    }

    /// What OSV serves, and what a folder of records holds.
    pub fn to_osv(&self) -> Value {
        let affected = self.spans.iter().map(|span| {
            let mut events = vec![json!({"introduced": span.introduced})];
            events.extend(span.fixed.iter().map(|fixed| json!({"fixed": fixed})));
            json!({
                "package": {"ecosystem": span.ecosystem, "name": span.name},
                "ranges": [{"type": "ECOSYSTEM", "events": events}],
            })
        });
        let mut record = json!({
            "schema_version": "1.7.0", "id": self.id, "summary": self.summary(),
            "published": PUBLISHED, "modified": MODIFIED, "affected": Vec::from_iter(affected),
        });
        if !self.aliases.is_empty() {
            record["aliases"] = json!(self.aliases);
        }
        if let Some((vector, _)) = &self.cvss {
            record["severity"] = json!([{"type": "CVSS_V3", "score": vector}]);
        }
        if let Some(label) = &self.label {
            record["database_specific"] = json!({"severity": label});
        }
        if self.is_withdrawn {
            record["withdrawn"] = MODIFIED.into();
        }
        record
    }
}
