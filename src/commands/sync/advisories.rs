//! The part of `sync` that asks for advisories, before any file is replaced.

use super::plan::{Proposal, Why};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::engine::sources::advisories::{Answers, Purpose, Screen, gather, subjects_of};
use crate::lock::Lock;
use crate::model::report::Severity;

/// Asks once about all that the lock uses and the proposals would bring. Returns the proposals
/// that may go ahead, and the answers, to be recorded when it is known which did.
pub fn screen(
    project: &Project,
    lock: &Lock,
    mut proposals: Vec<Proposal>,
    purpose: Purpose<'_>,
    host: &dyn Host,
    outcome: &mut Outcome,
) -> (Vec<Proposal>, Answers) {
    let mut subjects = lock.subjects();
    subjects.extend(proposals.iter().flat_map(|it| subjects_of(&it.id, &it.item)));
    let answers = gather(project, lock, &subjects, purpose, host, outcome);
    // Bytes that are here already are judged by the `verify` that ends the command.
    let brings_bytes = |it: &Proposal| {
        matches!(it.why, Why::Newer(_) | Why::Registry { .. })
            && lock.items.get(&it.id).is_none_or(|held| held.pin != it.item.pin)
    };
    if !proposals.iter().any(brings_bytes) {
        return (proposals, answers);
    }
    let incoming = proposals.iter().filter(|it| brings_bytes(it));
    let screen =
        Screen::new(lock, incoming.map(|it| (it.id.as_str(), &it.item)), &answers, host.now());
    proposals.retain_mut(|proposal| {
        if !brings_bytes(proposal) {
            return true;
        }
        let Proposal { id, item, change, is_asked_for, .. } = proposal;
        let (mut refusals, mut warnings): (Vec<_>, Vec<_>) =
            screen.advisories(id, item).into_iter().partition(|it| it.severity == Severity::Error);
        refusals.iter_mut().for_each(|it| it.message.insert_str(0, "upstream, "));
        if refusals.is_empty() && purpose == Purpose::Sync {
            refusals.extend(screen.unanswered(id, item));
        }
        warnings.retain(|new| change.warnings.iter().all(|it| it.message != new.message));
        change.warnings.extend(warnings);
        let (is_clear, severity) =
            (refusals.is_empty(), if *is_asked_for { Severity::Error } else { Severity::Warning });
        outcome.findings.extend(refusals.into_iter().map(|it| it.graded(severity)));
        is_clear
    });
    (proposals, answers)
}
