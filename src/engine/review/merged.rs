//! Checks the commit that a merge would make, since the base may have moved since the branch began.

use std::collections::BTreeSet;

use super::resemblance::Resemblance;
use super::sides::Sides;
use crate::content::Snapshot;
use crate::content::agents::our_hook::{HookedAgent, why_turned_off};
use crate::content::merged::{self, Merged};
use crate::engine::observe::inventory::Inventory;
use crate::engine::verdict::{self, Extra, VerifyOptions};
use crate::gate::Terms;
use crate::gate::change::merge::{Trial, hook_turned_off, may_fail_by_edit};
use crate::lock::{Lock, LockFile, merge};
use crate::model::code::Code;
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::report::Finding;
use crate::util::paths;
use crate::util::words::Word;

/// `None` if the merge would be the head itself, or would have no lock here.
pub fn try_merge(sides: &Sides, options: &VerifyOptions) -> Result<Option<Trial>> {
    let (Some(tip), Some(files)) = (&sides.tip, &sides.tip_files) else { return Ok(None) };
    if sides.new.is_none() && sides.old.is_some() {
        return Ok(None);
    }
    let mut trial = Trial { base: sides.base_name.clone(), ..Trial::default() };
    let file = match merged_lock(sides, tip) {
        Ok(file) => file,
        Err(error) => {
            return Ok(Some(Trial { findings: vec![Finding::of_error(&error)], ..trial }));
        }
    };
    let project = &sides.project;
    let Merged { snapshot, conflicts, edited_and_deleted } =
        merged::merge(&sides.base, files, &sides.head, project.measurer(&file.lock))?;
    let inventory = Inventory::in_format(project, &snapshot, file.lock.format);
    let terms = Terms { is_strict: options.strict, base: Some(&tip.lock), ..Terms::of(&file.lock) };
    let extra = Extra {
        base: Some(&sides.base_name),
        earlier: Some(files),
        has_no_remedies: true,
        ..Extra::default()
    };
    trial.findings = match verdict::check(&inventory, &file, &terms, options, extra) {
        // The paths that were named are gone after the merge.
        Err(error) if error.code == Code::Usage => Vec::new(),
        report => report?.findings,
    };
    trial.renamed = renamed(&sides.base, &inventory, &file.lock, &edited_and_deleted);
    trial.renamed.retain(|(path, item)| {
        let mut places = [path.as_str()].into_iter().chain(paths::ancestors(path));
        let is_judged = places.any(|it| inventory.discovery.found.contains_key(it));
        may_fail_by_edit(item, is_judged, &terms)
    });
    // What the branch does to a hook by itself is asked about already.
    let is_stopped = |agent: &&HookedAgent| {
        why_turned_off(**agent, files, &snapshot).is_some()
            && why_turned_off(**agent, &sides.base, &sides.head).is_none()
            && conflicts.iter().all(|it| it != agent.file())
    };
    if let Some(agent) = HookedAgent::ALL.iter().find(is_stopped) {
        let terms = Terms { is_approved: options.approved, ..terms };
        trial.of_hook = Some(hook_turned_off(*agent, &sides.base_name, &terms));
    }
    trial.conflicts =
        conflicts.into_iter().chain(edited_and_deleted).filter(|it| it != LOCK_FILE).collect();
    Ok(Some(trial))
}

fn merged_lock(sides: &Sides, tip: &LockFile) -> Result<LockFile> {
    let Some(new) = &sides.new else { return Ok(tip.clone()) };
    let blank = LockFile::blank();
    merge::by_key(&sides.old.as_ref().unwrap_or(&blank).lock, &new.lock, &tip.lock)
}

/// Each of `paths` that lives on in a new item, with that item. Git would carry the other side's edit there.
fn renamed(
    base: &Snapshot,
    merged: &Inventory<'_>,
    lock: &Lock,
    paths: &[String],
) -> Vec<(String, String)> {
    if paths.is_empty() {
        return Vec::new();
    }
    let is_new = |path: &str| matches!(base.get(path), Ok(None));
    let nodes = merged.discovery.found.values().filter(|it| !it.is_personal).map(|it| it.node);
    let nodes = nodes.chain(lock.items.keys().filter_map(|id| merged.snapshot.get(id).ok()?));
    let mut seen = BTreeSet::new();
    let new = Resemblance::of(nodes.filter(|it| seen.insert(&it.path)), is_new);
    let successor =
        |path: &String| Some((path.clone(), new.closest(base.get(path).ok()??)?.to_owned()));
    paths.iter().filter_map(successor).collect()
}
