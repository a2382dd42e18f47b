//! What a command that changes something reports, and what it asks of its caller meanwhile.

use std::cell::RefCell;

use jiff::Timestamp;

use crate::gate::Admission;
use crate::gate::change::Change;
use crate::model::behaviour::Gain;
use crate::model::error::Error;
use crate::model::report::{self, Finding};

#[derive(Debug, Default)]
pub struct Outcome {
    /// What the items that were pinned can do, and could not before.
    pub gains: Vec<Gain>,
    pub steps: Vec<Step>,
    pub findings: Vec<Finding>,
    /// The change to the lock, as a unified diff. Only `sync` gives it.
    pub lock_diff: Option<String>,
    /// Lines that a person must copy somewhere for the command to take effect.
    pub instructions: Option<String>,
    /// Whether a registry's manifest was verified, and under which root.
    pub trust: Option<String>,
    /// What to do next, for a person.
    pub hints: Vec<String>,
}

#[derive(Debug)]
pub struct Step {
    pub action: &'static str,
    pub item: String,
    pub detail: String,
}

impl Outcome {
    pub fn exit_code(&self) -> u8 {
        report::exit_code(&self.findings)
    }

    pub(crate) fn did(&mut self, action: &'static str, item: impl ToString, detail: impl ToString) {
        self.steps.push(Step { action, item: item.to_string(), detail: detail.to_string() });
    }

    /// Passes on what the gate said. Returns whether the bytes may be pinned.
    pub(crate) fn admits(&mut self, admission: Admission) -> bool {
        let is_admitted = admission.refusals.is_empty();
        if is_admitted {
            self.gains.extend(admission.gains);
        }
        self.findings.extend(admission.refusals.into_iter().chain(admission.warnings));
        is_admitted
    }

    /// Adds findings that it does not have yet.
    pub(crate) fn also_found(&mut self, findings: impl IntoIterator<Item = Finding>) {
        self.findings.extend(findings);
        report::sort(&mut self.findings);
        report::drop_repeats(&mut self.findings);
    }

    /// Adds what was done and found in another part of the command.
    pub(crate) fn absorb(&mut self, part: Self) {
        self.gains.extend(part.gains);
        self.steps.extend(part.steps);
        self.findings.extend(part.findings);
        self.hints.extend(part.hints);
    }

    /// Notes that one item failed, so that the others can go on.
    pub(crate) fn failed(&mut self, item: &str, error: &Error) {
        let mut finding = Finding::of_error(error).about(item);
        finding.path = error.path.as_deref().unwrap_or(item).to_owned();
        self.findings.push(finding);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    Accept,
    Skip,
}

/// The program around the library.
pub trait Host {
    /// Whether a person is there to answer, so that git too may ask for credentials.
    fn is_attended(&self) -> bool;

    /// Says what long work is under way; `None` when it is over.
    fn progress(&self, work: Option<&str>);

    fn now(&self) -> jiff::Timestamp;

    /// A line for stderr that must appear however the command ends.
    fn notice(&self, line: &str);

    /// What a person types in answer. Only called when attended.
    fn ask(&self, question: &str) -> String;

    /// Only called when attended.
    fn decide(&self, change: &Change) -> Decision;
}

/// Nobody is asked, and nothing is printed.
pub struct Unattended {
    now: Timestamp,
    pub notices: RefCell<Vec<String>>,
}

impl Unattended {
    pub fn at(now: Timestamp) -> Self {
        Self { now, notices: RefCell::default() }
    }
}

impl Host for Unattended {
    fn is_attended(&self) -> bool {
        false
    }

    fn progress(&self, _: Option<&str>) {}

    fn now(&self) -> Timestamp {
        self.now
    }

    fn notice(&self, line: &str) {
        self.notices.borrow_mut().push(line.to_owned());
    }

    fn ask(&self, _: &str) -> String {
        String::new()
    }

    fn decide(&self, _: &Change) -> Decision {
        Decision::Skip
    }
}
