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
    let (mut found, mut folders) = (Vec::new(), vec![(&snapshot.root, 0)]);
    while let Some((folder, depth)) = folders.pop() {
        if discover::kind_of(folder) == Kind::Skill {
            let names = [Some(folder.name().to_owned()), stated::name(folder)];
            found.extend(names.iter().flatten().any(|it| is_same(it, name)).then_some(folder));
        } else if depth < MAX_DEPTH {
            let inner = folder.children().unwrap_or_default().iter();
            folders.extend(inner.filter(|it| it.shape == Shape::Folder).map(|it| (it, depth + 1)));
        }
    }
    found.sort_by_key(|it| (it.path.split('/').any(|part| part.starts_with('.')), &it.path));
    found
}

/// Installers change the letter case and the punctuation of a name.
fn is_same(one: &str, other: &str) -> bool {
    let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    letters(one) == letters(other)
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
