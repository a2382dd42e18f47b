//! `pin --all`: finds what waits for a person, and accepts exactly that.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::moves;
use crate::engine::observe::quotes;
use crate::engine::outcome::Outcome;
use crate::engine::pin::{self, Allowance, PinOptions};
use crate::engine::project::Project;
use crate::engine::verdict;
use crate::model::behaviour::Gain;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::report::{Finding, Report, Severity};

#[derive(Default)]
pub struct Pending {
    /// What would be accepted, as notes.
    pub changes: Vec<Finding>,
    /// By item.
    pub gains: BTreeMap<String, Vec<Gain>>,
    pub warnings: Vec<Finding>,
    /// Why other changes would not be.
    pub refused: Vec<Finding>,
    /// The object id that each item had when it was shown; `None` if it was gone.
    shown: BTreeMap<String, Option<String>>,
}

impl Pending {
    pub fn count(&self) -> usize {
        self.shown.len()
    }

    fn options(&self, reason: Option<String>) -> PinOptions {
        let (ids, allow) = (self.shown.keys().cloned().collect(), Allowance::default());
        PinOptions { ids, allow: Allowance { reason, ..allow }, ..PinOptions::default() }
    }
}

/// Whether a new pin settles it.
fn waits(finding: &Finding) -> bool {
    use Code::*;
    matches!(
        finding.code,
        UnknownItem
            | ContentChanged
            | KnownChanged
            | SignedUpdate
            | ItemMissing
            | LockUnderstates
            | BehaviourGained
    )
}

fn verify(directory: &Path) -> Result<Report> {
    let project = Project::find(directory, &Target::WorkTree)?;
    verdict::work_tree(&project, &project.lock_file()?)
}

fn objects(report: &Report) -> BTreeMap<&str, &Option<String>> {
    report.items.iter().map(|it| (it.id.as_str(), &it.object)).collect()
}

pub fn pending(directory: &Path) -> Result<Pending> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let (file, snapshot) = (project.lock_file()?, project.snapshot(&Target::WorkTree)?);
    let inventory = Inventory::of(&project, &snapshot);
    let report = verdict::work_tree(&project, &file)?;
    let (objects, mut pending) = (objects(&report), Pending::default());
    for finding in report.findings.iter().filter(|it| waits(it)) {
        // An ignored item is absent until `install` runs, so it is not forgotten.
        let is_kept = finding.code == Code::ItemMissing && snapshot.excludes(&finding.path)?;
        if let Some((id, object)) = finding.item.as_deref().and_then(|it| objects.get_key_value(it))
            && !is_kept
        {
            pending.shown.insert((*id).to_owned(), (*object).clone());
        }
    }
    let moves = moves::find(&inventory, &file.lock, inventory.ids(&file.lock));
    let origins: BTreeMap<_, _> = moves.iter().map(|it| (&it.to, &it.from)).collect();
    // `pin` knows the revocations of this lock alone, and `verify` those of the locks above it too.
    let mut refusals = Vec::from_iter(
        report.findings.iter().filter(|it| is_error(it) && it.code == Code::Revoked).cloned(),
    );
    loop {
        // What leads to a refused item would bring it along, and its old path keeps its source.
        let mut due = Vec::from_iter(refusals.iter().filter_map(|it| it.item.as_ref()));
        let mut visited = BTreeSet::new();
        while let Some(id) = due.pop() {
            if visited.insert(id)
                && (pending.shown.remove(id).is_some() || !file.lock.items.names(id))
            {
                due.extend(
                    inventory.discovery.found.get(id).into_iter().flat_map(|it| &it.needed_by),
                );
                due.extend(origins.get(id));
            }
        }
        pending.refused.append(&mut refusals);
        if pending.shown.is_empty() {
            return Ok(pending);
        }
        let trial = pin::pin(directory, &PinOptions { is_trial: true, ..pending.options(None) })?;
        if trial.exit_code() == 0 {
            pending.warnings = trial.findings;
            for gain in trial.gains {
                pending.gains.entry(gain.item.clone()).or_default().push(gain);
            }
            pending.gains.values_mut().for_each(|gains| quotes::add(gains, &inventory));
            break;
        }
        refusals.extend(trial.findings.into_iter().filter(is_error));
        let is_shown =
            |it: &Finding| it.item.as_ref().is_some_and(|id| pending.shown.contains_key(id));
        if !refusals.iter().any(is_shown) {
            pending.shown.clear();
        }
    }
    let is_accepted = |it: &&Finding| {
        waits(it) && it.item.as_ref().is_some_and(|id| pending.shown.contains_key(id))
    };
    let as_note =
        |it: &Finding| Finding { remedies: Vec::new(), ..it.clone().graded(Severity::Note) };
    pending.changes = report.findings.iter().filter(is_accepted).map(as_note).collect();
    Ok(pending)
}

fn is_error(finding: &Finding) -> bool {
    finding.severity == Severity::Error
}

/// Ends with the errors that `verify` still finds.
pub fn accept(directory: &Path, pending: &Pending, reason: Option<String>) -> Result<Outcome> {
    let mut outcome = Outcome::default();
    if pending.count() > 0 {
        let now = verify(directory)?;
        let objects = objects(&now);
        if let Some((id, _)) =
            pending.shown.iter().find(|(id, shown)| objects.get(id.as_str()) != Some(shown))
        {
            let message = format!("{id} changed after it was shown, so nothing was pinned");
            let error = Error::new(Code::ContentChanged, message);
            return Err(error.with_remedy("run `git trust pin --all` again").at(id));
        }
        outcome = pin::pin(directory, &pending.options(reason))?;
    }
    let left = verify(directory)?.findings.into_iter().filter(is_error);
    outcome.also_found(pending.refused.iter().cloned().chain(left));
    if outcome.steps.is_empty() && outcome.findings.is_empty() {
        outcome.hints.push("Nothing is pending.".to_owned());
    }
    Ok(outcome)
}
