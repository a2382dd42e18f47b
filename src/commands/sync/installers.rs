//! The part of `sync` that follows an item to where another installer took it from.

use std::sync::Arc;

use super::plan::{Planner, Why};
use crate::content::{Node, Shape, Snapshot, discover, stated};
use crate::engine::project::Project;
use crate::engine::sources::item_files;
use crate::gate::Observation;
use crate::lock::Upstream;
use crate::lock::source::{Location, locate};
use crate::lock::{InstallerSource, Item, Source};
use crate::model::code::Code;
use crate::model::error::Result;
use crate::model::item::Kind;
use crate::model::report::{Finding, Severity};
use crate::remote::Fetched;
use crate::util::paths;

const MAX_DEPTH: usize = 6;

/// Installers also copy from plain folders, and from ones that only one machine has.
pub fn can_follow(project: &Project, installed: &InstallerSource) -> bool {
    let Location::Folder(folder) = locate(&installed.url) else { return true };
    [".git", "objects"].iter().any(|part| project.folder().join(folder).join(part).exists())
}

/// The folder of the skill that an installer would have called `name`.
fn skill_named<'s>(folder: &'s Node, name: &str, depth: usize) -> Option<&'s Node> {
    if discover::kind_of(folder) == Kind::Skill {
        let is_stated =
            stated::name(folder).is_some_and(|it| it.replace(' ', "-").eq_ignore_ascii_case(name));
        return (folder.name() == name || is_stated).then_some(folder);
    }
    let inner = folder
        .children()
        .ok()?
        .iter()
        .take(5000)
        .filter(|node| node.shape == Shape::Folder && depth < MAX_DEPTH);
    inner.into_iter().find_map(|node| skill_named(node, name, depth + 1))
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
        let node = match &installed.path {
            Some(path) => snapshot.get(path)?,
            None if seen.is_skill => skill_named(&snapshot.root, paths::file_name(id), 0),
            None => {
                return give_up(
                    Code::NotChecked,
                    Severity::Note,
                    format!("{} made it out of another file", installed.installer),
                );
            }
        };
        let Some(node) = node else {
            return give_up(
                Code::UpstreamGone,
                Severity::Warning,
                format!("{} does not have it", installed.url),
            );
        };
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
        let then = installed.commit.and_then(|it| Snapshot::of_commit(&fetched.store, it, "").ok());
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
