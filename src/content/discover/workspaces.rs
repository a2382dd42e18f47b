//! The packages of a workspace that a package manager runs a script in.

use std::collections::HashSet;
use std::rc::Rc;

use super::reached::{Follower, Source};
use crate::content::Node;
use crate::content::reach::packages::{MANIFEST, PNPM_WORKSPACE, Package};
use crate::syntax::shell::ALL_INSTALLED;
use crate::util::paths;

/// For looking at one package of a workspace.
const PACKAGE_COST: usize = 8 << 10;

fn has(folder: &Node, name: &str) -> bool {
    matches!(folder.child(name), Ok(Some(_)))
}

impl<'s> Follower<'s, '_> {
    /// The folders of the packages that `filters` pick when `runner` starts in `folder`, or else `folder`.
    pub(super) fn task_folders<'f>(
        &mut self,
        source: &Source<'s>,
        runner: &str,
        folder: &'f str,
        filters: &[String],
    ) -> Vec<&'f str>
    where
        's: 'f,
    {
        if filters.is_empty() {
            return vec![folder];
        }
        let is_install = filters.iter().any(|it| it == ALL_INSTALLED);
        let mut folders =
            Vec::from_iter((is_install || filters.iter().any(|it| it == ".")).then_some(folder));
        for member in self.workspace(source, runner, folder, is_install) {
            let is_picked = |it: Rc<Package>| it.is_picked(&member.path, filters);
            if is_install || self.package(source, member).is_some_and(is_picked) {
                folders.push(&member.path);
            }
        }
        folders
    }

    /// Each is read once. `None` once the limit is reached.
    fn package(&mut self, source: &Source<'s>, folder: &'s Node) -> Option<Rc<Package>> {
        for name in [MANIFEST, PNPM_WORKSPACE] {
            self.probe(source, paths::join(&folder.path, name));
        }
        self.spend(PACKAGE_COST);
        (self.left() > 0).then_some(())?;
        let package = self.packages.entry(&folder.path);
        Some(package.or_insert_with(|| Rc::new(Package::read(folder))).clone())
    }

    /// The packages of each workspace that a command in `folder` may act on.
    fn workspace(
        &mut self,
        source: &Source<'s>,
        runner: &str,
        folder: &str,
        is_install: bool,
    ) -> Vec<&'s Node> {
        let snapshot = self.walk.snapshot;
        let upwards = [folder].into_iter().chain(paths::ancestors(folder));
        let upwards = upwards.chain((!folder.is_empty()).then_some(""));
        let upwards = Vec::from_iter(upwards.filter_map(|it| snapshot.get(it).ok()?));
        let nearest = upwards.iter().find(|it| has(it, MANIFEST));
        let mut found = Vec::new();
        for top in upwards.iter().copied() {
            let Some(package) = self.package(source, top).filter(|it| !it.members.is_empty())
            else {
                continue;
            };
            let members = self.members(source, top, &package.members);
            // A package outside the members is a project of its own, except to pnpm.
            let is_inside = nearest.is_none_or(|own| members.iter().any(|it| it.path == own.path))
                || (runner == "pnpm" && has(top, PNPM_WORKSPACE));
            if is_inside || (!is_install && found.is_empty()) {
                found.extend(members);
            }
        }
        match upwards.last() {
            Some(root) if found.is_empty() && !is_install => {
                self.members(source, root, &["**".to_owned()])
            }
            _ => found,
        }
    }

    /// The folders of `top`'s own package and of those that fit `patterns`.
    fn members(
        &mut self,
        source: &Source<'s>,
        top: &'s Node,
        patterns: &[String],
    ) -> Vec<&'s Node> {
        let snapshot = self.walk.snapshot;
        let mut pending = vec![(top, [patterns, &[String::new()]].concat())];
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        while let Some((head, patterns)) = pending.pop() {
            for pattern in &patterns {
                let below = pattern.trim_start_matches("../");
                let start = paths::normalize(&head.path, &pattern[..pattern.len() - below.len()]);
                let Some(start) = start.and_then(|it| snapshot.get(&it).ok()?) else { continue };
                for manifest in self.matches(source, start, &paths::join(below, MANIFEST)) {
                    let is_installed = manifest.path.split('/').any(|it| it == "node_modules");
                    if !is_installed
                        && seen.insert(&manifest.path)
                        && let Ok(Some(member)) = snapshot.get(paths::parent(&manifest.path))
                        && let Some(package) = self.package(source, member)
                    {
                        found.push(member);
                        // In Yarn, a member may have members of its own.
                        if member.path != top.path && !package.members.is_empty() {
                            pending.push((member, package.members.clone()));
                        }
                    }
                }
            }
        }
        found
    }
}
