//! The keys of `[policy]` that limit what items may reach: allow-lists, gains and exceptions.

use std::collections::BTreeSet;
use std::fmt::Display;

use crate::lock::address::SourcePattern;
use crate::lock::facts::{Fact, Facts, present};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::Merger;
use crate::model::host::HostPattern;
use crate::model::package::pattern::PackagePattern;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    pub hosts: AllowList<HostPattern>,
    pub packages: AllowList<PackagePattern>,
    pub sources: AllowList<SourcePattern>,
    /// Under `--base`, a gain needs approval even when the lock records it.
    pub approve_gains: bool,
    /// No item's `allow` counts.
    pub forbid_exceptions: bool,
}

/// With no list anything is allowed, and with an empty one nothing is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AllowList<P>(Option<BTreeSet<P>>);

impl<P> Default for AllowList<P> {
    fn default() -> Self {
        Self(None)
    }
}

/// Of two patterns that match one thing, one covers the other. So two lists have an exact intersection.
pub trait Pattern: Clone + Ord + Display {
    fn read(text: &str) -> Result<Self, String>;

    fn holds(&self, other: &Self) -> bool;
}

impl Pattern for HostPattern {
    fn read(text: &str) -> Result<Self, String> {
        Self::parse(text)
    }

    fn holds(&self, other: &Self) -> bool {
        self.covers(other)
    }
}

impl Pattern for PackagePattern {
    fn read(text: &str) -> Result<Self, String> {
        match Self::parse(text)? {
            it if it.is_range() => Err(format!("`{text}` has a range; name one version, or none")),
            it => Ok(it),
        }
    }

    fn holds(&self, other: &Self) -> bool {
        self.covers(other)
    }
}

impl Pattern for SourcePattern {
    fn read(text: &str) -> Result<Self, String> {
        Self::parse(text)
    }

    fn holds(&self, other: &Self) -> bool {
        self.covers(other)
    }
}

impl<P: Pattern> AllowList<P> {
    pub fn is_set(&self) -> bool {
        self.0.is_some()
    }

    pub fn allows(&self, matches: impl Fn(&P) -> bool) -> bool {
        self.0.as_ref().is_none_or(|all| all.iter().any(matches))
    }

    /// Whether it allows all that `other` does.
    fn includes(&self, other: &Self) -> bool {
        let allows = |pattern: &P| self.allows(|it| it.holds(pattern));
        other.0.as_ref().map_or(!self.is_set(), |all| all.iter().all(allows))
    }

    /// What both allow. That is `other`, as it is written, if this list takes nothing from it.
    fn and(&self, other: &Self) -> Self {
        if self.includes(other) {
            return other.clone();
        }
        let both = [(self, other), (other, self)].into_iter().flat_map(|(one, other)| {
            one.0.iter().flatten().filter(|pattern| other.allows(|it| it.holds(pattern)))
        });
        Self(Some(both.cloned().collect()))
    }

    fn fact(&self) -> Option<Fact> {
        Some(Fact::List(self.0.as_ref()?.iter().map(P::to_string).collect()))
    }

    fn parse(fields: &mut Fields<'_>, key: &'static str) -> Parsed<Self> {
        let all = fields.list_of(key, P::read)?;
        Ok(Self(fields.has(key).then_some(all)))
    }
}

impl Limits {
    pub fn has_a_list(&self) -> bool {
        self.hosts.is_set() || self.packages.is_set() || self.sources.is_set()
    }

    pub(super) fn parse(fields: &mut Fields<'_>) -> Parsed<Self> {
        Ok(Self {
            hosts: AllowList::parse(fields, "allow-hosts")?,
            packages: AllowList::parse(fields, "allow-packages")?,
            sources: AllowList::parse(fields, "allow-sources")?,
            approve_gains: fields.flag("approve-gains")?,
            forbid_exceptions: fields.flag("forbid-exceptions")?,
        })
    }

    pub(super) fn facts(&self) -> Facts {
        let Self { hosts, packages, sources, approve_gains, forbid_exceptions } = self;
        present([
            ("allow-hosts", hosts.fact()),
            ("allow-packages", packages.fact()),
            ("allow-sources", sources.fact()),
            ("approve-gains", approve_gains.then_some(Fact::Flag(true))),
            ("forbid-exceptions", forbid_exceptions.then_some(Fact::Flag(true))),
        ])
    }

    /// Whether `key` is one of these, and no weaker than in `old`.
    pub(super) fn tightens(&self, old: &Self, key: &str) -> bool {
        match key {
            "allow-hosts" => old.hosts.includes(&self.hosts),
            "allow-packages" => old.packages.includes(&self.packages),
            "allow-sources" => old.sources.includes(&self.sources),
            "approve-gains" => self.approve_gains,
            "forbid-exceptions" => self.forbid_exceptions,
            _ => false,
        }
    }

    pub(super) fn and(&self, other: &Self) -> Self {
        Self {
            hosts: self.hosts.and(&other.hosts),
            packages: self.packages.and(&other.packages),
            sources: self.sources.and(&other.sources),
            approve_gains: self.approve_gains || other.approve_gains,
            forbid_exceptions: self.forbid_exceptions || other.forbid_exceptions,
        }
    }

    pub(super) fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        Self {
            hosts: merger.pick("policy.allow-hosts", sides.map(|it| &it.hosts)).clone(),
            packages: merger.pick("policy.allow-packages", sides.map(|it| &it.packages)).clone(),
            sources: merger.pick("policy.allow-sources", sides.map(|it| &it.sources)).clone(),
            approve_gains: merger.pick("policy.approve-gains", sides.map(|it| it.approve_gains)),
            forbid_exceptions: merger
                .pick("policy.forbid-exceptions", sides.map(|it| it.forbid_exceptions)),
        }
    }
}
