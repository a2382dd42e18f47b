//! Gathers what each side of a change freezes.

use serde_json::Value as Json;

use crate::content::config;
use crate::engine::evidence::frozen;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::launches::{commands_of, entry, mentions_run};
use crate::engine::sources::tools::url_of;
use crate::gate::change::frozen::{Entry, Side, Sides};
use crate::lock::Lock;
use crate::scan::launch::{WRAPPER, unversioned};

/// Variables that pick a program, a cache or a registry, or make an interpreter load more code.
const STEERING_VARIABLES: &str = "PATH HOME SHELL BASH_ENV LOCALAPPDATA XDG_* GIT_* LD_* DYLD_* \
    NODE_OPTIONS NODE_PATH NPM_CONFIG_* UV_* PYTHONPATH PYTHONHOME PYTHONSTARTUP PYTHONUSERBASE \
    PYTHONPYCACHEPREFIX PYTHONWARNINGS PYTHONBREAKPOINT PYTHONPLATLIBDIR DOCKER_* CONTAINER_*";

pub fn compare(base: (&Inventory<'_>, &Lock), head: (&Inventory<'_>, &Lock)) -> Sides {
    let entries = base.0.discovery.found.values().filter_map(|it| it.entry.as_ref());
    if !base.1.freezes() && !head.1.freezes() && !entries.map(|it| &it.value).any(mentions_run) {
        return Sides::default();
    }
    Sides { old: side(base), new: side(head) }
}

fn side((inventory, lock): (&Inventory<'_>, &Lock)) -> Side {
    let shared = inventory.discovery.found.iter().filter(|(_, it)| !it.is_personal);
    let entries = shared.filter_map(|(id, _)| Some((id.clone(), describe(entry(inventory, id)?))));
    let mut integrities = Vec::new();
    for (purl, held) in &lock.packages {
        integrities.push((purl.clone(), held.integrity.clone()));
        let stored = frozen::tree(inventory.snapshot, purl, held).ok().flatten();
        let members = stored.into_iter().flat_map(|it| it.tree.members);
        integrities.extend(members.filter_map(|it| Some((it.purl, it.integrity?))));
    }
    Side { entries: entries.collect(), integrities }
}

fn is_steering(variable: &str) -> bool {
    let name = variable.to_ascii_uppercase();
    let fits = |it: &str| it.strip_suffix('*').map_or(name == it, |start| name.starts_with(start));
    STEERING_VARIABLES.split(' ').any(fits)
}

fn describe(entry: &config::Entry) -> Entry {
    let mut found = Entry::default();
    found.marks.extend(url_of(entry).and_then(|it| it.split('?').next()).map(str::to_owned));
    for command in commands_of(entry) {
        let (at, launch) = (command.wrapped_at(), command.launch());
        let purls = launch.iter().flat_map(|it| &it.specs).map(|it| it.package.purl.clone());
        found.marks.extend(purls.clone().map(|it| unversioned(&it).to_owned()));
        match command.enforced() {
            Some(_) => found.enforced.extend(purls),
            None => found.loose.extend(purls),
        }
        let words = &command.words[at.unwrap_or(0)..];
        // The program and its script, whatever arguments follow them.
        found.marks.extend(launch.is_none().then(|| words[..words.len().min(2)].join(" ")));
        let Some(at) = at else { continue };
        found.is_wrapped = true;
        let before = command.words[..at].join(" ");
        if before != WRAPPER.join(" ") {
            *found.steering.entry("start of the command".to_owned()).or_default() += &before;
        }
        let holder = command.holder_in(&entry.value);
        let variables = ["env", "environment"].map(|it| holder[it].as_object()).into_iter();
        let variables = variables.flatten().flatten().filter(|(name, _)| is_steering(name));
        let keys = ["cwd", "working_directory", "envFile"].map(|it| (it, &holder[it]));
        let set = variables.map(|(name, it)| (name.as_str(), it)).chain(keys);
        let set = set.filter(|(_, it)| **it != Json::Null);
        found.steering.extend(set.map(|(name, it)| (format!("`{name}`"), it.to_string())));
    }
    found
}
