//! A followed policy is a floor: for each key, the stricter value applies.
//!
//! [`Lock::policy`] is the result, so every rule obeys a followed policy without knowing of it.

use super::{AdvisoryPolicy, Policy, Requirements, leniency};
use crate::lock::Lock;
use crate::lock::facts::{Fact, Facts, fact};

impl Policy {
    /// The stricter of the two in each key, with this one's local keys. Every field is named, so
    /// a new key does not compile until it says what stricter means.
    pub fn and(&self, floor: &Self) -> Self {
        let (ours, theirs) = (&self.advisories, &floor.advisories);
        let (required, also) = (&self.requirements, &floor.requirements);
        Self {
            unknown: self.unknown.min(floor.unknown),
            min_tier: self.min_tier.max(floor.min_tier),
            require_signatures: self.require_signatures || floor.require_signatures,
            deny: &self.deny | &floor.deny,
            pin_on_first_use: self.pin_on_first_use || floor.pin_on_first_use,
            require_frozen: self.require_frozen || floor.require_frozen,
            min_age: self.min_age.max(floor.min_age),
            limits: self.limits.and(&floor.limits),
            advisories: AdvisoryPolicy {
                sources: &ours.sources | &theirs.sources,
                interval: ours.interval.min(theirs.interval),
                block: std::cmp::min_by_key(ours.block, theirs.block, |it| leniency(*it)),
                warn: std::cmp::min_by_key(ours.warn, theirs.warn, |it| leniency(*it)),
                folder: ours.folder.clone(),
            },
            requirements: Requirements {
                audit: &required.audit | &also.audit,
                stage_1: &required.stage_1 | &also.stage_1,
                stage_2: &required.stage_2 | &also.stage_2,
            },
            own: self.own.clone(),
            root: self.root,
            scanner: self.scanner,
            written: None,
        }
    }

    fn with_local_keys_of(&self, other: &Self) -> Self {
        Self {
            own: other.own.clone(),
            root: other.root,
            scanner: other.scanner,
            advisories: AdvisoryPolicy {
                folder: other.advisories.folder.clone(),
                ..self.advisories.clone()
            },
            written: None,
            ..self.clone()
        }
    }

    /// What `[policy]` itself says.
    pub fn local(&self) -> Self {
        self.written.as_deref().unwrap_or(self).with_local_keys_of(self)
    }

    /// What a follower takes from it.
    pub fn shared(&self) -> Self {
        self.with_local_keys_of(&Self::default())
    }

    pub fn shared_facts(&self) -> Facts {
        self.shared().facts().into_iter().filter(|(key, _)| *key != "own").collect()
    }

    /// The followed keys in which `other` asks for something that this policy does not.
    pub fn falls_short_of(&self, other: &Self) -> Vec<&'static str> {
        other.and(self).differs_from(self)
    }

    /// The followed keys that have another value in `other`.
    pub fn differs_from(&self, other: &Self) -> Vec<&'static str> {
        let (ours, theirs) = (self.shared_facts(), other.shared_facts());
        let only_theirs = theirs.iter().filter(|(key, _)| fact(&ours, key).is_none());
        let keys = ours.iter().chain(only_theirs).map(|(key, _)| *key);
        keys.filter(|key| fact(&ours, key) != fact(&theirs, key)).collect()
    }

    /// Its facts, with the defaults that a lock leaves out and that still stop or ask something.
    pub fn facts_in_force(&self) -> Facts {
        let (mut facts, default) = (self.facts(), AdvisoryPolicy::default());
        let word = |it: Option<_>| {
            Fact::Text(it.map_or("never", crate::util::words::Word::word).to_owned())
        };
        for (key, value) in [
            (
                "advisory-sources",
                Fact::List(default.sources.iter().map(|it| it.to_string()).collect()),
            ),
            ("block-severity", word(default.block)),
            ("warn-severity", word(default.warn)),
        ] {
            if fact(&facts, key).is_none() {
                facts.push((key, value));
            }
        }
        facts
    }
}

impl Lock {
    /// The name of each import whose policy is followed, and the copy of that policy.
    pub fn floors(&self) -> impl Iterator<Item = (&str, &Policy)> {
        self.imports
            .iter()
            .filter(|(_, it)| it.is_followed)
            .filter_map(|(name, it)| Some((&**name, &it.copy.as_ref()?.policy)))
    }

    /// Makes `local` this lock's `[policy]`, and puts it in force with the followed ones.
    pub fn set_policy(&mut self, local: Policy) {
        let written = self.floors().next().map(|_| Box::new(local.shared()));
        let in_force = self.floors().fold(local, |policy, (_, floor)| policy.and(floor));
        self.policy = Policy { written, ..in_force };
    }

    /// To be called when an import's copy has changed.
    pub fn apply_floors(&mut self) {
        self.set_policy(self.policy.local());
    }
}
