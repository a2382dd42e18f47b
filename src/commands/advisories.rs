//! `advisories`: what the lock has on record, and overrides.

use std::collections::BTreeSet;
use std::path::Path;

use jiff::Timestamp;
use jiff::civil::Date;

use crate::content::Target;
use crate::engine::outcome::Outcome;
use crate::engine::project::Project;
use crate::engine::sources::advisories::Asked;
use crate::engine::sources::advisories::{Advisory, of};
use crate::engine::write::transaction::Transaction;
use crate::lock::{ITEM_PREFIX, Override};
use crate::model::advisory::Source;
use crate::model::error::{Error, Result};

#[derive(Debug)]
pub struct Overview {
    /// The gravest first.
    pub advisories: Vec<Advisory>,
    /// Packages with no exact version, which are never clean.
    pub floating: Vec<String>,
    /// Packages that no service has answered for in this clone.
    pub unchecked: Vec<String>,
    /// When the package that was asked about longest ago was.
    pub as_of: Option<Timestamp>,
    pub uses_nvd: bool,
}

pub fn list(directory: &Path) -> Result<Overview> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let lock = project.lock_file()?.lock;
    let asked = Asked::load(&project, &lock);
    let packages =
        BTreeSet::from_iter(lock.subjects().into_iter().filter(|it| !it.starts_with(ITEM_PREFIX)));
    let ids = lock.items.ids().chain(lock.runtime.keys()).map(String::as_str);
    Ok(Overview {
        advisories: of(&lock, ids, project.now),
        floating: packages.iter().filter(|it| !it.contains('@')).cloned().collect(),
        unchecked: packages
            .iter()
            .filter(|it| {
                !asked.subjects.get(*it).is_some_and(|answer| answer.is_covered)
                    && !asked.in_folder.contains(*it)
            })
            .cloned()
            .collect(),
        as_of: packages.iter().filter_map(|it| Some(asked.subjects.get(it)?.at)).min(),
        uses_nvd: lock.policy.advisories.sources.contains(&Source::Nvd),
    })
}

pub fn set_override(directory: &Path, id: &str, reason: &str, expires: &str) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let today = jiff::tz::Offset::UTC.to_datetime(transaction.project.now).date();
    let expires = expires.parse::<Date>().ok().filter(|it| *it >= today).ok_or_else(|| {
        Error::usage(
            format!("`{expires}` is not today or a later date"),
            "give --expires as YYYY-MM-DD",
        )
    })?;
    if reason.trim().is_empty() {
        return Err(Error::usage("an override needs a reason", "give --reason TEXT"));
    }
    let mut outcome = Outcome::default();
    if !transaction
        .file
        .lock
        .advisories
        .iter()
        .any(|((_, held), it)| held == id || it.aliases.contains(id))
    {
        outcome.hints.push(format!(
            "The lock has no advisory {id} yet; `git trust advisories` lists those that it has."
        ));
    }
    transaction.edit(|lock| {
        _ = lock.overrides.insert(id.to_owned(), Override { reason: reason.to_owned(), expires })
    })?;
    outcome.did("overrode", id, format_args!("until {expires}"));
    Ok(outcome)
}
