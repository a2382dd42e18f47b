//! A record in the OSV format, whether the service or a folder supplied it.

use std::cmp::Ordering;

use serde::Deserialize;
use serde_json::Value as Json;

use super::Advisory;
use super::affected::{Affected, Span};
use super::model::{MALICIOUS_CODE, is_id, is_link, one_line};
use crate::model::advisory::{Rating, Severity};
use crate::model::package::ecosystem::Ecosystem;
use crate::model::package::range::{Operator, Range, Term};
use crate::model::package::subject::{Identity, Query};
use crate::model::package::version::{compare, is_plausible, is_version};

/// A list that a writer may leave out or give as `null`.
type List<T> = Option<Vec<T>>;

#[derive(Default, Deserialize)]
pub struct Record {
    pub id: String,
    aliases: List<String>,
    summary: Option<String>,
    details: Option<String>,
    published: Option<String>,
    modified: Option<String>,
    withdrawn: Option<String>,
    severity: List<Scoring>,
    affected: List<Entry>,
    references: List<Reference>,
    #[serde(default)]
    database_specific: Json,
}

#[derive(Deserialize)]
struct Scoring {
    score: String,
}

#[derive(Deserialize)]
struct Reference {
    #[serde(rename = "type")]
    kind: Option<String>,
    url: Option<String>,
}

#[derive(Deserialize)]
struct Entry {
    package: Option<Package>,
    ranges: List<Timeline>,
    versions: List<String>,
    severity: List<Scoring>,
    #[serde(default)]
    database_specific: Json,
}

#[derive(Deserialize)]
struct Package {
    ecosystem: Option<String>,
    name: Option<String>,
    purl: Option<String>,
}

#[derive(Deserialize)]
struct Timeline {
    #[serde(rename = "type")]
    kind: String,
    events: Vec<Event>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Event {
    Introduced(String),
    Fixed(String),
    LastAffected(String),
    Limit(String),
}

impl Record {
    /// A record of which nothing else is known.
    pub fn with_id(id: &str) -> Self {
        Self { id: id.to_owned(), ..Self::default() }
    }

    pub fn is_withdrawn(&self) -> bool {
        self.withdrawn.as_ref().is_some_and(|date| !date.is_empty())
    }

    /// The packages and items that it names.
    pub fn identities(&self) -> impl Iterator<Item = Identity> {
        self.affected.iter().flatten().filter_map(Entry::identity)
    }

    fn entries_for(&self, query: &Query<'_>) -> impl Iterator<Item = &Entry> {
        let wanted = query.identities();
        let entries = self.affected.iter().flatten();
        entries.filter(move |entry| entry.identity().is_some_and(|named| wanted.contains(&named)))
    }

    pub fn affected(&self, query: &Query<'_>) -> Affected {
        let mut affected = Affected::default();
        for entry in self.entries_for(query) {
            let mut is_stated = entry.versions.iter().flatten().next().is_some();
            affected.versions.extend(entry.versions.iter().flatten().cloned());
            for timeline in entry.ranges.iter().flatten().filter(|each| each.kind != "GIT") {
                match timeline.spans(query.ecosystem) {
                    Some(spans) => affected.spans.extend(spans),
                    None => affected.is_vague = true,
                }
                is_stated = true;
            }
            // Few items have versions, so a record that gives none means the item as such.
            if query.ecosystem == Ecosystem::Item && !is_stated && entry.ranges.is_none() {
                let range = Range(Vec::new());
                affected.spans.push(Span { range, order: query.ecosystem, fixed: None });
            } else {
                affected.is_vague |= !is_stated;
            }
        }
        affected
    }

