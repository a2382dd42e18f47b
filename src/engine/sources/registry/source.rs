//! Finds the commit and folder that hold an attested hash. A manifest names neither.

use std::collections::{BTreeSet, HashSet};

use crate::content::{Shape, Snapshot};
use crate::engine::evidence::MAX_BYTES;
use crate::engine::sources::item_files;
use crate::lock::{Revocation, Source, source};
use crate::moat::config::{Listed, PUBLISHER_FILE, PublisherConfig};
use crate::moat::{self, Attestation, Entry};
use crate::model::code::Code;
use crate::model::digest::{ContentHash, ObjectId, parse_object};
use crate::model::error::{Error, Result};
use crate::remote::{Fetched, Fetcher};

pub const ATTESTATION_BRANCH: &str = "refs/heads/moat-attestation";
const MAX_COMMITS: usize = 20_000;

pub struct Located {
    pub source: Source,
    pub snapshot: Snapshot,
    /// Where the publisher says that it attested this hash.
    pub publisher_index: Option<u64>,
    /// What the publisher says if it has withdrawn this hash.
    pub revocation: Option<Revocation>,
    /// Holds the objects behind `snapshot`.
    _fetched: Fetched,
}

struct Search<'a> {
    entry: &'a Entry,
    hash: ContentHash,
    tried: HashSet<ObjectId>,
    /// Why a folder with the right hash was passed over.
    objection: Option<String>,
}

/// What the publisher's branch says; nothing if there is no such branch.
pub fn attestation(fetched: &Fetched, url: &str) -> Result<Attestation> {
    let Some(commit) = fetched.commit(ATTESTATION_BRANCH) else {
        return Ok(Attestation::default());
    };
    let snapshot = Snapshot::of_commit(&fetched.store, commit, "")?;
    let Some(file) = snapshot.get("moat-attestation.json")? else {
        return Ok(Attestation::default());
    };
    moat::attestation(&file.read(MAX_BYTES)?).map_err(|why| {
        Error::new(Code::Moat004, format!("moat-attestation.json in {url} is malformed: {why}"))
            .with_remedy("tell the publisher")
    })
}

pub fn locate(fetcher: &Fetcher, entry: &Entry, hash: ContentHash) -> Result<Located> {
    let url = &entry.source_uri;
    source::check_url(url).map_err(|why| {
        Error::new(
            Code::Moat004,
            format!("{} has a source_uri that is refused: {why}", entry.key()),
        )
    })?;
    let mut fetched = fetcher.fetch(url, &BTreeSet::from(["HEAD", ATTESTATION_BRANCH]))?;
    let attestation = attestation(&fetched, url)?;
    let attested: Vec<_> =
        attestation.items.iter().filter(|item| item.content_hash == entry.content_hash).collect();
    let named: Vec<_> =
        attested.iter().filter_map(|item| parse_object(item.source_ref.as_ref()?)).collect();

    // The hash does not see modes, so the commit that the publisher attested comes first.
    let mut search = Search { entry, hash, tried: HashSet::new(), objection: None };
    let head = fetched.commit("HEAD");
    let mut found = head
        .filter(|head| named.is_empty() || named.contains(head))
        .and_then(|head| search.in_commit(&fetched, head));
    if found.is_none() {
        fetched = fetcher.fetch_history(url)?;
        search.tried.clear();
        let history = fetched.store.history(fetched.store.branches_and_tags(), MAX_COMMITS);
        found = named
            .into_iter()
            .chain(head)
            .chain(history)
            .find_map(|commit| search.in_commit(&fetched, commit));
    }
    let (commit, path, snapshot) = found.ok_or_else(|| {
        let why = search.objection.unwrap_or_else(|| {
            format!("no commit of {url} holds {} with the attested hash {hash}", entry.key())
        });
        Error::new(Code::SourceMismatch, why).with_remedy("tell the registry's operator")
    })?;

    Ok(Located {
        source: Source {
            url: url.clone(),
            reference: "HEAD".to_owned(),
            commit,
            path,
            patched: false,
        },
        snapshot,
        publisher_index: attested.iter().find_map(|item| item.rekor_log_index),
        revocation: attestation.revocation(hash, url),
        _fetched: fetched,
    })
}

impl Search<'_> {
    fn in_commit(
        &mut self,
        fetched: &Fetched,
        commit: ObjectId,
    ) -> Option<(ObjectId, String, Snapshot)> {
        let commit = fetched.store.peel(commit, gix::objs::Kind::Commit).ok()?;
        let snapshot = Snapshot::of_commit(&fetched.store, commit, "").ok()?;
        let listed =
            snapshot.get(PUBLISHER_FILE).ok().flatten().and_then(|file| file.read(MAX_BYTES).ok());
        // The hash, not this file, decides which is the item.
        let listed =
            listed.and_then(|bytes| PublisherConfig::parse(&bytes).ok()).unwrap_or_default();
        let listed = listed.items.iter().filter_map(Listed::path);
        let conventional = format!("{}/{}", self.entry.folder(), self.entry.name);
        let path =
            [conventional].into_iter().chain(listed).find(|path| self.is_at(&snapshot, path))?;
        Some((commit, path, snapshot))
    }

    fn is_at(&mut self, snapshot: &Snapshot, path: &str) -> bool {
        let Ok(Some(node)) = snapshot.get(path) else { return false };
        if node.shape != Shape::Folder
            || !node.tree_id().is_some_and(|tree| self.tried.insert(tree))
        {
            return false;
        }
        if !item_files::upstream_pin(node, path, gix::hash::Kind::Sha1)
            .is_ok_and(|(pin, _)| pin.content == self.hash)
        {
            return false;
        }
        moat::uncovered(node).map(|why| self.objection = Some(why)).is_none()
    }
}
