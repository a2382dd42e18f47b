//! Blocks a content hash for good.

use std::path::Path;

use super::outcome::Outcome;
use super::session::Session;
use super::survey::Survey;
use crate::content::Target;
use crate::digest::ContentHash;
use crate::error::{Error, Result};
use crate::gate::State;
use crate::lock::{Reason, Revocation, Revoker};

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
        let id = super::pin::through_links(&survey, project.id_in(&lock, subject)?)?;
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
    if lock.revoke(
        hash,
        Revocation {
            source: Revoker::Local,
            issuer: None,
            import: None,
            reason: reason.to_string(),
            details,
        },
    ) {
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
