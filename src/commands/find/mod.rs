//! `find`: which repositories have a hash, a package, a host, a source or a name, and since when.
//! It reads commits only, and writes nothing.

mod commit;
mod history;
mod item;
mod query;

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use gix::objs::{CommitRefIter, Kind as ObjectKind};
use jiff::Timestamp;
use rayon::prelude::*;

use self::commit::Repository;
use self::item::Searcher;
use self::query::Query;
use crate::content::{Cache, Store};
use crate::engine::project;
use crate::lock::source::{self, Location};
use crate::model::code::Code;
use crate::model::digest::ObjectId;
use crate::model::error::{Error, Result};
use crate::model::report::{self, Finding, Severity};
use crate::remote::Fetcher;
use crate::util::text::{self, counted};

const FETCHES_AT_ONCE: usize = 8;
/// For one repository. A clone without blobs would otherwise fill the screen.
const MAX_NAMED_GAPS: usize = 20;
const MAX_LIST_BYTES: u64 = 16 << 20;

pub struct FindOptions {
    pub query: String,
    /// With none, the repository around the working directory.
    pub repositories: Vec<String>,
    pub revision: Option<String>,
    pub history: bool,
    /// The query is plain text.
    pub text: bool,
    /// Git may ask for a password, if there is only one repository to fetch.
    pub may_prompt: bool,
}

#[derive(Default)]
pub struct Matches {
    /// In the order of the repositories, then by item.
    pub matches: Vec<Match>,
    pub findings: Vec<Finding>,
    pub repositories: usize,
    /// How many of them were not read in full.
    pub incomplete: usize,
    /// `None` without `--history`.
    pub commits: Option<usize>,
}

pub struct Match {
    pub repo: String,
    pub item: String,
    pub why: String,
    pub since: Option<Moment>,
    pub until: Option<Moment>,
}

pub struct Moment {
    pub commit: ObjectId,
    /// When it was written, as `git log` shows.
    pub date: Option<Timestamp>,
    pub author: String,
}

impl Matches {
    /// As for `grep`, except that a repository which was not read outweighs a match.
    pub fn exit_code(&self) -> u8 {
        match report::exit_code(&self.findings) {
            0 => u8::from(self.matches.is_empty()),
            status => status,
        }
    }

    fn note(&mut self, repo: &str, what: &str, error: &Error, severity: Severity) {
        let code = match error.code {
            _ if severity != Severity::Error => Code::NotChecked,
            Code::RemoteFailed => Code::RemoteFailed,
            _ => Code::Repository,
        };
        let finding = Finding::new(code, repo, format!("{repo} {what}: {error}")).graded(severity);
        self.findings.push(Finding { remedies: Finding::of_error(error).remedies, ..finding });
    }
}

/// The repositories of a list: one a line, with blank lines and `#` comments left out.
pub fn read_list(input: impl std::io::Read) -> Result<Vec<String>> {
    let refuse = |why: &str| {
        Error::usage(format!("cannot read the list: {why}"), "give one path or URL a line")
    };
    let mut bytes = Vec::new();
    std::io::Read::read_to_end(&mut input.take(MAX_LIST_BYTES + 1), &mut bytes)
        .map_err(|cause| refuse(&cause.to_string()))?;
    if bytes.len() as u64 > MAX_LIST_BYTES {
        return Err(refuse(&text::over_limit(MAX_LIST_BYTES)));
    }
    let lines = text::decode(&bytes).map_err(refuse)?.trim_start_matches(text::BOM).lines();
    let lines = lines.map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'));
    let list = Vec::from_iter(lines.map(str::to_owned));
    // The program that should have written it may have failed, and that must not read as clean.
    if list.is_empty() { Err(refuse("it names no repository")) } else { Ok(list) }
}

/// `progress` is told the name of each repository that is done.
pub fn find(
    directory: &Path,
    options: &FindOptions,
    progress: &(dyn Fn(&str) + Sync),
) -> Result<Matches> {
    let query = Query::parse(&options.query, options.text)?;
    let (searcher, revision) =
        (Searcher { query, cache: Cache::in_memory() }, options.revision.as_deref());
    let mut names = Vec::from_iter(options.repositories.iter().map(String::as_str));
    let mut named = std::collections::HashSet::new();
    names.retain(|it| named.insert(*it));
    names.extend(names.is_empty().then_some("."));
    let search = |name: &str, opened: Result<(Arc<Store>, Option<ObjectId>)>| {
        let (name, mut found) = (source::without_credentials(name), Matches::default());
        let searched = opened.and_then(|(store, tip)| {
            let repository = Repository::new(&store, &searcher);
            tip.map_or(Ok(()), |tip| search_one(&repository, &name, tip, options, &mut found))
        });
        if let Err(error) = searched {
            found.note(&name, "was not searched", &error, Severity::Error);
        }
        progress(&name);
        found
    };
    let is_local = |name: &str| {
        matches!(source::locate(name), Location::Folder(_)) || directory.join(name).exists()
    };
    let (local, remote): (Vec<_>, Vec<_>) =
        names.iter().copied().enumerate().partition(|(_, name)| is_local(name));
    let local = local
        .par_iter()
        .with_max_len(1)
        .map(|(at, name)| (*at, search(name, open(directory, name, revision))));
    let mut each = Vec::from_par_iter(local);
    if !remote.is_empty() {
        let may_prompt = options.may_prompt && remote.len() == 1;
        let fetcher =
            Fetcher::new(directory.to_owned(), &project::repository(directory)?.0, may_prompt);
        let (reference, waiting) = (revision.unwrap_or("HEAD"), Mutex::new(remote.iter()));
        let next = || waiting.lock().unwrap_or_else(PoisonError::into_inner).next();
        let fetch = |url: &str| match options.history {
            true => fetcher.fetch_with_history(url, reference),
            false => fetcher.fetch(url, &[reference].into()),
        };
        // Each copy is searched and deleted before more than a few others are on the disk.
        std::thread::scope(|scope| {
            let (sender, arrivals) = mpsc::sync_channel(0);
            for sender in vec![sender; FETCHES_AT_ONCE.min(remote.len())] {
                let (next, fetch) = (&next, &fetch);
                scope.spawn(move || {
                    while next().is_some_and(|(at, url)| sender.send((*at, fetch(url))).is_ok()) {}
                });
            }
            for (at, fetched) in arrivals {
                let opened = fetched.as_ref().map_err(Clone::clone).and_then(|it| {
                    let why = || Error::new(Code::RemoteFailed, format!("it has no `{reference}`"));
                    Ok((it.store.clone(), Some(it.commit(reference).ok_or_else(why)?)))
                });
                each.push((at, search(names[at], opened)));
            }
        });
    }
    each.sort_by_key(|(at, _)| *at);
    let commits = options.history.then(|| each.iter().filter_map(|(_, it)| it.commits).sum());
    let mut all = Matches { repositories: names.len(), commits, ..Matches::default() };
    for (_, found) in each {
        all.incomplete += usize::from(report::exit_code(&found.findings) != 0);
        all.matches.extend(found.matches);
        all.findings.extend(found.findings);
    }
    Ok(all)
}

