//! The verdicts that only the load-time check needs.

use super::Terms;
use crate::lock::{Item, Lock, Policy, UnknownPolicy};
use crate::model::code::{Code, Exit};
use crate::model::digest::ContentHash;

use crate::model::report::{Finding, Report, Severity};
use std::collections::BTreeSet;

/// Something that a name may mean, and that no lock can pin.
#[derive(Debug)]
pub enum Outside {
    /// A skill or command in the user's home, with its hash if it could be read.
    InHome { path: String, hash: Option<ContentHash> },
    /// The plugin that this setting enables.
    Plugin { setting: String },
    /// A name that nothing in the project or the home answers to.
    Unfound { name: String },
}

impl Outside {
    pub fn judge(&self, terms: &Terms<'_>) -> Finding {
        let (code, path, message) = match self {
            Self::InHome { path, hash } => {
                if let Some(revoked) = hash.and_then(|it| terms.revoked(path, path, &it)) {
                    return revoked;
                }
                (Code::PersonalItem, path, format!("{path} is outside the project, and has no pin"))
            }
            Self::Plugin { setting } => {
                let files = format!("the files of the plugin that {setting} enables");
                let message = format!("{files} are not in this project, and were not checked");
                (Code::NotChecked, setting, message)
            }
            Self::Unfound { name } => {
                let why = "it is not in this project, so it is built in or the user's own";
                (Code::NotChecked, name, format!("{name} was not checked: {why}"))
            }
        };
        Finding::new(code, path, message).tolerated(Severity::Note)
    }
}

/// Whether a check may record the items that it has questions about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remember {
    No,
    IfAPersonAgrees,
    Yes,
}

/// Whether a person's "yes" would settle the finding.
pub fn is_question(finding: &Finding) -> bool {
    matches!(finding.code, Code::UnknownItem | Code::KnownChanged | Code::BehaviourGained)
        && finding.exit != Exit::TrustFailure
}

pub fn may_remember(report: &Report, policy: &Policy) -> Remember {
    let is_blocked = report.findings.iter().any(|it| it.exit != Exit::Passed && !is_question(it));
    match report.is_ok() {
        _ if is_blocked || !report.findings.iter().any(is_question) => Remember::No,
        true if policy.unknown == UnknownPolicy::AllowRemember => Remember::Yes,
        true => Remember::No,
        false => Remember::IfAPersonAgrees,
    }
}

/// Whether the finding says only that an item of the lock is not as it was.
pub fn is_an_edit(finding: &Finding) -> bool {
    finding.severity == Severity::Error
        && matches!(
            finding.code,
            Code::ContentChanged | Code::KnownChanged | Code::ItemMissing | Code::BehaviourGained
        )
}

/// The facts about an item that differs from its entry in the work tree.
pub struct Edited<'a> {
    pub id: &'a str,
    pub lock: &'a Lock,
    pub lock_at_head: &'a Lock,
    /// In the work tree and in the last commit, it is prose with no installer's record or signature.
    pub is_unclaimed_prose: bool,
    /// What the last commit has of it passes under the lock in the work tree.
    pub passes_at_head: bool,
}

impl Edited<'_> {
    /// Whether it is the team's own, and all that is wrong with it was done here and is not yet
    /// committed. A further edit does not excuse a change that came with a branch.
    pub fn is_own_work(&self) -> bool {
        let items = [self.lock, self.lock_at_head].map(|it| &it.items);
        let is_own =
            |it: &Item| it.kind.is_prose() && it.upstream.is_none() && it.signed_by.is_none();
        let is_recorded_since = items[0].facts_of(self.id) != items[1].facts_of(self.id);
        self.is_unclaimed_prose
            && items.iter().filter_map(|it| it.get(self.id)).all(is_own)
            && (self.passes_at_head || is_recorded_since)
    }
}

/// Lowers the edits of the items `own` to warnings, so that an agent can be asked to work on them.
pub fn excuse(report: &mut Report, own: &BTreeSet<String>) {
    for finding in &mut report.findings {
        if is_an_edit(finding) && finding.item.as_ref().is_some_and(|it| own.contains(it)) {
            let note =
                "; that is your own uncommitted edit, and `git trust verify` says how to record it";
            let message = format!("{}{note}", finding.message);
            *finding = Finding { message, ..finding.clone().graded(Severity::Warning) };
        }
    }
}

/// Keeps what is worth saying at every prompt: failures, and the edits that were excused.
pub fn keep_for_prompt(report: &mut Report, excused: &BTreeSet<String>) {
    let is_excused = |it: &Finding| {
        it.item.as_ref().is_some_and(|id| excused.contains(id))
            && is_an_edit(&it.clone().graded(Severity::Error))
    };
    report.findings.retain(|it| it.severity == Severity::Error || is_excused(it));
}
