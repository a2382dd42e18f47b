//! What `verify` says of registries: how old their data is, or under `--fresh` what is new.

use std::cell::RefCell;

use jiff::Timestamp;

use super::abilities;
use super::advisories::{self, Purpose};
use super::diff::Change;
use super::evidence::File;
use super::outcome::{Decision, Host, Outcome};
use super::project::Project;
use super::registry::client::Client;
use super::registry::seen::Seen;
use super::survey::Survey;
use super::upstreams::Upstreams;
use super::{root, sync};
use crate::code::Code;
use crate::gate::Terms;
use crate::lock::{FILE_NAME, Lock};
use crate::report::{Finding, RegistryAge, Report, Severity};

/// Nobody is asked, and nothing is printed.
pub struct Unattended {
    now: Timestamp,
    notices: RefCell<Vec<String>>,
}

impl Unattended {
    pub fn at(now: Timestamp) -> Self {
        Self { now, notices: RefCell::default() }
    }
}

impl Host for Unattended {
    fn is_attended(&self) -> bool {
        false
    }

    fn progress(&self, _: Option<&str>) {}

    fn now(&self) -> Timestamp {
        self.now
    }

    fn notice(&self, line: &str) {
        self.notices.borrow_mut().push(line.to_owned());
    }

    fn ask(&self, _: &str) -> String {
        String::new()
    }

    fn decide(&self, _: &Change) -> Decision {
        Decision::Skip
    }
}

/// Adds the current revocations and advisories to `lock`, and records nothing.
pub fn consult(survey: &Survey<'_>, lock: &mut Lock, now: Timestamp) -> Report {
    let project = survey.project;
    let (host, mut outcome) = (Unattended::at(now), Outcome::default());
    let client = Client { project, host: &host, root_flag: None, takes_note: false };
    let mut report = offline(project, lock, now);
    report.findings.clear();
    for age in &mut report.registries {
        if client.consult(lock, &age.name, &mut outcome).is_some() {
            (age.as_of, age.hours) = (Some(now), Some(0));
        }
    }
    let upstreams = Upstreams::fetch(project, &host, &sync::imports::wants(lock));
    sync::imports::bring_in(lock, &upstreams, &mut outcome);
    let mut seen = survey.observe_all(lock, &survey.ids(lock));
    abilities::look(survey, &mut seen, |it| !it.is_personal && Terms::of(lock).need_scan(it));
    let unrecorded =
        seen.into_iter().filter_map(|it| it.abilities).flat_map(|it| it.packages).collect();
    advisories::refresh(project, lock, Purpose::Verify(&unrecorded), &host, &mut outcome);
    let mut notices = host.notices.into_inner();
    notices.retain(|notice| !report.notices.contains(notice));
    report.notices.extend(notices);
    report.findings = outcome.findings;
    report
}

/// A report on the registries alone.
pub fn offline(project: &Project, lock: &Lock, now: Timestamp) -> Report {
    let mut report = Report::default();
    for (name, registry) in &lock.registries {
        let fetched_at = Seen::load(project, registry)
            .filter(|seen| seen.is_recorded_in(lock))
            .map(|seen| seen.fetched_at);
        let as_of = fetched_at.max(registry.manifest_date.filter(|date| *date <= now));
        report.registries.push(RegistryAge {
            name: name.clone(),
            as_of,
            hours: as_of.map(|time| now.duration_since(time).as_hours().max(0)),
        });
        let origins = lock
            .items
            .values()
            .filter_map(|item| item.origin.as_ref())
            .filter(|origin| origin.registry == *name);
        let roots: std::collections::BTreeSet<_> = origins
            .filter_map(|origin| origin.evidence.trusted_root)
            .chain(registry.trusted_root)
            .collect();
        report
            .notices
            .extend(roots.into_iter().map(|digest| root::marker(&File::Root(digest).path(), name)));
        if let Some(proposed) = &registry.proposed {
            let mut finding = Finding::new(
                Code::SigningProfileChange,
                FILE_NAME,
                format!(
                    "registry {name} has a proposed signer, which grants nothing yet: {proposed}"
                ),
            );
            finding.suggest(
                "accept it, once its operator has confirmed it",
                format!("git trust registry approve {}", crate::text::shell_word(name)),
            );
            report.findings.push(finding.graded(Severity::Warning));
        }
    }
    report
}
