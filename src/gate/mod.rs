//! Every verdict: facts and policy in, findings out. Nothing here reads a file, a network or the
//! clock, so each rule can be tested in memory, as `scenarios` does.
//!
//! # What goes in
//!
//! - An [`Observation`] for each item: its digests, and the costly facts that were asked for.
//! - The [`Terms`]: the lock, other locks whose policy must hold too, and the flags.
//! - The faults: places where agents look that could not be read.
//! - For a pull request, a [`change::Proposal`]: the locks of both sides, and facts about their files.
//!
//! # What [`judge`] does
//!
//! 1. Each item is judged alone (`item`). All rules that apply add their findings:
//!    1. A fact that a rule needs and nobody looked up fails the item.
//!    2. Revoked bytes fail, whole or in part, whoever owns them.
//!    3. An item that the lock names must match its pin as its level says, and its registry's
//!       evidence must prove its tier. Any other item is unknown, unless `own` or a pin above it
//!       covers it, or git ignores it. `own` waives the pin, and none of the other rules. A watched
//!       item has no pin, and may gain nothing beyond its record (`watch`).
//!    4. A signature must be by a current key that may sign for the item (`signature`).
//!    5. The item may do nothing that `deny` forbids (`abilities`), and no more than the lock
//!       records (`behaviour`).
//!       Its hosts, packages and sources must be allowed, and not revoked (`names`).
//!    6. No advisory may block its packages or its version (`advisory`).
//!    7. It must have the audits and the Stage that the policy requires (`audit`).
//!
//!    A server or hook must also launch what `require-frozen` and `min-age` allow, and what is
//!    stored for its packages must be all that the lock claims (`frozen`).
//! 2. Each fault becomes a finding, since what was not read has not passed.
//! 3. For a pull request, each change that is not known to be safe needs approval (`change`): a
//!    weaker entry, also under a new name, or a wider setting. If the base has moved, all this is
//!    done for a trial merge too, and [`add_merge`] adds what fails only there.
//! 4. [`conclude`] settles severities. A rule never looks at `--strict`: it marks a finding as
//!    tolerated, and that one function makes errors of those. An item's action is that of its
//!    gravest finding.
//!
//! # Other ways in
//!
//! | Question | Answered by |
//! |---|---|
//! | May these bytes be pinned? | [`admit`] |
//! | May this item of a registry be installed? | `install` |
//! | May an agent load what is not in the project, and may the answer be remembered? | `load` |
//! | Does what the user's home adds break this lock's rules? | `home` |
//! | May a runtime use the bytes that it hands over? | `runtime` |

pub mod abilities;
mod admission;
pub mod advisory;
pub mod audit;
pub mod behaviour;
pub mod change;
mod coverage;
pub mod floor;
pub mod frozen;
pub mod home;
pub mod install;
mod item;
pub mod load;
pub mod names;
pub mod news;
mod observation;
pub mod overlay;
pub mod plugin;
pub mod runtime;
#[cfg(test)]
mod scenarios;
pub mod signature;
mod terms;
pub mod watch;

use std::collections::HashMap;

use jiff::Timestamp;
use rayon::prelude::*;

pub use self::admission::{Admission, admit, remarks};
pub use self::observation::{Costly, Earlier, Observation, Signatures, State, is_covered};
pub use self::terms::Terms;
use crate::model::code::Code;
use crate::model::error::Fault;
use crate::model::format::Format;
use crate::model::report::{self, Action, Finding, Report, Severity};

/// All that [`judge`] is told.
#[derive(Default)]
pub struct Facts<'a> {
    pub observations: &'a [Observation],
    pub faults: &'a [Fault],
    /// The id and path of each item that only a newer format would cover.
    pub uncovered: Vec<(&'a str, &'a str)>,
    /// The change to the lock, if a pull request is judged.
    pub proposal: Option<&'a change::Proposal<'a>>,
    /// What registries, services and the index had to say. They change no item's action.
    pub other_findings: Vec<Finding>,
}

