//! The part of `sync` that compares an item with the git repository that it came from.

use std::sync::Arc;

use super::plan::{Planner, Why, followed};
use crate::content::Snapshot;
use crate::engine::sources::upstreams::source_mismatch;
use crate::engine::sources::{item_files, whereabouts};
use crate::gate::{Observation, State};
use crate::lock::Upstream;
use crate::lock::{Item, Source};
use crate::model::code::Code;
use crate::model::digest::Pin;
use crate::model::error::Result;
use crate::model::report::{Finding, Severity};
use crate::remote::Fetched;
use crate::util::paths;

impl Planner<'_> {
    /// The commit that `reference` names, and what the item's path holds there.
    fn at(
        &self,
        fetched: &Fetched,
        id: &str,
        item: &Item,
        source: &Source,
        reference: &str,
    ) -> Result<(Source, Arc<Snapshot>, Pin)> {
        let (snapshot, commit) = self.upstreams.at(fetched, &source.url, reference)?;
        let mut source = Source { commit, patched: false, ..source.clone() };
        let node = whereabouts::find(&snapshot, &source, paths::file_name(&source.path))?;
        source.path.clone_from(&node.path);
        let pin = item_files::upstream_pin(node, id, item.pin.object.kind());
        let (pin, _) = pin.map_err(|error| item_files::blame(&source, error))?;
        Ok((source, snapshot, pin))
    }

    /// What the locked commit holds, which must be the pin unless that was patched.
    pub(crate) fn vendored(
        &mut self,
        id: &str,
        item: &Item,
        source: &Source,
        fetched: &Fetched,
    ) -> Result<Option<Pin>> {
        let commit = source.commit.to_string();
        match self.at(fetched, id, item, source, &commit) {
            Ok((.., vendored)) if source.patched || vendored == item.pin => Ok(Some(vendored)),
            _ if fetched.commit(&commit).is_some() => Err(source_mismatch(id, source)),
            _ => {
                let message =
                    format!("{} does not have the commit that the lock names for {id}", source.url);
                let mut finding = Finding::new(Code::SourceMismatch, id, message).about(id);
                finding.advise("its history was rewritten, or the entry was edited; see `git log -p trust.lock`");
                self.plan.outcome.findings.push(finding.graded(Severity::Warning));
                Ok(None)
            }
        }
    }

    /// Returns whether it proposed the upstream's version.
    pub(crate) fn against_upstream(
        &mut self,
        seen: &Observation,
        item: &Item,
        source: &Source,
        fetched: &Fetched,
    ) -> Result<bool> {
        let id = &seen.id;
        let (new_source, snapshot, pin) = self.at(fetched, id, item, source, &followed(source))?;
        let is_here = seen.pin() == Some(&pin);
        if pin == item.pin && !source.patched {
            return Ok(false);
        }
        if self
            .vendored(id, item, source, fetched)?
            .is_some_and(|vendored| source.patched && !is_here && vendored == pin)
        {
            return Ok(false);
        }
        let severity = if self.is_asked_for(id) { Severity::Error } else { Severity::Warning };
        let node = item_files::upstream_node(&snapshot, &new_source)?;
        if let Some(mut revoked) = item_files::revoked(&self.plan.lock, node, id, &pin)? {
            revoked.message.insert_str(0, "the upstream version of ");
            self.plan.outcome.findings.push(revoked.graded(severity));
            return Ok(false);
        }
        let is_untouched = !source.patched
            && (seen.pin() == Some(&item.pin) || matches!(seen.state, State::Absent));
        if !is_here && !is_untouched {
            self.stop_at_local_edits(seen, source.patched, severity);
            return Ok(false);
        }
        if let Some(ours) = self.inventory.snapshot.get(id)? {
            whereabouts::check_same_skill(ours, node, &source.url)?;
        }
        let updated = Item {
            pin,
            acknowledged: None,
            reason: None,
            ..item.with_files_from(Some(Upstream::Git(new_source)))
        };
        self.propose(seen, updated, if is_here { Why::AlreadyNewer } else { Why::Newer(snapshot) });
        Ok(true)
    }
}
