//! The verdict on an item's version, and on the advisories that the lock has for it.

use std::borrow::Cow;
use std::collections::BTreeSet;

use jiff::Timestamp;

use super::Terms;
use crate::lock::{AdvisoryKey, ITEM_PREFIX, Lock, Recorded, Versions, leniency};
use crate::model::advisory::Severity as Rating;
use crate::model::code::Code;
use crate::model::format::Format;
use crate::model::package::ecosystem::Ecosystem;
use crate::model::package::range::allows;
use crate::model::package::readable;
use crate::model::package::version::compare;
use crate::model::report::{Finding, Severity};
use crate::util::text::{shell_word, some_of};

/// What advisories are looked up by.
#[derive(Clone, Copy)]
pub struct Exposure<'a> {
    pub id: &'a str,
    pub path: &'a str,
    pub versions: &'a Versions,
    pub packages: &'a BTreeSet<String>,
}

impl Exposure<'_> {
    /// Every package that the item uses, with the dependencies that are frozen for them.
    pub fn package_urls<'l>(&'l self, lock: &'l Lock) -> BTreeSet<&'l String> {
        lock.with_dependencies(self.packages)
    }

    pub fn advisories<'l>(&self, lock: &'l Lock) -> Vec<(&'l AdvisoryKey, Cow<'l, Recorded>)> {
        if lock.advisories.is_empty() {
            return Vec::new();
        }
        let own = self.versions.subject(self.id);
        self.package_urls(lock)
            .into_iter()
            .chain([&own])
            .flat_map(|subject| lock.advisories_for(subject))
            .collect()
    }
}

/// How an advisory counts now, and what its override adds to that.
pub fn grade(
    id: &str,
    advisory: &Recorded,
    terms: &Terms<'_>,
    now: Timestamp,
) -> (Severity, Option<String>) {
    let policies =
        || terms.policies.iter().chain([&terms.lock]).map(|lock| &lock.policy.advisories);
    let reaches = |threshold: Option<Option<Rating>>, rating| {
        threshold.flatten().is_some_and(|it| rating >= it)
    };
    let block = policies().map(|it| it.block).min_by_key(|it| leniency(*it));
    let warn = policies().map(|it| it.warn).min_by_key(|it| leniency(*it));
    let (is_certain, rating) = advisory.weight();
    let severity = match (reaches(block, rating), reaches(warn, rating)) {
        (true, _) if is_certain => Severity::Error,
        (false, false) => Severity::Note,
        _ => Severity::Warning,
    };
    let today = jiff::tz::Offset::UTC.to_datetime(now).date();
    match terms.lock.override_of(id, advisory) {
        Some(it) if today <= it.expires => {
            (Severity::Note, Some(format!("overridden until {}: {}", it.expires, it.reason)))
        }
        Some(it) => (severity, Some(format!("its override expired after {}", it.expires))),
        None => (severity, None),
    }
}

pub fn judge(item: &Exposure<'_>, terms: &Terms<'_>, now: Timestamp) -> Vec<Finding> {
    let say = |code, message: String| Finding::new(code, item.path, message).about(item.id);
    let mut findings = Vec::from_iter(objection(item.versions).map(|why| {
        let mut finding = say(Code::VersionNotAllowed, format!("{} {why}", item.id));
        finding.advise("take an allowed version, or change `pinned-version` or `allowed-range` with `git trust pin`");
        finding
    }));
    let mut logged = Vec::new();
    for (key @ (subject, id), advisory) in item.advisories(terms.lock) {
        let (severity, excuse) = grade(id, &advisory, terms, now);
        let rating =
            if advisory.is_malware { "malware".to_owned() } else { advisory.severity.to_string() };
        let excuse = excuse.map(|it| format!("; {it}")).unwrap_or_default();
        if severity == Severity::Note {
            logged.push(format!("{id} ({rating}{excuse})"));
            continue;
        }
        let through = if subject.starts_with(ITEM_PREFIX) {
            String::new()
        } else {
            format!(
                " uses {}, which",
                readable(
                    item.package_urls(terms.lock)
                        .into_iter()
                        .find(|it| terms
                            .lock
                            .advisories_for(it)
                            .iter()
                            .any(|(held, _)| *held == key))
                        .unwrap_or(subject)
                )
            )
        };
        let (verb, doubt) = if advisory.is_only_possible {
            ("may be", "; no exact version or range")
        } else {
            ("is", "")
        };
        let summary = advisory.summary.as_ref().map(|it| format!(": {it}")).unwrap_or_default();
        let mut finding = say(
            Code::Vulnerable,
            format!(
                "{}{through} {verb} affected by {id} ({rating}{doubt}{excuse}){summary}",
                item.id
            ),
        );
        finding.topic = Some(id.clone());
        finding.advise(
            &advisory
                .fixed
                .as_ref()
                .map_or("no fixed version is known, so remove it".to_owned(), |it| {
                    format!("move to version {it}")
                }),
        );
        if severity == Severity::Error {
            finding.suggest(
                "go on for a time",
                format!(
                    "git trust advisories override {} --reason TEXT --expires DATE",
                    shell_word(id)
                ),
            );
        }
        findings.push(finding.graded(severity));
    }
    findings.extend((!logged.is_empty()).then(|| {
        say(
            Code::Vulnerable,
            format!("{} has advisories that do not stop it: {}", item.id, some_of(&logged)),
        )
        .graded(Severity::Note)
    }));
    findings
}

/// An update waits until every source has answered for the `subjects` that it would bring.
pub fn unanswered(id: &str, subjects: &[String]) -> Option<Finding> {
    (!subjects.is_empty()).then(|| {
        let names = some_of(subjects);
        let message = format!("{id} stays as it is: the advisories for {names} could not be read");
        let mut finding = Finding::new(Code::RemoteFailed, id, message).about(id);
        finding.advise("run the command again when the source answers");
        finding
    })
}

/// Under format 1, only an advisory that the lock has on record stops `add`.
pub fn on_unrecorded(finding: Finding, lock: &Lock) -> Finding {
    match (lock.format, finding.severity) {
        (Format::One, Severity::Error) => finding.graded(Severity::Warning),
        _ => finding,
    }
}

fn objection(Versions { current, pinned, range }: &Versions) -> Option<String> {
    let limit = pinned.as_ref().or(range.as_ref())?;
    let Some(version) = current else {
        return Some(format!("states no version, and is held to {limit}"));
    };
    let is_same = |it: &String| {
        it == version || compare(Ecosystem::Item, it, version).is_some_and(|order| order.is_eq())
    };
    match (pinned, range.as_ref().map(|range| (range, allows(Ecosystem::Item, range, version)))) {
        (Some(pinned), _) if !is_same(pinned) => {
            Some(format!("has version {version}, and is pinned to {pinned}"))
        }
        (_, Some((range, Ok(false)))) => {
            Some(format!("has version {version}, outside its allowed range {range}"))
        }
        (_, Some((_, Err(why)))) => Some(format!("cannot be held to its allowed range: {why}")),
        _ => None,
    }
}