    /// The advisory as it applies to one subject, since each package may have its own rating.
    pub fn advisory(&self, query: &Query<'_>) -> Advisory {
        let entries: Vec<_> = self.entries_for(query).collect();
        let scorings = entries.iter().map(|entry| &entry.severity).chain([&self.severity]);
        let rating = scorings.flatten().flatten().filter_map(|s| Rating::of_vector(&s.score)).max();
        let extras = || {
            entries.iter().map(|entry| &entry.database_specific).chain([&self.database_specific])
        };
        let label = extras().find_map(|extra| Severity::from_label(extra["severity"].as_str()?));

        let aliases = self.aliases.iter().flatten().filter(|id| is_id(id) && **id != self.id);
        let lists = |key: &str, word: &str| {
            extras().filter_map(|extra| extra[key].as_array()).flatten().any(|each| each == word)
        };
        let is_malware = aliases.clone().chain([&self.id]).any(|id| id.starts_with("MAL-"))
            || lists("cwe_ids", MALICIOUS_CODE)
            || lists("categories", "malicious");

        let links = self.references.iter().flatten().filter_map(|reference| {
            let url = reference.url.as_ref().filter(|url| is_link(url))?;
            Some((reference.kind.as_deref() != Some("ADVISORY"), url))
        });
        let mut texts = [&self.summary, &self.details].into_iter().flatten().map(|t| one_line(t));
        Advisory {
            id: self.id.clone(),
            aliases: aliases.cloned().collect(),
            severity: Severity::judge(is_malware, label, rating),
            score: rating.map(|rating| rating.score),
            is_malware,
            summary: texts.find(|line| !line.is_empty()).unwrap_or_default(),
            url: links.min_by_key(|(is_other, _)| *is_other).map(|(_, url)| url.clone()),
            published: self.published.as_ref().and_then(|date| date.parse().ok()),
            modified: self.modified.as_ref().and_then(|date| date.parse().ok()),
        }
    }
}

impl Entry {
    fn identity(&self) -> Option<Identity> {
        let package = self.package.as_ref()?;
        let ecosystem = package.ecosystem.as_deref().and_then(Ecosystem::of_osv_name);
        match (ecosystem, &package.name) {
            (Some(ecosystem), Some(name)) => Some(Identity::new(ecosystem, name)),
            _ => Identity::of_purl(package.purl.as_ref()?),
        }
    }
}

impl Event {
    /// `None` for the start of time.
    fn version(&self) -> Option<&str> {
        match self {
            Self::Introduced(version) if version == "0" => None,
            Self::Introduced(version)
            | Self::Fixed(version)
            | Self::LastAffected(version)
            | Self::Limit(version) => Some(version),
        }
    }
}

impl Timeline {
    /// `None` if the events do not say what is affected.
    fn spans(&self, ecosystem: Ecosystem) -> Option<Vec<Span>> {
        let order = match self.kind.as_str() {
            "SEMVER" => Ecosystem::Npm,
            "ECOSYSTEM" => ecosystem,
            _ => return None,
        };
        let (limits, mut events): (Vec<_>, Vec<_>) =
            self.events.iter().partition(|event| matches!(event, Event::Limit(_)));
        let versions = || events.iter().filter_map(|event| event.version());
        if !versions().all(is_plausible) {
            return None;
        }
        let by_version = |a: &str, b: &str| compare(order, a, b).unwrap_or(Ordering::Equal);
        // Events that cannot be ordered are taken as listed.
        if versions().all(|version| is_version(order, version)) {
            events.sort_by(|a, b| match (a.version(), b.version()) {
                (Some(a), Some(b)) => by_version(a, b),
                (a, b) => a.is_some().cmp(&b.is_some()),
            });
        }

        let term = |operator, version: &str| Term { operator, version: version.to_owned() };
        let (mut spans, mut is_open) = (Vec::<Span>::new(), false);
        for event in events {
            match (event, spans.last_mut().filter(|_| is_open)) {
                (Event::Introduced(_), None) => {
                    let start = event.version().map(|version| term(Operator::AtLeast, version));
                    spans.push(Span { range: Range(Vec::from_iter(start)), order, fixed: None });
                }
                (Event::Fixed(version), Some(span)) => {
                    span.range.0.push(term(Operator::Below, version));
                    span.fixed = Some(version.clone());
                }
                (Event::LastAffected(version), Some(span)) => {
                    span.range.0.push(term(Operator::AtMost, version));
                }
                _ => {}
            }
            is_open = matches!(event, Event::Introduced(_));
        }

        // A version must be below one limit, so the highest decides, and `*` lifts them all.
        let limits = limits.iter().filter_map(|event| event.version());
        if limits.clone().all(|limit| is_version(order, limit))
            && let Some(limit) = limits.max_by(|a, b| by_version(a, b))
        {
            spans.iter_mut().for_each(|span| span.range.0.push(term(Operator::Below, limit)));
        }
        (!spans.is_empty()).then_some(spans)
    }
}
