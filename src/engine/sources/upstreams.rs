//! Fetches each upstream once, however many items and imports name it.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::outcome::Host;
use crate::engine::project::Project;
use crate::lock::{Source, source};
use crate::model::code::Code;
use crate::model::digest;
use crate::model::error::{Error, Result};
use crate::remote::{Fetched, Fetcher};

pub struct Upstreams(BTreeMap<String, Result<Fetched>>);

impl Upstreams {
    /// `wants` are pairs of a URL and a ref.
    pub fn fetch(project: &Project, host: &dyn Host, wants: &[(&str, String)]) -> Self {
        let mut by_url: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
        for (url, reference) in wants {
            by_url.entry(url).or_default().insert(reference);
        }
        if by_url.is_empty() {
            return Self(BTreeMap::new());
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
        let upstreams = Self(fetched.collect());
        host.progress(None);
        upstreams
    }

    /// `None` if `url` was not asked for.
    pub fn get(&self, url: &str) -> Option<&Result<Fetched>> {
        self.0.get(url)
    }
}

pub(crate) fn source_mismatch(id: &str, source: &Source) -> Error {
    let claim = format!("{id} came from {} at {}", source.url, digest::short(source.commit));
    let message = format!("the lock says that {claim}, but that commit holds other files");
    Error::new(Code::SourceMismatch, message).with_remedy(
        "find out who edited the entry; to trust the source, remove the item and add it again",
    )
}
