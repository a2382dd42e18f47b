//! A branch passes only if its merge with the base would pass too.

use std::collections::HashSet;

use crate::content::agents::our_hook::HookedAgent;
use crate::gate::{Terms, is_covered};
use crate::model::code::Code;
use crate::model::report::{Finding, Severity};

/// What came of checking the merge in memory.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    /// The base, as it was named.
    pub base: String,
    pub findings: Vec<Finding>,
    /// Files that a person must merge by hand, after which the check runs again.
    pub conflicts: Vec<String>,
    /// A file that one side edited, and the item into which the other side moved it.
    pub renamed: Vec<(String, String)>,
    /// From [`hook_turned_off`].
    pub of_hook: Option<Finding>,
}

/// Whether an edit that git carries into the item at `path` could fail there. `is_judged`: the
/// edited file is checked at its old place, as an item or a part of one.
pub fn may_fail_by_edit(path: &str, is_judged: bool, terms: &Terms<'_>) -> bool {
    let lock = terms.lock;
    let mut after = lock.items.range(path.to_owned()..).map(|(id, _)| id);
    let is_pinned = is_covered(lock, path) || after.next().is_some_and(|id| id.starts_with(path));
    is_pinned
        || !terms.owns(path, path)
        || !lock.keys.is_empty()
        || (terms.must_read_own_content() && !is_judged)
}

/// For a branch whose settings would stop a hook that the base has installed meanwhile.
pub fn hook_turned_off(agent: HookedAgent, base: &str, terms: &Terms<'_>) -> Finding {
    let message = format!(
        "after a merge with {base}, the hook for {} is turned off, so items would load unchecked",
        agent.name()
    );
    let mut finding = Finding::new(Code::NeedsApproval, agent.file(), message);
    if terms.is_approved {
        finding.message += " (approved)";
        return finding.graded(Severity::Warning);
    }
    finding.advise(&format!("merge {base} into this branch, and undo what stops the hook"));
    terms.since_format_2(finding)
}

impl Trial {
    /// The failures of the merge that the branch does not have by itself.
    pub fn failures(&self, of_head: &[Finding]) -> Vec<Finding> {
        let base = &self.base;
        let is_error = |it: &&Finding| it.severity == Severity::Error;
        let subject = |it: &Finding| (it.code, it.item.clone().unwrap_or_else(|| it.path.clone()));
        let known = HashSet::<_>::from_iter(of_head.iter().filter(is_error).map(subject));
        // The person who is asked about an item sees the merge's verdict once they have approved.
        let is_asked = |it: &Finding| known.contains(&(Code::NeedsApproval, subject(it).1));
        let conflicts = HashSet::<_>::from_iter(&self.conflicts);
        let new = self.findings.iter().filter(is_error);
        let new = new.filter(|it| {
            !known.contains(&subject(it)) && !conflicts.contains(&it.path) && !is_asked(it)
        });
        let failures = new.map(|it| Finding {
            message: format!("after a merge with {base}, {}", it.message),
            ..it.clone()
        });
        let unchecked = self.renamed.iter().map(|(path, item)| {
            let message = format!("one side edits {path} and the other moves it into {item}, so a merge with {base} cannot be checked");
            Finding::new(Code::NotChecked, path, message)
        });
        let advised = failures.chain(unchecked).map(|mut finding| {
            finding.remedies.clear();
            finding.advise(&format!(
                "merge {base} into this branch, and settle what `git trust verify` then says"
            ));
            finding
        });
        advised.chain(self.of_hook.clone()).collect()
    }
}
