//! Fetches refs into a private bare repository that lasts as long as its [`Fetched`].

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use gix::hash::Kind as HashKind;
use tempfile::TempDir;

use crate::content::{Store, git};
use crate::lock::source::{self, Location};
use crate::model::code::Code;
use crate::model::digest::{ObjectId, parse_object};
use crate::model::error::{Error, Result};
use crate::util::text;

/// Nothing that is fetched may start a program, and nothing may outlive the command.
const SETTINGS: &[&str] = &[
    "protocol.ext.allow=never",
    "protocol.fd.allow=never",
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    "gc.auto=0",
    "maintenance.auto=false",
    "fetch.unpackLimit=1",
    "fetch.writeCommitGraph=false",
];
/// The user's repository may hold the settings that reach a host, as after `actions/checkout`.
const TRANSPORT_KEYS: &str = r"^(url\.|http\.|credential\.|core\.sshcommand$)";

pub struct Fetcher {
    /// What a relative source starts from.
    folder: PathBuf,
    /// The same folder of the main work tree, for a source that is not beside a linked one.
    main_folder: Option<PathBuf>,
    transport: Vec<(String, String)>,
    may_prompt: bool,
    /// The user has said when a transfer counts as stalled.
    has_speed_floor: bool,
    hash: HashKind,
}

pub struct Fetched {
    pub store: Arc<Store>,
    commits: BTreeMap<String, ObjectId>,
    _folder: TempDir,
}

impl Fetched {
    /// `None` if the upstream has no such ref.
    pub fn commit(&self, reference: &str) -> Option<ObjectId> {
        self.commits.get(reference).copied()
    }
}

