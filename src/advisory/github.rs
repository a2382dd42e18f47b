//! GitHub's global advisories. It is asked by name alone; versions are compared here.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use super::affected::{Affected, Span};
use super::model::{MALICIOUS_CODE, is_id, one_line};
use super::service::{Manners, Service, message_in};
use super::{Advisory, Answer, Endpoint, Match, Waiter};
use crate::model::advisory::{Rating, Score, Severity, Source};
use crate::model::error::Result;
use crate::model::package::range::Range;
use crate::model::package::subject::Query;
use crate::remote::http::{Reply, Url};

const MANNERS: Manners = Manners {
    source: Source::GitHub,
    name: "GitHub",
    is_rate_limit,
    cool_off_seconds: 60,
    token_variable: Some("GITHUB_TOKEN"),
};
/// Malware is left out unless it is asked for by itself.
const KINDS: [&str; 2] = ["reviewed", "malware"];
const MAX_PAGES: usize = 100;
/// Keeps an address under the usual limit of 8 KB, even with every character escaped.
const MAX_NAMES_BYTES: usize = 2000;

#[derive(Deserialize)]
struct Listing {
    ghsa_id: String,
    cve_id: Option<String>,
    #[serde(rename = "type")]
    kind: Option<String>,
    summary: Option<String>,
    severity: Option<String>,
    published_at: Option<String>,
    updated_at: Option<String>,
    withdrawn_at: Option<String>,
    identifiers: Option<Vec<Identifier>>,
    cwes: Option<Vec<Weakness>>,
    cvss_severities: Option<Scores>,
    vulnerabilities: Option<Vec<Vulnerability>>,
}

#[derive(Deserialize)]
struct Identifier {
    value: String,
}

#[derive(Deserialize)]
struct Weakness {
    cwe_id: String,
}

#[derive(Deserialize)]
struct Scores {
    cvss_v3: Option<Cvss>,
    cvss_v4: Option<Cvss>,
}

#[derive(Deserialize)]
struct Cvss {
    score: Option<f64>,
}

#[derive(Deserialize)]
struct Vulnerability {
    package: Option<Package>,
    vulnerable_version_range: Option<String>,
    first_patched_version: Option<String>,
}

#[derive(Deserialize)]
struct Package {
    ecosystem: Option<String>,
    name: Option<String>,
}

/// GitHub also answers 403 to a token that lacks a permission or comes from a barred address, which
/// no wait mends. A secondary rate limit may show in nothing but the message.
fn is_rate_limit(reply: &Reply) -> bool {
    reply.header("retry-after").is_some()
        || reply.header("x-ratelimit-remaining") == Some("0")
        || message_in(reply).to_ascii_lowercase().contains("rate limit")
}