pub fn judge(facts: Facts<'_>, terms: &Terms<'_>, now: Timestamp) -> Report {
    let mut report = Report::default();
    let verdicts =
        Vec::from_par_iter(facts.observations.par_iter().map(|seen| item::judge(seen, terms, now)));
    for (seen, verdict) in facts.observations.iter().zip(verdicts) {
        let Some((item, findings)) = verdict else {
            let is_exempt =
                seen.is_optional || seen.is_covered(terms.lock) || terms.lock.items.names(&seen.id);
            report.owned += usize::from(!is_exempt);
            continue;
        };
        report.items.push(item);
        report.findings.extend(findings);
        if !terms.lock.items.names(&seen.id) {
            report.gains.extend(behaviour::gains(seen, None));
        }
    }
    report.findings.extend(facts.observations.iter().flat_map(|it| frozen::judge(it, terms, now)));
    report.findings.extend(facts.faults.iter().map(|fault| of_fault(fault, terms)));
    report.findings.extend(floor::never_copied(terms.lock));
    report.findings.extend(coverage::outdated(&facts.uncovered, terms));
    let approvals = facts.proposal.map(|it| change::judge(it, terms, now)).unwrap_or_default();
    conclude(&mut report, approvals, facts.other_findings, terms);
    if facts.proposal.is_some_and(change::Proposal::deletes_the_lock) {
        // The deletion is the one thing to approve, and not each item that has lost its pin.
        report.findings.retain(|finding| finding.code != Code::UnknownItem);
    }
    report
}

/// Fails the report for what would fail only after the merge.
pub fn add_merge(report: &mut Report, trial: &change::merge::Trial) {
    let failures = trial.failures(&report.findings);
    let actions = HashMap::<_, _>::from_iter(
        failures.iter().filter_map(|it| Some((it.item.as_ref()?, it.action()))),
    );
    for item in &mut report.items {
        item.action = actions.get(&item.id).map_or(item.action, |it| item.action.max(*it));
    }
    report.findings.extend(failures);
    report::sort(&mut report.findings);
}

/// Applies `--strict`, gives each item its action, and puts the gravest findings first.
fn conclude(report: &mut Report, approvals: Vec<Finding>, others: Vec<Finding>, terms: &Terms<'_>) {
    let settle = |findings: Vec<Finding>| {
        Vec::from_iter(findings.into_iter().map(|finding| match finding.is_tolerated {
            true if terms.is_strict => finding.graded(Severity::Error),
            _ => finding,
        }))
    };
    let [mut findings, approvals, others] =
        [std::mem::take(&mut report.findings), approvals, others].map(settle);
    let mut actions = HashMap::<&str, Action>::new();
    for finding in findings.iter().chain(&approvals) {
        if let Some(id) = &finding.item {
            let action = actions.entry(id).or_insert(Action::Allow);
            *action = finding.action().max(*action);
        }
    }
    for item in report.items.iter_mut().filter(|_| !actions.is_empty()) {
        item.action = actions.get(item.id.as_str()).copied().unwrap_or(Action::Allow);
    }
    report::sort(&mut findings);
    // An unreadable config gives the same finding for each of its entries.
    report::drop_repeats(&mut findings);
    findings.extend(others.into_iter().chain(approvals));
    report::sort(&mut findings);
    report.findings = findings;
}

fn of_fault(fault: &Fault, terms: &Terms<'_>) -> Finding {
    let finding = Finding::of_error(&fault.error);
    let is_pinned_whole =
        finding.code == Code::ConfigUnreadable && is_covered(terms.lock, &finding.path);
    if fault.is_incidental {
        Finding { code: Code::NotChecked, ..finding }.tolerated(Severity::Note)
    } else if fault.is_warning || fault.is_personal || is_pinned_whole {
        finding.tolerated(Severity::Warning)
    } else if terms.owns(&finding.path, &finding.path) {
        // `own` waives the pin, and what cannot be read may still be revoked or denied.
        if terms.must_read_own_content() && terms.lock.format > Format::One {
            return finding;
        }
        finding.tolerated(Severity::Warning)
    } else {
        finding
    }
}
