//! `anchor`: an item's manifest and BOM, named in an ERC-8004 registry. No other command reads a chain.

pub mod claims;
mod documents;
mod node;
pub mod prepare;
pub mod send;
pub mod status;
pub mod verify;

pub use crate::anchor::validation::Claim;
use crate::engine::observe::inventory::{self, Inventory};
use crate::engine::project::Project;
use crate::lock::{Anchor, LockFile};
pub use crate::model::chain::values::{Address, AgentId, address, agent_id, chain_id};
use crate::model::error::{Error, Result};
use crate::model::item_id::ItemId;
pub use node::Sender;

/// The anchor of the item at `typed`. That item may be gone.
fn named(inventory: &Inventory<'_>, file: &LockFile, typed: &str) -> Result<(String, Anchor)> {
    let anchors = &file.lock.anchors;
    let id = inventory::resolve(inventory, file, typed).or_else(|error| {
        let is_meant = |id: &&String| *id == typed || ItemId::guess(id).name() == typed;
        match Vec::from_iter(anchors.keys().filter(is_meant))[..] {
            [only] => Ok(only.clone()),
            _ => Err(error),
        }
    })?;
    let anchor = anchors.get(&id).cloned().ok_or_else(|| {
        Error::usage(format!("{id} has no anchor"), run(inventory.project, "prepare", &id))
    })?;
    Ok((id, anchor))
}

/// A remedy.
fn run(project: &Project, action: &str, id: &str) -> String {
    format!("run `git trust anchor {action} {}`", project.word(id))
}
