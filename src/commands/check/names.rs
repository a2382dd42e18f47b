//! Which items a name may mean to an agent.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Meaning, Server};
use crate::content::agents::home;
use crate::content::agents::our_hook::HookedAgent;
use crate::content::{Node, Shape, Snapshot, Store, Target, discover, hash_path, stated};
use crate::engine::observe::inventory::{Inventory, through_links};
use crate::gate::Terms;
use crate::gate::load::Outside;
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::util::paths;

const MAX_NAMES: usize = 64;

/// The folders of a project in which an agent looks for `skills`, `commands` and `agents`.
fn folders(agent: HookedAgent) -> &'static [&'static str] {
    match agent {
        HookedAgent::ClaudeCode => &[".claude"],
        HookedAgent::Cursor => &[".cursor", ".agents", ".claude", ".codex"],
        HookedAgent::Codex => &[".agents", ".codex"],
        HookedAgent::Gemini => &[".gemini", ".agents"],
        HookedAgent::Copilot => &[".github", ".agents", ".claude"],
    }
}

fn server_configs(agent: HookedAgent) -> &'static [&'static str] {
    match agent {
        HookedAgent::ClaudeCode => &[".mcp.json"],
        HookedAgent::Cursor => &[".cursor/mcp.json"],
        HookedAgent::Codex => &[".codex/config.toml"],
        HookedAgent::Gemini => &[".gemini/settings.json"],
        HookedAgent::Copilot => &[".mcp.json", ".github/mcp.json", ".vscode/mcp.json"],
    }
}

/// A name as it stands in a tool's name. Agents differ on which marks they keep.
fn mangled(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}

/// Whether an agent may take one name for the other.
fn is_alike(one: &str, other: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|it| it.is_alphanumeric()).flat_map(char::to_lowercase)
    }
    letters(one).eq(letters(other))
}

/// The folders whose agent files a session that starts here reads.
fn starts<'a>(inventory: &'a Inventory<'_>) -> Vec<&'a str> {
    let cwd = inventory.project.cwd.as_str();
    [cwd].into_iter().chain(paths::ancestors(cwd)).chain([""]).collect()
}

/// Each item with each path that leads to it, and the link on that way.
fn routes<'a>(
    inventory: &'a Inventory<'_>,
    terms: &'a Terms<'_>,
) -> Vec<(String, Kind, Vec<&'a str>)> {
    let links = inventory.links();
    let mut routes = Vec::new();
    for id in inventory.ids(terms.lock) {
        let found = inventory.discovery.found.get(id).map(|it| it.kind);
        let kind = found.or(terms.lock.items.get(id).map(|it| it.kind)).unwrap_or(Kind::Other);
        routes.push((id.to_owned(), kind, vec![id]));
        routes.extend(
            links
                .iter()
                .filter(|(_, end)| paths::is_within(id, end))
                .map(|(link, end)| (format!("{link}{}", &id[end.len()..]), kind, vec![id, *link])),
        );
    }
    routes
}

fn add_plugins(
    meaning: &mut Meaning,
    inventory: &Inventory<'_>,
    terms: &Terms<'_>,
    is_meant: impl Fn(&str) -> bool,
) {
    let stated = |id: &str| stated::plugin_name(inventory.snapshot.get(id).ok()??);
    let meant = routes(inventory, terms).into_iter().filter(|(path, kind, ids)| {
        match path.split_once("#enabledPlugins:") {
            Some((_, name)) => is_meant(name.split('@').next().unwrap_or(name)),
            None => {
                matches!(kind, Kind::Plugin | Kind::Skill)
                    && stated(ids[0]).is_some_and(|it| is_meant(&it))
                    || (*kind == Kind::Plugin && is_meant(paths::file_name(path)))
            }
        }
    });
    let ids = Vec::from_iter(meant.flat_map(|(.., ids)| ids).map(str::to_owned));
    let unfrozen = ids.iter().find(|it| terms.lock.plugin_of(it).is_none());
    if let Some(id) = unfrozen.filter(|_| ids.iter().all(|it| it.contains("#enabledPlugins:"))) {
        meaning.outside.push(Outside::Plugin { setting: id.clone() });
    }
    meaning.ids.extend(ids);
    meaning.is_open_ended = true;
}

