//! The part of `sync` that follows an item to where another installer took it from.

use std::sync::Arc;

use super::plan::{Planner, Why};
use crate::content::{Node, Snapshot};
use crate::engine::project::Project;
use crate::engine::sources::{item_files, whereabouts};
use crate::gate::Observation;
use crate::lock::Upstream;
use crate::lock::source::{Location, locate};
use crate::lock::{InstallerSource, Item, Source};
use crate::model::code::Code;
use crate::model::error::Result;
use crate::model::report::{Finding, Severity};
use crate::remote::Fetched;
use crate::util::paths;

/// Installers also copy from plain folders, and from ones that only one machine has.
pub fn can_follow(project: &Project, installed: &InstallerSource) -> bool {
    let Location::Folder(folder) = locate(&installed.url) else { return true };
    [".git", "objects"].iter().any(|part| project.folder().join(folder).join(part).exists())
}

/// Which of the skills called `name` was installed. With several, only their bytes can tell.
fn installed_skill<'s>(
    snapshot: &'s Snapshot,
    then: Option<&Snapshot>,
    name: &str,
    is_installed: impl Fn(&Node) -> bool,
) -> Result<&'s Node, String> {
    let namesakes = whereabouts::skills_named(snapshot, name);
    if let Some(exact) = namesakes.iter().find(|it| is_installed(it)) {
        return Ok(exact);
    }
    let earlier = then.map(|it| whereabouts::skills_named(it, name)).unwrap_or_default();
    let found = match (earlier.iter().find(|it| is_installed(it)), &namesakes[..]) {
        (Some(was), _) => namesakes.iter().find(|it| it.path == was.path),
        (None, [only]) if earlier.len() <= 1 => Some(only),
        (None, [_, ..]) => {
            let places = whereabouts::elsewhere(&namesakes);
            return Err(format!("has had several of its name, and none with these files{places}"));
        }
        (None, []) => None,
    };
    found.copied().ok_or_else(|| format!("does not have it{}", whereabouts::elsewhere(&namesakes)))
}

impl Planner<'_> {
    /// Returns whether it changed the entry, or proposed to.
    pub(crate) fn against_lead(
        &mut self,
        seen: &Observation,
        item: &Item,
        installed: &InstallerSource,
        fetched: Option<&Result<Fetched>>,
    ) -> Result<bool> {
        let id = &seen.id;
        let mut give_up = |code, severity, why: String| {
            let finding =
                Finding::new(code, id, format!("{id} is not compared with its source: {why}"));
            self.plan.outcome.findings.push(finding.about(id).graded(severity));
            Ok(false)
        };
        let Some(fetched) = fetched else {
            return give_up(
                Code::NotChecked,
                Severity::Note,
                format!("{} is not a git repository here", installed.url),
            );
        };
        let fetched = fetched.as_ref().map_err(Clone::clone)?;
        let (snapshot, commit) =
            match item_files::upstream_at(fetched, &installed.url, &installed.reference) {
                Ok(found) => found,
                Err(error) => return give_up(Code::UpstreamGone, Severity::Warning, error.message),
            };
        let then = installed.commit.and_then(|it| Snapshot::of_commit(&fetched.store, it, "").ok());
        let is_installed = |node: &Node| {
            installed.tree.is_some_and(|it| node.tree_id() == Some(it))
                || item_files::upstream_pin(node, id, item.pin.object.kind())
                    .is_ok_and(|(pin, _)| pin.content == item.pin.content)
        };
        let name = paths::file_name(id);
        let node = match &installed.path {
            Some(path) => snapshot.follow(path)?.0.map_or_else(
                || {
                    // Only the very same files show that a skill has moved.
                    let namesakes = whereabouts::skills_named(&snapshot, name);
                    let moved = namesakes.iter().copied().find(|it| is_installed(it));
                    moved.ok_or_else(|| {
                        format!("does not have it{}", whereabouts::elsewhere(&namesakes))
                    })
                },
                Ok,
            ),
            None if seen.is_skill => installed_skill(&snapshot, then.as_ref(), name, is_installed),
            None => {
                return give_up(
                    Code::NotChecked,
                    Severity::Note,
                    format!("{} made it out of another file", installed.installer),
                );
            }
        };
        let node = match node {
            Ok(node) => node,
            Err(why) => {
                let why = format!("{} {why}", installed.url);
                return give_up(Code::UpstreamGone, Severity::Warning, why);
            }
        };
        if let Some(ours) = self.inventory.snapshot.get(id)?
            && let Err(error) = whereabouts::check_same_skill(ours, node, &installed.url)
        {
            return give_up(Code::UpstreamGone, Severity::Warning, error.message);
        }
        let (pin, _) = item_files::upstream_pin(node, id, item.pin.object.kind())?;
        let source = Source {
            url: installed.url.clone(),
            reference: installed.reference.clone(),
            commit,
            path: node.path.clone(),
            patched: false,
        };
        let tracked = item.with_files_from(Some(Upstream::Git(source)));
        if pin == item.pin {
            self.plan.lock.items.insert(id.clone(), tracked);
            self.plan.outcome.did(
                "recorded",
                id,
                format_args!("its commit, {}", crate::model::digest::short(commit)),
            );
            return Ok(seen.pin() == Some(&pin));
        }
        let installed = installed.tree.or_else(|| {
            then.as_ref()?.get(&node.path).ok()?.and_then(|it| it.tree_id().or(it.blob_id()))
        });
        if pin.content == item.pin.content
            || (installed.is_some() && installed == node.tree_id().or(node.blob_id()))
        {
            return Ok(false);
        }
        let severity = if self.is_asked_for(id) { Severity::Error } else { Severity::Warning };
        if let Some(revoked) = item_files::revoked(&self.plan.lock, node, id, &pin)? {
            self.refuse_upstream(id, revoked);
            return Ok(false);
        }
        // Nothing tells the installer's edits from a person's, so only what git holds is replaced.
        if seen.pin() != Some(&pin)
            && (seen.pin() != Some(&item.pin)
                || !item_files::is_in_git(self.inventory.project, item))
        {
            let mut finding = Finding::new(
                Code::LocalEdits,
                id,
                format!(
                    "{id} differs from its source, and stays until its files are pinned and committed"
                ),
            );
            finding.advise("pin and commit it, then run `git trust sync --update`");
            self.plan.outcome.findings.push(finding.about(id).graded(severity));
            return Ok(false);
        }
        self.propose(seen, Item { pin, reason: None, ..tracked }, Why::Newer(Arc::new(snapshot)));
        Ok(true)
    }
}