/// The repository at `name` and the commit to search, unless it has none yet. A folder inside a
/// repository is not taken for it, since a checkout that lost its `.git` would then pass as clean.
fn open(
    directory: &Path,
    name: &str,

    revision: Option<&str>,
) -> Result<(Arc<Store>, Option<ObjectId>)> {
    let refuse = |why: &str, remedy: &str| Error::new(Code::Repository, why).with_remedy(remedy);
    let (path, remedy) =
        (directory.join(name), "name the top of a checkout, a bare mirror or a URL");
    let store = match path.join(".git") {
        _ if name == "." => project::repository(directory)?.0,
        _ if name.is_empty() || !path.exists() => return Err(refuse("it does not exist", remedy)),
        git_dir if git_dir.exists() => Store::open(&git_dir, Some(&path))?,
        _ if path.join("HEAD").exists() => Store::open(&path, None)?,
        _ => Store::plain(&path),
    };
    if !store.is_repository() {
        return Err(refuse("it is not a git repository", remedy));
    }

    let tip = match store.resolve(revision.unwrap_or("HEAD")) {
        Err(_) if revision.is_none() && store.is_without_objects() => None,
        Err(error) if revision.is_none() => {
            return Err(error.with_remedy("name a branch with --rev"));
        }
        tip => Some(store.peel(tip?, ObjectKind::Commit)?),
    };
    Ok((store, tip))
}

fn search_one(
    repository: &Repository<'_>,
    name: &str,
    tip: ObjectId,
    options: &FindOptions,
    found: &mut Matches,
) -> Result<()> {
    let store = repository.store;
    let row = |item: String, reasons: Vec<String>, [since, until]: [Option<ObjectId>; 2]| Match {
        repo: name.to_owned(),
        item,
        why: reasons.join("; "),
        since: since.map(|it| moment(store, it)),
        until: until.map(|it| moment(store, it)),
    };
    let (mut unread, elsewhere) = if options.history {
        store.expect_history();
        let history = history::search(repository, tip)?;
        let spells = history.spells.into_iter();
        found.matches.extend(spells.map(|it| row(it.item, it.reasons, [Some(it.since), it.until])));
        found.commits = Some(history.commits);
        (history.unread, history.elsewhere)
    } else {
        let seen = repository.search(tip);
        found.matches.extend(seen.matches.into_iter().map(|(id, why)| row(id, why, [None; 2])));
        (seen.unread, seen.elsewhere)
    };
    let mut said = std::collections::HashSet::new();
    unread.retain(|it| said.insert(it.message.clone()));
    // Discovery passes over some files that it cannot read, such as a config in a folder that no table names.
    let words = unread.iter().flat_map(|it| it.message.split([' ', ':', ',']));
    let named = std::collections::HashSet::<_>::from_iter(words.map(str::to_owned));
    let lacking = store.lacking().into_iter().filter(|it| !named.contains(&it.to_string()));
    unread.extend(lacking.filter_map(|it| store.blob(it, 0).err()));
    if unread.len() > MAX_NAMED_GAPS {
        let more = counted(unread.split_off(MAX_NAMED_GAPS).len(), "more place");
        unread.push(Error::new(Code::Repository, format!("{more} cannot be read")));
    }
    unread.iter().for_each(|it| found.note(name, "was not searched in full", it, Severity::Error));
    elsewhere.iter().for_each(|it| found.note(name, "has a part elsewhere", it, Severity::Warning));
    Ok(())
}

fn moment(store: &Store, commit: ObjectId) -> Moment {
    let bytes = store.commit(commit).unwrap_or_default();
    let author = CommitRefIter::from_bytes(&bytes, commit.kind()).author().ok();
    Moment {
        commit,
        date: author.and_then(|it| Timestamp::from_second(it.time().ok()?.seconds).ok()),
        author: author.map(|it| format!("{} <{}>", it.name, it.email)).unwrap_or_default(),
    }
}
