//! Where vendored files go, and whether it is safe to write there.

use std::collections::BTreeSet;
use std::fs;

use crate::content::agents::{AGENTS, skill_readers};
use crate::content::{Node, Reading, Shape, Target, discover, disk};
use crate::engine::observe::inventory::{Inventory, files_if};
use crate::engine::project::Project;
use crate::moat::Entry;
use crate::model::code::Code;
use crate::model::digest::Pin;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::item::Kind;
use crate::util::paths;

/// A sign of an agent and where that reads skills, in the order of preference: its folder is a
/// better sign than any other path.
fn skill_folders() -> impl Iterator<Item = &'static (&'static str, &'static str)> {
    let all = || AGENTS.iter().flat_map(|agent| agent.skill_folders);
    let is_folder = |(sign, _): &&(&str, &str)| sign.starts_with('.') && !sign.contains('/');
    all().filter(is_folder).chain(all().filter(move |it| !is_folder(it)))
}

/// Refuses an id whose files could land anywhere but at that very path.
pub fn check(project: &Project, id: &str) -> Result<()> {
    let refuse = |why: String| {
        Err(Error::new(Code::ContentUnsupported, format!("will not write {id}: {why}"))
            .with_remedy("give the item a plain folder of its own")
            .at(id))
    };
    if let Err(why) = paths::check(id) {
        return refuse(why.to_owned());
    }
    let first = id.split('/').next().unwrap_or(id).to_ascii_lowercase();
    if matches!(first.as_str(), LOCK_FILE | ".trust" | ".gitmodules" | ".gitattributes")
        || first.starts_with(".git-trust-")
    {
        return refuse("git or git-trust keeps that path for itself".to_owned());
    }
    let top = project.folder();
    for folder in paths::ancestors(id) {
        if top.join(folder).symlink_metadata().is_ok_and(|it| !it.is_dir()) {
            return refuse(format!("{folder} is a link or a file"));
        }
    }
    let hooks_and_config = project.store.common_dir().into_iter().chain(project.store.git_dir());
    match paths::ancestors(id)
        .chain([id])
        .find(|folder| top.join(folder).join(".git").symlink_metadata().is_ok())
    {
        Some(folder) => refuse(format!("{folder} is another repository")),
        None if hooks_and_config.into_iter().any(|git_dir| {
            top.join(id).starts_with(git_dir) || git_dir.starts_with(top.join(id))
        }) =>
        {
            refuse("the git directory is there".to_owned())
        }
        None => Ok(()),
    }
}

fn has(inventory: &Inventory<'_>, path: &str) -> bool {
    inventory.snapshot.follow(path).is_ok_and(|(end, _)| end.is_some())
}

/// Where the project keeps its skills.
pub fn skills_folder(inventory: &Inventory<'_>) -> &'static str {
    let skills_in = |folder: &str| {
        inventory
            .discovery
            .found
            .iter()
            .filter(|(id, found)| found.kind == Kind::Skill && paths::is_below(id, folder))
            .count()
    };
    let usable =
        skill_folders().filter(|(agent, _)| has(inventory, agent)).map(|(_, skills)| *skills);
    usable
        .min_by_key(|skills| (std::cmp::Reverse(skills_in(skills)), !has(inventory, skills)))
        .unwrap_or(skill_readers::SHARED)
}

/// The folder called `holder`, such as `commands`, of an agent that is here and reads one.
fn agent_folder(
    inventory: &Inventory<'_>,
    preferred: Option<&str>,
    holder: &str,
) -> Option<String> {
    let agents = preferred
        .into_iter()
        .chain(skill_folders().map(|(agent, _)| *agent))
        .filter(|agent| has(inventory, agent));
    agents
        .map(|agent| paths::join(agent, holder))
        .find(|folder| discover::kind_at(folder).is_some())
}

/// Where an item of a registry belongs.
pub fn for_entry(inventory: &Inventory<'_>, entry: &Entry) -> Result<String> {
    let folder = match entry.kind() {
        Kind::Skill => skills_folder(inventory).to_owned(),
        Kind::Other => {
            return Err(Error::usage(
                format!("no agent folder is known for {}", entry.key()),
                "say where it goes with --to",
            ));
        }
        _ => agent_folder(inventory, None, &entry.folder())
            .unwrap_or_else(|| paths::join(".claude", &entry.folder())),
    };
    Ok(paths::join(&folder, &entry.name))
}

/// Where `upstream`, which is no skill, belongs among the agent folders that the project has.
pub fn default_for(inventory: &Inventory<'_>, upstream: &Node, name: &str) -> Result<String> {
    let own_agent = upstream.path.split('/').rfind(|part| part.starts_with('.'));
    let folder =
        agent_folder(inventory, own_agent, paths::file_name(paths::parent(&upstream.path)));
    let folder = folder.filter(|_| upstream.shape == Shape::File).ok_or_else(|| {
        let place = if upstream.path.is_empty() { "the top of the source" } else { &upstream.path };
        Error::usage(format!("{place} is not a skill or a plugin"), "say where it goes with --to")
    })?;
    Ok(paths::join(&folder, name))
}

/// Turns off line-ending conversion for an item whose bytes it would alter.
pub fn keep_line_endings(project: &Project, id: &str, pin: &Pin) -> Result<()> {
    keep_line_endings_of(project, [(id, pin)])
}

pub fn keep_line_endings_of<'a>(
    project: &Project,
    items: impl IntoIterator<Item = (&'a str, &'a Pin)>,
) -> Result<()> {
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let mut lines = Vec::new();
    for (id, pin) in items {
        let converted = snapshot.get(id)?.filter(|node| is_converted(project, node, pin));
        lines.extend(converted.map(|node| format!("{} -text", attribute_pattern(node))));
    }
    let file = project.folder().join(".gitattributes");
    if lines.is_empty() || file.is_symlink() {
        return Ok(());
    }
    let mut bytes = match fs::read(&file) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
            return Err(Error::write(&file, cause));
        }
        read => read.unwrap_or_default(),
    };
    let held = BTreeSet::from_iter(String::from_utf8_lossy(&bytes).lines().map(str::to_owned));
    lines.retain(|line| !held.contains(line));
    if lines.is_empty() {
        return Ok(());
    }
    bytes.extend(bytes.last().filter(|last| **last != b'\n').map(|_| b'\n'));
    bytes.extend(format!("{}\n", lines.join("\n")).bytes());
    disk::replace(&file, &bytes, None)
}

/// Whether `node` has the pinned bytes, and git would store others.
fn is_converted(project: &Project, node: &Node, pin: &Pin) -> bool {
    let measurer = project.measurer(&Default::default());
    let Some((pinned, Reading::Verbatim)) = files_if(&measurer, node, pin) else { return false };
    let pinned = BTreeSet::from_iter(pinned.iter().map(|file| file.blob));
    measurer
        .measure_files(node)
        .is_ok_and(|(_, stored)| stored.iter().any(|file| !pinned.contains(&file.blob)))
}

fn attribute_pattern(node: &Node) -> String {
    let escaped: String = node
        .path
        .chars()
        .flat_map(|c| "\\*?[".contains(c).then_some('\\').into_iter().chain([c]))
        .collect();
    let pattern = format!("/{escaped}{}", if node.shape == Shape::Folder { "/**" } else { "" });
    if pattern.contains([' ', '"']) {
        format!("\"{}\"", pattern.replace('\\', "\\\\").replace('"', "\\\""))
    } else {
        pattern
    }
}
