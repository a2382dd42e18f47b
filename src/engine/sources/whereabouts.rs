//! Where an upstream keeps an item, though it may link to it, move it or repeat its name.

use super::item_files;
use crate::content::{Node, Shape, Snapshot, discover, stated};
use crate::lock::Source;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::item::Kind;
use crate::util::text;

const MAX_DEPTH: usize = 6;

/// What the source's path leads to. If that is gone, the error says where skills called `name` are.
pub fn find<'s>(snapshot: &'s Snapshot, source: &Source, name: &str) -> Result<&'s Node> {
    let found = match snapshot.follow(&source.path) {
        Ok((Some(node), _)) => Ok(node),
        _ => item_files::upstream_node(snapshot, source),
    };
    let node = found.map_err(|mut error| {
        if error.code == Code::UpstreamGone {
            error.message += &elsewhere(&skills_named(snapshot, name));
        }
        error
    })?;
    node.children().map_err(|error| item_files::blame(source, error))?;
    Ok(node)
}

/// The end of a message about a skill that is not where it was.
pub fn elsewhere(namesakes: &[&Node]) -> String {
    let paths = Vec::from_iter(namesakes.iter().map(|it| it.path.clone()));
    match paths.is_empty() {
        true => String::new(),
        false => format!("; a skill of that name is at {}", text::some_of(&paths)),
    }
}

/// Each skill that an installer may have called `name`, those outside hidden folders first.
pub fn skills_named<'s>(snapshot: &'s Snapshot, name: &str) -> Vec<&'s Node> {
    let mut found = skills_below(snapshot, &snapshot.root);
    found.retain(|skill| {
        let names = [Some(skill.name().to_owned()), stated::name(skill)];
        names.iter().flatten().any(|it| is_same(it, name))
    });
    found
}

/// Each skill at or below `top`, or that a link there leads to. Those outside hidden folders come first.
pub fn skills_below<'s>(snapshot: &'s Snapshot, top: &'s Node) -> Vec<&'s Node> {
    let (mut found, mut due) = (Vec::new(), vec![(top, 0)]);
    while let Some((node, depth)) = due.pop() {
        if node.shape == Shape::Link {
            let end = snapshot.follow(&node.path).ok().and_then(|it| it.0);
            found.extend(end.filter(|it| discover::kind_of(it) == Kind::Skill));
        } else if discover::kind_of(node) == Kind::Skill {
            found.push(node);
        } else if depth < MAX_DEPTH {
            let inner = node.children().unwrap_or_default().iter();
            due.extend(inner.filter(|it| it.shape != Shape::File).map(|it| (it, depth + 1)));
        }
    }
    found.sort_by_key(|it| (is_hidden(&it.path), &it.path));
    found.dedup_by_key(|it| it.path.clone());
    found
}

pub fn is_hidden(path: &str) -> bool {
    path.split('/').any(|part| part.starts_with('.'))
}

fn is_same(one: &str, other: &str) -> bool {
    text::letters(one) == text::letters(other)
}

/// Fails if `theirs` calls itself by a name that the skill here has neither stated nor stands under.
pub fn check_same_skill(ours: &Node, theirs: &Node, url: &str) -> Result<()> {
    let is_skill = discover::kind_of(ours) == Kind::Skill;
    match stated::name(ours).zip(stated::name(theirs)).filter(|_| is_skill) {
        Some((old, new)) if !is_same(&old, &new) && !is_same(ours.name(), &new) => {
            let message =
                format!("{url} has the skill `{new}` at {}, in place of `{old}`", theirs.path);
            Err(Error::new(Code::UpstreamGone, message)
                .with_remedy("to take that skill, remove this one and add it"))
        }
        _ => Ok(()),
    }
}
