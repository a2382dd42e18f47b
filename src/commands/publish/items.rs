//! The items that a commit offers for publishing.

use super::{misconfigured, warning};
use crate::content::{Node, Shape, Snapshot};
use crate::engine::evidence::MAX_BYTES;
use crate::engine::sources::item_files;
use crate::moat;
use crate::moat::config::{PUBLISHER_FILE, PublisherConfig, TYPES};
use crate::model::digest::ContentHash;
use crate::model::error::Result;
use crate::model::report::Finding;
use crate::util::paths;

pub struct Offered {
    pub name: String,
    pub sort: &'static str,
    pub path: String,
    pub hash: ContentHash,
}

pub fn config(snapshot: &Snapshot) -> Result<PublisherConfig> {
    let Some(file) = snapshot.get(PUBLISHER_FILE)? else { return Ok(PublisherConfig::default()) };
    PublisherConfig::parse(&file.read(MAX_BYTES)?).map_err(|why| misconfigured(PUBLISHER_FILE, why))
}

/// What `config` lists, and what is in the conventional folders. What cannot be hashed is left out
/// with a warning.
pub fn offered(
    snapshot: &Snapshot,
    config: &PublisherConfig,
    warnings: &mut Vec<Finding>,
) -> Result<Vec<Offered>> {
    let mut places = Vec::new();
    for listed in &config.items {
        let (Some(sort), Some(path)) = (listed.sort(), listed.path()) else {
            let why = format!("the item `{}` has an unusable name, type or path", listed.name);
            return Err(misconfigured(PUBLISHER_FILE, why));
        };
        places.push((listed.name.clone(), sort, path));
    }
    for (folder, sort) in TYPES {
        for node in snapshot.get(folder)?.map(Node::children).transpose()?.unwrap_or_default() {
            if node.shape != Shape::File
                && !node.name().starts_with('.')
                && places.iter().all(|(.., path)| *path != node.path)
            {
                places.push((node.name().to_owned(), sort, node.path.clone()));
            }
        }
    }
    let offered = places.into_iter().filter_map(|(name, sort, path)| {
        let hash = hash(snapshot, &name, &path)
            .map_err(|why| warnings.push(warning(&path, format!("{path} is left out: {why}"))))
            .ok()?;
        Some(Offered { name, sort, path, hash })
    });
    Ok(offered.collect())
}

/// Refuses all that a client would refuse.
fn hash(snapshot: &Snapshot, name: &str, path: &str) -> Result<ContentHash, String> {
    let node = snapshot.get(path).map_err(|error| error.message)?;
    let node =
        node.filter(|node| node.shape == Shape::Folder).ok_or("it is not a committed folder")?;
    if !moat::is_plain_name(name) {
        return Err("its name cannot name a folder".to_owned());
    }
    if let Some(why) = moat::uncovered(node) {
        return Err(why);
    }
    item_files::upstream_pin(node, path, gix::hash::Kind::Sha1)
        .map(|(pin, _)| pin.content)
        .map_err(|error| error.message)
}

/// What a publisher may have meant to publish.
pub fn oversights(
    snapshot: &Snapshot,
    config: &PublisherConfig,
    offered: &[Offered],
) -> Result<Vec<Finding>> {
    let has_text = |folder: &Node| {
        let files = folder.children().unwrap_or_default().iter();
        files
            .chain(
                folder
                    .children()
                    .unwrap_or_default()
                    .iter()
                    .flat_map(|it| it.children().unwrap_or_default()),
            )
            .any(|node| paths::extension(&node.path).is_some_and(|it| it == "md"))
    };
    let mut found = Vec::new();
    for node in snapshot.root.children()? {
        let (name, is_taken) =
            (node.name(), offered.iter().any(|it| paths::touches(&it.path, &node.path)));
        if name == "moat.yml" {
            found.push(warning(name, format!("moat.yml is not read; move it to {PUBLISHER_FILE}")));
        } else if !is_taken && !name.starts_with('.') && name != "node_modules" && has_text(node) {
            let entry = format!("{{path: {name}, type: skill, name: {name}}}");
            found.push(warning(name, format!("{name}/ is not attested; if it is an item, list it in {PUBLISHER_FILE} as {entry}")));
        }
    }
    let in_moat = snapshot.get(".moat")?.map(Node::children).transpose()?.unwrap_or_default();
    let strays = in_moat.iter().filter(|node| {
        matches!(paths::extension(&node.path).as_deref(), Some("yml" | "yaml"))
            && !matches!(node.name(), "publisher.yml" | "registry.yml")
    });
    found.extend(strays.map(|node| {
        warning(&node.path, format!("{} is not a MOAT file, and is not read", node.path))
    }));
    let unknown = config.unknown.keys().filter(|key| *key != "schema_version");
    found
        .extend(unknown.map(|key| {
            warning(PUBLISHER_FILE, format!("`{key}` in {PUBLISHER_FILE} is not read"))
        }));
    Ok(found)
}
