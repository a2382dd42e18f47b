//! Holds new versions of items against the advisories, before their files are written.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::{Answers, Purpose, gather};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::gate::Terms;
use crate::gate::advisory::{Exposure, judge, on_unrecorded, unanswered};
use crate::lock::{Item, Lock};
use crate::model::code::Code;
use crate::model::report::{Finding, Severity};

/// All that an advisory could name of `item`.
pub fn subjects_of<'a>(id: &str, item: &'a Item) -> impl Iterator<Item = String> + use<'a> {
    item.packages.iter().cloned().chain([item.versions.subject(id)])
}

pub struct Screen {
    /// The lock as it would be with the new versions, and with the advisories for them.
    lock: Lock,
    /// What is new to the lock, and a source did not answer for.
    unanswered: BTreeSet<String>,
    now: Timestamp,
}

impl Screen {
    pub fn new<'a>(
        lock: &Lock,
        items: impl IntoIterator<Item = (&'a str, &'a Item)>,
        answers: &Answers,
        now: Timestamp,
    ) -> Self {
        let unanswered = &answers.unanswered - &lock.subjects();
        let mut lock = lock.clone();
        lock.items.extend(items.into_iter().map(|(id, item)| (id.to_owned(), item.clone())));
        answers.record(&mut lock, &mut Outcome::default());
        Self { lock, unanswered, now }
    }

    /// The gate's findings on the advisories for `item`. An error forbids it.
    pub fn advisories(&self, id: &str, item: &Item) -> Vec<Finding> {
        let Item { versions, packages, .. } = item;
        let exposure = Exposure { id, path: id, versions, packages };
        let mut findings = judge(&exposure, &Terms::of(&self.lock), self.now);
        findings.retain(|it| it.code == Code::Vulnerable);
        findings
    }

    /// An error if `item` brings something that could not be asked about.
    pub fn unanswered(&self, id: &str, item: &Item) -> Option<Finding> {
        let open = subjects_of(id, item).filter(|it| self.unanswered.contains(it));
        unanswered(id, &Vec::from_iter(open))
    }
}

/// Asks about items that are about to be added, and records nothing. Returns whether they may be.
/// Adding needs no service, so one that is down is a warning.
pub fn screen_new(
    project: &Project,
    lock: &Lock,
    items: &[(&str, &Item)],
    host: &dyn Host,
    outcome: &mut Outcome,
) -> bool {
    let subjects = items.iter().flat_map(|(id, item)| subjects_of(id, item)).collect();
    let mut failures = Outcome::default();
    // Under this purpose, answers about a few subjects drop no record of the others.
    let purpose = Purpose::Verify(&subjects);
    let answers = gather(project, lock, &subjects, purpose, host, &mut failures);
    let screen = Screen::new(lock, items.iter().copied(), &answers, host.now());
    let found = items.iter().flat_map(|(id, item)| screen.advisories(id, item));
    let found = Vec::from_iter(found.map(|finding| on_unrecorded(finding, lock)));
    let is_clear = found.iter().all(|it| it.severity != Severity::Error);
    let failures = failures.findings.into_iter().map(|mut failure| {
        failure.advise("run `git trust sync` later, to ask for advisories again");
        failure.graded(Severity::Warning)
    });
    outcome.also_found(found.into_iter().chain(failures));
    is_clear
}
