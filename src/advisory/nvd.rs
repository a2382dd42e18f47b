//! NVD, which is asked only for the scores of CVEs that no other source has scored.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value as Json;

use super::service::{Manners, Service};
use super::{Advisory, Endpoint, Waiter};
use crate::model::advisory::{Rating, Score, Source};
use crate::model::error::Result;
use crate::remote::http::{Reply, StatusCode};

/// Its limits count the requests of the last 30 seconds; one more allows for delays on the way.
const WINDOW_SECONDS: u64 = 31;
const REQUESTS_WITHOUT_KEY: usize = 5;
const REQUESTS_WITH_KEY: usize = 50;
/// The most that `cveIds` takes. A page holds 2,000 results, so there is never a second one.
const MAX_IDS: usize = 100;
const MANNERS: Manners = Manners {
    source: Source::Nvd,
    name: "NVD",
    // Its 403 for too many requests has nothing that marks it as one.
    is_rate_limit: |_| true,
    cool_off_seconds: WINDOW_SECONDS,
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
    let mut client = Client { service, allowance, answered_at: Vec::new(), waiter };
    let mut takes_lists = true;
    for ids in Vec::from_iter(ids).chunks(MAX_IDS) {
        if takes_lists && let Some(page) = client.fetch_list(ids)? {
            ratings.extend(client.ratings_in(page, ids)?);
            continue;
        }
        // NVD has deprecated `cveId`, but a mirror may know nothing else.
        takes_lists = false;
        for id in ids {
            let reply = client.request(&format!("cveId={id}"))?;
            ratings.extend(client.ratings_in(client.service.parse(&reply)?, &[id])?);
        }
    }
    Ok(())
}

/// Keeps its requests within NVD's rolling window.
struct Client<'a> {
    service: Service<'a>,
    allowance: usize,
    answered_at: Vec<i64>,
    waiter: &'a dyn Waiter,
}

impl Client<'_> {
    fn request(&mut self, query: &str) -> Result<Reply> {
        if let Some(oldest) = self.answered_at.iter().rev().nth(self.allowance - 1) {
            let passed = (self.waiter.now().as_second() - oldest).max(0) as u64;
            let pause = WINDOW_SECONDS.saturating_sub(passed);
            if pause > 0 && !self.service.wait(pause) {
                return Err(self.service.throttled(pause));
            }
        }
        let mut url = self.service.url(&["rest", "json", "cves", "2.0"]);
        url.set_query(Some(query));
        let reply = self.service.request(&url, None)?;
        self.answered_at.push(self.waiter.now().as_second());
        Ok(reply)
    }

    /// `None` if the server refuses `cveIds`, or ignores it and sends other records.
    fn fetch_list(&mut self, ids: &[&str]) -> Result<Option<Page>> {
        let reply = self.request(&format!("cveIds={}", ids.join(",")))?;
        if matches!(reply.status, StatusCode::BAD_REQUEST | StatusCode::NOT_FOUND) {
            return Ok(None);
        }
        Ok(Some(self.service.parse::<Page>(&reply)?).filter(|page| page.is_about(ids)))
    }

    fn ratings_in(&self, page: Page, ids: &[&str]) -> Result<Vec<(String, Rating)>> {
        if page.total_results != page.vulnerabilities.len() || !page.is_about(ids) {
            return Err(self.service.nonsense("it sent other records than those asked for"));
        }
        let rated = |Entry { cve }| cve.rating().map(|rating| (cve.id, rating));
        Ok(page.vulnerabilities.into_iter().filter_map(rated).collect())
    }
}

impl Page {
    fn is_about(&self, ids: &[&str]) -> bool {
        self.vulnerabilities.iter().all(|entry| ids.contains(&entry.cve.id.as_str()))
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
