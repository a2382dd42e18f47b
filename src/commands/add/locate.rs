//! Fetches what `add` was given, and finds the item in it.

use std::collections::BTreeSet;

use super::AddOptions;
use super::page::Page;
use crate::content::Snapshot;
use crate::engine::outcome::Host;
use crate::engine::project::{Project, from_lock};
use crate::engine::sources::{item_files, whereabouts};
use crate::gate::{Terms, names};
use crate::lock::Lock;
use crate::lock::Source;
use crate::lock::source::{self, Location};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::report::Finding;
use crate::remote::{Fetched, Fetcher};
use crate::util::paths;

pub struct Located {
    /// Its path has no link in it.
    pub source: Source,
    /// The path as it was given.
    pub typed_path: String,
    pub upstream: Snapshot,
    /// Holds the objects that `upstream` reads.
    _objects: Fetched,
}

/// Why the source may not be used. It is not contacted to find that out.
pub fn refusal(project: &Project, lock: &Lock, options: &AddOptions) -> Result<Option<Finding>> {
    let address = from_lock(project, &options.source);
    let repository = Page::parse(&address).map_or(address, |it| it.repository);
    Ok(names::of_source(&repository, options.allow.exception()?.as_ref(), &Terms::of(lock)))
}

pub fn locate(project: &Project, options: &AddOptions, host: &dyn Host) -> Result<Located> {
    let address = from_lock(project, &options.source);
    let mut path = inner_path(options.path.as_deref().unwrap_or_default())?;
    let mut reference = options.rev.as_deref().unwrap_or("HEAD").to_owned();
    let fetch = |address: &str, references: &BTreeSet<&str>| {
        host.progress(Some(&format!("Fetching {}", source::without_credentials(address))));
        let fetcher = Fetcher::new(project.folder(), &project.store, host.is_attended());
        let fetched = fetcher.fetch(address, references);
        host.progress(None);
        fetched.map_err(|error| for_plain_folder(project, address, error))
    };
    let as_typed = || fetch(&address, &BTreeSet::from([options.rev.as_deref().unwrap_or("HEAD")]));
    let mut url = source::without_credentials(&address);
    let fetched =
        match Page::parse(&address).map(|it| (fetch(&it.repository, &it.references()), it)) {
            None => as_typed()?,
            // A repository's own address may look like a page.
            Some((Err(error), _)) => as_typed().map_err(|_| error)?,
            Some((Ok(fetched), page)) => {
                url = source::without_credentials(&page.repository);
                if options.path.is_some() || options.rev.is_some() {
                    return Err(Error::usage(
                        "the address of a page names its ref and path already",
                        format!("leave out --path and --rev, or give them with {url}"),
                    ));
                }
                (reference, path) = reading(&page, &fetched, &url)?;
                fetched
            }
        };
    let mistyped = |error: Error| match error.code {
        Code::UpstreamGone => Error::usage(error.message, "check --rev and --path"),
        _ => error,
    };
    let (upstream, commit) =
        item_files::upstream_at(&fetched, &url, &reference).map_err(mistyped)?;
    let mut source = Source { url, reference, commit, path: path.clone(), patched: false };
    let name = paths::file_name(&path);
    source.path = whereabouts::find(&upstream, &source, name).map_err(mistyped)?.path.clone();
    Ok(Located { source, typed_path: path, upstream, _objects: fetched })
}

fn inner_path(typed: &str) -> Result<String> {
    let path = paths::normalize("", typed)
        .filter(|path| !typed.starts_with('/') && (path.is_empty() || paths::check(path).is_ok()));
    path.ok_or_else(|| {
        Error::usage(
            format!("--path {typed} is not a path inside the source"),
            "give it from the top of that repository",
        )
    })
}

fn for_plain_folder(project: &Project, address: &str, error: Error) -> Error {
    match source::locate(address) {
        Location::Folder(path)
            if error.code == Code::RemoteFailed && project.folder().join(path).is_dir() =>
        {
            error.with_remedy("name the top of a git repository, and the folder in it with --path")
        }
        _ => error,
    }
}

/// The one ref and path of the page that the source has.
fn reading(page: &Page, fetched: &Fetched, url: &str) -> Result<(String, String)> {
    let known = Vec::from_iter(page.readings.iter().filter(|it| fetched.commit(&it.0).is_some()));
    let has_path = |(reference, path): &&(String, String)| {
        item_files::upstream_at(fetched, url, reference)
            .is_ok_and(|(snapshot, _)| matches!(snapshot.follow(path), Ok((Some(_), _))))
    };
    let why = match (&Vec::from_iter(known.iter().copied().filter(has_path))[..], &known[..]) {
        ([only], _) | ([], [only, ..]) => return Ok((*only).clone()),
        ([one, other, ..], _) => format!("the address may mean `{}` or `{}`", one.0, other.0),
        ([], []) => format!("{url} has no branch, tag or commit that the address names"),
    };
    Err(Error::usage(why, format!("give {url} with --rev and --path")))
}
