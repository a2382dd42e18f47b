//! Which items a new rule makes fail.

use std::collections::{BTreeSet, HashSet};

use super::{Extra, VerifyOptions, check};
use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::Outcome;
use crate::engine::project::Project;
use crate::gate::Terms;
use crate::lock::LockFile;
use crate::model::error::Result;
use crate::model::report::{Finding, Severity};
use crate::util::text::counted;

/// Adds, as warnings, what fails under `after` and did not under `before`. The command that made
/// the rule has done its job, so it does not fail.
pub fn report(
    project: &Project,
    before: &LockFile,
    after: &LockFile,
    outcome: &mut Outcome,
) -> Result<()> {
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let errors = |file: &LockFile, base| -> Result<Vec<Finding>> {
        let terms = Terms { base, ..Terms::live(&file.lock) };
        let report = check(&inventory, file, &terms, &VerifyOptions::default(), Extra::default())?;
        Ok(report.findings.into_iter().filter(|it| it.severity == Severity::Error).collect())
    };
    let subject = |it: &Finding| (it.code, it.item.clone(), it.topic.clone(), it.exit.status());
    let known = HashSet::<_>::from_iter(errors(before, None)?.iter().map(subject));
    // With a base, the items that the rule bears on are scanned, whatever their records say.
    let mut new = errors(after, Some(&before.lock))?;
    new.retain(|it| !known.contains(&subject(it)));
    let items = BTreeSet::from_iter(new.iter().map(|it| it.item.as_ref().unwrap_or(&it.path)));
    outcome.hints.push(match items.len() {
        0 => "No item here fails because of it.".to_owned(),
        count => format!("`git trust verify` now fails for {}.", counted(count, "item")),
    });
    outcome.findings.extend(new.into_iter().map(|it| it.graded(Severity::Warning)));
    Ok(())
}
