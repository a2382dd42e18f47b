//! What each server and hook launches, and whether what is stored for that holds.

use std::path::PathBuf;

use rayon::prelude::*;

use super::inventory::Inventory;
use crate::content::config::Entry;
use crate::engine::evidence::frozen;
use crate::gate::frozen::{Launched, Launches};
use crate::gate::{Costly, Observation};
use crate::lock::Lock;
use crate::model::format::Format;
use crate::scan::launch::{Started, commands};
use crate::util::paths;

/// The entry under `id`, if it is one that may start something.
pub fn entry<'i>(inventory: &'i Inventory<'_>, id: &str) -> Option<&'i Entry> {
    inventory.discovery.found.get(id)?.entry.as_ref().filter(|it| it.kind.is_launcher())
}

pub fn commands_of(entry: &Entry) -> Vec<Started> {
    commands(&entry.value, entry.kind)
}

/// The command that is the server itself: the one that `run` starts, or else launches a package.
pub fn server_command(entry: &Entry) -> Option<Started> {
    let is_helper = |it: &Started| {
        it.places.iter().flatten().any(|it| it.keys.iter().any(|key| key == "headersHelper"))
    };
    let all = commands_of(entry).into_iter().filter(|it| !is_helper(it));
    all.min_by_key(|it| (it.wrapped_at().is_none(), it.launch().is_none()))
}

pub(super) fn add(inventory: &Inventory<'_>, lock: &Lock, observations: &mut [Observation]) {
    let one = |seen: &mut Observation| {
        let entry = entry(inventory, &seen.id)
            .filter(|it| lock.format > Format::One && (lock.freezes() || mentions_run(&it.value)));
        seen.launches = Costly::Known(entry.map(|it| of_entry(inventory, lock, &seen.id, it)));
    };
    match lock.freezes() {
        true => observations.par_iter_mut().for_each(one),
        false => observations.iter_mut().filter(|it| it.id != it.path).for_each(one),
    }
}

/// A quick test, so that a project which freezes nothing pays for none of this.
pub fn mentions_run(value: &serde_json::Value) -> bool {
    match value {
        serde_json::Value::String(text) => text.contains("trust"),
        serde_json::Value::Array(list) => list.iter().any(mentions_run),
        serde_json::Value::Object(map) => map.values().any(mentions_run),
        _ => false,
    }
}

fn of_entry(inventory: &Inventory<'_>, lock: &Lock, id: &str, entry: &Entry) -> Launches {
    let (project, snapshot) = (inventory.project, inventory.snapshot);
    let starts_directly = server_command(entry).is_some_and(|it| it.wrapped_at().is_none());
    let mut found = Launches { starts_directly, ..Launches::default() };
    let mut purls = lock.items.get(id).map(|it| it.packages.clone()).unwrap_or_default();
    for command in commands_of(entry) {
        let Some(launch) = command.launch() else { continue };
        purls.extend(launch.specs.iter().map(|it| it.package.purl.clone()));
        let is_enforced = command.wrapped_at() == Some(launch.launcher);
        found.launches.push(Launched { launch, is_enforced, tree_roots: None });
    }
    for (purl, held) in purls.iter().filter_map(|it| lock.packages.get_key_value(it)) {
        found.stored_faults.extend(frozen::check_provenance(project, snapshot, lock, purl).err());
        match frozen::tree(snapshot, purl, held) {
            Ok(stored) => {
                let starts_it = |it: &&mut Launched| {
                    it.launch.specs.first().is_some_and(|it| it.package.purl == *purl)
                };
                for launched in found.launches.iter_mut().filter(starts_it) {
                    launched.tree_roots = stored.as_ref().map(|it| it.tree.roots.clone());
                }
            }
            Err(why) => found.stored_faults.push(why),
        }
    }
    found.stored_faults.extend(lock.tools.get(id).and_then(|it| frozen::tools(snapshot, it).err()));
    found
}

/// The folder in which the agent of an entry runs: the one that holds its config or its own folder.
pub fn agent_folder(inventory: &Inventory<'_>, id: &str) -> PathBuf {
    let config = inventory.discovery.found.get(id).map_or("", |it| it.node.path.as_str());
    let names = paths::parent(config).split('/').filter(|it| !it.is_empty());
    names
        .take_while(|it| !it.starts_with('.'))
        .fold(inventory.project.folder(), |path, it| path.join(it))
}
