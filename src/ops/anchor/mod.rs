//! `anchor`: an item's manifest and BOM, named in an ERC-8004 registry. No other command reads a chain.

pub mod claims;
mod documents;
mod node;
pub mod prepare;
pub mod send;
pub mod status;
pub mod verify;

pub use self::node::Sender;
use super::bom::name_of;
use super::look;
use super::project::Project;
use super::survey::Survey;
pub use crate::anchor::validation::Claim;
pub use crate::anchor::values::{Address, AgentId, address, agent_id, chain_id};
use crate::error::{Error, Result};
use crate::lock::{Anchor, LockFile};

/// The anchor of the item at `typed`. That item may be gone.
fn named(survey: &Survey<'_>, file: &LockFile, typed: &str) -> Result<(String, Anchor)> {
    let anchors = &file.lock.anchors;
    let id = look::resolve(survey, file, typed).or_else(|error| {
        let is_meant = |id: &&String| *id == typed || name_of(id) == typed;
        match Vec::from_iter(anchors.keys().filter(is_meant))[..] {
            [only] => Ok(only.clone()),
            _ => Err(error),
        }
    })?;
    let anchor = anchors.get(&id).cloned().ok_or_else(|| {
        Error::usage(format!("{id} has no anchor"), run(survey.project, "prepare", &id))
    })?;
    Ok((id, anchor))
}

/// A remedy.
fn run(project: &Project, action: &str, id: &str) -> String {
    format!("run `git trust anchor {action} {}`", project.word(id))
}