/// Looks at all that must change for a new or renamed skill or command to appear in `folder`, so
/// that a receipt covers it.
fn look_for_names(snapshot: &Snapshot, folder: &Node, is_skills: bool) {
    for child in folder.children().unwrap_or_default() {
        match child.shape {
            Shape::Folder if !is_skills || discover::skill_file(child).is_none() => {
                look_for_names(snapshot, child, is_skills)
            }
            Shape::Link => _ = snapshot.follow(&format!("{}/SKILL.md", child.path)),
            _ => {}
        }
    }
}

/// A skill, or a subagent, by its name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Named {
    Skill(String),
    Subagent(String),
}

/// What the name means, and what that starts in turn: a subagent loads its `skills` with no event
/// of their own, and a skill may run in the subagent that its `agent` names.
pub(super) fn with_all_it_starts(
    inventory: &Inventory<'_>,
    agent: HookedAgent,
    first: Named,
    terms: &Terms<'_>,
) -> Meaning {
    let (mut meaning, mut seen) = (Meaning::default(), BTreeSet::from([first.clone()]));
    let mut pending = vec![first];
    while let Some(named) = pending.pop() {
        let (more, started) = match &named {
            Named::Skill(name) => {
                let more = skill(inventory, agent, name, terms);
                let nodes = more.ids.iter().filter_map(|id| inventory.snapshot.get(id).ok()?);
                let agents = nodes.flat_map(|it| stated::listed(it, "agent"));
                let agents = Vec::from_iter(agents.map(Named::Subagent));
                (more, agents)
            }
            Named::Subagent(name) => subagent(inventory, agent, name, terms),
        };
        pending.extend(started.into_iter().filter(|it| seen.insert(it.clone())));
        if seen.len() > MAX_NAMES {
            // Checking everything costs less than looking up each of so many.
            meaning.ids.extend(inventory.ids(terms.lock).into_iter().map(str::to_owned));
            pending.clear();
        }
        meaning.ids.extend(more.ids);
        meaning.places.extend(more.places);
        meaning.outside.extend(more.outside);
        meaning.files.extend(more.files);
        meaning.is_open_ended |= more.is_open_ended;
    }
    meaning
}

/// The files of subagents at or below `node`.
fn prompts(node: &Node) -> Vec<&Node> {
    match node.shape {
        Shape::Folder => node.children().unwrap_or_default().iter().flat_map(prompts).collect(),
        _ => vec![node],
    }
}

/// One that nothing answers to is built in, and loads nothing.
fn subagent(
    inventory: &Inventory<'_>,
    agent: HookedAgent,
    name: &str,
    terms: &Terms<'_>,
) -> (Meaning, Vec<Named>) {
    let last = name.rsplit(':').next().unwrap_or(name);
    let mut meaning = Meaning { is_open_ended: true, ..Meaning::default() };
    let mut skills = Vec::new();
    let mut answers = |file: &Node, seen_as: &str| {
        let stem = paths::file_name(seen_as).split('.').next().unwrap_or_default();
        let is_named =
            is_alike(stem, last) || stated::names(file).iter().any(|it| is_alike(it, last));
        if is_named {
            skills.extend(stated::listed(file, "skills").into_iter().map(Named::Skill));
        }
        is_named
    };
    let starts = starts(inventory);
    let places =
        starts.iter().flat_map(|start| folders(agent).iter().map(move |it| paths::join(start, it)));
    meaning.places.extend(places.map(|it| format!("{it}/agents")));
    if let Some((plugin, _)) = name.split_once(':') {
        add_plugins(&mut meaning, inventory, terms, |it| it == plugin);
        let files = meaning
            .ids
            .iter()
            .filter_map(|id| inventory.snapshot.get(&format!("{id}/agents")).ok()?);
        files.flat_map(prompts).for_each(|file| _ = answers(file, &file.path));
    }
    for (path, _, ids) in routes(inventory, terms) {
        let place = path.to_ascii_lowercase();
        let is_there =
            meaning.places.iter().any(|it| paths::is_below(&place, &it.to_ascii_lowercase()));
        let file = is_there.then(|| inventory.snapshot.get(ids[0]).ok()?).flatten();
        if file.is_some_and(|it| it.shape == Shape::File && answers(it, &path)) {
            meaning.ids.extend(ids.into_iter().map(str::to_owned));
        }
    }
    // A user's own subagent may load the project's skills.
    for folder in home::folders(agent) {
        let Ok(home) = Snapshot::open(&Store::plain(&folder.join("agents")), &Target::WorkTree, "")
        else {
            continue;
        };
        prompts(&home.root).into_iter().for_each(|file| _ = answers(file, &file.path));
    }
    // A fault in one subagent must not stop the others.
    meaning.places.clear();
    (meaning, skills)
}

