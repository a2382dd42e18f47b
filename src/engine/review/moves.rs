//! Pairs each entry that a change removes, and each overlaid path that it empties, with the item
//! that carries on its content.

use std::collections::{BTreeSet, HashMap};

use super::resemblance::Resemblance;
use super::sides::Sides;
use crate::content::{Node, Snapshot, config, discover, stated};
use crate::engine::observe::capabilities;
use crate::engine::observe::inventory::Inventory;
use crate::gate::change::OtherFiles;
use crate::gate::change::moves::Move;
use crate::lock::{Item, Lock};
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::model::package::subject::Identity;

pub fn find(
    sides: &Sides,
    head: &Inventory<'_>,
    old: &Lock,
    new: &Lock,
    files: &OtherFiles,
) -> Vec<Move> {
    let removed = Vec::from_iter(
        old.items.iter().filter(|(id, it)| !new.items.contains_key(*id) && it.kind != Kind::Alias),
    );
    let emptied = files.overlaid.keys().filter(|id| !old.items.contains_key(*id));
    let emptied = emptied.filter(|id| matches!(sides.head.get(id), Ok(None)));
    let emptied = Vec::from_iter(emptied.filter_map(|id| sides.base.get(id).ok()?));
    if removed.is_empty() && emptied.is_empty() {
        return Vec::new();
    }
    let is_new_file = |path: &str| matches!(sides.base.get(path), Ok(None));
    let is_unchanged = |id: &str| {
        let pin = |lock: &Lock| lock.items.get(id).map(|it| it.pin.object);
        pin(old).is_some() && pin(old) == pin(new)
    };
    let has_lost_a_server = removed.iter().any(|(_, it)| it.kind == Kind::McpServer);
    let mut changed_configs = HashMap::new();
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
        let mut is_in_changed_config = || {
            let bytes = |side: &Snapshot| side.get(&seen.path).ok()??.read(config::MAX_BYTES).ok();
            let differs = || bytes(&sides.base) != bytes(&sides.head);
            *changed_configs.entry(seen.path.clone()).or_insert_with(differs)
        };
        let is_new =
            item.is_some() || if node.is_some() { is_new_file(id) } else { is_in_changed_config() };
        if let Some((before, now)) = old.items.get(id).zip(item) {
            for mark in package_marks(&(&now.packages - &before.packages)) {
                arrivals.entry(mark).or_default().push(id);
            }
        } else if !old.items.contains_key(id) && is_new {
            let scan = || capabilities::of(head.project, &head.locate(id).ok()??, seen.pin()?);
            let is_wanted = has_lost_a_server && seen.kind != Kind::Skill;
            let packages = is_wanted.then(scan).flatten().map(|it| it.packages).unwrap_or_default();
            let content = seen.pin().or(item.map(|it| &it.pin)).map(|it| it.content.to_string());
            let all = content.into_iter().chain(marks(id, seen.kind, item, node));
            for mark in all.chain(package_marks(&packages)) {
                arrivals.entry(mark).or_default().push(id);
            }
        }
    }
    let resemblance = Resemblance::of_gains(nodes.into_iter(), &sides.base);
    let removed = removed.into_iter().map(|(id, it)| (id, it.kind, Some(it)));
    let emptied = emptied.into_iter().map(|it| (&it.path, discover::kind_of(it), None));
    let moves = removed.chain(emptied).filter_map(|(from, kind, item)| {
        let node = sides.base.get(from).ok().flatten();
        let server = item.filter(|_| kind == Kind::McpServer);
        let mut marks = (item.map(|it| it.pin.content.to_string()).into_iter())
            .chain(marks(from, kind, item, node))
            .chain(server.into_iter().flat_map(|it| package_marks(&it.packages)));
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

/// A server with a new name and a new version still launches the same package.
fn package_marks(purls: &BTreeSet<String>) -> impl Iterator<Item = String> {
    purls.iter().filter_map(|it| Identity::of_purl(it)).map(|it| format!("package {it:?}"))
}
