//! `GET /advisories`, with cursors and an hourly allowance.

use serde_json::{Value, json};

use super::record::{MODIFIED, PUBLISHED, Record, Span};
use super::server::{Behaviour, Clock, Reply, Request, Server};

const HOUR: i64 = 3600;
const MAX_ADDRESS_BYTES: usize = 8192;

pub struct GitHub {
    pub records: Vec<Record>,
    /// The one token that it accepts. A request may also have none.
    pub token: Option<String>,
    pub max_page_size: usize,
    /// How many requests are left until `reset`, when there are 60 again.
    pub remaining: usize,
    pub reset: i64,
    clock: Clock,
}

fn ecosystem_of(span: &Span) -> String {
    match span.ecosystem.as_str() {
        "PyPI" => "pip".to_owned(),
        "crates.io" => "rust".to_owned(),
        "Packagist" => "composer".to_owned(),
        "Hex" => "erlang".to_owned(),
        other => other.to_lowercase(),
    }
}

fn kind_of(record: &Record) -> &'static str {
    if record.is_malware { "malware" } else { "reviewed" }
}

fn listing(record: &Record) -> Value {
    let vulnerabilities = record.spans.iter().map(|span| {
        let range = match (span.introduced.as_str(), &span.fixed) {
            ("0", Some(fixed)) => format!("< {fixed}"),
            (first, Some(fixed)) => format!(">= {first}, < {fixed}"),
            (first, None) => format!(">= {first}"),
        };
        json!({
            "package": {"ecosystem": ecosystem_of(span), "name": span.name},
            "vulnerable_version_range": range, "first_patched_version": span.fixed,
        })
    });
    let cve = record.aliases.iter().find(|id| id.starts_with("CVE-"));
    let mut identifiers = vec![json!({"type": "GHSA", "value": record.id})];
    identifiers.extend(cve.map(|id| json!({"type": "CVE", "value": id})));
    let label = record.label.as_deref().unwrap_or("unknown").to_lowercase();
    let (vector, score) = record.cvss.clone().unzip();
    json!({
        "ghsa_id": record.id, "cve_id": cve, "identifiers": identifiers, "type": kind_of(record),
        "summary": record.summary(), "severity": label.replace("moderate", "medium"), "cwes": [],
        "published_at": PUBLISHED, "updated_at": MODIFIED,
        "withdrawn_at": record.is_withdrawn.then_some(MODIFIED),
        "cvss_severities": {
            "cvss_v3": {"vector_string": vector, "score": score.unwrap_or(0.0)},
            "cvss_v4": {"vector_string": null, "score": 0.0},
        },
        "vulnerabilities": Vec::from_iter(vulnerabilities),
    })
}

impl GitHub {
    pub fn start(records: &[Record], clock: &Clock) -> Server<Self> {
        let (records, reset, clock) = (records.to_vec(), clock.now() + HOUR, clock.clone());
        Self { records, token: None, max_page_size: 100, remaining: 60, reset, clock }.serve()
    }

    /// Withdrawn advisories are listed too, since nothing promises that they are not.
    fn list(&self, request: &Request) -> Reply {
        let kind = request.parameter("type").unwrap_or("reviewed".to_owned());
        let (ecosystem, affects) = (request.parameter("ecosystem"), request.parameter("affects"));
        let is_asked = |span: &Span| {
            let is_named = |package: &str| match package.rsplit_once('@') {
                Some((name, version)) if !name.is_empty() => {
                    name == span.name && span.holds(Some(version))
                }
                _ => package == span.name,
            };
            ecosystem.as_ref().is_none_or(|it| *it == ecosystem_of(span))
                && affects.as_ref().is_none_or(|list| list.split(',').any(is_named))
        };
        let number = |name| request.parameter(name).map(|it| it.parse::<usize>().unwrap());
        let start = number("after").unwrap_or(0);
        let end = start + number("per_page").unwrap_or(30).min(self.max_page_size);
        let hits: Vec<_> = (self.records.iter())
            .filter(|record| kind_of(record) == kind && record.spans.iter().any(is_asked))
            .collect();
        let page: Value = hits.iter().take(end).skip(start).map(|it| listing(it)).collect();
        let link = |cursor: &str, at: usize, relation: &str| {
            let mut url = request.url.clone();
            let kept = request.url.query_pairs().filter(|(key, _)| key != "after");
            url.query_pairs_mut().clear().extend_pairs(kept).append_pair(cursor, &at.to_string());
            format!("<{url}>; rel=\"{relation}\"")
        };
        let mut links = Vec::from_iter((start > 0).then(|| link("before", start, "prev")));
        links.extend((end < hits.len()).then(|| link("after", end, "next")));
        let reply = Reply::new(200, page);
        if links.is_empty() { reply } else { reply.header("link", links.join(", ")) }
    }
}

impl Behaviour for GitHub {
    fn answer(&mut self, request: &Request) -> Reply {
        let refusal = |status, message: &str| Reply::new(status, json!({"message": message}));
        let accepted = self.token.as_ref().map(|token| format!("Bearer {token}"));
        if request.headers.get("authorization").is_some_and(|it| Some(it) != accepted.as_ref()) {
            return refusal(401, "unknown token");
        }
        if self.clock.now() >= self.reset {
            (self.remaining, self.reset) = (60, self.clock.now() + HOUR);
        }
        let reply = match request.url.path() {
            _ if self.remaining == 0 => refusal(403, "over the rate limit"),
            _ if request.url.as_str().len() > MAX_ADDRESS_BYTES => refusal(414, "too long"),
            "/advisories" => self.list(request),
            _ => refusal(404, "not found"),
        };
        self.remaining = self.remaining.saturating_sub(1);
        reply
            .header("x-ratelimit-remaining", self.remaining)
            .header("x-ratelimit-reset", self.reset)
    }
}
