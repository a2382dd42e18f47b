//! Whole lookups, against the fake services and folders of records.

#[path = "../../../tests/integration/advisory_services/mod.rs"]
mod fakes;
mod folder;
mod github;
mod nvd;
mod osv;
mod together;

use std::time::Duration;

use jiff::Timestamp;

use self::fakes::{Clock, GitHub, Nvd, Osv, Record, Reply, Server};
use super::*;
use crate::model::code::Code;

const SCORES_9_8: &str = "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H";
const TOKEN: &str = "s3cret-token";

impl Waiter for Clock {
    fn now(&self) -> Timestamp {
        Timestamp::from_second(Clock::now(self)).unwrap()
    }

    fn sleep(&self, time: Duration) {
        self.advance(time.as_secs() as i64);
    }
}

fn at<S>(server: &Server<S>) -> Option<Endpoint> {
    Some(Endpoint::new(&server.url))
}

fn with_token<S>(server: &Server<S>) -> Option<Endpoint> {
    Some(Endpoint { url: server.url.clone(), token: Some(TOKEN.to_owned()) })
}

fn package(purl: &str) -> Subject {
    Subject::Package(format!("pkg:{purl}"))
}

/// Looks up purls, which are given without `pkg:` and apart by spaces. Also returns how many
/// seconds it asked to sleep.
fn ask_with(sources: &Sources<'_>, purls: &str, clock: &Clock) -> (Lookup, i64) {
    let (subjects, before) = (Vec::from_iter(purls.split(' ').map(package)), clock.now());
    (lookup(sources, &subjects, clock), clock.now() - before)
}

fn ask(sources: &Sources<'_>, purls: &str) -> Lookup {
    ask_with(sources, purls, &Clock::new()).0
}

fn lines(found: &Lookup) -> Vec<String> {
    let line = |Match { subject, advisory, range, fixed, certainty }| {
        let (Advisory { id, severity, .. }, fixed) = (advisory, fixed.unwrap_or("none".to_owned()));
        format!("{subject} {id} {severity} {certainty} [{range}] fix {fixed}").replace("pkg:", "")
    };
    found.matches().into_iter().map(line).collect()
}

/// The matches of a lookup in which no source failed.
#[track_caller]
fn matched(found: &Lookup) -> Vec<String> {
    assert_eq!(found.failures().map(|(_, error)| error.to_string()).next(), None);
    lines(found)
}

#[track_caller]
fn assert_failed(found: &Lookup, source: Source, words: &str) {
    let error = found.failures().find(|(failed, _)| *failed == source).unwrap().1;
    let text = format!("{error}; {}", error.remedy().unwrap());
    assert_eq!(error.code(), Code::RemoteFailed);
    assert!(text.contains(words) && !text.contains(TOKEN), "{text}");
}

fn many(prefix: &str, count: usize, package: &str) -> Vec<Record> {
    let record =
        |number| Record::new(&format!("{prefix}-{number:04}")).affects(package, "0..9.0.0");
    (0..count).map(record).collect()
}
