//! A verdict in an agent's hook protocol.

pub mod checkout;
mod replies;

use super::{diagnostic, plain_lines};
use crate::commands::check::events::Event;
use crate::commands::hook::agent::HookedAgent;
use crate::model::error::Error;
use crate::model::report::{Action, Finding, Report, Severity};
use crate::util::text::{counted, visible};

/// More would scroll the prompt away.
const MAX_FINDINGS: usize = 5;
const MAX_LINES_EACH: usize = 8;

pub struct Reply {
    pub stdout: String,
    /// With this on stderr and the status 2, every agent stops.
    pub refusal: Option<String>,
}

enum Answer {
    Pass,
    Notice(String),
    Ask(String),
    Refuse(String),
}

pub fn pass(event: &Event) -> Reply {
    replies::reply(event.agent, event.is_prompt(), Answer::Pass)
}

/// For a check that came to no verdict.
pub fn failure(agent: HookedAgent, is_prompt: bool, error: &Error) -> Reply {
    let reason = anstream::adapter::strip_str(&diagnostic(error)).to_string();
    replies::reply(agent, is_prompt, Answer::Refuse(format!("git trust: {reason}")))
}

pub fn verdict(event: &Event, report: &Report) -> Reply {
    let answer = if event.is_prompt() { at_prompt(report) } else { at_use(report, event.can_ask) };
    replies::reply(event.agent, event.is_prompt(), answer)
}

/// The model reads this, so it neither quotes the content nor offers a command that would accept it.
fn at_use(report: &Report, can_ask: bool) -> Answer {
    let said = Vec::from_iter(report.findings.iter().filter(|it| it.severity != Severity::Note));
    let lines = said.iter().map(|it| format!("{}: {}", it.code, it.message));
    let lines = lines.chain(report.gains.iter().map(|it| it.message()));
    let reason = String::from_iter(lines.map(|line| format!("git trust: {}\n", visible(&line))));
    match said.into_iter().map(Finding::action).max() {
        None => Answer::Pass,
        Some(Action::Allow | Action::Warn) => Answer::Notice(reason),
        Some(Action::Prompt) if can_ask => Answer::Ask(reason),
        Some(_) => Answer::Refuse(
            reason + "It was not loaded. A person can see why with `git trust verify`.\n",
        ),
    }
}

/// Only a person reads this. The report holds nothing but failures and uncommitted edits.
fn at_prompt(report: &Report) -> Answer {
    let failures =
        Vec::from_iter(report.findings.iter().filter(|it| it.severity == Severity::Error));
    if !failures.is_empty() {
        let heading = "git trust: what agents load here does not match trust.lock.\n";
        let end = "Settle this in a terminal, then send the prompt again.\n";
        return Answer::Refuse(format!("{heading}{}{end}", listed(&failures)));
    }
    let lines = report.findings.iter().take(MAX_FINDINGS);
    match String::from_iter(lines.map(|it| format!("git trust: {}\n", visible(&it.message)))) {
        notice if notice.is_empty() => Answer::Pass,
        notice => Answer::Notice(notice),
    }
}

/// The first few, each with its files and remedies.
fn listed(findings: &[&Finding]) -> String {
    let mut text = String::new();
    for finding in findings.iter().take(MAX_FINDINGS) {
        let mut short = (*finding).clone();
        short.files.truncate(MAX_LINES_EACH.saturating_sub(short.remedies.len()));
        text += &format!("{}: {}\n", finding.code, plain_lines(&short).join("\n  "));
    }
    if findings.len() > MAX_FINDINGS {
        let rest = counted(findings.len() - MAX_FINDINGS, "more problem");
        text += &format!("`git trust verify` shows {rest}.\n");
    }
    text
}
