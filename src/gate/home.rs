//! The verdict on what agents load from the user's home. None of it has a pin or needs one.

use jiff::Timestamp;

use super::{Observation, Terms, conclude, item, of_fault};
use crate::lock::{Lock, Policy};
use crate::model::code::Code;
use crate::model::error::Fault;
use crate::model::report::{Finding, Report, Severity};

/// What of a project's lock holds there: its revocations, its advisories, and what its policy
/// forbids. What asks for a signature or an audit needs a pin to hold it.
pub fn lock_for(project: &Lock) -> Lock {
    let policy = Policy {
        own: Default::default(),
        require_signatures: false,
        requirements: Default::default(),
        ..project.policy.clone()
    };
    Lock { policy, items: Default::default(), keys: Default::default(), ..project.clone() }
}

/// `terms` must have the lock of [`lock_for`].
pub fn judge(
    observations: &[Observation],
    faults: &[Fault],
    others: Vec<Finding>,
    terms: &Terms<'_>,
    now: Timestamp,
) -> Report {
    let mut report = Report { findings: others, ..Report::default() };
    for (item, findings) in observations.iter().filter_map(|seen| item::judge(seen, terms, now)) {
        report.items.push(item);
        report.findings.extend(findings.into_iter().filter(|it| it.code != Code::UnknownItem));
    }
    report.findings.extend(faults.iter().map(|it| of_fault(it, terms)));
    for finding in report.findings.iter_mut().filter(|it| it.item.is_some()) {
        // The usual remedies pin it or make an exception, and neither can be done for the home.
        finding.remedies.retain(|it| !it.text.contains("pin"));
        if finding.remedies.is_empty() && finding.severity == Severity::Error {
            finding.advise("remove or update it before you use an agent in this project");
        }
    }
    conclude(&mut report, Vec::new(), Vec::new(), terms);
    report
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_could_not_be_read_fails_whatever_the_project_owns() {
        let text = b"version = 2\n[policy]\nown = ['**']\n";
        let lock = lock_for(&crate::lock::LockFile::parse("trust.lock", text).unwrap().lock);
        let fault =
            Fault::new(crate::model::error::Error::new(Code::ContentUnreadable, "x").at("~/a"));
        let report = judge(&[], &[fault], Vec::new(), &Terms::live(&lock), Timestamp::UNIX_EPOCH);
        assert_eq!(report.findings[0].severity, Severity::Error);
    }
}
