//! Blocks a content hash, a package or a source for good.

use std::collections::HashSet;
use std::path::Path;

use crate::content::{Shape, Snapshot, Target};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::Outcome;
use crate::engine::project::{from_lock, read_lock};
use crate::engine::verdict::effects;
use crate::engine::write::transaction::Transaction;
use crate::gate::State;
use crate::lock::address::SourcePattern;
use crate::lock::{Lock, Name, Reason, Revocation, Revoker};
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::package::pattern::PackagePattern;

pub enum Subject {
    /// An item, a hash or a package.
    Typed(String),
    Source(String),
}

pub fn revoke(
    directory: &Path,
    subject: &Subject,
    reason: Reason,
    details: Option<String>,
) -> Result<Outcome> {
    let transaction = Transaction::open(directory)?;
    let revocation = Revocation {
        source: Revoker::Local,
        issuer: None,
        import: None,
        reason: reason.to_string(),
        details,
    };
    let name = match subject {
        Subject::Typed(typed) if typed.starts_with("pkg:") => {
            PackagePattern::parse(typed).map(Name::Package)
        }
        Subject::Typed(typed) => return revoke_bytes(transaction, typed, revocation),
        Subject::Source(typed) => {
            // An owner on GitHub is no folder here, whatever follows it.
            let is_owner = typed
                .strip_suffix("/*")
                .is_some_and(|it| !it.contains('/') && !it.starts_with('.'));
            let address =
                if is_owner { typed.clone() } else { from_lock(&transaction.project, typed) };
            SourcePattern::parse(&address).map(Name::Source)
        }
    };
    let name = name.map_err(|why| Error::usage(why, "`git trust revoke -h` has examples"))?;
    revoke_name(transaction, name, revocation)
}

fn revoke_name(
    mut transaction: Transaction,
    name: Name,
    revocation: Revocation,
) -> Result<Outcome> {
    let (before, mut outcome) = (transaction.file.clone(), Outcome::default());
    let (mut lock, reason) = (before.lock.clone(), revocation.reason.clone());
    lock.require_format_2("revoke a package or a source")?;
    if !lock.revoke_name(name.clone(), revocation) {
        outcome.hints.push(format!("{name} is revoked already."));
        return Ok(outcome);
    }
    transaction.save(&lock)?;
    outcome.did("revoked", name, reason);
    effects::report(&transaction.project, &before, &transaction.file, &mut outcome)?;
    Ok(outcome)
}

/// `subject` is an item or a hash.
fn revoke_bytes(
    mut transaction: Transaction,
    subject: &str,
    revocation: Revocation,
) -> Result<Outcome> {
    let (project, mut lock) = (&transaction.project, transaction.file.lock.clone());
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let hash = if subject.starts_with("sha256:") {
        ContentHash::parse(&subject.to_ascii_lowercase()).ok_or_else(|| {
            Error::usage(
                format!("{subject} is not a content hash"),
                "give `sha256:` and 64 hex digits, as `git trust show` prints",
            )
        })?
    } else {
        let id = crate::engine::observe::inventory::through_links(
            &inventory,
            project.locked_id(&lock, subject)?,
        )?;
        // Revoking a link's text would block nothing that an agent loads.
        let id =
            snapshot.follow(&id).ok().and_then(|(end, _)| end).map_or(id, |end| end.path.clone());
        let pinned = lock.items.get(&id).map(|item| item.pin.content);
        let is_item = pinned.is_some() || inventory.discovery.found.contains_key(&id);
        match (pinned, inventory.measure(&lock, &id).state) {
            _ if !is_item => {
                return Err(Error::usage(
                    format!("{subject} is not an item"),
                    "name an item that `git trust list` shows, or a hash from `git trust hash`",
                ));
            }
            (Some(pinned), State::Present { pin, .. }) if pin.content != pinned => {
                return Err(Error::usage(
                    format!("{id} differs from its pin, so it has two hashes"),
                    format!(
                        "revoke {pinned} for the pinned bytes, or {} for those on disk",
                        pin.content
                    ),
                ));
            }
            (Some(pinned), _) => pinned,
            (None, State::Present { pin, .. }) => pin.content,
            (None, State::Faulty(error)) => return Err(error),
            (None, _) => return Err(Error::usage(format!("{subject} is gone"), "name its hash")),
        }
    };

    let (mut outcome, reason) = (Outcome::default(), revocation.reason.clone());
    if let Some(unsigned) =
        without_signature(&inventory, &lock, hash).filter(|it| lock.revoke(*it, revocation.clone()))
    {
        outcome.did("revoked", unsigned, "the same files under any signature");
    }
    if lock.revoke(hash, revocation) {
        outcome.did("revoked", hash, reason);
    } else {
        outcome.hints.push(format!("{hash} is revoked already."));
    }
    for seen in observe(&inventory, &lock, inventory.ids(&lock), Needs::BASIC)?
        .iter()
        .filter(|seen| seen.pin().is_some_and(|pin| pin.content == hash))
    {
        outcome.hints.push(format!(
            "{} has these bytes, and fails `git trust verify` until it is removed or replaced.",
            seen.id
        ));
    }
    transaction.save(&lock)?;
    Ok(outcome)
}

/// The hash that a signed folder with this `hash` has without its signature, if the folder is here
/// or was pinned in a recent commit.
fn without_signature(
    inventory: &Inventory<'_>,
    lock: &Lock,
    hash: ContentHash,
) -> Option<ContentHash> {
    const MAX_COMMITS: usize = 500;
    let (project, measurer) = (inventory.project, inventory.project.measurer(lock));
    let of = |snapshot: &Snapshot, id: &str| {
        let node = snapshot.get(id).ok()??;
        measurer
            .measure(node)
            .ok()
            .filter(|it| node.shape == Shape::Folder && it.pin.content == hash)?;
        measurer
            .parts(node)
            .ok()?
            .1
            .into_iter()
            .find_map(|(path, hash)| path.is_empty().then_some(hash))
    };
    let mut locks_read = HashSet::new();
    let in_commit = |commit| {
        let snapshot = Snapshot::of_commit(&project.store, commit, &project.prefix).ok()?;
        snapshot.get(LOCK_FILE).ok()??.blob_id().filter(|blob| locks_read.insert(*blob))?;
        let then = read_lock(&snapshot, LOCK_FILE).ok()??.lock;
        then.items
            .iter()
            .filter(|(_, item)| item.pin.content == hash)
            .find_map(|(id, _)| of(&snapshot, id))
    };
    let here = inventory.ids(lock).into_iter().find_map(|id| of(inventory.snapshot, id));
    here.or_else(|| {
        project.store.history(project.store.head(), MAX_COMMITS).into_iter().find_map(in_commit)
    })
}
