//! `skills-lock.json`, which the npm package `skills` writes.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::{Map, Value as Json};
use sha2::{Digest, Sha256};

use super::{Doubt, Origin, Origins, Place, Project, Tool, Verdict, collation, files, place};
use crate::content::{Node, Shape};
use crate::model::digest::ContentHash;
use crate::util::paths;

const LOCK_FILE: &str = "skills-lock.json";
/// Where it puts the files that other agents' folders link to.
const MAIN_FOLDER: &str = ".agents/skills";
const UNHASHED_FOLDERS: &[&str] = &[".git", "node_modules"];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    source: String,
    source_url: Option<String>,
    source_type: String,
    #[serde(rename = "ref")]
    reference: Option<String>,
    skill_path: Option<String>,
    computed_hash: Option<String>,
    version: Option<String>,
}

pub fn read(project: &Project<'_>, origins: &mut Origins) {
    let file = paths::join(project.folder, LOCK_FILE);
    let entries = entries(project, &file).unwrap_or_else(|why| {
        origins.skip(Tool::Skills, &file, None, why);
        Map::new()
    });
    for (name, entry) in &entries {
        match installs(project, &file, name, entry) {
            Ok(installs) => installs.into_iter().for_each(|(id, origin)| origins.claim(id, origin)),
            Err(why) => origins.skip(Tool::Skills, &file, Some(name), why),
        }
    }
}

/// The folder names of the skills that came from outside the project.
pub fn foreign_names(project: &Project<'_>) -> BTreeSet<String> {
    let is_ours = |entry: &Json| {
        let source = entry["source"].as_str().filter(|_| entry["sourceType"] == "local");
        source.is_some_and(|it| super::claims::is_in_project(project.folder, it))
    };
    let all = entries(project, &paths::join(project.folder, LOCK_FILE)).unwrap_or_default();
    all.iter().filter(|(_, entry)| !is_ours(entry)).map(|(name, _)| folder_name(name)).collect()
}

fn entries(project: &Project<'_>, file: &str) -> Result<Map<String, Json>, String> {
    let Some(text) = files::text_at(project.snapshot, file)? else { return Ok(Map::new()) };
    let lock: Json =
        serde_json::from_str(&text).map_err(|cause| format!("it is not JSON: {cause}"))?;
    if lock["version"] != 1 {
        return Err("its `version` is not 1, the only one known".to_owned());
    }
    lock["skills"].as_object().cloned().ok_or_else(|| "it has no `skills` object".to_owned())
}

/// Each installed copy of the skill, with its origin.
fn installs<'p>(
    project: &'p Project<'_>,
    file: &str,
    name: &str,
    entry: &Json,
) -> Result<Vec<(&'p str, Origin)>, String> {
    let entry = Entry::deserialize(entry).map_err(|_| "a field is missing or is not text")?;
    let origin = entry.origin(project, file)?;
    let recorded = entry.computed_hash.as_deref().and_then(files::parse_hash);
    let folder = folder_name(name);
    let copies: Vec<_> = (project.skills().filter(|skill| skill.name() == folder))
        .map(|skill| (skill.path.as_str(), hash(skill)))
        .collect();
    if copies.is_empty() {
        return Err("it is not installed".to_owned());
    }

    // Another agent's folder may hold an unrelated skill of the same name.
    let main_path = paths::join(project.folder, &paths::join(MAIN_FOLDER, &folder));
    let is_recorded = |hash: &Result<_, _>| recorded.is_some_and(|recorded| *hash == Ok(recorded));
    let model = copies.iter().find(|(path, _)| *path == main_path);
    let model = model.or_else(|| copies.iter().find(|(_, hash)| is_recorded(hash)));
    let is_copy = |hash| is_recorded(hash) || model.is_none_or(|(_, model)| model == hash);
    let installs = copies.iter().filter(|(_, hash)| is_copy(hash)).map(|(path, hash)| {
        let verdict = match hash {
            _ if is_recorded(hash) => Verdict::Confirmed,
            _ if recorded.is_none() => Verdict::Unconfirmed(Doubt::NoHash),
            Ok(_) => Verdict::Unconfirmed(Doubt::DiffersFromUpstream),
            Err(doubt) => Verdict::Unconfirmed(doubt.clone()),
        };
        (*path, Origin { verdict, ..origin.clone() })
    });
    Ok(installs.collect())
}

impl Entry {
    fn origin(&self, project: &Project<'_>, file: &str) -> Result<Origin, String> {
        let source = self.source_url.as_ref().unwrap_or(&self.source);
        let place = match self.source_type.as_str() {
            "github" => Place::github(source)?,
            "git" | "gitlab" => Place::git(source)?,
            "local" => Place::folder(project.folder, &self.source)?,
            "node_modules" => return Err("it came from an npm package, not from git".to_owned()),
            _ => return Err("it came from neither git nor a folder".to_owned()),
        };
        let skill_file = self.skill_path.as_deref().map(place::upstream_path).transpose()?;
        let folder_of = |path: String| match paths::file_name(&path) {
            name if name.eq_ignore_ascii_case("SKILL.md") => paths::parent(&path).to_owned(),
            _ => path,
        };
        Ok(Origin {
            tool: Tool::Skills,
            file: file.to_owned(),
            place,
            reference: place::reference(self.reference.as_deref())?,
            commit: self.reference.as_deref().and_then(crate::model::digest::parse_object),
            path: skill_file.map(folder_of),
            tree: None,
            version: place::version(self.version.as_deref()),
            verdict: Verdict::Unconfirmed(Doubt::NoHash),
        })
    }
}

fn folder_name(name: &str) -> String {
    let name = name.to_lowercase();
    let kept = name.split(|c: char| !c.is_ascii_alphanumeric() && !"._".contains(c));
    match kept.filter(|run| !run.is_empty()).collect::<Vec<_>>().join("-").trim_matches(['.', '-'])
    {
        "" => "unnamed-skill".to_owned(),
        folder => folder.to_owned(),
    }
}

/// SHA-256 of each file's path and then its bytes, with nothing between them.
fn hash(skill: &Node) -> Result<ContentHash, Doubt> {
    let mut hashed: Vec<_> = (files::leaves(skill, UNHASHED_FOLDERS)?.into_iter())
        .filter(|node| node.shape == Shape::File)
        .map(|file| (file.path[skill.path.len()..].trim_start_matches('/'), file))
        .collect();
    hashed.sort_by_cached_key(|(path, _)| collation::sort_key(path));
    let mut hasher = Sha256::new();
    for (path, file) in hashed {
        hasher.update(path);
        hasher.update(files::bytes(file)?);
    }
    Ok(ContentHash(hasher.finalize().into()))
}