fn is_hex(reference: &str) -> bool {
    reference.len() >= 4 && reference.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn in_main_work_tree(folder: &Path, user: &Store) -> Option<PathBuf> {
    let main = user.common_dir().filter(|it| it.ends_with(".git"))?.parent()?;
    Some(main.join(folder.strip_prefix(user.top.as_ref()?).ok()?))
}

impl Fetcher {
    pub fn new(folder: PathBuf, user: &Store, may_prompt: bool) -> Self {
        let listed = user.git_dir().and_then(|git_dir| {
            git::run(git::at(git_dir).args([
                "config",
                "--local",
                "--includes",
                "-z",
                "--get-regexp",
                TRANSPORT_KEYS,
            ]))
            .ok()
        });
        let settings = listed
            .iter()
            .flat_map(|listed| listed.split_terminator('\0'))
            .map(|setting| setting.split_once('\n').unwrap_or((setting, "true")));
        let transport = settings.map(|(key, value)| (key.to_owned(), value.to_owned())).collect();
        let is_set = |repo: &gix::Repository| {
            Ok(repo.config_snapshot().string("http.lowSpeedTime").is_some())
        };
        let has_speed_floor = user.with_repo(is_set).unwrap_or(false);
        Self {
            main_folder: in_main_work_tree(&folder, user),
            folder,
            transport,
            may_prompt,
            has_speed_floor,
            hash: user.hash_kind().unwrap_or(HashKind::Sha1),
        }
    }

    fn git(&self, git_dir: &Path) -> Command {
        let mut git = git::at(git_dir);
        git.args(SETTINGS.iter().flat_map(|setting| ["-c", setting]));
        // In the environment, where other users cannot read a token.
        let inherited: usize = std::env::var("GIT_CONFIG_COUNT")
            .ok()
            .and_then(|count| count.parse().ok())
            .unwrap_or(0);
        for (at, (key, value)) in (inherited..).zip(&self.transport) {
            git.env(format!("GIT_CONFIG_KEY_{at}"), key)
                .env(format!("GIT_CONFIG_VALUE_{at}"), value)
                .env("GIT_CONFIG_COUNT", (at + 1).to_string());
        }
        // Git would wait for a silent server for ever.
        if !self.has_speed_floor {
            git.args(["-c", "http.lowSpeedLimit=1", "-c", "http.lowSpeedTime=60"]);
        }
        if !self.may_prompt {
            git.env("GIT_TERMINAL_PROMPT", "0");
        }
        git
    }

    /// One fetch for all `references`, unless one of them needs more. `url` may hold credentials.
    pub fn fetch(&self, url: &str, references: &BTreeSet<&str>) -> Result<Fetched> {
        self.reach(url, references, |address| self.fetch_from(address, references))
    }

    /// Every branch and tag, with all their commits.
    pub fn fetch_history(&self, url: &str) -> Result<Fetched> {
        let with = |address: &OsString, hash| self.attempt(address, hash, &[], false);
        self.reach(url, &BTreeSet::new(), |address| {
            with(address, HashKind::Sha1)
                .or_else(|error| with(address, HashKind::Sha256).or(Err(error)))
        })
    }

    /// Like [`Self::fetch`] for one ref, with all the commits before it.
    pub fn fetch_with_history(&self, url: &str, reference: &str) -> Result<Fetched> {
        let wanted = [(reference, reference.to_owned())];
        let with = |address: &OsString, hash| self.attempt(address, hash, &wanted, false);
        self.reach(url, &[reference].into(), |address| {
            with(address, HashKind::Sha1)
                .or_else(|error| with(address, HashKind::Sha256).or(Err(error)))
        })
    }

    fn reach(
        &self,
        url: &str,
        references: &BTreeSet<&str>,
        fetch: impl FnOnce(&OsString) -> Result<Fetched>,
    ) -> Result<Fetched> {
        let shown = source::without_credentials(url);
        source::check_url(&shown).map_err(|why| {
            Error::usage(
                format!("cannot fetch {shown}: {why}"),
                "give a git URL, owner/repo or a path",
            )
        })?;
        for reference in references {
            source::check_ref(reference).map_err(|why| {
                Error::usage(
                    format!("cannot fetch `{reference}`: {why}"),
                    "give a name or an id that the source has",
                )
            })?;
        }
        let address: OsString = match source::locate(url) {
            Location::Url(url) => url.into(),
            Location::GitHub(name) => format!("https://github.com/{name}").into(),
            Location::Folder(path) => {
                let here = self.folder.join(path);
                let there = self.main_folder.as_ref().map(|it| it.join(path));
                git::spelled(&there.filter(|it| !here.exists() && it.exists()).unwrap_or(here))
                    .into()
            }
        };
        fetch(&address).map_err(|cause| {
            // Git repeats parts of a URL in its complaints.
            let secrets =
                url.split(['/', ':', '@', '?', '&', '=']).filter(|part| !shown.contains(part));
            let why = secrets
                .fold(cause.message.replace(url, &shown), |why, secret| why.replace(secret, "***"));
            Error::new(Code::RemoteFailed, format!("cannot fetch {shown}: {why}")).with_remedy(
                cause.remedy.unwrap_or_else(|| {
                    format!(
                        "check that `git ls-remote {}` works",
                        text::shell_word(&source::without_credentials(&address.to_string_lossy()))
                    )
                }),
            )
        })
    }

    fn fetch_from(&self, address: &OsString, references: &BTreeSet<&str>) -> Result<Fetched> {
        let wanted: Vec<_> =
            references.iter().map(|reference| (*reference, (*reference).to_owned())).collect();
        if let Ok(fetched) = self.attempt(address, self.hash, &wanted, true) {
            return Ok(fetched);
        }
        // Only a listing tells a ref that is gone from a host that is down.
        let scratch = self.empty_repository(self.hash)?;
        let listing = git::run(self.git(scratch.path()).args(["ls-remote", "--"]).arg(address))?;
        let listed: BTreeMap<_, _> = listing
            .lines()
            .filter_map(|line| line.split_once('\t').map(|(id, name)| (name, id)))
            .collect();
        let hash =
            listed.values().find_map(|id| parse_object(id)).map_or(self.hash, |id| id.kind());
        let full_name = |reference: &str| {
            ["", "refs/", "refs/tags/", "refs/heads/"]
                .iter()
                .map(|start| format!("{start}{reference}"))
                .find(|name| listed.contains_key(name.as_str()))
        };
        let is_whole_id =
            |reference: &str| is_hex(reference) && reference.len() == hash.len_in_hex();
        let named: Vec<_> = references
            .iter()
            .filter(|reference| !is_whole_id(reference))
            .filter_map(|reference| Some((*reference, full_name(reference)?)))
            .collect();
        let ids: Vec<_> = references
            .iter()
            .copied()
            .filter(|reference| {
                is_hex(reference) && named.iter().all(|(name, _)| name != reference)
            })
            .collect();

        let with_ids =
            [named.clone(), ids.iter().map(|id| (*id, (*id).to_owned())).collect()].concat();
        if ids.iter().all(|id| is_whole_id(id))
            && let Ok(fetched) = self.attempt(address, hash, &with_ids, true)
        {
            return Ok(fetched);
        }
        let mut fetched = self.attempt(address, hash, &named, false)?;
        for id in ids {
            // By prefix alone, so that no ref of that name can answer for a commit.
            let prefix = gix::hash::Prefix::from_hex(id).ok();
            let found = fetched.store.with_repo(|repo| {
                Ok(prefix.and_then(|prefix| repo.objects.lookup_prefix(prefix, None).ok()??.ok()))
            })?;
            fetched.commits.extend(
                found
                    .and_then(|found| fetched.store.peel(found, gix::objs::Kind::Commit).ok())
                    .map(|commit| (id.to_owned(), commit)),
            );
        }
        Ok(fetched)
    }

    /// Each of `wanted` is a ref as it was given, and what to ask for.
    fn attempt(
        &self,
        address: &OsString,
        hash: HashKind,
        wanted: &[(&str, String)],
        is_shallow: bool,
    ) -> Result<Fetched> {
        let folder = self.empty_repository(hash)?;
        let mut fetch = self.git(folder.path());
        fetch
            .args(["fetch", "--quiet", "--no-tags", "--no-recurse-submodules"])
            .args(is_shallow.then_some("--depth=1"))
            .arg("--")
            .arg(address);
        fetch.args(
            wanted.iter().enumerate().map(|(at, (_, name))| format!("+{name}:refs/wanted/{at}")),
        );
        if !is_shallow {
            fetch.args(["+refs/heads/*:refs/all/heads/*", "+refs/tags/*:refs/all/tags/*"]);
        }
        if !wanted.is_empty() || !is_shallow {
            git::run(&mut fetch)?;
        }
        let store = Store::open(folder.path(), None)?;
        let commit =
            |at| store.peel(store.resolve(&format!("refs/wanted/{at}"))?, gix::objs::Kind::Commit);
        let commits = wanted
            .iter()
            .enumerate()
            .map(|(at, (reference, _))| Ok(((*reference).to_owned(), commit(at)?)))
            .collect::<Result<_>>()?;
        Ok(Fetched { store, commits, _folder: folder })
    }

    fn empty_repository(&self, hash: HashKind) -> Result<TempDir> {
        let folder = tempfile::Builder::new()
            .prefix("git-trust-")
            .tempdir()
            .map_err(|cause| Error::write(&std::env::temp_dir(), cause))?;
        git::run(
            self.git(folder.path())
                .args(["init", "--quiet", "--bare", "--template="])
                .arg(format!("--object-format={hash}"))
                .env("GIT_DEFAULT_REF_FORMAT", "files"),
        )?;
        Ok(folder)
    }
}
