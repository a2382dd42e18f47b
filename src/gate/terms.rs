//! The lock, the policies and the flags that content is judged under.

use super::{Observation, item};
use crate::lock::{Item, Lock, UnknownPolicy};
use crate::model::capability::Capability;
use crate::model::digest::ContentHash;
use crate::model::format::Format;
use crate::model::item::Tier;
use crate::model::report::{Finding, Severity};
use crate::scan::Overlay;
use crate::util::paths;

#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub lock: &'a Lock,
    /// More locks whose policy must hold too.
    pub policies: &'a [&'a Lock],
    /// Only [`super::judge`] and [`Self::need_scan`] read it.
    pub is_strict: bool,
    /// A maintainer has approved what the change loosens.
    pub is_approved: bool,
    /// It is what an agent would load now, and not what a commit holds.
    pub is_live: bool,
    /// The lock before the change that is judged.
    pub base: Option<&'a Lock>,
    /// Revocations from a lock above, which a format 1 lock is only warned of.
    pub lenient_revocations: &'a [ContentHash],
    pub overlays: &'a [Overlay],
}

impl<'a> Terms<'a> {
    pub fn of(lock: &'a Lock) -> Self {
        Self {
            lock,
            policies: &[],
            is_strict: false,
            is_approved: false,
            is_live: false,
            base: None,
            lenient_revocations: &[],
            overlays: &[],
        }
    }

    pub fn live(lock: &'a Lock) -> Self {
        Self { is_live: true, ..Self::of(lock) }
    }

    /// Whether the item must be scanned, because the lock's record of it may not hold.
    pub fn need_scan(&self, seen: &Observation) -> bool {
        if self.lock.items.watched.contains_key(&seen.id) {
            return self.is_strict || self.bear_on_own_content();
        }
        let Some(item) = self.lock.items.get(&seen.id) else {
            let is_exempt = seen.is_optional
                || seen.is_covered(self.lock)
                || (self.owns(&seen.id, &seen.path) && !self.bear_on_own_content());
            return !is_exempt
                && (!seen.is_personal || self.denied().next().is_some() || self.rest_on_names());
        };
        fn record(item: &Item) -> impl PartialEq {
            let found = (&item.capabilities, &item.packages, &item.access, &item.versions.current);
            (&item.pin, found, &item.exception)
        }
        let is_new = |base: &Lock| {
            base.items.get(&seen.id).is_none_or(|old| record(old) != record(item))
                || !base.policy.deny.is_superset(&self.lock.policy.deny)
                || !base.policy.requirements.include(&self.lock.policy.requirements)
        };
        let overlays = self.overlays.iter().filter(|it| paths::is_within(&it.item, &seen.id));
        let raised = overlays.flat_map(Overlay::raised);
        let is_raised = self.lock.format > Format::One
            && raised.into_iter().any(|(it, _)| !item.capabilities.contains(&it));
        self.is_strict
            || is_raised
            || self.need_scan_for_names(item)
            || seen.pin() != Some(&item.pin)
            || self.base.is_some_and(is_new)
    }

    /// Whether a verdict can hang on what an item is able to do.
    pub fn rest_on_capabilities(&self) -> bool {
        let mut policies = self.policies.iter().chain([&self.lock]).map(|lock| &lock.policy);
        policies.any(|it| !it.deny.is_empty() || !it.requirements.is_empty())
    }

    /// Whether there is a rule that content with no pin could break.
    pub fn bear_on_own_content(&self) -> bool {
        self.rest_on_capabilities()
            || self.rest_on_names()
            || [self.lock].into_iter().chain(self.base).any(|it| !it.advisories.is_empty())
    }

    /// Whether content with no pin could be revoked or break a rule, and so may not go unread.
    pub fn must_read_own_content(&self) -> bool {
        !self.lock.revoked.is_empty() || self.bear_on_own_content()
    }

    /// Whether a router could reach a denied capability in an item that passes by itself. The lock
    /// does not record what a router reaches, so its pin does not settle that.
    pub fn need_routes(&self) -> bool {
        let mut exceptions = self.lock.items.exceptions();
        self.lock.format > Format::One
            && exceptions.any(|it| self.denied().any(|denied| it.allowed.contains(&denied)))
    }

    /// For a rule that release 0.1.0 did not have, so that it only warns a format 1 lock.
    pub fn since_format_2(&self, finding: Finding) -> Finding {
        if self.lock.format > Format::One || finding.severity != Severity::Error {
            return finding;
        }
        let message = format!("{}; this fails once the lock has format 2", finding.message);
        Finding { message, ..finding.graded(Severity::Warning) }
    }

    pub fn unknown(&self) -> UnknownPolicy {
        self.policies
            .iter()
            .map(|lock| lock.policy.unknown)
            .fold(self.lock.policy.unknown, Ord::min)
    }

    pub(super) fn min_tier(&self) -> Tier {
        self.policies
            .iter()
            .map(|lock| lock.policy.min_tier)
            .fold(self.lock.policy.min_tier, Ord::max)
    }

    pub(super) fn requires_signatures(&self) -> bool {
        self.policies.iter().chain([&self.lock]).any(|lock| lock.policy.require_signatures)
    }

    pub fn denied(&self) -> impl Iterator<Item = Capability> {
        self.policies.iter().chain([&self.lock]).flat_map(|lock| lock.policy.deny.iter().copied())
    }

    pub fn owns(&self, id: &str, path: &str) -> bool {
        self.policies.iter().chain([&self.lock]).all(|lock| lock.policy.owns(id, path))
    }

    /// What to say if these bytes are revoked: an error, unless that was acknowledged for `id`.
    pub fn revoked(&self, id: &str, path: &str, hash: &ContentHash) -> Option<Finding> {
        let revocation = self.lock.revoked.get(hash)?;
        let mut finding = item::revoked(id, path, revocation);
        if !revocation.blocks()
            && self.lock.items.get(id).is_some_and(|item| item.acknowledged == Some(*hash))
        {
            finding.message += "; this was acknowledged";
            return Some(finding.graded(Severity::Warning));
        }
        Some(if self.lenient_revocations.contains(hash) {
            self.since_format_2(finding)
        } else {
            finding
        })
    }

    pub fn revoked_part(&self, id: &str, (part, hash): &(String, ContentHash)) -> Option<Finding> {
        let path = paths::join(id, part);
        self.revoked(&path, &path, hash).map(|finding| finding.about(id))
    }

    /// The finding that stops what was seen from being trusted, if it or a part of it is revoked.
    pub fn revoked_in(&self, seen: &Observation) -> Option<Finding> {
        if seen.pin().is_some() && !seen.revoked_part.is_asked() {
            return Some(item::not_looked_up(seen, "revoked files"));
        }
        let whole = seen.pin().and_then(|pin| self.revoked(&seen.id, &seen.path, &pin.content));
        let part =
            seen.revoked_part.known().and_then(|part| self.revoked_part(&seen.id, part.as_ref()?));
        whole.into_iter().chain(part).min_by_key(|finding| finding.exit)
    }
}
