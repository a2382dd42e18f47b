//! Caches a clean answer as a receipt, with the stamp of every path that was read for it.
//! While none of them changes, the next answer costs no more than looking at those stamps.
//!
//! A receipt is a line with its time, its count of items and its count of parts, and then the
//! parts: each a seal, a length and paths that end in a NUL. Parts can be checked side by side,
//! and the first that differs ends the work.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use jiff::{SignedDuration, Timestamp};
use rayon::prelude::*;

use super::Query;
use crate::content::Stamp;
use crate::engine::observe::inventory::Inventory;
use crate::lock::Lock;
use crate::model::digest::ContentHash;
use crate::model::files::{LOCK_FILE, SIGNATURE_FILES};
use crate::model::report::{Report, Signature};

/// The answer must be as clean at the end of this time as it is now.
pub const LIFETIME: SignedDuration = SignedDuration::from_hours(12);
const VARIABLES: &[&str] = &[
    "GIT_",
    "HOME",
    "XDG_CONFIG_HOME",
    "CLAUDE_CONFIG_DIR",
    "CLAUDE_CODE_PLUGIN_",
    "CODEX_HOME",
    "COPILOT_HOME",
    "GEMINI_CLI_HOME",
];

/// Git sets these for `git trust`, and nothing here reads them.
const UNREAD: &[&str] = &["GIT_EXEC_PATH", "GIT_PREFIX"];

const PATHS_A_PART: usize = 128;
/// With fewer parts, starting a thread costs more than it saves.
const PARTS_A_THREAD: usize = 3;
const MAX_THREADS: usize = 8;

type Seal = [u8; 32];

/// Where the receipt for a query belongs.
struct Place {
    /// That of the nearest lock.
    folder: PathBuf,
    state: PathBuf,
    name: String,
}

impl Place {
    /// It is found without opening the repository.
    fn of(directory: &Path, query: &Query, is_strict: bool) -> Option<Self> {
        let directory = directory.canonicalize().ok()?;
        let folder =
            directory.ancestors().find(|it| it.join(LOCK_FILE).symlink_metadata().is_ok())?;
        let (dot_git, kind) = folder.ancestors().find_map(|it| {
            let dot_git = it.join(".git");
            dot_git.metadata().ok().map(|kind| (dot_git, kind))
        })?;
        let git_dir = if kind.is_dir() {
            dot_git
        } else {
            let text = fs::read_to_string(&dot_git).ok()?;
            dot_git
                .with_file_name("")
                .join(text.strip_prefix("gitdir: ")?.trim_end())
                .canonicalize()
                .ok()?
        };
        let name =
            ContentHash::of(format!("{directory:?} {folder:?} {query:?} {is_strict}").as_bytes())
                .hex();
        Some(Self { folder: folder.to_owned(), state: git_dir.join("trust"), name })
    }

    fn file(&self) -> PathBuf {
        self.state.join("receipts").join(&self.name)
    }

    /// Stands for the question, the environment and the receipt's first line.
    fn context(&self, heading: &str) -> Seal {
        let settings = std::env::vars_os().filter(|(name, _)| {
            VARIABLES.iter().any(|it| name.as_encoded_bytes().starts_with(it.as_bytes()))
                && !UNREAD.iter().any(|it| name == it)
        });
        let (version, settings) = (env!("CARGO_PKG_VERSION"), BTreeSet::from_iter(settings));
        ContentHash::of(format!("{version} {} {heading} {settings:?}", self.name).as_bytes()).0
    }

    /// Where relative paths start. From the working directory, the system has less of each to walk.
    fn start(&self) -> &Path {
        if std::env::current_dir().is_ok_and(|it| it == self.folder) {
            Path::new("")
        } else {
            &self.folder
        }
    }
}

/// `None` if a file cannot be stamped, or `is_fit` says no.
fn seal(
    context: &Seal,
    (at, paths): (usize, &str),
    start: &Path,
    is_fit: impl Fn(&Stamp) -> bool,
) -> Option<Seal> {
    let mut input = Vec::with_capacity(paths.len() + 64 * PATHS_A_PART);
    input.extend_from_slice(context);
    input.extend_from_slice(&at.to_le_bytes());
    input.extend_from_slice(paths.as_bytes());
    let mut file = PathBuf::new();
    for path in paths.split_terminator('\0') {
        file.as_mut_os_string().clear();
        file.extend([start, Path::new(path)]);
        let own = fs::symlink_metadata(&file).ok();
        let target =
            own.as_ref().filter(|it| it.is_symlink()).and_then(|_| fs::metadata(&file).ok());
        input.push(u8::from(own.is_some()) + u8::from(target.is_some()));
        for metadata in own.iter().chain(&target) {
            Stamp::of(metadata).filter(&is_fit)?.append_to(&mut input);
        }
    }
    Some(blake3::hash(&input).into())
}

