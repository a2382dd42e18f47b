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
use crate::model::error::{Error, Result};
use crate::model::package::subject::Query;
use crate::remote::http::StatusCode;
use crate::util::text::some_of;

const MANNERS: Manners = Manners {
    source: Source::Osv,
    name: "OSV",
    is_rate_limit: |_| false,
    cool_off_seconds: 1,
    token_variable: None,
};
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

/// With the answer comes an error if it lacks the record of some advisory that it names.
pub fn ask(
    endpoint: &Endpoint,
    queries: &[Query<'_>],
    waiter: &dyn Waiter,
) -> Result<(Answer, Option<Error>)> {
    // Any other kind of package would come back empty, as if it were clean.
    let queries: Vec<_> = queries.iter().filter(|query| query.ecosystem.is_public()).collect();
    let mut answer = Answer::default();
    if queries.is_empty() {
        return Ok((answer, None));
    }
    let service = Service::open(&MANNERS, endpoint, &[], waiter)?;
    let found = find_ids(&service, &queries)?;

    let mut asked_by = BTreeMap::<&str, Vec<_>>::new();
    for (at, ids) in &found {
        answer.covered.insert(queries[*at].subject.clone());
        ids.iter().for_each(|id| asked_by.entry(id).or_default().push(queries[*at]));
    }
    let jobs = Vec::from_iter(asked_by);
    let fetched = in_parallel(&jobs, |(id, queries)| {
        Ok(vec![(*id, queries.clone(), fetch_matches(&service, id, queries)?)])
    })?;
    let mut missing = BTreeSet::new();
    for (id, queries, matches) in fetched {
        if matches.is_none() {
            missing.insert(id.to_owned());
            queries.iter().for_each(|query| _ = answer.covered.remove(query.subject));
        }
        let by_id_alone = || queries.iter().map(|query| match_without_record(id, query)).collect();
        answer.matches.extend(matches.unwrap_or_else(by_id_alone));
    }
    let gap = (!missing.is_empty()).then(|| missing_records(&service, missing));
    Ok((answer, gap))
}

/// What the listing alone says. It is only possible, so that it displaces no fuller record in the
/// lock, unless the id itself shows that this very version is malware.
fn match_without_record(id: &str, query: &Query<'_>) -> Match {
    let record = Record::with_id(id);
    let mut advisory = record.advisory(query);
    advisory.url = Some(page_of(id));
    let is_certain = advisory.is_malware && query.version.is_some();
    let certainty = if is_certain { Certainty::Certain } else { Certainty::Possible };
    record.affected(query).as_whole(query, &advisory, certainty)
}

fn missing_records(service: &Service<'_>, ids: BTreeSet<String>) -> Error {
    let ids = some_of(&Vec::from_iter(ids));
    service
        .failed(format_args!("lists {ids}, but answered 404 when asked for the details"))
        .with_remedy("run the command again later; if it lasts, check GIT_TRUST_OSV_URL")
}

fn page_of(id: &str) -> String {
    format!("https://osv.dev/vulnerability/{id}")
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

/// `None` if the service has no record for an id that it listed.
fn fetch_matches(
    service: &Service<'_>,
    id: &str,
    queries: &[&Query<'_>],
) -> Result<Option<Vec<Match>>> {
    let reply = service.request(&service.url(&["v1", "vulns", id]), None)?;
    if reply.status == StatusCode::NOT_FOUND {
        return Ok(None);
    }
    let record: Record = service.parse(&reply)?;
    if record.id != id {
        return Err(service.nonsense("it sent another record than the one asked for"));
    }
    if record.is_withdrawn() {
        return Ok(Some(Vec::new()));
    }
    let matched = |query: &&Query<'_>| {
        let (affected, mut advisory) = (record.affected(query), record.advisory(query));
        advisory.url = Some(page_of(id));
        // The service's word stands: it can order versions, and commits, that we cannot.
        let mut found = (affected.judge(query, &advisory))
            .unwrap_or_else(|| affected.as_whole(query, &advisory, Certainty::Certain));
        if query.version.is_some() {
            found.certainty = Certainty::Certain;
        }
        found
    };
    Ok(Some(queries.iter().map(matched).collect()))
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
