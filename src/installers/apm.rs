//! `apm.lock.yaml`, which the PyPI package `apm-cli` writes.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use super::{Doubt, Origin, Origins, Place, Project, Tool, files, place};
use crate::content::{Node, Shape, is_litter};
use crate::model::digest::{ContentHash, parse_object};
use crate::model::item::Kind;
use crate::util::paths;

/// The present name, then the former one.
const LOCK_FILES: [&str; 2] = ["apm.lock.yaml", "apm.lock"];
const VERSIONS: [&str; 3] = ["1", "2", "3"];
/// Where old locks, which list skills by name alone, had them.
const OLD_SKILL_FOLDERS: [&str; 2] = [".github/skills", ".claude/skills"];

#[derive(Deserialize)]
struct Header {
    lockfile_version: Option<String>,
}

#[derive(Deserialize)]
struct Lock {
    dependencies: Option<Vec<Dependency>>,
    mcp_servers: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct Dependency {
    repo_url: Option<String>,
    host: Option<String>,
    port: Option<String>,
    registry_prefix: Option<String>,
    is_insecure: Option<bool>,
    source: Option<String>,
    local_path: Option<String>,
    /// For a local dependency of a dependency, whose `local_path` starts at that one.
    anchored_local_path: Option<String>,
    virtual_path: Option<String>,
    package_type: Option<String>,
    resolved_ref: Option<String>,
    resolved_commit: Option<String>,
    version: Option<String>,
    deployed_files: Option<Vec<String>>,
    deployed_skills: Option<Vec<String>>,
    deployed_file_hashes: Option<BTreeMap<String, String>>,
}

/// The lock, or why it cannot be read, and its path.
fn lock_of(project: &Project<'_>) -> Option<(Result<Lock, String>, String)> {
    LOCK_FILES.into_iter().find_map(|name| {
        let file = paths::join(project.folder, name);
        let text = files::text_at(project.snapshot, &file).transpose()?;
        Some((text.and_then(|text| parse(&text)), file))
    })
}

/// What was deployed from outside the project, and the folders above it.
pub fn foreign_paths(project: &Project<'_>) -> BTreeSet<String> {
    let is_ours = |it: &Dependency| {
        let path = it.anchored_local_path.as_ref().or(it.local_path.as_ref());
        path.is_some_and(|it| {
            super::claims::is_in_project(project.folder, it) && !it.contains("apm_modules")
        })
    };
    let all = lock_of(project).and_then(|(lock, _)| lock.ok()?.dependencies).unwrap_or_default();
    all.iter().filter(|it| !is_ours(it)).flat_map(|it| it.deployed(project)).collect()
}

pub fn read(project: &Project<'_>, origins: &mut Origins) {
    let Some((lock, file)) = lock_of(project) else { return };
    let lock = match lock {
        Ok(lock) => lock,
        Err(why) => return origins.skip(Tool::Apm, &file, None, why),
    };
    for (at, dependency) in lock.dependencies.iter().flatten().enumerate() {
        match dependency.installs(project, &file) {
            Ok(installs) => installs.into_iter().for_each(|(id, origin)| origins.claim(id, origin)),
            Err(why) => {
                let name = dependency.repo_url.clone().filter(|name| is_plain_path(name));
                let name = name.unwrap_or_else(|| format!("dependency {}", at + 1));
                origins.skip(Tool::Apm, &file, Some(&name), why);
            }
        }
    }
    for name in lock.mcp_servers.iter().flatten() {
        origins.skip(Tool::Apm, &file, Some(name), "no repository is recorded for an MCP server");
    }
}

fn parse(text: &str) -> Result<Lock, String> {
    match files::parse_yaml::<Header>(text)?.lockfile_version {
        // Apm reads a lock that has none as version 1.
        None => files::parse_yaml(text),
        Some(version) if VERSIONS.contains(&version.as_str()) => files::parse_yaml(text),
        _ => Err("its `lockfile_version` is not 1, 2 or 3, the only ones known".to_owned()),
    }
}

/// Whether `text` can go into a URL without changing which server that names.
fn is_plain_path(text: &str) -> bool {
    text.split('/').all(|part| {
        !matches!(part, "" | "." | "..")
            && part.chars().all(|c| c.is_alphanumeric() || "._-~% ".contains(c))
    })
}

fn from_top(project: &Project<'_>, path: &str) -> String {
    paths::join(project.folder, path.replace('\\', "/").trim_end_matches('/'))
}

impl Dependency {
    /// The paths that it put in place, and the folders above them.
    fn deployed(&self, project: &Project<'_>) -> BTreeSet<String> {
        let old_skills = (self.deployed_skills.iter().flatten())
            .flat_map(|name| OLD_SKILL_FOLDERS.map(|folder| paths::join(folder, name)));
        let hashed = self.deployed_file_hashes.iter().flat_map(BTreeMap::keys);
        let listed = self.deployed_files.iter().flatten().chain(hashed).cloned().chain(old_skills);
        let listed = Vec::from_iter(listed.map(|path| from_top(project, &path)));
        listed
            .iter()
            .flat_map(|path| paths::ancestors(path).chain([path.as_str()]))
            .map(str::to_owned)
            .collect()
    }

