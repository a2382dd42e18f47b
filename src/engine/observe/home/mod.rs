//! What agents load from the user's home. Nothing is written there, not even a cache.

pub mod plugins;
pub mod search;

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value as Json;

use self::search::{Search, Wanted, unreadable};
use super::inventory::Inventory;
use super::{Needs, observe};
use crate::content::agents::home::Holds;
use crate::content::config::{self, Entry};
use crate::content::discover::{self, Discovery, Found};
use crate::content::{Node, Snapshot, Store, Target};
use crate::engine::project::Project;
use crate::gate::{Costly, Observation, State};
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::error::{Error, Fault, Result};
use crate::model::format::Format;
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::model::setting::Meaning;
use crate::util::paths;

/// It also holds a history for each project.
const MAX_STATE_BYTES: u64 = 64 << 20;

pub struct Home {
    pub folders: Vec<Folder>,
    pub faults: Vec<Fault>,
}

/// A folder that holds items, read as a project with no repository.
pub struct Folder {
    project: Project,
    snapshot: Snapshot,
    wanted: Vec<Wanted>,
}

pub struct HomeItem<'f> {
    /// From its folder.
    pub id: String,
    pub found: Found<'f>,
    wanted: &'f Wanted,
}

impl Wanted {
    /// An id or a path from the folder, as a person would type it.
    fn show(&self, path: &str) -> String {
        format!("{}{}", self.shown, path.strip_prefix(&self.name).unwrap_or_default())
    }

    fn placed(&self, error: Error) -> Error {
        let message = error.message.replacen(&self.name, &self.shown, 1);
        Error { message, path: error.path.as_deref().map(|it| self.show(it)), ..error }
    }
}

impl HomeItem<'_> {
    pub fn shown(&self, path: &str) -> String {
        self.wanted.show(path)
    }
}

impl Home {
    pub fn open() -> Result<Self> {
        if std::env::home_dir().is_none() {
            return Err(Error::usage("the home folder is not known", "set HOME"));
        }
        let Search { found, faults, .. } = Search::of_home();
        let folder = |(path, wanted): (std::path::PathBuf, _)| {
            let project = Project::at(Store::plain(&path), String::new(), "");
            Ok(Folder { snapshot: project.snapshot(&Target::WorkTree)?, project, wanted })
        };
        Ok(Self { folders: found.into_iter().map(folder).collect::<Result<_>>()?, faults })
    }

    /// The facts about every item, by the ids that a person would type, and all that could not be read.
    pub fn observe(&self, lock: &Lock) -> Result<(Vec<Observation>, Vec<Fault>)> {
        let (mut all, mut faults) = (Vec::new(), self.faults.clone());
        for folder in &self.folders {
            let items = folder.items(&mut faults);
            let found = items.iter().map(|it| (it.id.clone(), it.found.clone())).collect();
            let inventory = Inventory {
                project: &folder.project,
                snapshot: &folder.snapshot,
                discovery: Discovery { found, ..Discovery::default() },
                format: Format::NEWEST,
            };
            let mut seen =
                observe(&inventory, lock, items.iter().map(|it| it.id.as_str()), Needs::ADMISSION)?;
            let copies = seen
                .iter_mut()
                .zip(&items)
                .filter(|(it, _)| it.kind == Kind::Plugin && !lock.revoked.is_empty());
            for (seen, item) in copies {
                let published = plugins::as_published(item.found.node).ok();
                if let Some(hash) = published.filter(|it| lock.revoked.contains_key(it)) {
                    seen.revoked_part = Costly::Known(Some((String::new(), hash)));
                }
            }
            all.extend(seen.into_iter().zip(&items).map(|(seen, item)| Observation {
                id: item.shown(&seen.id),
                path: item.shown(&seen.path),
                state: match seen.state {
                    State::Faulty(error) => State::Faulty(item.wanted.placed(error)),
                    state => state,
                },
                ..seen
            }));
        }
        all.sort_by(|one, other| one.id.cmp(&other.id));
        Ok((all, faults))
    }
}

impl Folder {
    pub fn items(&self, faults: &mut Vec<Fault>) -> Vec<HomeItem<'_>> {
        let mut items = Vec::new();
        for wanted in &self.wanted {
            match self.read(wanted) {
                Ok(found) => items.extend(found.into_iter().map(|found| {
                    let entry =
                        found.entry.as_ref().map(|it| ItemId::of_entry(&wanted.name, &it.name));
                    HomeItem { id: entry.unwrap_or_else(|| wanted.name.clone()), found, wanted }
                })),
                Err(error) => faults.push(Fault::new(wanted.placed(error))),
            }
        }
        items
    }

    fn read(&self, wanted: &Wanted) -> Result<Vec<Found<'_>>> {
        let node = self.snapshot.root.child(&wanted.name)?;
        let node =
            node.ok_or_else(|| unreadable(wanted.name.as_ref(), "it has just been moved"))?;
        let whole = |kind| Ok(vec![Found::new(node, kind)]);
        let entries = match wanted.holds {
            Holds::Skills => return whole(Kind::Skill),
            Holds::Files(kind) => return whole(kind),
            Holds::Plugins(_) | Holds::PluginList => return whole(Kind::Plugin),
            Holds::State => servers_in_state(node)?,
            Holds::Config(like) => match discover::dialect_at(like) {
                Some(dialect) if paths::extension(like) == paths::extension(&wanted.shown) => {
                    config::entries(node, like, dialect)?
                }
                // A script beside the configs of hooks.
                _ => return whole(Kind::Hook),
            },
        };
        // Agents keep their own bookkeeping among the settings here.
        let is_known =
            |it: &Entry| it.setting.as_ref().is_none_or(|it| it.meaning != Meaning::Unknown);
        let found = entries.into_iter().filter(is_known);
        Ok(found
            .map(|entry| Found { entry: Some(entry.clone()), ..Found::new(node, entry.kind) })
            .collect())
    }
}

/// The servers in `.claude.json`. One for a single project is named `PROJECT:NAME`.
fn servers_in_state(file: &Node) -> Result<Vec<Entry>> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Scope {
        mcp_servers: Option<BTreeMap<String, Json>>,
        projects: Option<BTreeMap<String, Scope>>,
    }
    let bytes = file.read(MAX_STATE_BYTES)?;
    let top: Scope = serde_json::from_slice(&bytes).map_err(|cause| {
        let why = format!(
            "cannot be read, so its servers are unchecked: line {} is not as expected",
            cause.line()
        );
        file.fault(Code::ConfigUnreadable, why).with_remedy("correct the file")
    })?;
    let of_projects = top.projects.into_iter().flatten().flat_map(|(project, scope)| {
        let servers = scope.mcp_servers.into_iter().flatten();
        servers.map(move |(name, value)| (format!("{project}:{name}"), value))
    });
    let servers = top.mcp_servers.into_iter().flatten().chain(of_projects);
    let entry =
        |(name, value)| Entry { name, kind: Kind::McpServer, value, line: 1, setting: None };
    Ok(servers.map(entry).collect())
}
