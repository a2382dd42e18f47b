//! Finds what Claude Code has installed of a plugin.

use std::fs;
use std::path::{Path, PathBuf};

use super::search::{REPLACED_MARK, read_plugin_list, shown};
use crate::content::agents::{home, marketplace};
use crate::content::{Node, Snapshot, Store, Target, hash_without};
use crate::gate::plugin::Installed;
use crate::model::digest::ContentHash;
use crate::model::error::Result;

/// What Claude Code keeps in a copy for itself.
const MARKS: [&str; 2] = [".in_use", REPLACED_MARK];
/// It installs a plugin's dependencies there.
const DEPENDENCIES: &str = "node_modules";

/// Each copy of `NAME@MARKETPLACE` that may load in `project`. It adds every path that it looked at to `reads`.
pub fn installed(
    id: &str,
    frozen: Option<&ContentHash>,
    project: &Path,
    reads: &mut Vec<PathBuf>,
) -> Vec<Installed> {
    let (Some(top), Some((name, market))) = (home::plugin_folder(), id.split_once('@')) else {
        return Vec::new();
    };
    let (list, versions) =
        (top.join("installed_plugins.json"), top.join("cache").join(market).join(name));
    reads.extend([list.clone(), versions.clone()]);
    let listed = match list.exists().then(|| read_plugin_list(&list)).transpose() {
        Ok(all) => all.and_then(|mut it| it.remove(id)).unwrap_or_default(),
        Err(error) => return vec![Installed::Files { path: shown(&list), hashes: Err(error) }],
    };
    let is_here = |path: &PathBuf| {
        path.canonicalize().is_ok_and(|it| it.starts_with(project) || project.starts_with(it))
    };
    let (here, elsewhere): (Vec<_>, Vec<_>) =
        listed.into_iter().partition(|it| it.project_path.as_ref().is_none_or(is_here));
    let mut folders = Vec::from_iter(here.into_iter().map(|it| it.install_path));
    if folders.is_empty() {
        // With no entry for this project, it may take any copy that it has.
        let cached = Vec::from_iter(
            fs::read_dir(&versions).into_iter().flatten().flatten().map(|it| it.path()),
        );
        reads.extend(cached.iter().map(|it| it.join(REPLACED_MARK)));
        folders.extend(cached.into_iter().filter(|it| !it.join(REPLACED_MARK).exists()));
        folders.extend(elsewhere.into_iter().map(|it| it.install_path));
    }
    folders.sort();
    folders.dedup();
    reads.extend(folders.iter().cloned());
    folders.retain(|it| it.is_dir());
    let copy = |folder: &PathBuf| Installed::Files {
        path: shown(folder),
        hashes: hashes(folder, frozen, reads),
    };
    let mut all = Vec::from_iter(folders.iter().map(copy));

    let catalogue = top.join("marketplaces").join(market).join(marketplace::CATALOGUE);
    let listing = || {
        let folder =
            Snapshot::open(&Store::plain(catalogue.parent()?), &Target::WorkTree, "").ok()?;
        let json = marketplace::read(folder.get("marketplace.json").ok()??)?;
        let entries = json["plugins"].as_array()?.iter().filter(|it| it["name"] == name);
        Some(Vec::from_iter(entries.map(marketplace::digest)))
    };
    let digests = listing().filter(|_| !all.is_empty()).unwrap_or_default();
    all.extend(
        digests.into_iter().map(|digest| Installed::Listing { path: shown(&catalogue), digest }),
    );
    reads.push(catalogue);
    all
}

/// The hash of a copy, less what its agent has added.
pub(super) fn as_published(copy: &Node) -> Result<ContentHash> {
    hash_without(copy, &[MARKS[0], MARKS[1], DEPENDENCIES])
}

/// Without its dependencies, and if that is not `frozen`, with them: a plugin may bring its own.
fn hashes(
    folder: &Path,
    frozen: Option<&ContentHash>,
    reads: &mut Vec<PathBuf>,
) -> Result<Vec<ContentHash>> {
    let snapshot = Snapshot::open(&Store::plain(folder), &Target::WorkTree, "")?;
    snapshot.record_reads();
    let mut hashes = vec![as_published(&snapshot.root)?];
    if frozen.is_some_and(|it| *it != hashes[0]) && folder.join(DEPENDENCIES).exists() {
        hashes.push(hash_without(&snapshot.root, &MARKS)?);
    }
    reads.extend(snapshot.reads());
    Ok(hashes)
}