/// Every item that could answer to the name must pass, since the agent's choice is not known.
fn skill(inventory: &Inventory<'_>, agent: HookedAgent, name: &str, terms: &Terms<'_>) -> Meaning {
    let (prefix, last) = name.rsplit_once(':').unwrap_or(("", name));
    let (mut meaning, mut nested) = (Meaning::default(), Vec::new());
    let (starts, qualifier) =
        (starts(inventory), format!("/{}/", prefix.replace(':', "/").to_ascii_lowercase()));
    let markers = Vec::from_iter(folders(agent).iter().map(|it| format!("/{it}/")));
    for (path, kind, ids) in routes(inventory, terms) {
        let place = format!("/{}", path.to_ascii_lowercase());
        let splits = markers.iter().filter_map(|it| place.rsplit_once(it));
        let Some((start, inner)) = splits.max_by_key(|(start, _)| start.len()) else { continue };
        let is_last = |it: &str| it.eq_ignore_ascii_case(last);
        // Gemini CLI puts a dash for each mark that a file's name cannot have.
        let is_stated =
            |it: &String| is_last(it) || (agent != HookedAgent::ClaudeCode && is_alike(it, name));
        let folder =
            inventory.snapshot.get(ids[0]).ok().flatten().filter(|it| it.shape == Shape::Folder);
        let is_named = match inner.split_once('/') {
            Some(("commands", file)) => is_last(paths::file_name(file).trim_end_matches(".md")),
            Some(("skills", inner)) => {
                inner.split('/').any(is_last)
                    || folder
                        .filter(|_| kind != Kind::Alias)
                        .is_some_and(|it| stated::names(it).iter().any(is_stated))
            }
            _ => false,
        };
        if is_named && (prefix.is_empty() || place.contains(&qualifier)) {
            let ids = ids.into_iter().map(str::to_owned);
            match starts.iter().any(|it| it.eq_ignore_ascii_case(start.trim_start_matches('/'))) {
                true => meaning.ids.extend(ids),
                false => nested.extend(ids),
            }
        }
    }
    // A plain name means a subfolder's skill only if the session's own folders have none.
    if meaning.ids.is_empty() || !prefix.is_empty() {
        meaning.is_open_ended = true;
        meaning.ids.extend(nested);
    }
    if let Some((plugin, _)) = name.split_once(':') {
        add_plugins(&mut meaning, inventory, terms, |it| it == plugin);
    }
    let candidates = [format!("skills/{last}"), format!("commands/{last}.md")];
    for own in
        starts.iter().flat_map(|start| folders(agent).iter().map(move |it| paths::join(start, it)))
    {
        for (folder, is_skills) in [("skills", true), ("commands", false)] {
            if let Ok((Some(folder), _)) = inventory.snapshot.follow(&paths::join(&own, folder)) {
                look_for_names(inventory.snapshot, folder, is_skills);
            }
        }
        meaning.places.extend(candidates.iter().map(|it| paths::join(&own, it)));
        for settings in ["settings.json", "settings.local.json"] {
            _ = inventory.snapshot.follow(&paths::join(&own, settings));
        }
    }
    // One in the user's home is loaded in place of the project's.
    let project = inventory.project.folder();
    let is_this_project = |home: &Path| {
        home.canonicalize().is_ok_and(|it| folders(agent).iter().any(|own| it == project.join(own)))
    };
    let homes = home::folders(agent).into_iter().filter(|it| !is_this_project(it));
    for file in homes.flat_map(|home| candidates.iter().map(move |it| home.join(it))) {
        meaning.outside.extend(file.exists().then(|| Outside::InHome {
            path: file.to_string_lossy().into_owned(),
            hash: file.canonicalize().ok().and_then(|it| hash_path(it).ok()),
        }));
        meaning.files.push(file);
    }
    note_if_unfound(meaning, name)
}

