//! `registry list`, `registry items`, and `show` for a registry.

use std::path::Path;

use jiff::Timestamp;

use crate::content::Target;
use crate::engine::evidence::File;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::engine::sources::registry::client::{Client, unknown_registry};
use crate::engine::sources::registry::seen::{Counts, Seen};
use crate::lock::{Lock, Profile};
use crate::model::error::Result;
use crate::model::item::{Badge, Tier};
use crate::model::report::{self, Finding};

#[derive(Debug)]
pub struct Summary {
    pub name: String,
    pub url: String,
    pub tier: Tier,
    pub profile: Option<Profile>,
    pub proposed: Option<Profile>,
    pub trusted_root: Option<String>,
    pub operator: Option<String>,
    /// `None` until this clone has fetched it.
    pub self_published: Option<bool>,
    pub manifest_uri: Option<String>,
    pub fetched_at: Option<Timestamp>,
    /// `fresh`, `stale`, or `missing` if this clone has not fetched it.
    pub status: &'static str,
    pub items: Option<Counts>,
}

#[derive(Debug)]
pub struct Summaries {
    pub registries: Vec<Summary>,
}

#[derive(Debug)]
pub struct Offered {
    pub registry: String,
    pub name: String,
    pub sort: String,
    pub content: String,
    /// As the manifest claims it; `add` proves it.
    pub tier: Tier,
    pub badge: Option<Badge>,
    pub private: bool,
    /// Its registry says that it is self-published.
    pub self_published: bool,
    pub source: String,
}

#[derive(Debug)]
pub struct Catalogue {
    pub items: Vec<Offered>,
    pub findings: Vec<Finding>,
}

impl Catalogue {
    pub fn exit_code(&self) -> u8 {
        report::exit_code(&self.findings)
    }
}

fn open(directory: &Path) -> Result<(Project, Lock)> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let lock = project.lock_file()?.lock;
    Ok((project, lock))
}

pub fn list(directory: &Path, host: &dyn Host) -> Result<Summaries> {
    let (project, lock) = open(directory)?;
    let registries = lock.registries.into_iter().map(|(name, registry)| {
        let seen = Seen::load(&project, &registry);
        Summary {
            name,
            tier: if registry.profile.is_some() { Tier::Signed } else { Tier::Unsigned },
            url: registry.url,
            profile: registry.profile,
            proposed: registry.proposed,
            trusted_root: registry.trusted_root.map(|digest| File::Root(digest).path()),
            operator: seen.as_ref().and_then(|seen| seen.operator.clone()),
            self_published: seen.as_ref().and_then(|seen| seen.self_published),
            manifest_uri: seen.as_ref().and_then(|seen| seen.manifest_uri.clone()),
            fetched_at: seen.as_ref().map(|seen| seen.fetched_at),
            status: seen.as_ref().map_or("missing", |seen| {
                if seen.is_stale(host.now()) { "stale" } else { "fresh" }
            }),
            items: seen.map(|seen| seen.items),
        }
    });
    Ok(Summaries { registries: registries.collect() })
}

/// What one registry, or each, offers now. Nothing is recorded.
pub fn items(
    directory: &Path,
    name: Option<&str>,
    root_flag: Option<&Path>,
    host: &dyn Host,
) -> Result<Catalogue> {
    let (project, mut lock) = open(directory)?;
    let names: Vec<_> = lock
        .registries
        .keys()
        .filter(|held| name.is_none_or(|name| name == *held))
        .cloned()
        .collect();
    if let Some(name) = name.filter(|_| names.is_empty()) {
        return Err(unknown_registry(name));
    }
    let (client, mut outcome) =
        (Client { project: &project, host, root_flag, takes_note: false }, Outcome::default());
    let currents: Vec<_> = names
        .into_iter()
        .filter_map(|name| Some((client.consult(&mut lock, &name, &mut outcome)?, name)))
        .collect();
    let lock = &lock;
    let items = currents.iter().flat_map(|(current, registry)| {
        current.manifest.content.iter().map(move |entry| Offered {
            registry: registry.clone(),
            name: entry.name.clone(),
            sort: entry.sort.clone(),
            content: entry.content_hash.clone(),
            tier: current.tier_of(entry),
            badge: Badge::of(
                current.tier_of(entry),
                entry.hash().is_some_and(|hash| lock.revoked.contains_key(&hash)),
            ),
            private: entry.private_repo,
            self_published: current.manifest.self_published,
            source: entry.source_uri.clone(),
        })
    });
    Ok(Catalogue { items: items.collect(), findings: outcome.findings })
}
