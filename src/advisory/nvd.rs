//! NVD, which is asked only for the scores of CVEs that no other source has scored.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value as Json;

use super::service::{Manners, Service};
use super::{Advisory, Endpoint, Waiter};
use crate::model::advisory::{Rating, Score, Source};
use crate::model::error::Result;

/// Its limits count the requests of the last 30 seconds; one more allows for delays on the way.
const WINDOW_SECONDS: u64 = 31;
const REQUESTS_WITHOUT_KEY: usize = 5;
const REQUESTS_WITH_KEY: usize = 50;
const MANNERS: Manners = Manners {
    source: Source::Nvd,
    name: "NVD",
    cool_off_seconds: Some(WINDOW_SECONDS),
    token_variable: Some("NVD_API_KEY"),
};
/// Newest first, each with its major version.
const METRICS: [(&str, u8); 4] =
    [("cvssMetricV40", 4), ("cvssMetricV31", 3), ("cvssMetricV30", 3), ("cvssMetricV2", 2)];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Page {
    total_results: usize,
    vulnerabilities: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    cve: Cve,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Cve {
    id: String,
    vuln_status: Option<String>,
    #[serde(default)]
    metrics: Json,
}

/// Scores that arrived before a failure are applied all the same.
pub fn add_scores<'a>(
    endpoint: &Endpoint,
    advisories: impl Iterator<Item = &'a mut Advisory>,
    waiter: &dyn Waiter,
) -> Result<()> {
    let unscored: Vec<_> = advisories.filter(|it| it.score.is_none() && !it.is_malware).collect();
    let ids = unscored.iter().flat_map(|advisory| advisory.ids()).filter(|id| is_cve(id));
    let mut ratings = BTreeMap::new();
    let outcome = fetch_ratings(endpoint, ids.collect(), waiter, &mut ratings);
    for advisory in unscored {
        let rated = advisory.ids().filter_map(|id| ratings.get(id).copied());
        if let Some(worst) = rated.max_by_key(|rating| (rating.severity(), rating.score)) {
            advisory.score = Some(worst.score);
            advisory.severity = advisory.severity.max(worst.severity());
        }
    }
    outcome
}

fn is_cve(id: &str) -> bool {
    let parts = id.strip_prefix("CVE-").and_then(|rest| rest.split_once('-'));
    parts.is_some_and(|(year, number)| {
        year.len() == 4
            && number.len() >= 4
            && year.chars().chain(number.chars()).all(|c| c.is_ascii_digit())
    })
}

fn fetch_ratings(
    endpoint: &Endpoint,
    ids: BTreeSet<&str>,
    waiter: &dyn Waiter,
    ratings: &mut BTreeMap<String, Rating>,
) -> Result<()> {
    if ids.is_empty() {
        return Ok(());
    }
    let headers = Vec::from_iter(endpoint.token.clone().map(|key| ("apikey", key)));
    let service = Service::open(&MANNERS, endpoint, &headers, waiter)?;
    let allowance = if endpoint.token.is_some() { REQUESTS_WITH_KEY } else { REQUESTS_WITHOUT_KEY };
    let mut answered_at = Vec::<i64>::new();
    for id in ids {
        if let Some(oldest) = answered_at.len().checked_sub(allowance).map(|at| answered_at[at]) {
            let passed = (waiter.now().as_second() - oldest).max(0) as u64;
            let pause = WINDOW_SECONDS.saturating_sub(passed);
            if pause > 0 && !service.wait(pause) {
                return Err(service.throttled(pause));
            }
        }
        ratings.extend(fetch_rating(&service, id)?.map(|rating| (id.to_owned(), rating)));
        answered_at.push(waiter.now().as_second());
    }
    Ok(())
}

/// One id has at most one result, so there is never a second page.
fn fetch_rating(service: &Service<'_>, id: &str) -> Result<Option<Rating>> {
    let mut url = service.url(&["rest", "json", "cves", "2.0"]);
    url.query_pairs_mut().append_pair("cveId", id);
    let page: Page = service.parse(&service.request(&url, None)?)?;
    match (page.total_results, page.vulnerabilities.as_slice()) {
        (0, []) => Ok(None),
        (1, [Entry { cve }]) if cve.id == id => Ok(cve.rating()),
        _ => Err(service.nonsense("it sent other records than the one asked for")),
    }
}

impl Cve {
    /// By the newest version of CVSS, and by its primary scorer before any other.
    fn rating(&self) -> Option<Rating> {
        if self.vuln_status.as_deref() == Some("Rejected") {
            return None;
        }
        METRICS.into_iter().find_map(|(key, version)| {
            let scores = self.metrics[key].as_array()?.iter().filter_map(|metric| {
                let score = Score::new(metric["cvssData"]["baseScore"].as_f64()?)?;
                Some((metric["type"] == "Primary", score))
            });
            scores.max().map(|(_, score)| Rating { version, score })
        })
    }
}
