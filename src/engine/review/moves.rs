//! Pairs each entry that a change removes with the item that carries on its content.

use std::collections::{BTreeSet, HashMap};

use super::resemblance::Resemblance;
use super::sides::Sides;
use crate::content::{Node, stated};
use crate::engine::observe::inventory::Inventory;
use crate::gate::change::moves::Move;
use crate::lock::{Item, Lock};
use crate::model::item::Kind;
use crate::model::item_id::ItemId;

pub fn find(sides: &Sides, head: &Inventory<'_>, old: &Lock, new: &Lock) -> Vec<Move> {
    let removed = Vec::from_iter(
        old.items.iter().filter(|(id, it)| !new.items.contains_key(*id) && it.kind != Kind::Alias),
    );
    if removed.is_empty() {
        return Vec::new();
    }
    let is_new_file = |path: &str| matches!(sides.base.get(path), Ok(None));
    let is_unchanged = |id: &str| {
        let pin = |lock: &Lock| lock.items.get(id).map(|it| it.pin.object);
        pin(old).is_some() && pin(old) == pin(new)
    };
    let found =
        head.discovery.found.iter().filter(|(_, it)| !it.is_personal && it.kind != Kind::Alias);
    let ids = BTreeSet::from_iter(
        found.map(|(id, _)| id).chain(new.items.keys()).filter(|id| !is_unchanged(id)),
    );

    let (mut arrivals, mut nodes) = (HashMap::<String, Vec<&str>>::new(), Vec::new());
    for id in ids {
        let (seen, item) = (head.measure(new, id), new.items.get(id));
        let node = head.snapshot.get(id).ok().flatten();
        nodes.extend(node);
        if !old.items.contains_key(id) && (item.is_some() || node.is_none() || is_new_file(id)) {
            let content = seen.pin().or(item.map(|it| &it.pin)).map(|it| it.content.to_string());
            for mark in content.into_iter().chain(marks(id, seen.kind, item, node)) {
                arrivals.entry(mark).or_default().push(id);
            }
        }
    }
    let resemblance = Resemblance::of(nodes.into_iter(), is_new_file);
    let moves = removed.into_iter().filter_map(|(from, item)| {
        let node = sides.base.get(from).ok().flatten();
        let mut marks = [item.pin.content.to_string()].into_iter().chain(marks(
            from,
            item.kind,
            Some(item),
            node,
        ));
        let same = marks.find_map(|mark| arrivals.get(&mark)).cloned();
        let to = same.or_else(|| Some(vec![resemblance.closest(node?)?]))?;
        Some(Move {
            from: from.clone(),
            to: to.into_iter().take(MAX_COPIES).map(str::to_owned).collect(),
        })
    });
    moves.collect()
}

/// How many copies of one item are considered as its successor.
const MAX_COPIES: usize = 64;

/// What an item keeps when it is moved and rewritten: its source, and the names that agents know it by.
fn marks(id: &str, kind: Kind, item: Option<&Item>, node: Option<&Node>) -> Vec<String> {
    let source = item.and_then(Item::source).map(|it| format!("source {} {}", it.url, it.path));
    let stated = node.filter(|_| kind == Kind::Skill).and_then(stated::name);
    let names = stated.into_iter().chain([ItemId::parse(id, kind).name().to_owned()]);
    source.into_iter().chain(names.map(|name| format!("{kind} {name}"))).collect()
}
