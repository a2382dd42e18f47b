//! Caches a clean answer as a receipt, with the stamp of every path that was read for it.
//! While none of them changes, the next answer costs no more than looking at those stamps.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::Query;
use crate::content::Stamp;
use crate::engine::observe::inventory::Inventory;
use crate::lock::Lock;
use crate::model::digest::ContentHash;
use crate::model::files::{LOCK_FILE, SIGNATURE_FILES};
use crate::model::report::{Report, Signature};

/// The answer must be as clean at the end of this time as it is now.
pub const LIFETIME: SignedDuration = SignedDuration::from_hours(12);
const VARIABLES: &[&str] = &["GIT_", "HOME", "XDG_CONFIG_HOME", "CLAUDE_CONFIG_DIR"];

/// Git sets these for `git trust`, and nothing here reads them.
const UNREAD: &[&str] = &["GIT_EXEC_PATH", "GIT_PREFIX"];

#[derive(Serialize, Deserialize)]
struct Receipt {
    issued: Timestamp,
    files: Vec<PathBuf>,
    /// Stands for the question, the environment, the stamps and the rest of this receipt.
    seal: String,
    items: Vec<String>,
}

/// Where the receipt for `query` belongs, found without opening the repository.
fn location(directory: &Path, query: &Query, is_strict: bool) -> Option<(PathBuf, PathBuf)> {
    let directory = directory.canonicalize().ok()?;
    let folder = directory.ancestors().find(|it| it.join(LOCK_FILE).symlink_metadata().is_ok())?;
    let dot_git = folder.ancestors().map(|it| it.join(".git")).find(|it| it.exists())?;
    let git_dir = match fs::read_to_string(&dot_git) {
        Ok(text) => dot_git
            .with_file_name("")
            .join(text.strip_prefix("gitdir: ")?.trim_end())
            .canonicalize()
            .ok()?,
        Err(_) => dot_git,
    };
    let name =
        ContentHash::of(format!("{directory:?} {folder:?} {query:?} {is_strict}").as_bytes()).hex();
    Some((git_dir.join("trust"), Path::new("receipts").join(name)))
}

impl Receipt {
    /// `None` if a file cannot be stamped, or `is_fit` says no.
    fn seal(&self, name: &Path, is_fit: impl Fn(&Stamp) -> bool) -> Option<String> {
        let settings = std::env::vars_os().filter(|(name, _)| {
            VARIABLES.iter().any(|it| name.as_encoded_bytes().starts_with(it.as_bytes()))
                && !UNREAD.iter().any(|it| name == it)
        });
        let mut input = format!(
            "{} {name:?} {} {:?} {:?}",
            env!("CARGO_PKG_VERSION"),
            self.issued,
            self.items,
            BTreeSet::from_iter(settings)
        )
        .into_bytes();
        for file in &self.files {
            input.extend(file.as_os_str().as_encoded_bytes().iter().chain(&[0]));
            let own = fs::symlink_metadata(file).ok();
            let target =
                own.as_ref().filter(|it| it.is_symlink()).and_then(|_| fs::metadata(file).ok());
            for metadata in own.iter().chain(&target) {
                Stamp::of(metadata).filter(&is_fit)?.append_to(&mut input);
            }
        }
        Some(ContentHash::of(&input).hex())
    }
}

/// The items that passed, if nothing has changed since.
pub fn redeem(
    directory: &Path,
    query: &Query,
    is_strict: bool,
    now: Timestamp,
) -> Option<Vec<String>> {
    let (state, name) = location(directory, query, is_strict)?;
    let receipt: Receipt = serde_json::from_slice(&fs::read(state.join(&name)).ok()?).ok()?;
    let is_current =
        (SignedDuration::ZERO..=LIFETIME).contains(&now.duration_since(receipt.issued));
    (is_current && receipt.seal(&name, |_| true)? == receipt.seal).then_some(receipt.items)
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
    let (project, (state, name)) = (inventory.project, location(directory, query, is_strict)?);
    project.store.state_dir().filter(|it| *it == state)?;
    let files = BTreeSet::from_iter(
        inventory
            .snapshot
            .reads()
            .into_iter()
            .chain(others)
            .chain(project.store.setting_files())
            .chain(std::env::current_exe().ok()),
    );
    let folder = project.folder();
    // A receipt is filed under the nearest lock.
    directory
        .canonicalize()
        .ok()?
        .ancestors()
        .find(|it| it.join(LOCK_FILE).exists())
        .filter(|it| *it == folder)?;

    for item in &report.items {
        let found = inventory.locate(&item.id).ok()??;
        let is_signed = SIGNATURE_FILES.iter().any(|it| !matches!(found.node.child(it), Ok(None)));
        // A new link anywhere could bring it under a key.
        if is_signed && !lock.keys.is_empty() && item.signature == Signature::None {
            return None;
        }
    }
    let items = report.items.iter().map(|it| it.id.clone()).collect();
    let mut receipt =
        Receipt { issued: project.now, files: Vec::from_iter(files), seal: String::new(), items };
    // What changed after this check began may not be what it read.
    receipt.seal = receipt.seal(&name, |stamp| project.cache.has_settled(stamp))?;
    let file = state.join(name);
    fs::create_dir_all(file.parent()?).ok()?;
    fs::write(file, serde_json::to_vec(&receipt).ok()?).ok()
}
