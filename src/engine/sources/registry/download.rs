//! Gets a registry's manifest and bundle from a git branch, a URL or a folder.

use std::collections::BTreeSet;
use std::path::Path;

use crate::content::disk::read_file;
use crate::content::{Cache, Measurer, Reading, Shape, Snapshot, Store};
use crate::engine::evidence::MAX_BYTES;
use crate::engine::project::Project;
use crate::engine::sources::item_files::upstream_at;
use crate::lock::source::{Location, locate};
use crate::moat::{Entry, Manifest};
use crate::model::code::Code;
use crate::model::error::Result;
use crate::remote::{Fetcher, http};

const BRANCH: &str = "refs/heads/moat-registry";
const MANIFEST: &str = "registry.json";

#[derive(Default)]
pub struct Download {
    pub manifest: Option<Vec<u8>>,
    pub bundle: Option<Vec<u8>>,
}

/// `read` is given what to append to the manifest's name.
fn both(read: impl Fn(&str) -> Result<Option<Vec<u8>>>) -> Result<Download> {
    Ok(Download { manifest: read("")?, bundle: read(".sigstore")? })
}

pub fn download(project: &Project, fetcher: &Fetcher, url: &str) -> Result<Download> {
    match locate(url) {
        Location::Url(url) if url.starts_with("http") && url.ends_with(".json") => {
            both(|end| http::get(&format!("{url}{end}"), MAX_BYTES))
        }
        Location::Folder(path) if is_plain(&project.folder().join(path)) => {
            let place = project.folder().join(path);
            let manifest = if place.is_dir() { place.join(MANIFEST) } else { place };
            both(|end| {
                let mut file = manifest.clone().into_os_string();
                file.push(end);
                Path::new(&file)
                    .is_file()
                    .then(|| read_file(file.as_ref(), Code::Moat004))
                    .transpose()
            })
        }
        _ => {
            let fetched = fetcher.fetch(url, &BTreeSet::from([BRANCH]))?;
            let Some(commit) = fetched.commit(BRANCH) else { return Ok(Download::default()) };
            let snapshot = Snapshot::of_commit(&fetched.store, commit, "")?;
            both(|end| {
                snapshot
                    .get(&format!("{MANIFEST}{end}"))?
                    .map(|file| file.read(MAX_BYTES))
                    .transpose()
            })
        }
    }
}

/// Whether `place` exists, and is not a repository with the registry's branch.
fn is_plain(place: &Path) -> bool {
    let has_branch = |git_dir: &Path| {
        Store::open(git_dir, None).is_ok_and(|store| store.resolve(BRANCH).is_ok())
    };
    place.is_file() || (place.is_dir() && !has_branch(&place.join(".git")) && !has_branch(place))
}

/// A legacy registry has no manifest. It offers what its default branch holds.
pub fn from_layout(fetcher: &Fetcher, url: &str) -> Result<Manifest> {
    let fetched = fetcher.fetch(url, &BTreeSet::from(["HEAD"]))?;
    let (snapshot, _) = upstream_at(&fetched, url, "HEAD")?;
    let measurer =
        Measurer { cache: &Cache::default(), hash: gix::hash::Kind::Sha1, reading: Reading::AsGit };
    let mut content = Vec::new();
    for sort in ["agent", "command", "rule", "skill"] {
        let nodes = snapshot
            .get(&format!("{sort}s"))?
            .map(|folder| folder.children())
            .transpose()?
            .unwrap_or_default();
        content.extend(nodes.iter().filter(|node| node.shape == Shape::Folder).filter_map(
            |node| {
                let content_hash = measurer.measure(node).ok()?.pin.content.to_string();
                Some(Entry {
                    name: node.name().to_owned(),
                    sort: sort.to_owned(),
                    content_hash,
                    source_uri: url.to_owned(),
                    ..Entry::default()
                })
            },
        ));
    }
    Ok(Manifest { content, ..Manifest::default() })
}