/// The skill whose `SKILL.md` this is. Any other such file is the project's own source.
pub(super) fn skill_file(inventory: &Inventory<'_>, file: &Path, terms: &Terms<'_>) -> Meaning {
    let mut meaning = Meaning { is_open_ended: true, ..Meaning::default() };
    let (project, real) = (inventory.project, file.canonicalize().ok());
    let spellings = [Some(file), real.as_deref()].into_iter().flatten();
    let typed = spellings.filter_map(|it| project.id(std::path::absolute(it).ok()?.to_str()?).ok());
    meaning.places.extend(
        typed.flat_map(|id| [through_links(inventory, id.clone()).ok(), Some(id)]).flatten(),
    );
    let holds_it = |id: &&str| {
        let id = id.to_lowercase();
        meaning.places.iter().any(|it| paths::is_within(&it.to_lowercase(), &id))
    };
    meaning.ids =
        inventory.ids(terms.lock).into_iter().filter(holds_it).map(str::to_owned).collect();
    if let Some(folder) =
        real.as_deref().and_then(Path::parent).filter(|it| !it.starts_with(project.folder()))
    {
        let (path, hash) = (
            folder.to_string_lossy().into_owned(),
            (!terms.lock.revoked.is_empty()).then(|| hash_path(folder).ok()).flatten(),
        );
        meaning.outside.push(Outside::InHome { path, hash });
    }
    meaning
}

pub(super) fn server(
    inventory: &Inventory<'_>,
    agent: HookedAgent,
    server: &Server,
    terms: &Terms<'_>,
) -> Meaning {
    let configs = server_configs(agent);
    let mut all = Vec::new();
    for (path, kind, ids) in
        routes(inventory, terms).into_iter().filter(|it| it.1 == Kind::McpServer)
    {
        let config = ItemId::parse(&path, kind).path();
        let place = format!("/{}", config.to_ascii_lowercase());
        let name = path.get(config.len() + 1..).map(str::to_owned);
        all.extend(
            name.filter(|_| configs.iter().any(|it| paths::has_last_name(&place, it)))
                .zip(Some(ids)),
        );
    }
    let launch = |id: &str| {
        let value = &inventory.discovery.found.get(id)?.entry.as_ref()?.value;
        let arguments = value["args"].as_array().into_iter().flatten();
        let words = [&value["url"], &value["command"]].into_iter().chain(arguments);
        Some(Vec::from_iter(words.filter_map(|it| it.as_str())).join(" "))
    };
    let separator =
        if matches!(agent, HookedAgent::ClaudeCode | HookedAgent::Codex) { "__" } else { "_" };
    let is_meant = |name: &str, id: &str| match server {
        Server::Named(wanted) => name == wanted,
        Server::OfTool(tool) => mangled(tool).starts_with(&(mangled(name) + separator)),
        // Variables in its entry are filled in by now.
        Server::At(wanted) => {
            name == wanted
                || launch(id).is_none_or(|it| it.starts_with(wanted) || it.contains("${"))
        }
        Server::Any => true,
    };
    // Cursor adds to a server's name, and Codex cuts or extends one that is long or taken.
    let may_be_meant = |name: &str| match server {
        Server::Named(wanted) => {
            agent == HookedAgent::Cursor && wanted.ends_with(&format!("-{name}"))
        }
        Server::OfTool(tool) if agent == HookedAgent::Codex => {
            mangled(tool).starts_with(&mangled(name)[..mangled(name).len().min(32)])
        }
        Server::At(_) => true,
        _ => false,
    };
    let mut meant = Vec::from_iter(all.iter().filter(|(name, ids)| is_meant(name, ids[0])));
    if meant.is_empty() {
        meant.extend(all.iter().filter(|(name, _)| may_be_meant(name)));
    }
    let ids = meant.into_iter().flat_map(|(_, ids)| ids).map(|it| (*it).to_owned());
    let mut meaning = Meaning { ids: ids.collect(), ..Meaning::default() };
    if let Server::OfTool(tool) = server
        && tool.starts_with("plugin_")
    {
        add_plugins(&mut meaning, inventory, terms, |it| {
            mangled(tool).starts_with(&format!("plugin_{}_", mangled(it)))
        });
    }
    for start in starts(inventory) {
        meaning.places.extend(configs.iter().map(|it| paths::join(start, it)));
    }
    match server {
        Server::Named(name) | Server::OfTool(name) => {
            note_if_unfound(meaning, name.trim_end_matches("__"))
        }
        // A command may hold a secret.
        Server::At(_) | Server::Any => note_if_unfound(meaning, "the MCP server"),
    }
}

fn note_if_unfound(mut meaning: Meaning, name: &str) -> Meaning {
    if meaning.ids.is_empty() && meaning.outside.is_empty() {
        meaning.outside.push(Outside::Unfound { name: name.to_owned() });
    }
    meaning
}
