//! Writes a draft: the configs, the files under `.trust/`, and the lock with new pins.

use std::collections::BTreeSet;

use super::{Draft, Planned};
use crate::content::Target;
use crate::engine::evidence;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::launches::{commands_of, entry};
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::Outcome;
use crate::engine::write::configs;
use crate::engine::write::transaction::Transaction;
use crate::gate::{self, Terms};
use crate::lock::{Item, Lock};
use crate::model::code::Code;
use crate::model::error::Result;
use crate::model::item::{Kind, Level};
use crate::model::report::{Finding, Severity};
use crate::scan::launch::Manager;
use crate::util::text::some_of;

/// Returns whether it was written. If the gate refuses an entry, `outcome` says why.
pub fn commit(transaction: &mut Transaction, draft: &Draft, outcome: &mut Outcome) -> Result<bool> {
    let held = transaction.file.lock.clone();
    configs::rewrite(transaction, draft.rewrites(), |project| {
        let snapshot = project.snapshot(&Target::WorkTree)?;
        let (inventory, mut lock) = (Inventory::of(project, &snapshot), draft.lock.clone());
        let mut said = Outcome::default();
        for planned in &draft.entries {
            pin(&inventory, planned, &held, &mut lock, &mut said)?;
        }
        let is_admitted = said.exit_code() == 0;
        outcome.also_found(said.findings);
        if !is_admitted {
            return Ok(None);
        }
        outcome.steps.extend(said.steps);
        outcome.gains.extend(said.gains);
        drop_unused(&inventory, &mut lock, outcome);
        let missing = draft.files.iter().filter(|(file, _)| file.read(&snapshot).is_err());
        evidence::write(
            project,
            &Vec::from_iter(missing.map(|(file, bytes)| (*file, bytes.clone()))),
        )?;
        Ok(Some(lock))
    })
}

/// Drops the tables of packages that no item uses, and the tools of servers that are gone.
fn drop_unused(inventory: &Inventory<'_>, lock: &mut Lock, outcome: &mut Outcome) {
    // An entry may have no pin, as one that `own` covers.
    let entries = inventory.discovery.found.keys().filter_map(|id| entry(inventory, id));
    let specs = entries.flat_map(commands_of).filter_map(|it| it.launch()).flat_map(|it| it.specs);
    let recorded = lock.items.values().flat_map(|it| it.packages.clone());
    let used = BTreeSet::from_iter(specs.map(|it| it.package.purl).chain(recorded));
    let packages =
        lock.packages.extract_if(.., |purl, _| !used.contains(purl)).map(|(purl, _)| purl);
    let tools = lock
        .tools
        .extract_if(.., |id, _| !lock.items.contains_key(id) && entry(inventory, id).is_none())
        .map(|(id, _)| id);
    packages.for_each(|purl| outcome.did("dropped", purl, "nothing uses it"));
    tools.for_each(|id| outcome.did("dropped the tools of", id, "it is gone"));
}

/// The id of the entry that now has the planned commands. A hook's id changes with its command.
fn new_id(inventory: &Inventory<'_>, planned: &Planned) -> Option<String> {
    let start = match planned.id.rsplit_once(':') {
        Some((event, _)) if planned.kind == Kind::Hook && !planned.edits.is_empty() => event,
        _ => &planned.id,
    };
    let is_it = |id: &&String| {
        let is_named = **id == planned.id || id.rsplit_once(':').is_some_and(|it| it.0 == start);
        let commands = entry(inventory, id).filter(|_| is_named).map(commands_of);
        let has = |commands: &[crate::scan::launch::Started], words: Vec<String>| {
            commands.iter().any(|it| it.words.iter().map(|it| it.as_str()).eq(&words))
        };
        commands.is_some_and(|all| planned.edits.iter().all(|edit| has(&all, edit.result())))
    };
    let found = inventory.discovery.found.iter().filter(|(_, it)| it.node.path == planned.path);
    let ids = Vec::from_iter(found.map(|(id, _)| id).filter(is_it));
    // Two hooks of one event may differ only beyond these commands, and then neither can be told.
    ids.iter()
        .find(|it| ***it == planned.id)
        .or(ids.first().filter(|_| ids.len() == 1))
        .map(|it| (*it).clone())
}

fn pin(
    inventory: &Inventory<'_>,
    planned: &Planned,
    held: &Lock,
    lock: &mut Lock,
    said: &mut Outcome,
) -> Result<()> {
    let unclear = || {
        let why = "it would not read back as written";
        super::cannot(
            &planned.id,
            "rewrite",
            why,
            "simplify its command, or write its version by hand",
        )
    };
    let id = new_id(inventory, planned).ok_or_else(unclear)?;
    let mut before = held.clone();
    if let Some(item) = before.items.remove(&planned.id) {
        before.items.insert(id.clone(), item);
    }
    let seen =
        observe(inventory, &before, [id.as_str()], Needs::ADMISSION)?.pop().ok_or_else(unclear)?;
    let pin = seen.pin().ok_or_else(unclear)?;
    let earlier = before.items.get(&id).cloned();
    let mut item =
        earlier.clone().unwrap_or_else(|| Item::new(seen.kind, Level::Pinned, pin.clone()));
    item.accept_local(pin.clone());
    // The dependencies that count are those of the new tree.
    before.packages.clone_from(&lock.packages);
    said.findings
        .extend(Terms::of(&before).revoked_in(&seen).filter(|it| it.severity == Severity::Error));
    let mut admission = gate::admit(&seen, &mut item, &before, inventory.project.now);
    // The steps have said which packages it now uses.
    admission.warnings.retain(|it| it.severity != Severity::Note);
    said.admits(admission);
    let is_left = |it: &&String| {
        it.contains('@') && Manager::of_purl(it).is_some() && !lock.packages.contains_key(*it)
    };
    let left = Vec::from_iter(item.packages.iter().filter(is_left).cloned());
    said.findings.extend((!left.is_empty()).then(|| {
        let message = format!("{id} also uses {}, in a way that cannot be frozen", some_of(&left));
        Finding::new(Code::NotFrozen, &seen.path, message).about(&id).graded(Severity::Warning)
    }));
    if earlier.as_ref() != Some(&item) {
        said.did("pinned", &id, item.kind);
    }
    lock.items.remove(&planned.id);
    lock.items.insert(id, item);
    Ok(())
}
