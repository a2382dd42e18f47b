//! Records the version of a marketplace's plugin that a setting enables.

use crate::content::agents::marketplace;
use crate::content::config::Entry;
use crate::content::discover::Found;
use crate::content::{Node, Shape, hash_without};
use crate::engine::observe::capabilities;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::pinned_bytes::{self, Version};
use crate::engine::project::Project;
use crate::engine::sources::item_files;
use crate::engine::sources::marketplaces::{Located, Marketplaces, cannot_freeze};
use crate::gate::{self, Admission, Costly, Observation, behaviour};
use crate::lock::{Item, Lock, Plugin, Upstream, plugin_enabled_by};
use crate::model::digest::{Form, Pin};
use crate::model::error::Result;
use crate::model::file_change::FileChange;
use crate::model::item::{Kind, Level};
use crate::util::paths;

/// The id of each shared setting of Claude Code that enables a plugin, with that plugin's name.
pub fn enabled<'i>(inventory: &'i Inventory<'_>) -> Vec<(&'i str, &'i str)> {
    let found = inventory.discovery.found.iter().filter(|(_, it)| {
        !it.is_personal
            && it.entry.is_some()
            && paths::file_name(paths::parent(&it.node.path)) == ".claude"
    });
    found.filter_map(|(id, _)| Some((id.as_str(), plugin_enabled_by(id)?))).collect()
}

/// Claude Code installs a copy of what such a link leads to, so the hashes could not agree.
fn link_out<'n>(node: &'n Node, top: &str) -> Option<&'n Node> {
    match node.shape {
        Shape::Link => {
            let target = node.link_target().ok().filter(|it| !it.starts_with('/'));
            let end = target.and_then(|it| paths::normalize(paths::parent(&node.path), &it));
            end.is_none_or(|it| !paths::is_within(&it, top)).then_some(node)
        }
        _ => node.children().ok()?.iter().find_map(|it| link_out(it, top)),
    }
}

/// The record for what was located, and the gate's verdict on it.
pub fn examine(
    project: &Project,
    lock: &Lock,
    name: &str,
    located: &Located,
) -> Result<(Plugin, Admission)> {
    let Located { source, snapshot, entry } = located;
    let node = item_files::upstream_node(snapshot, source)?;
    if node.shape != Shape::Folder {
        return Err(cannot_freeze(name, "its path is no folder"));
    }
    if let Some(link) = link_out(node, &node.path) {
        return Err(cannot_freeze(name, format!("its link {} leads out of it", link.path)));
    }
    let hash = source.commit.kind();
    let (pin, _) =
        item_files::upstream_pin(node, name, hash).map_err(|it| item_files::blame(source, it))?;
    let found = Found::new(node, Kind::Plugin);
    let mut abilities = capabilities::of(project, &found, &pin).unwrap_or_default();
    if let Some(value) = marketplace::parts(entry) {
        let entry =
            Entry { name: name.to_owned(), kind: Kind::Hook, value, line: 1, setting: None };
        let pin = entry.pin(hash)?;
        let listed = capabilities::of(project, &Found { entry: Some(entry), ..found }, &pin);
        abilities.take_in(listed.unwrap_or_default(), "marketplace.json");
    }
    let seen = Observation {
        abilities: Costly::Known(Some(abilities)),
        signatures: Costly::Known(Default::default()),
        ..Observation::of_pin(name, Kind::Plugin, pin.clone())
    };
    let upstream = Some(Upstream::Git(source.clone()));
    let mut item = Item { upstream, ..Item::new(Kind::Plugin, Level::Pinned, pin.clone()) };
    let mut admission = gate::admit(&seen, &mut item, &gate::home::lock_for(lock), project.now);
    admission.refusals.extend(item_files::revoked(lock, node, name, &pin)?);
    // No exception can be recorded for a plugin.
    for refusal in &mut admission.refusals {
        refusal.remedies.retain(|it| !it.text.contains("--allow"));
    }
    admission.gains = behaviour::gains(&seen, lock.plugins.get(name).map(|it| &it.behaviour));
    let record = Plugin {
        url: source.url.clone(),
        commit: source.commit,
        path: source.path.clone(),
        object: pin.object,
        content: hash_without(node, &[])?,
        listing: marketplace::digest(entry),
        behaviour: item.behaviour(),
    };
    Ok((record, admission))
}

/// The files that differ between two versions, as far as the older commit can still be fetched.
pub fn changed_files(
    project: &Project,
    marketplaces: &mut Marketplaces<'_>,
    name: &str,
    [old, new]: [&Plugin; 2],
    located: &Located,
) -> Vec<FileChange> {
    let Ok((earlier, _)) = marketplaces.fetch(name, &old.url, &old.commit.to_string()) else {
        return Vec::new();
    };
    let [old, new] = [(old, &*earlier), (new, &*located.snapshot)].map(|(record, snapshot)| {
        let pin = Pin { object: record.object, content: record.content, form: Form::Plain };
        Version::in_snapshot(project, snapshot, &record.path, &pin)
    });
    let both = old.as_ref().zip(new.as_ref());
    both.map(|(old, new)| pinned_bytes::compare(name, Some(old), Some(new))).unwrap_or_default()
}
