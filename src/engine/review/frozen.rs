//! Gathers what each side of a change freezes.

use serde_json::Value as Json;

use crate::content::config;
use crate::engine::evidence::frozen;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::launches::{commands_of, entry, mentions_run};
use crate::engine::sources::tools::url_of;
use crate::gate::change::frozen::{Entry, Side, Sides};
use crate::lock::Lock;
use crate::model::item::Kind;
use crate::scan::launch::{Started, WRAPPER, unversioned};

/// Variables that pick a program, a cache or a registry, or make an interpreter load more code.
const STEERING_VARIABLES: &str = "PATH HOME SHELL BASH_ENV LOCALAPPDATA XDG_* GIT_* LD_* DYLD_* \
    NODE_OPTIONS NODE_PATH NPM_CONFIG_* UV_* PYTHONPATH PYTHONHOME PYTHONSTARTUP PYTHONUSERBASE \
    PYTHONPYCACHEPREFIX PYTHONWARNINGS PYTHONBREAKPOINT PYTHONPLATLIBDIR DOCKER_* CONTAINER_* \
    CONTAINERS_* PREFIX DESTDIR USERPROFILE APPDATA COMSPEC PATHEXT ENV ZDOTDIR BASH_FUNC_* \
    GCONV_PATH OPENSSL_* NODE_COMPILE_CACHE PYTHONEXECUTABLE PYTHONINSPECT __PYVENV_LAUNCHER__";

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
    let commands = commands_of(entry);
    for (number, command) in commands.iter().enumerate() {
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
        if command.enforced().is_none() {
            found.programs.extend(words.first().map(|it| it.as_str().to_owned()));
        }
        // What follows a server on its line can still talk to the client.
        let end = if entry.kind == Kind::McpServer { commands.len() } else { number };
        let others = shell_around(command, &commands[..end]);
        if !others.is_empty() {
            found.steering.insert("shell line".to_owned(), others);
        }
        let before = command.words[..at].join(" ");
        if before != WRAPPER.join(" ") {
            *found.steering.entry("start of the command".to_owned()).or_default() += &before;
        }
        let holder = command.holder_in(&entry.value);
        let variables = ["env", "environment"].map(|it| holder[it].as_object()).into_iter();
        let variables = variables.flatten().flatten().filter(|(name, _)| is_steering(name));
        let keys = ["cwd", "working_directory", "envFile", "env_file"].map(|it| (it, &holder[it]));
        let set = variables.map(|(name, it)| (name.as_str(), it)).chain(keys);
        let set = set.filter(|(_, it)| **it != Json::Null);
        found.steering.extend(set.map(|(name, it)| (format!("`{name}`"), it.to_string())));
    }
    found
}

/// The commands that share a shell with `wrapped`, or start that shell, as `cd` and `export` do.
fn shell_around(wrapped: &Started, commands: &[Started]) -> String {
    let others = commands.iter().filter(|it| it.holder == wrapped.holder);
    let lines = others.filter(|it| it.wrapped_at().is_none()).map(|command| {
        let own = command.words.iter().enumerate().filter(|(at, _)| Some(*at) != command.script_at);
        format!("{:?}\n", Vec::from_iter(own.map(|(_, it)| it.as_str())))
    });
    lines.collect()
}
