//! Which of a source's skills a person means.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rayon::prelude::*;

use crate::content::{Node, Snapshot, discover, stated};
use crate::engine::sources::whereabouts;
use crate::lock::Source;
use crate::model::error::{Error, Result};
use crate::model::item::Kind;
use crate::util::text::letters;
use crate::util::{paths, text};

pub enum Choice {
    /// What the source and its path lead to.
    Whole,
    /// Each by its name or its path.
    Named(Vec<String>),
    All,
}

/// A skill of the source.
#[derive(Clone)]
pub struct Offered {
    /// That of its folder here.
    pub name: String,
    pub path: String,
    pub description: Option<String>,
    stated: Option<String>,
    tree: Option<gix::ObjectId>,
}

/// The skills at or below the source's path, by name. Of copies under one name, the first stands for all.
pub fn offered(upstream: &Snapshot, source: &Source, top: &Node) -> Vec<Offered> {
    let describe = |node: &&Node| Offered {
        name: name_of(source, &node.path, node),
        path: node.path.clone(),
        description: stated::description(node),
        stated: stated::name(node),
        tree: node.tree_id(),
    };
    let mut skills: Vec<_> =
        whereabouts::skills_below(upstream, top).par_iter().map(describe).collect();
    skills.sort_by_cached_key(|it| it.name.to_lowercase());
    skills
}

/// One of each set of skills that have the same name and the same files.
pub fn distinct<'o>(skills: impl IntoIterator<Item = &'o Offered>) -> Vec<&'o Offered> {
    let mut seen = BTreeSet::new();
    Vec::from_iter(skills.into_iter().filter(|it| seen.insert((&it.name, it.tree))))
}

pub fn named<'o>(skills: &'o [Offered], names: &[String], top: &str) -> Result<Vec<&'o Offered>> {
    let by_path: HashMap<_, _> = skills.iter().map(|it| (it.path.as_str(), it)).collect();
    let mut by_letters = HashMap::<_, Vec<_>>::new();
    for skill in skills {
        let names = [Some(&skill.name), skill.stated.as_ref()].into_iter().flatten();
        for key in BTreeSet::from_iter(names.map(|it| letters(it))) {
            by_letters.entry(key).or_default().push(skill);
        }
    }
    let (mut chosen, mut lacking) = (Vec::new(), Vec::new());
    for name in names {
        let places = [top, ""].map(|start| paths::normalize(start, name).unwrap_or_default());
        let at_path = places.iter().filter(|it| !it.is_empty()).find_map(|it| by_path.get(&**it));
        let alike = by_letters.get(&letters(name)).cloned().unwrap_or_default();
        let exact = Vec::from_iter(alike.iter().copied().filter(|it| it.name == *name));
        match at_path {
            Some(skill) => chosen.push(*skill),
            None if alike.is_empty() => lacking.push(name.clone()),
            None => chosen.push(only(if exact.is_empty() { alike } else { exact })?),
        }
    }
    if lacking.is_empty() {
        return Ok(distinct(chosen));
    }
    let all = Vec::from_iter(distinct(skills).iter().map(|it| it.name.clone()));
    Err(Error::usage(
        format!("the source has no skill named {}", text::some_of(&lacking)),
        format!("choose among its skills: {}", text::some_of(&all)),
    ))
}

/// One for each name, with a line for each other version that is left out.
pub fn all<'o>(skills: &'o [Offered], hints: &mut Vec<String>) -> Result<Vec<&'o Offered>> {
    let mut by_name = BTreeMap::<_, Vec<_>>::new();
    for skill in distinct(skills) {
        by_name.entry(skill.name.to_lowercase()).or_default().push(skill);
    }
    let mut chosen = Vec::new();
    for namesakes in by_name.into_values() {
        let taken = only(namesakes.clone())?;
        let others = namesakes.iter().filter(|it| it.path != taken.path);
        hints
            .extend(others.map(|it| format!("Left out {}, in favour of {}.", it.path, taken.path)));
        chosen.push(taken);
    }
    Ok(chosen)
}

/// Of namesakes that differ, the one outside hidden folders: a source keeps its own agents' copies in those.
fn only(namesakes: Vec<&Offered>) -> Result<&Offered> {
    let namesakes = distinct(namesakes);
    let plain = namesakes.iter().copied().filter(|it| !whereabouts::is_hidden(&it.path));
    match (&namesakes[..], &Vec::from_iter(plain)[..]) {
        (&[only], _) | (_, &[only]) => Ok(only),
        _ => Err(Error::usage(
            format!("different skills of the source have one name: {}", paths_of(&namesakes)),
            "give the path of one to --skill, or narrow the source with --path",
        )),
    }
}

fn paths_of(skills: &[&Offered]) -> String {
    text::some_of(&Vec::from_iter(skills.iter().map(|it| it.path.clone())))
}

pub fn none_chosen(skills: &[&Offered], top: &str) -> Error {
    let examples = paths_of(&skills[..skills.len().min(3)]);
    Error::usage(
        format!(
            "{} holds {}, and none was chosen",
            place(top),
            text::counted(skills.len(), "skill")
        ),
        format!("take them with --all, or name some with --skill, such as {examples}"),
    )
}

pub fn none_offered(top: &str) -> Error {
    Error::usage(
        format!("{} holds no folder with a SKILL.md", place(top)),
        "check --rev and --path; for anything but a skill, leave out --skill and --all",
    )
}

fn place(top: &str) -> &str {
    if top.is_empty() { "the source" } else { top }
}

/// The name that a skill gives itself, if a folder can safely have it.
pub fn skill_name(node: &Node) -> Option<String> {
    let is_plain = |name: &String| {
        name.len() <= 64
            && name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    stated::name(node).filter(|name| discover::kind_of(node) == Kind::Skill && is_plain(name))
}

pub fn name_of(source: &Source, typed_path: &str, node: &Node) -> String {
    // These say what a folder holds, and not which skill that is.
    const COMMON_FOLDERS: [&str; 6] = ["skill", "skills", ".skill", "agent-skill", "src", "dist"];
    let repository =
        source.url.trim_end_matches('/').trim_end_matches(".git").trim_end_matches('/');
    let name = match typed_path {
        "" => repository.rsplit(['/', ':', '\\']).next().unwrap_or(repository),
        path => paths::file_name(path),
    };
    let is_common = COMMON_FOLDERS.iter().any(|it| it.eq_ignore_ascii_case(name));
    is_common.then(|| skill_name(node)).flatten().unwrap_or_else(|| name.to_owned())
}
