//! What a review says of settings and of commands that run unasked, which no scan's record holds.

use crate::content::config::quote;
use crate::content::discover::Found;
use crate::engine::observe::inventory::Inventory;
use crate::gate::change::Change;
use crate::model::behaviour::{Aspect, Gain};
use crate::model::edit::Edit;
use crate::model::item::Kind;
use crate::util::paths;

fn gain(change: &Change, found: &Found<'_>, aspect: Aspect, value: &str) -> Gain {
    let line = found.entry.as_ref().map_or(1, |it| it.line);
    Gain {
        item: change.name.clone(),
        aspect,
        value: value.to_owned(),
        change: change.change,
        path: found.node.path.clone(),
        line,
        place: format!("{}:{line}", paths::file_name(&found.node.path)),
        is_update: change.change != Edit::Added,
        quote: found.entry.as_ref().map(|it| quote::of_entry(it, "")),
    }
}

/// The item of `change` on each side, if it differs between them.
fn sides<'a>(
    change: &Change,
    inventories: &'a [Inventory<'a>; 2],
) -> Option<[Option<&'a Found<'a>>; 2]> {
    let id = change.item()?;
    let [old, new] = inventories.each_ref().map(|it| it.discovery.found.get(id));
    let is_same = match old.zip(new).map(|(old, new)| (&old.entry, &new.entry)) {
        Some((Some(old), Some(new))) => old.value == new.value,
        Some(_) => change.files.is_empty() && !change.facts.is_empty(),
        None => false,
    };
    (!is_same).then_some([old, new])
}

/// The setting that `change` adds, changes or removes.
pub(super) fn setting(change: &Change, inventories: &[Inventory<'_>; 2]) -> Option<Gain> {
    let [old, new] = sides(change, inventories)?;
    let found = new.or(old).filter(|it| it.kind == Kind::Setting)?;
    let name = found.entry.as_ref().map_or(found.node.name(), |it| &it.name);
    let edit = match (old, new) {
        (None, _) => Edit::Added,
        (_, None) => Edit::Removed,
        _ => Edit::Changed,
    };
    Some(Gain { change: edit, ..gain(change, found, Aspect::Setting, name) })
}

/// A hook, a server or a setting that starts a command is news, even one that reaches nothing new.
pub(super) fn command(change: &Change, inventories: &[Inventory<'_>; 2]) -> Option<Gain> {
    let [_, new] = sides(change, inventories).filter(|_| change.change != Edit::Removed)?;
    let entry = new?.entry.as_ref().filter(|it| it.kind != Kind::Task)?;
    let has_command = (entry.value.is_string() && !quote::started_by(entry).is_empty())
        || !quote::started_in(&entry.value, false).is_empty();
    has_command.then_some(gain(change, new?, Aspect::Program, "a command that runs unasked"))
}
