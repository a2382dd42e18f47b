//! Where other installers say that they took items from: `skills`, APM and `gh skill`.
//!
//! What they wrote is a claim. It gives an item an upstream to track and vouches for nothing.

mod apm;
mod claims;
mod collation;
mod files;
mod gh;
mod model;
mod place;
mod skills;
pub mod tree;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use crate::content::discover::Discovery;
use crate::content::{Node, Shape, Snapshot};
use crate::model::item::Kind;
pub use claims::{Claims, has_record_inside};
pub use model::{Doubt, Origin, Origins, Tool, Unused, Verdict};
pub use place::Place;

/// A folder in which an installer may have been run, and the items that belong to it.
struct Project<'s> {
    snapshot: &'s Snapshot,
    folder: &'s str,
    /// Files and folders alone: no installer records an origin for a link or a config's entry.
    items: Vec<(Kind, &'s Node)>,
}

impl Project<'_> {
    fn skills(&self) -> impl Iterator<Item = &Node> {
        self.items.iter().filter(|(kind, _)| *kind == Kind::Skill).map(|(_, node)| *node)
    }
}

/// Never fails: whatever cannot be used is listed, and costs only its own entries.
pub fn read(snapshot: &Snapshot, discovery: &Discovery<'_>) -> Origins {
    let mut by_folder = BTreeMap::from([("", Vec::new())]);
    for found in discovery.found.values() {
        if found.entry.is_none() && found.node.shape != Shape::Link {
            let items = by_folder.entry(project_folder(&found.node.path)).or_default();
            items.push((found.kind, found.node));
        }
    }
    let mut origins = Origins::default();
    for (folder, items) in by_folder {
        let project = Project { snapshot, folder, items };
        skills::read(&project, &mut origins);
        apm::read(&project, &mut origins);
        // Last, since frontmatter travels with a skill when another tool copies it on.
        gh::read(&project, &mut origins);
    }
    origins
}

/// The folder that holds the agent's own, such as `.claude`, on the way to `path`.
fn project_folder(path: &str) -> &str {
    path.find("/.").filter(|_| !path.starts_with('.')).map_or("", |end| &path[..end])
}
