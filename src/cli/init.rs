use std::collections::BTreeSet;

use git_trust::Severity;
use git_trust::binary_only::commands::hook::agent::HookedAgent;
use git_trust::binary_only::commands::init::{self, Adopted, Adviser, Survey};
use git_trust::binary_only::commands::{Host, Outcome, hook};
use git_trust::binary_only::render::adopt;

use super::console::{Console, Output};
use super::{DECLINED, Status, here};

const LEVELS: &str = "A pinned item fails on any change. A watched one can be edited, and you are asked\nonly when it can do something new.\n";

/// Find the agent content that is here, pin it, and write trust.lock
#[derive(clap::Args)]
pub struct Args {
    /// Take the answers that a terminal recommends: watch the team's own prose, and install this clone's hooks
    #[arg(short, long)]
    yes: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let is_text = !self.output.is_json();
        let asks = !self.yes && is_text && console.is_attended();
        let adviser = |survey: &Survey| {
            if asks {
                return converse(console, survey);
            }
            if is_text && !console.is_quiet {
                console.print(&adopt::survey(survey));
            }
            Some(survey.own().cloned().collect())
        };
        let is_guided = asks || self.yes;
        let adviser = is_guided.then_some(&adviser as Adviser<'_>);
        let Adopted { mut outcome, agents, next } = match init::init(here(), adviser) {
            Ok(Some(adopted)) => adopted,
            Ok(None) => {
                console.complain("Nothing was written.\n");
                return Ok(DECLINED);
            }
            Err(error) => return console.outcome(&self.output, Err(error)),
        };
        if is_guided && is_text {
            // The survey has said the rest.
            outcome.gains.clear();
            outcome.steps.clear();
            outcome.findings.retain(|it| it.severity == Severity::Error);
        }
        let Some(next) = next else { return console.outcome(&self.output, Ok(outcome)) };
        let has_hook = is_guided && git_hooks(console, asks, &mut outcome);
        if asks {
            agent_hooks(console, &agents, &mut outcome);
        }
        outcome.hints.extend(next.lines(has_hook));
        console.outcome(&self.output, Ok(outcome))
    }
}

fn converse(console: &Console, survey: &Survey) -> Option<BTreeSet<String>> {
    console.complain(&adopt::survey(survey));
    let mut watched = BTreeSet::new();
    if !survey.prose.is_empty() {
        console.complain(LEVELS);
        watched = ask_what_to_watch(console, survey)?;
    }
    console.confirm("Write trust.lock?", true)?.then_some(watched)
}

fn ask_what_to_watch(console: &Console, survey: &Survey) -> Option<BTreeSet<String>> {
    let question = match survey.own().count() {
        0 => "Pin them all? c lets you choose some to watch [Y,c]",
        _ => "Watch your team's own? c lets you choose [Y,n,c]",
    };
    loop {
        match (console.answer(question)?.to_lowercase().as_str(), survey.own().next()) {
            ("" | "y" | "yes", _) => return Some(survey.own().cloned().collect()),
            ("n" | "no", Some(_)) => return Some(BTreeSet::new()),
            ("c" | "n" | "no", _) => break,
            _ => {}
        }
    }
    console.complain(&adopt::choices(survey));
    let find = |word: &str| survey.prose.iter().position(|(id, _)| id == word);
    let question = "Watch which? Numbers, a range such as 2-5, or nothing:";
    let places = console.select(question, survey.prose.len(), find)?;
    Some(places.into_iter().filter_map(|at| Some(survey.prose.get(at)?.0.clone())).collect())
}

/// Returns whether this clone now checks its commits. Hooks outside its git directory are shared
/// with others, so changing those is not recommended.
fn git_hooks(console: &Console, asks: bool, outcome: &mut Outcome) -> bool {
    let is_private = hook::git::are_this_clone_s(here());
    let question = match is_private {
        true => "Check each commit, with a pre-commit hook in this clone?",
        false => "Check each commit? The hooks here are shared, through core.hooksPath.",
    };
    let is_wanted = if asks { console.confirm(question, is_private) } else { Some(is_private) };
    is_wanted == Some(true) && take_in(outcome, hook::git::install(here()))
}

fn agent_hooks(console: &Console, agents: &[&str], outcome: &mut Outcome) {
    let question = "Also check what Claude Code loads, as it loads it? That adds hooks to .claude/settings.json, for the whole team.";
    if agents.contains(&"Claude Code") && console.confirm(question, false) == Some(true) {
        take_in(outcome, hook::agent::set(here(), HookedAgent::ClaudeCode, true));
    }
}

/// The lock is written by now, so a hook that cannot be installed fails nothing. Returns whether it runs.
fn take_in(outcome: &mut Outcome, installed: Result<Outcome, git_trust::Error>) -> bool {
    match installed {
        Ok(installed) => {
            let runs = installed.instructions.is_none();
            outcome.steps.extend(installed.steps);
            outcome.findings.extend(installed.findings);
            outcome.hints.extend(installed.hints);
            outcome.instructions = outcome.instructions.take().or(installed.instructions);
            runs
        }
        Err(error) => {
            outcome.hints.push(format!("No hook was installed: {error}"));
            false
        }
    }
}
