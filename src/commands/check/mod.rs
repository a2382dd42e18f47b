//! The load-time gate: the verdict on one item just before an agent uses it, or on all at a prompt.

mod cache;
mod edits;
pub mod events;
mod names;
pub mod since;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use self::names::Named;
use crate::content::Target;
use crate::content::agents::our_hook::HookedAgent;
use crate::engine::observe::inventory::{self, Inventory};
use crate::engine::outcome::Host;
use crate::engine::pin::PinOptions;
use crate::engine::project::Project;
use crate::engine::verdict;
use crate::engine::verdict::Extra;
use crate::gate::Terms;
use crate::gate::load::{self, Outside, Remember, is_question};
use crate::lock::{Item, LockFile, plugin_enabled_by};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::item::Level;
use crate::model::report::{Finding, Report, Severity};
use crate::util::paths;

/// What is about to be loaded.
#[derive(Debug)]
pub enum Query {
    /// An id, or a last name that only one item has.
    Item(String),
    /// All of the project, since rules, settings and hooks load with no event of their own.
    Project(HookedAgent),
    /// A skill or command, as the agent names it.
    Skill(HookedAgent, String),
    /// A `SKILL.md` that an agent is about to read.
    SkillFile(PathBuf),
    Subagent(HookedAgent, String),
    Server(HookedAgent, Server),
}

/// What an agent tells of the MCP server that it calls.
#[derive(Debug)]
pub enum Server {
    Named(String),
    /// A tool's name, which starts with the server's.
    OfTool(String),
    /// Its URL, or its command.
    At(String),
    Any,
}

impl Query {
    /// An agent is not told of an advisory that is only logged. Other notes hang on more than a receipt holds.
    fn has_nothing_to_say(&self, report: &Report) -> bool {
        let is_logged = |it: &Finding| it.code == Code::Vulnerable && it.severity == Severity::Note;
        report.findings.iter().all(|it| match self {
            Self::Item(_) => false,
            Self::Project(_) => it.severity != Severity::Error,
            _ => is_logged(it),
        })
    }
}

/// What a query may mean.
#[derive(Default)]
struct Meaning {
    ids: BTreeSet<String>,
    /// Places whose faults could hide it.
    places: Vec<String>,
    /// What it may mean beyond the project.
    outside: Vec<Outside>,
    /// What was looked for in the user's home.
    files: Vec<PathBuf>,
    /// A new item anywhere could answer to it too.
    is_open_ended: bool,
}

/// How many items pass with nothing to say, if an earlier check showed that and still holds.
pub fn passed_before(
    directory: &Path,
    query: &Query,
    is_strict: bool,
    now: Timestamp,
) -> Option<usize> {
    cache::redeem(directory, query, is_strict, now)
}

/// Whether the project has a lock, or had one at its last commit or on its remote's default branch.
pub fn has_lock(directory: &Path) -> bool {
    let targets = ["HEAD", "origin/HEAD"].map(|it| Target::Revision(it.to_owned()));
    let is_missing = |it: &Error| it.code == Code::LockMissing;
    !Project::find(directory, &Target::WorkTree).is_err_and(|it| is_missing(&it))
        || targets
            .iter()
            .any(|it| Project::find(directory, it).is_ok_and(|it| it.store.is_repository()))
}

/// It writes the lock only to remember an item, as the policy or a person says.
pub fn check(directory: &Path, query: &Query, is_strict: bool, host: &dyn Host) -> Result<Report> {
    let nearest = || Project::find(directory, &Target::WorkTree);
    let (mut report, mut project, mut file) =
        attempt(nearest()?, directory, query, is_strict, host.now())?;
    // The agent also loads from the folders above this lock's.
    let is_prompt = matches!(query, Query::Project(_));
    while (if is_prompt { report.is_ok() } else { report.items.is_empty() })
        && !matches!(query, Query::Item(_))
        && let Some(outer) = outer(&project)
    {
        let earlier = report.findings;
        (report, project, file) = attempt(outer, directory, query, is_strict, host.now())?;
        if is_prompt && report.findings.is_empty() {
            report.findings = earlier;
        }
    }
    if is_prompt {
        return Ok(report);
    }
    let policy = &file.lock.policy;
    let questions = Vec::from_iter(report.findings.iter().filter(|it| is_question(it)));
    let is_accepted = match load::may_remember(&report, policy) {
        Remember::Yes => true,
        Remember::IfAPersonAgrees if host.is_attended() => {
            report.findings.iter().for_each(|it| host.notice(&it.message));
            report.gains.iter().for_each(|it| host.notice(&format!("  ! {}", it.message())));
            matches!(
                host.ask("Trust it, and record that in trust.lock [y/N]?")
                    .to_ascii_lowercase()
                    .as_str(),
                "y" | "yes"
            )
        }
        _ => false,
    };
    if !is_accepted {
        return Ok(report);
    }
    for item in report
        .items
        .iter()
        .filter(|item| questions.iter().any(|it| it.item.as_ref() == Some(&item.id)))
    {
        let options = PinOptions {
            paths: vec![item.id.clone()],
            level: Some(if item.level == Level::Unknown {
                policy.first_use_level()
            } else {
                item.level
            }),
            is_first_use: true,
            expected: Vec::from_iter(item.content.map(|hash| (item.id.clone(), hash.into()))),
            ..PinOptions::default()
        };
        let outcome = crate::engine::pin::pin(&project.folder(), &options)?;
        if outcome.exit_code() != 0 {
            return Ok(Report { findings: outcome.findings, ..report });
        }
        host.notice(&format!("Recorded {} in trust.lock.", item.id));
    }
    attempt(project, directory, query, is_strict, host.now()).map(|(report, ..)| report)
}