/// How many items passed, if nothing has changed since.
pub fn redeem(directory: &Path, query: &Query, is_strict: bool, now: Timestamp) -> Option<usize> {
    let place = Place::of(directory, query, is_strict)?;
    let bytes = fs::read(place.file()).ok()?;
    let (heading, rest) = bytes.split_at(bytes.iter().position(|it| *it == b'\n')?);
    let (heading, mut rest) = (str::from_utf8(heading).ok()?, &rest[1..]);
    let [issued, items, count] = Vec::from_iter(heading.split(' '))[..] else { return None };
    let age = now.duration_since(Timestamp::from_nanosecond(issued.parse().ok()?).ok()?);
    (SignedDuration::ZERO..=LIFETIME).contains(&age).then_some(())?;
    let parts = Vec::from_iter(std::iter::from_fn(|| {
        let (seal, after) = rest.split_first_chunk::<32>()?;
        let (length, after) = after.split_first_chunk::<4>()?;
        let paths;
        (paths, rest) = after.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        Some((*seal, str::from_utf8(paths).ok()?))
    }));
    (!parts.is_empty() && count.parse() == Ok(parts.len())).then_some(())?;

    let (context, start) = (place.context(heading), place.start());
    let (next, is_stale) = (AtomicUsize::new(0), AtomicBool::new(false));
    let work = || {
        while !is_stale.load(Ordering::Relaxed) {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let Some((held, paths)) = parts.get(at) else { break };
            if seal(&context, (at, paths), start, |_| true) != Some(*held) {
                is_stale.store(true, Ordering::Relaxed);
            }
        }
    };
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let threads = match (parts.len() / PARTS_A_THREAD).min(MAX_THREADS) {
        wanted @ 0..=2 => wanted,
        wanted => wanted.min(cores()),
    };
    std::thread::scope(|scope| {
        (1..threads).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, work));
        work();
    });
    items.parse().ok().filter(|_| !is_stale.into_inner())
}

/// `report` must have nothing to say. `others` are the paths outside the snapshot that it hangs on.
pub fn issue(
    directory: &Path,
    query: &Query,
    is_strict: bool,
    inventory: &Inventory<'_>,
    lock: &Lock,
    report: &Report,
    others: Vec<PathBuf>,
) -> Option<()> {
    let (project, place) = (inventory.project, Place::of(directory, query, is_strict)?);
    // A receipt is filed under the nearest lock.
    (project.store.state_dir()? == place.state && project.folder() == place.folder).then_some(())?;
    let is_whole = matches!(query, Query::Project(_));
    let reads =
        if is_whole { inventory.snapshot.reads_and_listings() } else { inventory.snapshot.reads() };
    for item in report.items.iter().filter(|_| !is_whole) {
        let found = inventory.locate(&item.id).ok()??;
        let is_signed = SIGNATURE_FILES.iter().any(|it| !matches!(found.node.child(it), Ok(None)));
        // A new link anywhere could bring it under a key.
        if is_signed && !lock.keys.is_empty() && item.signature == Signature::None {
            return None;
        }
    }
    // The index changes most often, so its part comes first.
    let settings = BTreeSet::from_iter(project.store.setting_files());
    let files = Vec::from_iter(
        settings.into_iter().chain(std::env::current_exe().ok()).chain(others).chain(reads),
    );
    let parts = files.chunks(PATHS_A_PART);
    let heading = format!("{} {} {}", project.now.as_nanosecond(), report.items.len(), parts.len());
    let (context, start) = (place.context(&heading), place.start());
    let part = |(at, files): (usize, &[PathBuf])| {
        let mut paths = String::new();
        for file in files {
            let path = std::path::absolute(file).ok()?;
            let path = path.strip_prefix(&place.folder).unwrap_or(&path).to_str()?;
            paths.extend([if path.is_empty() { "." } else { path }, "\0"]);
        }
        // What changed after this check began may not be what it read.
        let seal = seal(&context, (at, &paths), start, |it| project.cache.has_settled(it))?;
        Some(
            [&seal[..], &u32::try_from(paths.len()).ok()?.to_le_bytes(), paths.as_bytes()].concat(),
        )
    };
    let parts = files.par_chunks(PATHS_A_PART).enumerate().map(part).collect::<Option<Vec<_>>>()?;
    let file = place.file();
    fs::create_dir_all(file.parent()?).ok()?;
    fs::write(file, [heading.as_bytes(), b"\n", &parts.concat()].concat()).ok()
}
