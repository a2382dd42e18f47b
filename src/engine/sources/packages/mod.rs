//! Asks package registries about versions, and installs frozen trees.
//!
//! npm and uv do the asking, resolving and installing, so the user's mirrors and credentials apply.
//! They run in the user's cache folder, where no file of the project can configure them.

mod asked_for;
mod image;
mod install;
mod machine;
mod npm;
pub mod provenance;
mod python;
mod seal;

use std::collections::BTreeSet;

use jiff::Timestamp;

pub use self::install::{Frozen, command};
pub use self::machine::Machine;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::launches::{commands_of, entry};
use crate::engine::outcome::Host;
use crate::gate::frozen::{against_registry, day_of};
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::package::integrity::Integrity;
use crate::model::report::Finding;
use crate::scan::launch::Manager;

/// One version, as its registry describes it.
#[derive(Clone, Debug)]
pub struct Release {
    pub version: String,
    pub integrity: Integrity,
    pub time: Option<Timestamp>,
    /// For each digest of `integrity`, where its provenance would be. Empty if there is none.
    pub attestations: Vec<String>,
}

/// Which package is asked about.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub manager: Manager,
    pub name: &'a str,
    /// The Python version that it is to run on.
    pub python: Option<&'a str>,
}

/// Which of its versions will do.
pub struct Choice<'a> {
    /// A tag or a range.
    pub wanted: Option<&'a str>,
    pub before: Option<Timestamp>,
    pub is_acceptable: &'a mut dyn FnMut(&str) -> bool,
}

/// The most versions that are turned down before the search ends.
const MAX_TRIES: usize = 20;

fn nonsense(what: impl std::fmt::Display) -> Error {
    Error::new(Code::RemoteFailed, what.to_string()).with_remedy(
        "check the package's name and your registry settings, then run the command again",
    )
}

impl Request<'_> {
    /// `None` if no version will do.
    pub fn newest(self, machine: &Machine, choice: Choice<'_>) -> Result<Option<Release>> {
        match self.manager {
            Manager::Npm => npm::newest(machine, self.name, choice),
            Manager::Uv => python::newest(machine, self, choice),
            Manager::Container => {
                let release = image::release(self.name, choice.wanted.unwrap_or("latest"))?;
                Ok((choice.is_acceptable)(&release.version).then_some(release))
            }
        }
    }

    pub fn exactly(self, machine: &Machine, version: &str) -> Result<Release> {
        match self.manager {
            Manager::Npm => npm::release(machine, self.name, version),
            Manager::Uv => python::release(machine, self, version),
            Manager::Container => image::release(self.name, version),
        }
    }

    /// The package manager's lock for `roots`, as it is stored. Nothing of a package is run.
    pub fn tree(
        self,
        machine: &Machine,
        roots: &BTreeSet<String>,
        before: Option<Timestamp>,
    ) -> Result<Vec<u8>> {
        match self.manager {
            Manager::Npm => npm::tree(machine, roots, before),
            _ => python::tree(machine, roots, self.python, before),
        }
    }
}

/// Holds each frozen version that is in use against its registry. A digest needs no such test.
pub fn recheck(inventory: &Inventory<'_>, lock: &Lock, host: &dyn Host) -> Vec<Finding> {
    let machine = &Machine::of(inventory.project);
    let python_of = |purl: &String| {
        let users = lock.items.iter().filter(|(_, it)| it.packages.contains(purl));
        let commands = users.filter_map(|(id, _)| entry(inventory, id)).flat_map(commands_of);
        commands.filter_map(|it| it.launch()?.python).next()
    };
    let used = lock.packages.iter().filter(|(purl, _)| lock.uses_package(purl));
    let findings = used.filter_map(|(purl, held)| {
        let (manager, spec) = Manager::of_purl(purl).filter(|it| it.0 != Manager::Container)?;
        host.progress(Some(&format!("Asking about {}", spec.text)));
        let python = python_of(purl);
        let request = Request { manager, name: &spec.package.name, python: python.as_deref() };
        match request.exactly(machine, spec.exact()?) {
            Ok(now) => against_registry(purl, held, &now.integrity, now.time.map(day_of)),
            Err(error) => Some(Finding::of_error(&error)),
        }
    });
    let findings = findings.collect();
    host.progress(None);
    findings
}
