//! OSV's API: batches of queries give ids, and each id is then fetched once.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::model::is_id;
use super::record::Record;
use super::service::{Manners, Service};
use super::{Answer, Certainty, Endpoint, Match, Waiter};
use crate::model::advisory::Source;
use crate::model::error::Result;
use crate::model::package::subject::Query;
use crate::remote::http::StatusCode;

const MANNERS: Manners =
    Manners { source: Source::Osv, name: "OSV", cool_off_seconds: None, token_variable: None };
const MAX_BATCH: usize = 1000;
const MAX_PAGES: usize = 50;
const MAX_HITS: usize = 20_000;
/// With more than this, the fault is not in single queries.
const MAX_REJECTED: usize = 16;
const WORKERS: usize = 8;

#[derive(Deserialize)]
struct Batch {
    results: Vec<Page>,
}

#[derive(Deserialize)]
struct Page {
    #[serde(default)]
    vulns: Vec<Hit>,
    #[serde(default)]
    next_page_token: String,
    /// OSV never sends it, but a result with an error must not pass for an empty one.
    error: Option<Json>,
}

#[derive(Deserialize)]
struct Hit {
    id: String,
}

/// A query, by its place in the list, and how far it has got.
struct Cursor {
    at: usize,
    token: String,
    page: usize,
}

/// The ids found for each query that the service accepted, by its place in the list.
type Found = BTreeMap<usize, BTreeSet<String>>;

pub fn ask(endpoint: &Endpoint, queries: &[Query<'_>], waiter: &dyn Waiter) -> Result<Answer> {
    // Any other kind of package would come back empty, as if it were clean.
    let queries: Vec<_> = queries.iter().filter(|query| query.ecosystem.is_public()).collect();
    let mut answer = Answer::default();
    if queries.is_empty() {
        return Ok(answer);
    }
    let service = Service::open(&MANNERS, endpoint, &[], waiter)?;
    let found = find_ids(&service, &queries)?;

    let mut asked_by = BTreeMap::<&str, Vec<_>>::new();
    for (at, ids) in &found {
        answer.covered.insert(queries[*at].subject.clone());
        ids.iter().for_each(|id| asked_by.entry(id).or_default().push(queries[*at]));
    }
    let jobs = Vec::from_iter(asked_by);
    answer.matches = in_parallel(&jobs, |(id, queries)| fetch_matches(&service, id, queries))?;
    Ok(answer)
}

fn find_ids(service: &Service<'_>, queries: &[&Query<'_>]) -> Result<Found> {
    let start = |at| Cursor { at, token: String::new(), page: 1 };
    let places: Vec<_> = (0..queries.len()).collect();
    let mut batches: Vec<Vec<_>> =
        places.chunks(MAX_BATCH).map(|batch| batch.iter().copied().map(start).collect()).collect();
    let (mut found, mut hits, mut rejected) = (Found::new(), 0, 0);
    while let Some(mut batch) = batches.pop() {
        let asked: Vec<_> = batch.iter().map(|each| body(queries[each.at], &each.token)).collect();
        let json = json!({ "queries": asked }).to_string();
        let reply = service.request(&service.url(&["v1", "querybatch"]), Some(json.as_bytes()))?;
        // One bad query fails its whole batch, so halve the batch until that query stands alone.
        if reply.status == StatusCode::BAD_REQUEST && batch.iter().all(|each| each.page == 1) {
            if batch.len() > 1 {
                batches.extend([batch.split_off(batch.len() / 2), batch]);
                continue;
            }
            rejected += 1;
            if rejected > MAX_REJECTED || rejected == queries.len() {
                return Err(service.refused(&reply));
            }
            continue;
        }
        let pages = service.parse::<Batch>(&reply)?.results;
        if pages.len() != batch.len() {
            return Err(service.nonsense("it has more or fewer results than there were queries"));
        }
        if pages.iter().any(|page| page.error.is_some()) {
            return Err(service.nonsense("one of its results is an error"));
        }
        let mut unfinished = Vec::new();
        for (Cursor { at, page, .. }, Page { vulns, next_page_token, .. }) in
            batch.into_iter().zip(pages)
        {
            hits += vulns.len();
            if hits > MAX_HITS || page > MAX_PAGES {
                return Err(service.nonsense("its results never end"));
            }
            if !vulns.iter().all(|hit| is_id(&hit.id)) {
                return Err(service.nonsense("it lists something that is not an advisory id"));
            }
            found.entry(at).or_default().extend(vulns.into_iter().map(|hit| hit.id));
            if !next_page_token.is_empty() {
                unfinished.push(Cursor { at, token: next_page_token, page: page + 1 });
            }
        }
        batches.extend((!unfinished.is_empty()).then_some(unfinished));
    }
    Ok(found)
}

fn body(query: &Query<'_>, page_token: &str) -> Json {
    let package = json!({"ecosystem": query.ecosystem.osv_name(), "name": query.registry_name()});
    let mut body = json!({ "package": package });
    if let Some(version) = &query.version {
        body["version"] = version.as_str().into();
    }
    if !page_token.is_empty() {
        body["page_token"] = page_token.into();
    }
    body
}

fn fetch_matches(service: &Service<'_>, id: &str, queries: &[&Query<'_>]) -> Result<Vec<Match>> {
    let record: Record =
        service.parse(&service.request(&service.url(&["v1", "vulns", id]), None)?)?;
    if record.id != id {
        return Err(service.nonsense("it sent another record than the one asked for"));
    }
    if record.is_withdrawn() {
        return Ok(Vec::new());
    }
    let matched = |query: &&Query<'_>| {
        let (affected, mut advisory) = (record.affected(query), record.advisory(query));
        advisory.url = Some(format!("https://osv.dev/vulnerability/{id}"));
        // The service's word stands: it can order versions, and commits, that we cannot.
        let mut found = (affected.judge(query, &advisory))
            .unwrap_or_else(|| affected.as_whole(query, &advisory, Certainty::Certain));
        if query.version.is_some() {
            found.certainty = Certainty::Certain;
        }
        found
    };
    Ok(queries.iter().map(matched).collect())
}

/// Threads of its own, since waiting on a network would starve a pool sized for computing.
fn in_parallel<J: Sync, T: Send>(
    jobs: &[J],
    work: impl Fn(&J) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    let next = AtomicUsize::new(0);
    let worker = || {
        let mut done = Vec::new();
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            // After one failure the other workers find nothing left to take.
            done.extend(work(job).inspect_err(|_| next.store(jobs.len(), Ordering::Relaxed))?);
        }
        Ok(done)
    };
    std::thread::scope(|scope| {
        let helpers: Vec<_> = (1..WORKERS.min(jobs.len()))
            .filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, worker).ok())
            .collect();
        let mut done = worker()?;
        for helper in helpers {
            done.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok(done)
    })
}
