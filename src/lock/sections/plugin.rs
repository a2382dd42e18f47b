//! `[plugin."NAME@MARKETPLACE"]`: the version of a marketplace's plugin that `freeze` found.

use std::collections::BTreeMap;

use super::Rules;
use super::item::parse_behaviour;
use crate::lock::change::{ChangedKey, Edit, Effect};
use crate::lock::facts::{Facts, list, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::Merger;
use crate::lock::values::{checked, content, object};
use crate::lock::{Lock, source};
use crate::model::behaviour::Behaviour;
use crate::model::digest::{ContentHash, ObjectId};
use crate::util::paths;

/// The keys that only fix a plugin's bytes or describe them.
const KEYS: &[&str] = &[
    "source",
    "commit",
    "path",
    "object",
    "content",
    "listing",
    "capabilities",
    "packages",
    "hosts",
    "secrets",
    "grants",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plugin {
    pub url: String,
    pub commit: ObjectId,
    /// Empty for the top of the repository.
    pub path: String,
    pub object: ObjectId,
    pub content: ContentHash,
    /// The digest of the hooks, servers and other parts that the marketplace's entry adds to the files.
    pub listing: Option<ContentHash>,
    pub behaviour: Behaviour,
}

/// The `NAME@MARKETPLACE` that the item `id` enables, if it is such a setting.
pub fn plugin_enabled_by(id: &str) -> Option<&str> {
    id.split_once("#enabledPlugins:").map(|(_, name)| name)
}

impl Lock {
    /// The name and the record of the frozen plugin that the item `id` enables.
    pub fn plugin_of(&self, id: &str) -> Option<(&String, &Plugin)> {
        self.plugins.get_key_value(plugin_enabled_by(id)?)
    }
}

impl Plugin {
    fn facts(&self) -> Facts {
        let Self { url, commit, path, object, content, listing, behaviour } = self;
        let Behaviour { capabilities, packages, access } = behaviour;
        present([
            ("source", text(url)),
            ("commit", text(commit)),
            ("path", text(path).filter(|_| !path.is_empty())),
            ("object", text(object)),
            ("content", text(content)),
            ("listing", listing.and_then(text)),
            ("capabilities", list(capabilities)),
            ("packages", list(packages)),
            ("hosts", list(&access.hosts)),
            ("secrets", list(&access.secrets)),
            ("grants", list(&access.grants)),
        ])
    }
}

fn parse_plugin(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Plugin)> {
    let plugin = Plugin {
        url: fields.required("source", checked(source::check_url))?,
        commit: fields.required("commit", object)?,
        path: fields.optional("path", checked(paths::check))?.unwrap_or_default(),
        object: fields.required("object", object)?,
        content: fields.required("content", content)?,
        listing: fields.optional("listing", content)?,
        behaviour: parse_behaviour(fields)?,
    };
    Ok((name.to_owned(), plugin))
}

impl Rules for BTreeMap<String, Plugin> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_plugin)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    /// No commit shows a plugin's files, so other bytes need approval.
    fn effect(_: &Self, _: &Self, change: &ChangedKey<'_>) -> Effect {
        let mut settings = change.new.items.ids().filter_map(|it| plugin_enabled_by(it));
        match change.edit {
            Edit::Added if KEYS.contains(&change.key) => Effect::Tightens,
            Edit::Removed
                if change.old.items.ids().any(|it| plugin_enabled_by(it) == Some(change.name))
                    && !settings.any(|it| it == change.name) =>
            {
                Effect::Content
            }
            _ => Effect::Loosens,
        }
    }

    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        merger.entries(sides)
    }
}
