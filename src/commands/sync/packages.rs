//! The part of `sync` that looks after frozen entries.

use super::SyncOptions;
use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::launches::entry;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::pin::freeze::{self, Draft, Freezer, Wishes};
use crate::engine::project::Project;
use crate::engine::sources::packages;
use crate::engine::sources::tools;
use crate::engine::write::transaction::Transaction;
use crate::gate::Terms;
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::error::Result;
use crate::model::report::{Finding, Severity};
use crate::util::text::some_of;

pub fn is_frozen(lock: &Lock, id: &str) -> bool {
    let launcher = lock.items.get(id).filter(|it| it.kind.is_launcher());
    lock.tools.contains_key(id)
        || launcher.is_some_and(|it| it.packages.iter().any(|it| lock.packages.contains_key(it)))
}

/// Reports later versions, and takes those that `--update` asks for. `named` are its items.
pub fn keep_up(
    transaction: &mut Transaction,
    options: &SyncOptions,
    named: &[String],
    host: &dyn Host,
) -> Result<Outcome> {
    let (mut outcome, draft) =
        survey(&transaction.project, &transaction.file.lock, options, named, host)?;
    if let Some(draft) = draft
        && !freeze::commit(transaction, &draft, &mut outcome)?
    {
        (outcome.steps, outcome.hints) = Default::default();
    }
    Ok(outcome)
}

/// Under `--check` it resolves no update, and so starts nothing.
pub fn survey(
    project: &Project,
    lock: &Lock,
    options: &SyncOptions,
    named: &[String],
    host: &dyn Host,
) -> Result<(Outcome, Option<Draft>)> {
    let mut outcome = Outcome::default();
    if lock.packages.is_empty() && lock.tools.is_empty() {
        return Ok((outcome, None));
    }
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    outcome.findings = packages::recheck(&inventory, lock, host);
    let (mut freezer, mut relisted) = (Freezer::new(&inventory, lock, host), Vec::new());
    for (id, item) in lock.items.iter().filter(|(id, _)| is_frozen(lock, id)) {
        // An entry that has changed is left to the `verify` that ends the command.
        let is_as_pinned = inventory.measure(lock, id).pin() == Some(&item.pin);
        let is_revoked = Terms::of(lock).revoked(id, id, &item.pin.content).is_some();
        let Some(entry) = entry(&inventory, id).filter(|_| is_as_pinned && !is_revoked) else {
            continue;
        };
        let (renew, has_tools) = (named.contains(id), lock.tools.contains_key(id));
        let done = if options.update.is_some() && !options.check && (renew || named.is_empty()) {
            let tools = (options.tools && has_tools).then_some(tools::USUAL_TIME);
            relisted.extend(tools.map(|_| id));
            freezer.freeze(id, Wishes { update: true, renew, tools, ..Wishes::default() }).map(
                |mut said| {
                    if has_tools && tools.is_none() && !said.steps.is_empty() {
                        let word = project.word(id);
                        said.hints.push(format!(
                            "{id} keeps its stored tools, and `run` stops it if they have changed. \
                        `git trust freeze --tools {word}` starts it and stores them."
                        ));
                    }
                    said
                },
            )
        } else {
            let later = freezer.later_versions(id, entry);
            later.map(|it| Outcome {
                findings: Vec::from_iter(pending(project, id, &it, has_tools)),
                ..Outcome::default()
            })
        };
        match done {
            Ok(said) => outcome.absorb(said),
            Err(error) => outcome.failed(id, &error),
        }
    }
    let mut others = lock.clone();
    others.tools.retain(|id, _| !relisted.contains(&id));
    outcome.findings.extend(tools::recheck(&inventory, &others));
    Ok((outcome, Some(freezer.draft)))
}

fn pending(project: &Project, id: &str, later: &[String], has_tools: bool) -> Option<Finding> {
    let message = format!("{id} has a later version: {}", some_of(later));
    let mut finding = Finding::new(Code::UpstreamNewer, id, message).about(id);
    let flag = if has_tools { " --tools" } else { "" };
    finding.suggest("take it", format!("git trust sync --update {}{flag}", project.word(id)));
    (!later.is_empty()).then(|| finding.graded(Severity::Warning))
}