/// The project of the next lock up in the same repository.
fn outer(inner: &Project) -> Option<Project> {
    let above = Some(inner.folder()).filter(|_| !inner.prefix.is_empty())?;
    let outer = Project::find(above.parent()?, &Target::WorkTree)
        .ok()
        .filter(|it| it.store.top == inner.store.top)?;
    Some(Project::at(outer.store, outer.prefix, &paths::join(&inner.prefix, &inner.cwd)))
}

fn attempt(
    project: Project,
    directory: &Path,
    query: &Query,
    is_strict: bool,
    now: Timestamp,
) -> Result<(Report, Project, LockFile)> {
    let project = Project { now, ..project };
    project.cache.start();
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let is_whole = matches!(query, Query::Project(_));
    if is_whole {
        snapshot.record_reads();
    }
    let (inventory, file) =
        rayon::join(|| Inventory::of(&project, &snapshot), || project.lock_file());
    let (file, later) = (file?, now.saturating_add(cache::LIFETIME).unwrap_or(now));
    snapshot.record_reads();
    // The lock was read beside discovery, before the recording began.
    snapshot.get(LOCK_FILE)?.iter().for_each(|lock| lock.record_whole());
    let terms = Terms { is_strict, ..Terms::live(&file.lock) };
    let mut meaning = match query {
        Query::Item(typed) => {
            let id = inventory::resolve(&inventory, &file, typed)?;
            let is_open_ended = !project.id_in(&file.lock, typed).is_ok_and(|exact| exact == id);
            Meaning {
                ids: [id.clone()].into(),
                places: vec![id],
                is_open_ended,
                ..Meaning::default()
            }
        }
        // A receipt stands for one lock.
        Query::Project(_) => {
            Meaning { is_open_ended: outer(&project).is_some(), ..Meaning::default() }
        }
        Query::Skill(agent, name) => {
            names::with_all_it_starts(&inventory, *agent, Named::Skill(name.clone()), &terms)
        }
        Query::Subagent(agent, name) => {
            names::with_all_it_starts(&inventory, *agent, Named::Subagent(name.clone()), &terms)
        }
        Query::SkillFile(file) => names::skill_file(&inventory, file, &terms),
        Query::Server(agent, server) => names::server(&inventory, *agent, server, &terms),
    };
    let chosen = if is_whole {
        // Evidence may be read past the snapshot.
        snapshot.get(crate::engine::evidence::FOLDER)?.iter().for_each(|it| it.record_whole());
        verdict::select(&inventory, &file.lock, &[])?
    } else {
        let ids = meaning.ids.iter().map(String::as_str).collect();
        verdict::around(&inventory, &file.lock, ids, &meaning.places)
    };
    meaning.places.iter().for_each(|place| _ = snapshot.follow(place));
    // An audit lapses with the clock, and a router's Stage hangs on other items.
    let is_settled = |item: &Item| !file.lock.policy.requirements.bear_on(&item.capabilities);
    let is_every_item_pinned = chosen.ids.iter().all(|id| match file.lock.items.get(*id) {
        Some(item) => is_settled(item),
        None => (is_whole || file.lock.items.names(id)) && file.lock.policy.requirements.is_empty(),
    });
    // Only Claude Code loads these copies.
    let is_other_agent =
        matches!(query, Query::Project(agent) if *agent != HookedAgent::ClaudeCode);
    let enabled =
        chosen.ids.iter().filter(|_| !is_other_agent).filter_map(|it| plugin_enabled_by(it));
    let of_plugins =
        verdict::plugins::judge(enabled, &project.folder(), &terms, &mut meaning.files);
    let judge_at = |time| {
        let findings =
            meaning.outside.iter().map(|it| it.judge(&terms)).chain(of_plugins.clone()).collect();
        let extra = Extra { findings, ..Extra::default() };
        verdict::judge(&inventory, &file, &terms, &Target::WorkTree, chosen.clone(), extra, time)
    };
    let mut report = judge_at(now)?;

    let stays_clean = || {
        (file.lock.keys.is_empty() && file.lock.overrides.is_empty())
            || judge_at(later).is_ok_and(|it| query.has_nothing_to_say(&it))
    };
    if query.has_nothing_to_say(&report)
        && !meaning.is_open_ended
        && is_every_item_pinned
        && stays_clean()
    {
        cache::issue(directory, query, is_strict, &inventory, &file.lock, &report, meaning.files);
    }
    // An agent must be able to read a skill, and to take a prompt, in order to work on that skill.
    let is_lenient = !is_strict && matches!(query, Query::Project(_) | Query::SkillFile(_));
    let excused =
        if is_lenient { edits::excuse(&mut report, &inventory, &file) } else { BTreeSet::new() };
    if is_whole {
        load::keep_for_prompt(&mut report, &excused);
    }
    drop(inventory);
    Ok((report, project, file))
}
