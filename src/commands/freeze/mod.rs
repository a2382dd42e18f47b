//! `freeze`: gives servers and hooks exact versions, and on request whole trees and tools.

mod plugins;

use std::path::Path;
use std::time::Duration;

use crate::content::Target;
use crate::engine::observe::inventory::{Inventory, resolve};
use crate::engine::observe::launches::entry;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::pin::freeze::{self, Freezer, Wishes};
use crate::engine::write::transaction::Transaction;
use crate::gate::{Observation, Terms};
use crate::lock::{Lock, LockFile};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::format::Format;
use crate::model::item::Kind;
use crate::model::report::{Finding, Severity};
use crate::util::paths;

pub struct FreezeOptions {
    /// Entries, or configs and folders that hold some. With none, all that are as pinned.
    pub items: Vec<String>,
    pub enforce: bool,
    /// How long each server has to list its tools; `None` if none is started or called.
    pub tools: Option<Duration>,
    pub allow_scripts: Vec<String>,
}

/// Freezes every chosen entry that can be frozen, or after any failure none.
pub fn freeze(directory: &Path, options: &FreezeOptions, host: &dyn Host) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, file) = (&transaction.project, &transaction.file);
    if file.lock.format == Format::One {
        return Err(Error::usage("only a lock of format 2 can freeze", "run `git trust upgrade`"));
    }
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let chosen = choose(&inventory, file, options)?;
    let observations = observe(&inventory, &file.lock, chosen.iter().map(|it| it.0), Needs::BASIC)?;
    let FreezeOptions { enforce, tools, allow_scripts, .. } = options;
    let wishes = Wishes { enforce: *enforce, tools: *tools, allow_scripts, ..Wishes::default() };
    let (mut freezer, mut outcome) =
        (Freezer::new(&inventory, &file.lock, host), Outcome::default());
    let records = plugins::resolve(&inventory, &file.lock, &options.items, host, &mut outcome);
    if outcome.exit_code() != 0 {
        return Ok(refused(outcome));
    }
    for (seen, (id, is_named)) in observations.iter().zip(&chosen) {
        let revoked =
            Terms::of(&file.lock).revoked_in(seen).filter(|it| it.severity == Severity::Error);
        let said = match revoked {
            Some(finding) => Ok(Outcome { findings: vec![finding], ..Outcome::default() }),
            None => check_ownership(&inventory, &file.lock, seen, *is_named)
                .and_then(|()| freezer.freeze(id, wishes)),
        };
        match said {
            Ok(said) => outcome.absorb(said),
            Err(error) if error.code == Code::NotFrozen && !is_named => {
                outcome.findings.push(
                    Finding::of_error(&error.at(&seen.path)).about(id).graded(Severity::Warning),
                );
            }
            Err(error) => outcome.failed(id, &error),
        }
        if outcome.exit_code() != 0 {
            return Ok(refused(outcome));
        }
    }
    if let Some(name) = allow_scripts.iter().find(|it| !freezer.draft.allows_scripts_of(it)) {
        return Err(Error::usage(
            format!("no frozen package called {name} has install scripts, so nothing was frozen"),
            "name one that `scripts` lists in trust.lock",
        ));
    }
    let (draft, is_empty) =
        (freezer.draft, chosen.is_empty() && !plugins::holds_one(&inventory, &file.lock, "."));
    drop(inventory);
    if !freeze::commit(&mut transaction, &draft, &mut outcome)? {
        return Ok(refused(outcome));
    }
    if !records.is_empty() {
        transaction.edit(|lock| lock.plugins.extend(records))?;
    }
    if is_empty {
        outcome.hints.push(
            "No entry of a config launches a package, so there is nothing to freeze.".to_owned(),
        );
    } else if outcome.steps.is_empty() && outcome.findings.is_empty() {
        outcome.hints.push("Already frozen.".to_owned());
    }
    Ok(outcome)
}

fn refused(outcome: Outcome) -> Outcome {
    let hints = vec!["Nothing was frozen.".to_owned()];
    Outcome { findings: outcome.findings, hints, ..Outcome::default() }
}

/// Each entry that has something to freeze, and whether it was named by itself.
fn choose<'i>(
    inventory: &'i Inventory<'_>,
    file: &LockFile,
    options: &FreezeOptions,
) -> Result<Vec<(&'i str, bool)>> {
    let has_work = |id: &&String| {
        entry(inventory, id).is_some_and(|it| {
            (options.tools.is_some() && it.kind == Kind::McpServer)
                || !Freezer::launches(inventory, it).is_empty()
        })
    };
    let all = Vec::from_iter(inventory.discovery.found.keys().filter(has_work).map(String::as_str));
    if options.items.is_empty() {
        let is_shared = |id: &&str| {
            !inventory.discovery.found[*id].is_personal || file.lock.items.contains_key(*id)
        };
        return Ok(all.into_iter().filter(is_shared).map(|id| (id, false)).collect());
    }
    let mut chosen = Vec::new();
    for typed in &options.items {
        let mut place = inventory.project.id_in(&file.lock, typed)?;
        if !all.iter().any(|id| paths::is_within(id, &place)) {
            if plugins::holds_one(inventory, &file.lock, typed) {
                continue;
            }
            place = resolve(inventory, file, typed)?;
        }
        let (before, within) = (chosen.len(), all.iter().filter(|id| paths::is_within(id, &place)));
        chosen.extend(within.map(|id| (*id, *id == place)));
        if chosen.len() == before {
            return Err(Error::usage(
                format!("{place} is no server or hook that launches a package"),
                "for a server that is a program or a URL, --tools freezes its tool definitions",
            ));
        }
    }
    chosen.sort_by_key(|(id, is_named)| (*id, !is_named));
    chosen.dedup_by_key(|it| it.0);
    Ok(chosen)
}

/// Freezing pins the entry, and may start it. Like `pin`, it takes new bytes only by their name.
fn check_ownership(
    inventory: &Inventory<'_>,
    lock: &Lock,
    seen: &Observation,
    is_named: bool,
) -> Result<()> {
    let (id, word) = (&seen.id, inventory.project.word(&seen.id));
    let refuse = |why: &str, remedy: String| {
        Err(Error::new(Code::NotFrozen, format!("{id} is not frozen: {why}")).with_remedy(remedy))
    };
    if seen.is_covered(lock) {
        let remedy = "freeze it where it comes from, or pin the entries one by one".to_owned();
        return refuse("its file is pinned whole, or is part of another item", remedy);
    }
    let is_as_pinned = match lock.items.get(id) {
        Some(item) => seen.pin() == Some(&item.pin),
        None => lock.policy.owns(id, &seen.path),
    };
    match is_as_pinned || is_named {
        true => Ok(()),
        false => refuse(
            "it is new or has changed",
            format!("read it, then run `git trust freeze {word}`"),
        ),
    }
}