pub fn ask(endpoint: &Endpoint, queries: &[Query<'_>], waiter: &dyn Waiter) -> Result<Answer> {
    let mut by_ecosystem = BTreeMap::<_, Vec<_>>::new();
    for query in queries {
        if let Some(ecosystem) = query.ecosystem.github_name() {
            by_ecosystem.entry(ecosystem).or_default().push(query);
        }
    }
    let mut answer = Answer::default();
    if by_ecosystem.is_empty() {
        return Ok(answer);
    }
    let mut headers = vec![
        ("accept", "application/vnd.github+json".to_owned()),
        ("x-github-api-version", "2022-11-28".to_owned()),
    ];
    headers.extend(endpoint.token.iter().map(|token| ("authorization", format!("Bearer {token}"))));
    let service = Service::open(&MANNERS, endpoint, &headers, waiter)?;

    for (ecosystem, queries) in by_ecosystem {
        for names in name_lists(&queries) {
            for kind in KINDS {
                let mut url = service.url(&["advisories"]);
                url.query_pairs_mut().extend_pairs([
                    ("type", kind),
                    ("ecosystem", ecosystem),
                    ("affects", &names),
                    ("per_page", "100"),
                ]);
                read_pages(&service, url, &queries, &mut answer.matches)?;
            }
        }
        answer.covered.extend(queries.iter().map(|query| query.subject.clone()));
    }
    Ok(answer)
}

/// The names, joined by commas into lists that each fit in an address.
fn name_lists(queries: &[&Query<'_>]) -> Vec<String> {
    // Advisories spell a Python package as its author does, or in the normal form.
    let names = queries.iter().flat_map(|query| [query.name.clone(), query.registry_name()]);
    let mut lists = Vec::<String>::new();
    for name in BTreeSet::from_iter(names) {
        match lists.last_mut().filter(|list| list.len() + name.len() < MAX_NAMES_BYTES) {
            Some(list) => list.extend([",", &name]),
            None => lists.push(name),
        }
    }
    lists
}

fn read_pages(
    service: &Service<'_>,
    mut url: Url,
    queries: &[&Query<'_>],
    matches: &mut Vec<Match>,
) -> Result<()> {
    for _ in 0..MAX_PAGES {
        let reply = service.request(&url, None)?;
        for listing in service.parse::<Vec<Listing>>(&reply)? {
            if !is_id(&listing.ghsa_id) {
                return Err(service.nonsense("it lists something that is not an advisory id"));
            }
            if listing.withdrawn_at.is_none() {
                let advisory = listing.advisory();
                let judge = |query: &&Query<'_>| listing.affected(query)?.judge(query, &advisory);
                matches.extend(queries.iter().filter_map(judge));
            }
        }
        let Some(next) = next_link(&reply) else { return Ok(()) };
        url = url.join(&next).map_err(|_| service.nonsense("its next page has no address"))?;
    }
    Err(service.nonsense("its results never end"))
}

/// An address may hold commas, so links are told apart by their brackets.
fn next_link(reply: &Reply) -> Option<String> {
    reply.header_lines("link").find_map(|line| {
        let mut links = line.split('<').filter_map(|link| link.split_once('>'));
        let is_next = |parameters: &str| {
            let mut parameters = parameters.split([';', ',']).map(str::trim);
            parameters.any(|each| matches!(each, "rel=\"next\"" | "rel=next"))
        };
        links.find(|(_, parameters)| is_next(parameters)).map(|(address, _)| address.to_owned())
    })
}

impl Listing {
    fn advisory(&self) -> Advisory {
        let identifiers = self.identifiers.iter().flatten().map(|each| &each.value);
        let aliases =
            identifiers.chain(&self.cve_id).filter(|id| is_id(id) && **id != self.ghsa_id);
        let is_malware = self.kind.as_deref() == Some("malware")
            || self.cwes.iter().flatten().any(|weakness| weakness.cwe_id == MALICIOUS_CODE);
        let rating = self.cvss_severities.as_ref().and_then(|scores| {
            [(4, &scores.cvss_v4), (3, &scores.cvss_v3)].into_iter().find_map(|(version, cvss)| {
                // An advisory with no vector of that version has the score 0.
                let score = cvss.as_ref()?.score.filter(|score| *score > 0.0)?;
                Some(Rating { version, score: Score::new(score)? })
            })
        });
        let label = self.severity.as_deref().and_then(Severity::from_label);
        Advisory {
            id: self.ghsa_id.clone(),
            aliases: aliases.cloned().collect(),
            severity: Severity::judge(is_malware, label, rating),
            score: rating.map(|rating| rating.score),
            is_malware,
            summary: one_line(self.summary.as_deref().unwrap_or_default()),
            url: Some(format!("https://github.com/advisories/{}", self.ghsa_id)),
            published: self.published_at.as_ref().and_then(|date| date.parse().ok()),
            modified: self.updated_at.as_ref().and_then(|date| date.parse().ok()),
        }
    }

    /// `None` if it does not name the package.
    fn affected(&self, query: &Query<'_>) -> Option<Affected> {
        let order = query.ecosystem;
        let is_named = |package: &Package| {
            package.ecosystem.as_deref() == order.github_name()
                && package.name.as_ref().is_some_and(|it| order.fold(it) == order.fold(&query.name))
        };
        let entries = self.vulnerabilities.iter().flatten();
        let mut affected = None::<Affected>;
        for entry in entries.filter(|entry| entry.package.as_ref().is_some_and(is_named)) {
            let (affected, fixed) =
                (affected.get_or_insert_default(), &entry.first_patched_version);
            match entry.vulnerable_version_range.as_deref() {
                // Malware that was never fixed is often listed so, and no release is version 0.
                Some("> 0") => {
                    affected.spans.push(Span { range: Range::default(), order, fixed: None })
                }
                text => match text.and_then(Range::parse) {
                    Some(range) => affected.spans.push(Span { range, order, fixed: fixed.clone() }),
                    None => affected.is_vague = true,
                },
            }
        }
        affected
    }
}
