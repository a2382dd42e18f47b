//! The part of `freeze` for the plugins that settings enable.

use std::collections::BTreeMap;

use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::pin::plugins;
use crate::engine::sources::marketplaces::Marketplaces;
use crate::lock::{Lock, Plugin};
use crate::model::code::Code;
use crate::model::digest::short;
use crate::model::report::{Finding, Severity};
use crate::util::paths;

/// Whether what a person typed means the setting `id`, which enables the plugin `name`.
fn is_meant(inventory: &Inventory<'_>, lock: &Lock, typed: &str, (id, name): (&str, &str)) -> bool {
    typed == name || inventory.project.id_in(lock, typed).is_ok_and(|it| paths::is_within(id, &it))
}

/// Whether `typed` means any plugin.
pub fn holds_one(inventory: &Inventory<'_>, lock: &Lock, typed: &str) -> bool {
    plugins::enabled(inventory).into_iter().any(|it| is_meant(inventory, lock, typed, it))
}

/// The records for the plugins at `typed`, or with nothing typed for all, that have none yet.
pub fn resolve(
    inventory: &Inventory<'_>,
    lock: &Lock,
    typed: &[String],
    host: &dyn Host,
    outcome: &mut Outcome,
) -> BTreeMap<String, Plugin> {
    let (mut records, mut marketplaces) = (BTreeMap::new(), Marketplaces::new(inventory, host));
    for (id, name) in plugins::enabled(inventory) {
        let is_chosen =
            typed.is_empty() || typed.iter().any(|it| is_meant(inventory, lock, it, (id, name)));
        if !is_chosen || lock.plugins.contains_key(name) || records.contains_key(name) {
            continue;
        }
        let examined = marketplaces.locate(id, name).and_then(|located| {
            located.map(|it| plugins::examine(inventory.project, lock, name, &it)).transpose()
        });
        match examined {
            Ok(Some((record, admission))) => {
                if outcome.admits(admission) {
                    let place = format!("{} at {}", record.url, short(record.commit));
                    outcome.did("froze", format_args!("the plugin {name}"), place);
                    records.insert(name.to_owned(), record);
                }
            }
            Ok(None) => outcome
                .hints
                .push(format!("The plugin {name} is in this project, so it is pinned with it.")),
            Err(error)
                if error.code == Code::NotFrozen && !typed.iter().any(|it| it.ends_with(name)) =>
            {
                outcome
                    .findings
                    .push(Finding::of_error(&error.at(id)).about(id).graded(Severity::Warning));
            }
            Err(error) => outcome.failed(id, &error),
        }
    }
    records
}
