//! The verdicts that only the load-time check needs.

use super::Terms;
use crate::lock::{Policy, UnknownPolicy};
use crate::model::code::{Code, Exit};
use crate::model::digest::ContentHash;
use crate::model::report::{Finding, Report, Severity};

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
