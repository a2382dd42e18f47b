//! The keys that `gh skill` adds under `metadata` in a skill's frontmatter.

use serde::Deserialize;

use super::{Doubt, Origin, Origins, Place, Project, Tool, Verdict, files, place};
use crate::content::discover::skill_file;
use crate::content::{Node, Snapshot};
use crate::model::digest::parse_object;
use crate::syntax::frontmatter;

#[derive(Deserialize)]
struct Frontmatter {
    metadata: Option<Metadata>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Metadata {
    github_repo: Option<String>,
    /// Early versions wrote it, with the bare name as `github-repo`.
    github_owner: Option<String>,
    github_ref: Option<String>,
    github_pinned: Option<String>,
    github_path: Option<String>,
    github_tree_sha: Option<String>,
    local_path: Option<String>,
    version: Option<String>,
}

pub fn read(project: &Project<'_>, origins: &mut Origins) {
    for skill in project.skills() {
        let Some(file) = skill_file(skill).map(|file| &file.path) else { continue };
        // Most skills have nothing to do with this tool, so their faults are not its to report.
        let Ok(Some(text)) = files::text_at(project.snapshot, file) else { continue };
        let Some(yaml) = fenced_yaml(&text).filter(|yaml| has_its_keys(yaml)) else { continue };
        match origin(project, file, yaml) {
            Ok(Some(origin)) => origins.claim(&skill.path, origin),
            Ok(None) => {}
            Err(why) => origins.skip(Tool::GhSkill, file, None, why),
        }
    }
}

/// Whether the skill's frontmatter has its keys, usable or not.
pub fn has_installed(snapshot: &Snapshot, skill: &Node) -> bool {
    let text = skill_file(skill).and_then(|file| files::text_at(snapshot, &file.path).ok()?);
    let is_key = |line: &str| {
        ["github-repo:", "local-path:"].iter().any(|it| line.trim_start().starts_with(it))
    };
    text.as_deref().and_then(fenced_yaml).is_some_and(|yaml| yaml.lines().any(is_key))
}

/// With its opening `---`, so that lines keep their numbers.
fn fenced_yaml(text: &str) -> Option<&str> {
    let found = frontmatter::split(text).filter(|it| it.is_closed)?;
    Some(&text[..found.offset + found.head.len()])
}

fn has_its_keys(yaml: &str) -> bool {
    yaml.contains("github-repo") || yaml.contains("local-path")
}

fn origin(project: &Project<'_>, file: &str, yaml: &str) -> Result<Option<Origin>, String> {
    let keys = files::parse_yaml::<Frontmatter>(yaml)?.metadata.unwrap_or_default();
    // A local install removes the other keys, and one from GitHub leaves `local-path` behind.
    let (place, path) = match (&keys.github_repo, &keys.github_owner, &keys.local_path) {
        (Some(name), Some(owner), _) if !name.contains('/') => {
            (Place::github(&format!("{owner}/{name}"))?, keys.github_path.as_deref())
        }
        (Some(url), ..) => (Place::github(url)?, keys.github_path.as_deref()),
        (None, _, Some(folder)) => (Place::folder(project.folder, folder)?, Some("")),
        (None, _, None) => return Ok(None),
    };
    let reference = keys.github_ref.as_deref().or(keys.github_pinned.as_deref());
    let tree = keys.github_tree_sha.as_deref().and_then(parse_object);
    Ok(Some(Origin {
        tool: Tool::GhSkill,
        file: file.to_owned(),
        place,
        reference: place::reference(reference)?,
        commit: reference.and_then(parse_object),
        path: path.map(place::upstream_path).transpose()?,
        tree,
        version: place::version(keys.version.as_deref()),
        verdict: Verdict::Unconfirmed(tree.map_or(Doubt::NoHash, |_| Doubt::Rewritten)),
    }))
}
