//! The part of `sync` that compares an item with its registry's current manifest.

use super::plan::{Planner, Why};
use crate::engine::sources::item_files;
use crate::engine::sources::registry::acquire::Offer;
use crate::engine::sources::registry::client::Current;
use crate::engine::sources::registry::source::attestation;
use crate::engine::write::incoming;
use crate::gate::install::Gated;
use crate::gate::{Observation, State};
use crate::lock::{Item, Origin, Source};
use crate::model::code::Code;
use crate::model::error::Result;
use crate::model::report::{Finding, Severity};
use crate::remote::Fetched;

impl Planner<'_> {
    /// Returns whether it proposed the registry's version.
    pub(crate) fn against_registry(
        &mut self,
        seen: &Observation,
        item: &Item,
        origin: &Origin,
        current: &Current,
    ) -> Result<bool> {
        let (id, registry) = (seen.id.as_str(), origin.registry.as_str());
        let word = self.inventory.project.word(id);
        let is_asked_for = self.is_asked_for(id);
        let warn = |code, message: String| {
            Finding::new(code, id, message).about(id).graded(Severity::Warning)
        };
        let Some(entry) = current.manifest.entry(&origin.entry) else {
            self.plan.outcome.findings.push(warn(
                Code::UpstreamGone,
                format!(
                    "registry {registry} no longer lists {}, so {id} gets no more updates",
                    origin.entry
                ),
            ));
            return Ok(false);
        };
        let offer = Offer { registry, current, entry, id };
        let is_same = offer.hash()? == item.pin.content;
        if is_same && offer.tier() < origin.tier {
            self.plan.outcome.findings.push(warn(
                Code::TierLowered,
                format!(
                    "registry {registry} now lists {id} as {}; its stored evidence proves {}",
                    offer.tier(),
                    origin.tier
                ),
            ));
        }
        // For the same bytes, only `--update` replaces evidence, and only with better.
        let is_better = offer.tier() > origin.tier
            || (offer.tier() == origin.tier && origin.former.is_some())
            || matches!(seen.proof(), Some(Err(_)));
        if is_same && !(is_asked_for && is_better) {
            return Ok(false);
        }

        let severity = if is_asked_for { Severity::Error } else { Severity::Warning };
        let is_here = seen.pin().is_some_and(|pin| Some(pin.content) == entry.hash());
        if !is_here && seen.pin() != Some(&item.pin) && !matches!(seen.state, State::Absent) {
            self.stop_at_local_edits(seen, false, severity);
            return Ok(false);
        }
        let client = self.client;
        let obstacles = offer.obstacles(&self.plan.lock)?;
        let (acquired, gated) = match obstacles.first() {
            _ if is_asked_for && !self.manner.is_dry => {
                match incoming::admit(client, &mut self.plan.lock, &offer, &mut self.plan.outcome)?
                {
                    Some(admitted) => admitted,
                    None => return Ok(false),
                }
            }
            None if self.manner.is_dry || self.manner.asks => {
                (client.acquire(&self.plan.lock, &offer)?, Gated::Proceed)
            }
            obstacle => {
                let caveat = obstacle
                    .map(|(_, finding)| format!(", with this finding:  {}", finding.message))
                    .unwrap_or_default();
                let mut finding = warn(
                    Code::UpstreamNewer,
                    format!("{id} has another version in registry {registry}{caveat}"),
                );
                if obstacle.is_none_or(|(gated, _)| gated.is_question()) {
                    finding.suggest("take it", format!("git trust sync --update {word}"));
                }
                self.plan.outcome.findings.push(finding);
                return Ok(false);
            }
        };
        if let Some(revocation) = acquired.located.revocation.clone() {
            self.plan.lock.revoke(acquired.item.pin.content, revocation);
        }
        let node = item_files::upstream_node(&acquired.located.snapshot, &acquired.located.source)?;
        if let Some(revoked) = item_files::revoked(&self.plan.lock, node, id, &acquired.item.pin)?
            .filter(|_| acquired.item.acknowledged.is_none())
        {
            self.plan.outcome.findings.push(revoked.graded(severity));
            return Ok(false);
        }
        let updated =
            Item { reason: item.reason.clone().filter(|_| is_same), ..acquired.item.clone() };
        let manifest_date = crate::engine::sources::registry::client::date_of(&current.manifest);
        self.propose(
            seen,
            updated,
            Why::Registry { acquired: Box::new(acquired), gated, manifest_date },
        );
        Ok(true)
    }

    /// Tests the locked commit, and records what the publisher has revoked on its own branch.
    /// The registry relays such revocations too, so a source that is down is only a warning.
    pub(crate) fn against_publisher(
        &mut self,
        id: &str,
        item: &Item,
        source: &Source,
        fetched: &Result<Fetched>,
    ) {
        let attested = fetched.as_ref().map_err(Clone::clone).and_then(|fetched| {
            if let Err(error) = self.vendored(id, item, source, fetched) {
                self.plan.outcome.failed(id, &error);
            }
            attestation(fetched, &source.url)
        });
        match attested.map(|attestation| attestation.revocation(item.pin.content, &source.url)) {
            Ok(revocation) => {
                if revocation
                    .is_some_and(|revocation| self.plan.lock.revoke(item.pin.content, revocation))
                {
                    self.plan.outcome.did(
                        "revoked",
                        item.pin.content,
                        format_args!("by the publisher, in {}", source.url),
                    );
                }
            }
            Err(error) => {
                self.plan.outcome.findings.push(Finding::of_error(&error).graded(Severity::Warning))
            }
        }
    }

    /// Offers a person the chance to keep an item that its publisher has withdrawn.
    pub(crate) fn offer_acknowledgement(&mut self, seen: &Observation, item: &Item) {
        let hash = item.pin.content;
        let is_open = self.plan.lock.revoked.get(&hash).is_some_and(|it| !it.blocks())
            && item.acknowledged != Some(hash);
        if is_open && self.manner.asks {
            self.propose(seen, Item { acknowledged: Some(hash), ..item.clone() }, Why::Withdrawn);
        }
    }
}
