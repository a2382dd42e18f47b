//! `GET /rest/json/cves/2.0?cveIds=ID,ID` and the older `?cveId=ID`, with its rolling window.

use serde_json::{Value, json};

use super::record::Record;
use super::server::{Behaviour, Clock, Reply, Request, Server};

const WINDOW_SECONDS: i64 = 30;

pub struct Nvd {
    /// A withdrawn one is served as rejected.
    pub records: Vec<Record>,
    /// The one key that it accepts. A request may also have none.
    pub key: Option<String>,
    /// A mirror may know only `cveId`.
    pub takes_lists: bool,
    served_at: Vec<i64>,
    clock: Clock,
}

impl Nvd {
    pub fn start(records: &[Record], clock: &Clock) -> Server<Self> {
        let (records, clock) = (records.to_vec(), clock.clone());
        Self { records, key: None, takes_lists: true, served_at: Vec::new(), clock }.serve()
    }
}

fn entry(record: &Record) -> Value {
    let mut metrics = json!({"ssvcV203": [{"source": "coordinator@example.com"}]});
    if let Some((vector, score)) = &record.cvss {
        let data = json!({"version": "3.1", "vectorString": vector, "baseScore": score});
        metrics["cvssMetricV31"] = json!([{"type": "Primary", "cvssData": data}]);
    }
    json!({"cve": {
        "id": record.id, "metrics": metrics,
        "vulnStatus": if record.is_withdrawn { "Rejected" } else { "Analyzed" },
        "published": "2026-01-02T03:04:05.000", "lastModified": "2026-02-03T04:05:06.000",
        "descriptions": [{"lang": "en", "value": record.summary()}],
    }})
}

impl Behaviour for Nvd {
    fn answer(&mut self, request: &Request) -> Reply {
        let refusal = |message: &str| Reply::new(404, "").header("message", message);
        let key = request.headers.get("apikey");
        if key.is_some() && key != self.key.as_ref() {
            return refusal("unknown apiKey");
        }
        let now = self.clock.now();
        self.served_at.retain(|then| now - then < WINDOW_SECONDS);
        if self.served_at.len() >= if key.is_some() { 50 } else { 5 } {
            return Reply::new(403, "<h1>Forbidden</h1>");
        }
        self.served_at.push(now);
        let list = request.parameter("cveIds").filter(|_| self.takes_lists);
        let asked = list.or(request.parameter("cveId").filter(|id| !id.contains(',')));
        let ids = Vec::from_iter(asked.as_deref().unwrap_or_default().split(','));
        let is_valid = ids.len() <= 100 && ids.iter().all(|id| id.starts_with("CVE-"));
        if !is_valid || request.url.path() != "/rest/json/cves/2.0" {
            return refusal("bad parameter");
        }
        let found = self.records.iter().filter(|it| ids.contains(&it.id.as_str()));
        let found = Vec::from_iter(found.map(entry));
        let page = json!({
            "startIndex": 0, "resultsPerPage": found.len(), "totalResults": found.len(),
            "format": "NVD_CVE", "version": "2.0", "vulnerabilities": found,
        });
        Reply::new(200, page)
    }
}
