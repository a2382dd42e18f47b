//! Holds an installed npm tree against what its packages themselves depend on.
//!
//! npm takes a lock's word for each package's dependencies, and a pull request can write the lock.
//! The `package.json` in each tarball is covered by that tarball's digest.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use super::install::Installation;
use super::npm::read_json;
use crate::installers::tree::Member;
use crate::installers::tree::npm::DEPENDENCY_KEYS;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::scan::launch::{Manager, unversioned};

/// The member that Node loads for `name` from the package in the folder `from`.
fn loaded<'t>(
    installed: &BTreeMap<&str, &'t Member>,
    from: &str,
    name: &str,
) -> Option<&'t Member> {
    let above = from.rmatch_indices("/node_modules/").map(|(at, _)| &from[..at]);
    let nested = [from].into_iter().chain(above).map(|it| format!("{it}/node_modules/{name}"));
    let mut places = nested.chain([format!("node_modules/{name}")]);
    places.find_map(|it| installed.get(it.as_str()).copied())
}

/// Whether `member` is the package that a dependency on `name` at `wanted` means.
fn is_meant(member: &Member, name: &str, wanted: &str) -> bool {
    let meant = Manager::Npm.spec(wanted.strip_prefix("npm:").unwrap_or(name));
    meant.is_some_and(|it| unversioned(&it.package.purl) == unversioned(&member.purl))
}

/// Refuses a package that stands in for another, and removes those that nothing depends on.
///
/// npm itself leaves such packages behind when it skips one that is for another platform.
pub(super) fn keep_only(job: &Installation<'_>) -> Result<()> {
    let present = job.frozen.stored.tree.members.iter();
    let present = present.filter(|it| job.folder.join(&it.folder).is_dir());
    let installed = BTreeMap::from_iter(present.map(|it| (it.folder.as_str(), it)));
    let (mut reached, mut stand_ins) = (BTreeSet::new(), BTreeMap::new());
    let mut unread = vec![""];
    while let Some(from) = unread.pop() {
        let manifest = read_json(&job.folder.join(from).join("package.json"));
        let needs = DEPENDENCY_KEYS.iter().filter_map(|it| manifest[*it].as_object()).flatten();
        for (name, wanted) in needs {
            let Some(member) = loaded(&installed, from, name) else { continue };
            if !is_meant(member, name, wanted.as_str().unwrap_or_default()) {
                stand_ins.insert(member.folder.as_str(), name.clone());
            } else if reached.insert(member.folder.as_str()) {
                unread.push(member.folder.as_str());
            }
        }
    }
    // A bundled package is part of the tarball that holds it.
    let fetched = installed.values().filter(|it| it.integrity.is_some());
    for member in fetched.rev().filter(|it| !reached.contains(it.folder.as_str())) {
        if let Some(name) = stand_ins.get(member.folder.as_str()) {
            let message = format!(
                "the stored tree puts {} in the place of {name}, so none of it was run",
                member.purl
            );
            return Err(Error::new(Code::FrozenInvalid, message)
                .with_remedy("`git trust sync --update ITEM` resolves the tree again"));
        }
        let folder = job.folder.join(&member.folder);
        fs::remove_dir_all(&folder).map_err(|cause| Error::write(&folder, cause))?;
    }
    Ok(())
}