    /// Each item that it put in place, with its origin.
    fn installs<'p>(
        &self,
        project: &Project<'p>,
        file: &str,
    ) -> Result<Vec<(&'p str, Origin)>, String> {
        let place = self.place(project)?;
        let reference = place::reference(self.resolved_ref.as_deref())?;
        let package = place::upstream_path(self.virtual_path.as_deref().unwrap_or_default())?;

        let hashes: BTreeMap<_, _> = (self.deployed_file_hashes.iter().flatten())
            .map(|(path, hash)| (from_top(project, path), hash.as_str()))
            .collect();
        let deployed = self.deployed(project);
        let items = project.items.iter().filter(|(_, node)| deployed.contains(node.path.as_str()));
        let skills = items.clone().filter(|(kind, _)| *kind == Kind::Skill);
        let skill_count = BTreeSet::from_iter(skills.map(|(_, node)| node.name())).len();
        let installs: Vec<_> = items
            .map(|(kind, node)| {
                let skill = (*kind == Kind::Skill).then(|| node.name());
                let origin = Origin {
                    tool: Tool::Apm,
                    file: file.to_owned(),
                    place: place.clone(),
                    reference: reference.clone(),
                    commit: self.resolved_commit.as_deref().and_then(parse_object),
                    path: skill.and_then(|name| self.skill_path(&package, name, skill_count)),
                    tree: None,
                    version: place::version(self.version.as_deref()),
                    verdict: check(node, &hashes).into(),
                };
                (node.path.as_str(), origin)
            })
            .collect();
        if installs.is_empty() {
            return Err("none of its files is installed as an item".to_owned());
        }
        Ok(installs)
    }

    fn place(&self, project: &Project<'_>) -> Result<Place, String> {
        match self.source.as_deref() {
            None | Some("git") => Place::git(&self.url().ok_or("its repository cannot be a URL")?),
            Some("local") => {
                let path = self.anchored_local_path.as_ref().or(self.local_path.as_ref());
                Place::folder(project.folder, path.ok_or("it has no `local_path`")?)
            }
            Some(_) => Err("it came from neither git nor a folder".to_owned()),
        }
    }

    fn url(&self) -> Option<String> {
        let host = self.host.as_deref().unwrap_or("github.com");
        let prefix = self.registry_prefix.as_deref().unwrap_or_default();
        let mut path = paths::join(prefix, self.repo_url.as_ref()?);
        if !is_plain_path(host) || host.contains(['/', '%', ' ']) || !is_plain_path(&path) {
            return None;
        }
        // Azure DevOps is locked as `organisation/project/repository`.
        let is_old_azure = host.ends_with(".visualstudio.com");
        if (is_old_azure || host == "dev.azure.com")
            && let [organisation, project, name] = path.split('/').collect::<Vec<_>>()[..]
        {
            let organisation = if is_old_azure { "" } else { organisation };
            path = paths::join(organisation, &format!("{project}/_git/{name}"));
        }
        let port = match &self.port {
            Some(port) => format!(":{}", port.parse::<u16>().ok()?),
            None => String::new(),
        };
        let scheme = if self.is_insecure == Some(true) { "http" } else { "https" };
        Some(format!("{scheme}://{host}{port}/{}", path.replace(' ', "%20")))
    }

    /// The lock gives no upstream path for a skill, but most types of package have one layout.
    fn skill_path(&self, package: &str, name: &str, skill_count: usize) -> Option<String> {
        let inside = match self.package_type.as_deref()? {
            "claude_skill" | "hybrid" if skill_count == 1 => String::new(),
            "apm_package" => paths::join(".apm/skills", name),
            "skill_bundle" => paths::join("skills", name),
            _ => return None,
        };
        Some(paths::join(package, &inside))
    }
}

/// Passes if the item has exactly the recorded files, each with its hash.
fn check(item: &Node, hashes: &BTreeMap<String, &str>) -> Result<(), Doubt> {
    let is_inside = |path: &str| path == item.path || paths::is_below(path, &item.path);
    let mut recorded: BTreeMap<_, _> = hashes.iter().filter(|(path, _)| is_inside(path)).collect();
    if recorded.is_empty() {
        return Err(Doubt::NoHash);
    }
    for file in files::leaves(item, &[])? {
        match recorded.remove(&file.path).and_then(|hash| files::parse_hash(hash)) {
            Some(hash) if file.shape == Shape::File && hash == digest(&files::bytes(file)?) => {}
            Some(_) => return Err(Doubt::FileDiffers(file.path.clone())),
            None if is_litter(file.name()) => {}
            None => return Err(Doubt::FileUnlisted(file.path.clone())),
        }
    }
    recorded.into_keys().next().map_or(Ok(()), |path| Err(Doubt::FileMissing(path.clone())))
}

/// Text is hashed with CRLF turned into LF.
fn digest(bytes: &[u8]) -> ContentHash {
    match std::str::from_utf8(bytes) {
        Ok(text) if !text.contains('\0') => ContentHash::of(text.replace("\r\n", "\n").as_bytes()),
        _ => ContentHash::of(bytes),
    }
}
