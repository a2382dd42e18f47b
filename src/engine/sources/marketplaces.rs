//! Follows a setting that enables a plugin to its marketplace, and from there to the plugin's files.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::Value as Json;

use super::item_files;
use super::upstreams::Upstreams;
use crate::content::Snapshot;
use crate::content::agents::marketplace::{self, CATALOGUE};
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::Host;
use crate::lock::Source;
use crate::lock::source::{self, Location};
use crate::model::code::Code;
use crate::model::digest::ObjectId;
use crate::model::error::{Error, Result};
use crate::util::paths;

/// Claude Code knows this one without a setting.
const OFFICIAL: (&str, &str) = ("claude-plugins-official", "anthropics/claude-plugins-official");

pub struct Marketplaces<'a> {
    inventory: &'a Inventory<'a>,
    host: &'a dyn Host,
    /// By URL and ref.
    fetched: BTreeMap<(String, String), Upstreams>,
}

pub struct Located {
    pub source: Source,
    pub snapshot: Arc<Snapshot>,
    /// Its entry in the marketplace.
    pub entry: Json,
}

pub fn cannot_freeze(name: &str, why: impl std::fmt::Display) -> Error {
    Error::new(Code::NotFrozen, format!("the plugin {name} is not frozen: {why}")).with_remedy(
        "vendor it with `git trust add`, or have the marketplace name a git repository",
    )
}

/// The URL and ref of a source that names a git repository.
fn repository(of: &Json) -> Option<(String, String)> {
    let url = match of["source"].as_str()? {
        "github" => {
            of["repo"].as_str().filter(|it| matches!(source::locate(it), Location::GitHub(_)))?
        }
        _ => of["url"].as_str()?,
    };
    let url = match source::locate(url) {
        Location::GitHub(name) => format!("https://github.com/{name}"),
        _ => url.to_owned(),
    };
    Some((url, of["sha"].as_str().or(of["ref"].as_str()).unwrap_or("HEAD").to_owned()))
}

fn is_local(url: &str) -> bool {
    url.starts_with("file:") || matches!(source::locate(url), Location::Folder(_))
}

impl<'a> Marketplaces<'a> {
    pub fn new(inventory: &'a Inventory<'a>, host: &'a dyn Host) -> Self {
        Self { inventory, host, fetched: BTreeMap::new() }
    }

    pub fn fetch(
        &mut self,
        name: &str,
        url: &str,
        reference: &str,
    ) -> Result<(Arc<Snapshot>, ObjectId)> {
        source::check_url(url)
            .map_err(|why| cannot_freeze(name, format!("an address is refused, since {why}")))?;
        source::check_ref(reference)
            .map_err(|why| cannot_freeze(name, format!("a ref is refused, since {why}")))?;
        let fetch =
            || Upstreams::fetch(self.inventory.project, self.host, &[(url, reference.to_owned())]);
        let upstreams =
            self.fetched.entry((url.to_owned(), reference.to_owned())).or_insert_with(fetch);
        let fetched =
            upstreams.get(url).ok_or_else(|| cannot_freeze(name, "its source was not fetched"))?;
        upstreams.at(fetched.as_ref().map_err(Clone::clone)?, url, reference)
    }

    /// The source of the marketplace, as the settings beside `setting` give it.
    fn declared(&self, setting: &str, market: &str) -> Option<Json> {
        let folder = paths::parent(setting.split_once('#')?.0);
        let in_file = |file: &str| {
            let id = format!("{folder}/{file}#extraKnownMarketplaces:{market}");
            let found = self.inventory.discovery.found.get(&id).filter(|it| !it.is_personal)?;
            Some(found.entry.as_ref()?.value[market]["source"].clone())
        };
        let official = || {
            (market == OFFICIAL.0)
                .then(|| serde_json::json!({"source": "github", "repo": OFFICIAL.1}))
        };
        in_file("settings.local.json").or_else(|| in_file("settings.json")).or_else(official)
    }

    /// Where the plugin `NAME@MARKETPLACE` is now. `None` if its files are in the project.
    pub fn locate(&mut self, setting: &str, id: &str) -> Result<Option<Located>> {
        let refuse = |why: &str| cannot_freeze(id, why);
        let (name, market) = id.split_once('@').ok_or_else(|| refuse("it names no marketplace"))?;
        let declared = self.declared(setting, market).ok_or_else(|| {
            refuse("the project's settings do not say where its marketplace is")
                .with_remedy("add the marketplace to `extraKnownMarketplaces`, and pin that")
        })?;
        let read = |snapshot: &Snapshot, path: &str| {
            let file = snapshot.follow(&paths::normalize("", path)?).ok()?.0?;
            marketplace::read(file)
        };
        let path = declared["path"].as_str();
        let (catalogue, home) = match declared["source"].as_str().unwrap_or_default() {
            "settings" => (Some(declared.clone()), None),
            kind @ ("directory" | "file") => {
                let start =
                    paths::parent(paths::parent(setting.split('#').next().unwrap_or_default()));
                let inner = if kind == "file" { "" } else { CATALOGUE };
                let path = path
                    .filter(|it| !it.starts_with(['/', '~']))
                    .map(|it| format!("{start}/{it}/{inner}"));
                (path.and_then(|it| read(self.inventory.snapshot, &it)), None)
            }
            "github" | "git" => {
                let (url, reference) = repository(&declared)
                    .ok_or_else(|| refuse("its marketplace has no usable address"))?;
                let (snapshot, commit) = self.fetch(id, &url, &reference)?;
                let source = Source { url, reference, commit, path: String::new(), patched: false };
                (read(&snapshot, path.unwrap_or(CATALOGUE)), Some((source, snapshot)))
            }
            _ => return Err(refuse("its marketplace is no git repository")),
        };
        let catalogue =
            catalogue.ok_or_else(|| refuse("its marketplace has no readable marketplace.json"))?;
        let entry = marketplace::entry(&catalogue, name)
            .ok_or_else(|| refuse("its marketplace does not list it, or lists it twice"))?;
        let (source, snapshot, path) = match (&entry["source"], home) {
            (Json::String(_), None) => return Ok(None),
            (Json::String(path), Some((source, snapshot))) => {
                let root =
                    catalogue["metadata"]["pluginRoot"].as_str().filter(|_| !path.starts_with('.'));
                (source, snapshot, paths::normalize(root.unwrap_or_default(), path))
            }
            (other, home)
                if matches!(other["source"].as_str(), Some("github" | "url" | "git-subdir")) =>
            {
                let (url, reference) =
                    repository(other).ok_or_else(|| refuse("it has no usable address"))?;
                if is_local(&url) && home.is_some_and(|(it, _)| !is_local(&it.url)) {
                    return Err(refuse(
                        "a remote marketplace names a folder of this machine for it",
                    ));
                }
                let (snapshot, commit) = self.fetch(id, &url, &reference)?;
                let inner = other["path"].as_str().filter(|_| other["source"] == "git-subdir");
                let source = Source { url, reference, commit, path: String::new(), patched: false };
                (source, snapshot, paths::normalize("", inner.unwrap_or_default()))
            }
            _ => return Err(refuse("it does not come from a git repository")),
        };
        let path = path.filter(|it| it.is_empty() || paths::check(it).is_ok());
        let source = Source {
            path: path.ok_or_else(|| refuse("its path leads out of its repository"))?,
            ..source
        };
        item_files::upstream_node(&snapshot, &source)?;
        Ok(Some(Located { source, snapshot, entry: entry.clone() }))
    }
}
