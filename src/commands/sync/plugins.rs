//! The part of `sync` that looks after frozen plugins.

use std::collections::BTreeMap;

use super::SyncOptions;
use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::pin::plugins;
use crate::engine::project::Project;
use crate::engine::sources::marketplaces::Marketplaces;
use crate::gate::behaviour;
use crate::lock::{Lock, Plugin};
use crate::model::behaviour::Gain;
use crate::model::code::Code;
use crate::model::digest::short;
use crate::model::error::Result;
use crate::model::report::{Finding, Severity};

/// Reports later versions. Returns the records with those that `--update` asks for; `named` are its items.
pub fn survey(
    project: &Project,
    lock: &Lock,
    options: &SyncOptions,
    named: &[String],
    host: &dyn Host,
) -> Result<(Outcome, BTreeMap<String, Plugin>)> {
    let (mut outcome, mut records) = (Outcome::default(), lock.plugins.clone());
    if records.is_empty() {
        return Ok((outcome, records));
    }
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let (enabled, mut marketplaces) =
        (plugins::enabled(&inventory), Marketplaces::new(&inventory, host));
    // A config that cannot be read just now still has its entries in the lock.
    records.retain(|name, _| {
        let mut settings =
            lock.items.ids().map(String::as_str).chain(enabled.iter().map(|it| it.0));
        settings.any(|id| lock.plugin_of(id).is_some_and(|it| it.0 == name))
    });
    for (id, name) in enabled {
        let Some(old) = lock.plugins.get(name) else { continue };
        let examined = marketplaces.locate(id, name).and_then(|located| {
            located.map(|it| Ok((plugins::examine(project, lock, name, &it)?, it))).transpose()
        });
        let ((new, admission), located) = match examined {
            Ok(Some(examined)) => examined,
            Ok(None) => continue,
            Err(error) => {
                outcome.failed(id, &error);
                continue;
            }
        };
        let is_same = (&new.url, new.content, new.listing) == (&old.url, old.content, old.listing);
        if is_same && admission.gains.is_empty() {
            continue;
        }
        let is_asked_for = options.update.is_some()
            && !options.check
            && (named.is_empty() || named.iter().any(|it| it == id));
        let (from, to) = (short(old.commit), short(new.commit));
        let gained = match &admission.gains[..] {
            gains if gains.is_empty() || is_asked_for => String::new(),
            gains => format!("; {}", behaviour::clauses(gains, Gain::message)),
        };
        let message = format!(
            "the plugin {name} was frozen at {from}, and has another version at {to}{gained}"
        );
        let mut finding = Finding::new(Code::UpstreamNewer, name, message).about(id);
        if is_asked_for {
            finding.files =
                plugins::changed_files(project, &mut marketplaces, name, [old, &new], &located);
            outcome.findings.push(finding.graded(Severity::Note));
            if outcome.admits(admission) {
                outcome.did(
                    "updated",
                    format_args!("the plugin {name}"),
                    format_args!("{from} to {to}"),
                );
                records.insert(name.to_owned(), new);
            }
        } else {
            finding.suggest("take it", format!("git trust sync --update {}", project.word(id)));
            outcome.findings.push(finding.graded(Severity::Warning));
        }
    }
    Ok((outcome, records))
}
