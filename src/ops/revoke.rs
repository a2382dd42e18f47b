//! Blocks a content hash for good.

use std::collections::HashSet;
use std::path::Path;

use super::outcome::Outcome;
use super::project::read_lock;
use super::session::Session;
use super::survey::Survey;
use crate::content::{Shape, Snapshot, Target};
use crate::digest::ContentHash;
use crate::error::{Error, Result};
use crate::gate::State;
use crate::lock::{FILE_NAME, Lock, Reason, Revocation, Revoker};

/// `subject` is an item or a hash.
pub fn revoke(
    directory: &Path,
    subject: &str,
    reason: Reason,
    details: Option<String>,
) -> Result<Outcome> {
    let mut session = Session::open(directory)?;
    let (project, mut lock) = (&session.project, session.file.lock.clone());
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let survey = Survey::of(project, &snapshot);
    let hash = if subject.starts_with("sha256:") {
        ContentHash::parse(&subject.to_ascii_lowercase()).ok_or_else(|| {
            Error::usage(
                format!("{subject} is not a content hash"),
                "give `sha256:` and 64 hex digits, as `git trust show` prints",
            )
        })?
    } else {
        let id = super::pin::through_links(&survey, project.locked_id(&lock, subject)?)?;
        // Revoking a link's text would block nothing that an agent loads.
        let id =
            snapshot.follow(&id).ok().and_then(|(end, _)| end).map_or(id, |end| end.path.clone());
        let pinned = lock.items.get(&id).map(|item| item.pin.content);
        let is_item = pinned.is_some() || survey.discovery.found.contains_key(&id);
        match (pinned, survey.observe(&lock, &id).state) {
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

    let mut outcome = Outcome::default();
    let revocation = Revocation {
        source: Revoker::Local,
        issuer: None,
        import: None,
        reason: reason.to_string(),
        details,
    };
    if let Some(unsigned) =
        without_signature(&survey, &lock, hash).filter(|it| lock.revoke(*it, revocation.clone()))
    {
        outcome.did("revoked", unsigned, "the same files under any signature");
    }
    if lock.revoke(hash, revocation) {
        outcome.did("revoked", hash, reason);
    } else {
        outcome.hints.push(format!("{hash} is revoked already."));
    }
    for seen in survey
        .observe_all(&lock, &survey.ids(&lock))
        .iter()
        .filter(|seen| seen.pin().is_some_and(|pin| pin.content == hash))
    {
        outcome.hints.push(format!(
            "{} has these bytes, and fails `git trust verify` until it is removed or replaced.",
            seen.id
        ));
    }
    session.save(&lock)?;
    Ok(outcome)
}

/// The hash that a signed folder with this `hash` has without its signature, if the folder is here
/// or was pinned in a recent commit.
fn without_signature(survey: &Survey<'_>, lock: &Lock, hash: ContentHash) -> Option<ContentHash> {
    const MAX_COMMITS: usize = 500;
    let (project, measurer) = (survey.project, survey.project.measurer(lock));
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
        snapshot.get(FILE_NAME).ok()??.blob_id().filter(|blob| locks_read.insert(*blob))?;
        let then = read_lock(&snapshot, FILE_NAME).ok()??.lock;
        then.items
            .iter()
            .filter(|(_, item)| item.pin.content == hash)
            .find_map(|(id, _)| of(&snapshot, id))
    };
    let here = survey.ids(lock).into_iter().find_map(|id| of(survey.snapshot, id));
    here.or_else(|| {
        project.store.history(project.store.head(), MAX_COMMITS).into_iter().find_map(in_commit)
    })
}
