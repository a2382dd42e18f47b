//! `POST /v1/querybatch`, by ecosystem and name, and `GET /v1/vulns/ID`.

use serde_json::{Value, json};

use super::record::{MODIFIED, Record};
use super::server::{Behaviour, Reply, Request, Server};

const MAX_QUERIES: usize = 1000;
/// What a query is given when the reply filled up before its turn.
const FIRST_PAGE: &str = "from-0";

pub struct Osv {
    pub records: Vec<Record>,
    /// A query about any other fails its whole batch.
    pub ecosystems: Vec<&'static str>,
    /// The most ids in one result, and in one reply.
    pub page_size: usize,
    pub reply_size: usize,
}

impl Osv {
    pub fn start(records: &[Record]) -> Server<Self> {
        let ecosystems = "npm PyPI crates.io Go RubyGems Maven NuGet Packagist Hex Pub";
        let ecosystems = ecosystems.split(' ').collect();
        Self { records: records.to_vec(), ecosystems, page_size: 1000, reply_size: 3000 }.serve()
    }

    fn batch(&self, body: &Value) -> Option<Value> {
        let queries = body["queries"].as_array().filter(|all| all.len() <= MAX_QUERIES)?;
        let mut room = self.reply_size;
        let results = queries.iter().map(|query| self.page(query, &mut room));
        Some(json!({"results": results.collect::<Option<Vec<_>>>()?}))
    }

    fn page(&self, query: &Value, room: &mut usize) -> Option<Value> {
        let package = &query["package"];
        let name = package["name"].as_str().filter(|name| !name.is_empty())?;
        let ecosystem = package["ecosystem"].as_str().filter(|it| self.ecosystems.contains(it))?;
        let token = query["page_token"].as_str().unwrap_or(FIRST_PAGE);
        let start: usize = token.strip_prefix("from-")?.parse().ok()?;
        let is_hit = |record: &&Record| {
            let mut spans = record.spans.iter().filter(|it| it.holds(query["version"].as_str()));
            !record.is_withdrawn && spans.any(|it| it.ecosystem == ecosystem && it.name == name)
        };
        let left: Vec<_> = self.records.iter().filter(is_hit).skip(start).collect();
        let count = left.len().min(self.page_size).min(*room);
        *room -= count;
        let mut result = json!({});
        if count > 0 {
            let hit = |record: &&Record| json!({"id": record.id, "modified": MODIFIED});
            result["vulns"] = left[..count].iter().map(hit).collect();
        }
        if count < left.len() {
            result["next_page_token"] = format!("from-{}", start + count).into();
        }
        Some(result)
    }
}

impl Behaviour for Osv {
    fn answer(&mut self, request: &Request) -> Reply {
        let missing = Reply::new(404, json!({"code": 5, "message": "not found"}));
        match (request.method.as_str(), request.url.path()) {
            ("POST", "/v1/querybatch") => match self.batch(&request.json) {
                Some(results) => Reply::new(200, results),
                None => Reply::new(400, json!({"code": 3, "message": "bad query"})),
            },
            ("GET", path) => {
                let id = path.strip_prefix("/v1/vulns/");
                let record = self.records.iter().find(|record| Some(record.id.as_str()) == id);
                record.map_or(missing, |record| Reply::new(200, record.to_osv()))
            }
            _ => missing,
        }
    }
}
