//! Fetches each upstream once, however many items and imports name it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use super::item_files;
use crate::content::Snapshot;
use crate::engine::outcome::Host;
use crate::engine::project::Project;
use crate::lock::{Source, source};
use crate::model::code::Code;
use crate::model::digest::{self, ObjectId};
use crate::model::error::{Error, Result};
use crate::remote::{Fetched, Fetcher};

#[derive(Default)]
pub struct Upstreams {
    fetched: BTreeMap<String, Result<Fetched>>,
    snapshots: Mutex<BTreeMap<(String, ObjectId), Arc<Snapshot>>>,
}

impl Upstreams {
    /// `wants` are pairs of a URL and a ref.
    pub fn fetch(project: &Project, host: &dyn Host, wants: &[(&str, String)]) -> Self {
        let mut by_url: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
        for (url, reference) in wants {
            by_url.entry(url).or_default().insert(reference);
        }
        if by_url.is_empty() {
            return Self::default();
        }
        let (fetcher, count) =
            (Fetcher::new(project.folder(), &project.store, host.is_attended()), by_url.len());
        let fetched = (1..).zip(by_url).map(|(at, (url, references))| {
            host.progress(Some(&format!(
                "Fetching {} ({at}/{count})",
                source::without_credentials(url)
            )));
            (url.to_owned(), fetcher.fetch(url, &references))
        });
        let upstreams = Self { fetched: fetched.collect(), ..Self::default() };
        host.progress(None);
        upstreams
    }

    /// `None` if `url` was not asked for.
    pub fn get(&self, url: &str) -> Option<&Result<Fetched>> {
        self.fetched.get(url)
    }

    /// The commit that `reference` names, with one snapshot for all its items, so that no folder
    /// is listed twice.
    pub fn at(
        &self,
        fetched: &Fetched,
        url: &str,
        reference: &str,
    ) -> Result<(Arc<Snapshot>, ObjectId)> {
        let mut snapshots = self.snapshots.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(commit) = fetched.commit(reference)
            && let Some(snapshot) = snapshots.get(&(url.to_owned(), commit))
        {
            return Ok((snapshot.clone(), commit));
        }
        let (snapshot, commit) = item_files::upstream_at(fetched, url, reference)?;
        let snapshot = Arc::new(snapshot);
        snapshots.insert((url.to_owned(), commit), snapshot.clone());
        Ok((snapshot, commit))
    }
}

pub(crate) fn source_mismatch(id: &str, source: &Source) -> Error {
    let claim = format!("{id} came from {} at {}", source.url, digest::short(source.commit));
    let message = format!("the lock says that {claim}, but that commit holds other files");
    Error::new(Code::SourceMismatch, message).with_remedy(
        "find out who edited the entry; to trust the source, remove the item and add it again",
    )
}
