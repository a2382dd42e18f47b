//! The entries of a config, and the files of the project that they launch.

use super::walk::{Walk, Way, locked};
use crate::content::agents::{Place, Slot};
use crate::content::config::dialect::Dialect;
use crate::content::config::launch::first_release;
use crate::content::config::{self, Entry, launch};
use crate::content::{Node, Shape};
use crate::model::code::Code;
use crate::model::error::{Fault, Result};
use crate::model::format::Coverage;
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::util::paths;

impl<'s> Walk<'s> {
    pub(super) fn config(
        &self,
        file: &'s Node,
        read_as: &str,
        dialect: &Dialect,
        way: Way<'s, '_>,
    ) -> Result<()> {
        let newest = way.since(Coverage::Format2);
        let config = match config::read(file, read_as, dialect) {
            Err(error)
                if way.since == Coverage::Format2 && error.code == Code::ConfigUnreadable =>
            {
                return self.unsplit(file, newest);
            }
            config => config?,
        };
        config.entries.into_iter().try_for_each(|entry| self.entry(file, read_as, entry, way))?;
        if let Some(why) = config.rejection {
            let message =
                format!("is ignored by {}, with all that it sets: {why}", dialect.settings.agent);
            let error = file.fault(Code::ConfigIgnored, message).with_remedy("make it plain JSON");
            let fault =
                Fault { is_warning: true, is_personal: way.is_personal, ..Fault::new(error) };
            locked(&self.layers).at(Coverage::Format2).faults.push(fault);
        }
        match config.settings {
            Some(settings) => self.note(
                newest,
                settings.into_iter().try_for_each(|it| self.entry(file, read_as, it, newest)),
            ),
            None => self.note(newest, self.unsplit(file, newest)),
        }
        Ok(())
    }

    /// An agent may make sense of a config that we cannot split, so it is one item, by its bytes.
    fn unsplit(&self, file: &'s Node, way: Way<'s, '_>) -> Result<()> {
        self.add(file, Kind::Setting, None, way)
    }

    fn entry(&self, file: &'s Node, read_as: &str, entry: Entry, way: Way<'s, '_>) -> Result<()> {
        let id = ItemId::of_entry(&file.path, &entry.name);
        let by_it = Way { needed_by: Some(&id), ..way };
        if entry.setting.is_none() {
            self.launches(&first_release::launched(&entry.value), read_as, by_it);
            self.launches(
                &launch::launched(&entry.value),
                read_as,
                by_it.since(Coverage::BetterReader),
            );
        }
        self.add(file, entry.kind, Some(entry), way)
    }

    pub(super) fn file(&self, file: &'s Node, kind: Kind, way: Way<'s, '_>) -> Result<()> {
        if file.is_placeholder()? {
            return Ok(());
        }
        let bytes =
            matches!(kind, Kind::Agent | Kind::Plugin).then(|| file.read(config::MAX_BYTES));
        // Any other failure to read comes up when the file is hashed.
        if matches!(bytes, Some(Err(_))) && file.is_larger_than(config::MAX_BYTES) {
            return Err(config::too_large_inline(file, "it is over the limit of 16 MiB"));
        }
        if let Some(Ok(bytes)) = bytes {
            let (source, by_it) =
                (String::from_utf8_lossy(&bytes), Way { needed_by: Some(&file.path), ..way });
            config::check_inline(file, &source)?;
            self.launches(&first_release::launched_by_file(&file.path, &source), &file.path, by_it);
            let launched = launch::launched_by_file(&file.path, &source);
            self.launches(&launched, &file.path, by_it.since(Coverage::BetterReader));
        }
        self.add(file, kind, None, way)
    }

    fn launches(&self, launched: &[String], config: &str, way: Way<'s, '_>) {
        // Agents differ on whether a path starts at the project or beside the config.
        for (typed, start) in
            launched.iter().flat_map(|typed| [(typed, way.project), (typed, paths::parent(config))])
        {
            let Some(path) = paths::normalize(start, typed) else { continue };
            if let Some(id) = way.needed_by {
                let probe = self.first_missing(&path).to_owned();
                let mut layers = locked(&self.layers);
                let probes = layers.at(way.since).probes.entry(id.to_owned()).or_default();
                if !probes.iter().rev().take(4).any(|it| *it == probe) {
                    probes.push(probe);
                }
            }
            match self.snapshot.get(&path) {
                // A folder that holds the config is the project itself, which cannot be pinned whole.
                Ok(Some(folder))
                    if folder.shape == Shape::Folder
                        && typed.ends_with('/')
                        && !paths::is_within(config, &path) =>
                {
                    let is_personal = way.is_personal || folder.is_ignored().unwrap_or(false);
                    self.note(way, self.add(folder, Kind::Tool, None, Way { is_personal, ..way }));
                }
                _ => self.launched(path, way),
            }
        }
    }

    /// `path` up to its first name that is not there, since nothing below that can be.
    fn first_missing<'p>(&self, path: &'p str) -> &'p str {
        match self.snapshot.nearest(path) {
            Ok((nearest, rest)) if nearest.shape != Shape::Link => {
                rest.find('/').map_or(path, |at| &path[..path.len() - rest.len() + at])
            }
            _ => path,
        }
    }

    fn launched(&self, path: String, way: Way<'s, '_>) {
        let Ok((nearest, rest)) = self.snapshot.nearest(&path) else { return };
        if nearest.shape == Shape::Folder || (nearest.shape != Shape::Link && !rest.is_empty()) {
            return;
        }
        let way =
            Way { is_personal: way.is_personal || nearest.is_ignored().unwrap_or(false), ..way };
        match self.follow(&path, way) {
            Ok(Some(file)) if file.shape == Shape::File => {
                self.visit(file, Place::Slot(Slot::Files(Kind::Tool)), way)
            }
            outcome => self.note(way, outcome.map(drop)),
        }
    }
}
