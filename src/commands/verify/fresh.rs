//! What `verify` says of registries: how old their data is, or under `--fresh` what is new.

use jiff::Timestamp;

use crate::engine::evidence::File;
use crate::engine::evidence::root::marker;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::{Outcome, Unattended};
use crate::engine::project::Project;
use crate::engine::sources::advisories::{Purpose, is_own_and_unpinned, refresh};
use crate::engine::sources::registry::client::Client;
use crate::engine::sources::registry::seen::Seen;
use crate::engine::sources::upstreams::Upstreams;
use crate::engine::sources::{imports, packages, tools};
use crate::gate;
use crate::gate::{Observation, Terms};
use crate::lock::Lock;
use crate::model::error::Result;
use crate::model::report::{RegistryAge, Report};

/// Adds the current revocations and advisories to `lock`, and records nothing.
pub fn consult(inventory: &Inventory<'_>, lock: &mut Lock, now: Timestamp) -> Result<Report> {
    let project = inventory.project;
    let (host, mut outcome) = (Unattended::at(now), Outcome::default());
    let client = Client { project, host: &host, root_flag: None, takes_note: false };
    let mut report = offline(project, lock, now);
    report.findings.clear();
    for age in &mut report.registries {
        if client.consult(lock, &age.name, &mut outcome).is_some() {
            (age.as_of, age.hours) = (Some(now), Some(0));
        }
    }
    let upstreams = Upstreams::fetch(project, &host, &imports::wants(lock));
    imports::bring_in(lock, &upstreams, &mut outcome);
    imports::check_policies(lock, &upstreams, &mut outcome);
    let terms = Terms::of(lock);
    let scan = |it: &Observation| {
        is_own_and_unpinned(it, lock) || (!it.is_personal && terms.need_scan(it))
    };
    let needs = Needs { scan: &scan, ..Needs::BASIC };
    let seen = observe(inventory, lock, inventory.ids(lock), needs)?;
    let unrecorded =
        seen.iter().filter_map(|it| it.abilities()).flat_map(|it| it.packages.clone()).collect();
    refresh(project, lock, Purpose::Verify(&unrecorded), &host, &mut outcome);
    outcome.findings.extend(packages::recheck(inventory, lock, &host));
    outcome.findings.extend(tools::recheck(inventory, lock));
    let mut notices = host.notices.into_inner();
    notices.retain(|notice| !report.notices.contains(notice));
    report.notices.extend(notices);
    report.findings = outcome.findings;
    Ok(report)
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
            .filter_map(|item| item.origin())
            .filter(|origin| origin.registry == *name);
        let roots: std::collections::BTreeSet<_> = origins
            .filter_map(|origin| origin.evidence.trusted_root)
            .chain(registry.trusted_root)
            .collect();
        report
            .notices
            .extend(roots.into_iter().map(|digest| marker(&File::Root(digest).path(), name)));
        report.findings.extend(gate::install::proposed_signer(name, registry));
    }
    report
}
