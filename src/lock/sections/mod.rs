//! The sections of a lock. Each has one module, which implements [`Rules`] for its field of [`Lock`].

pub mod advisory;
pub mod anchor;
pub mod audit;
pub mod import;
pub mod item;
pub mod key;
pub mod overrides;
pub mod package;
pub mod plugin;
pub mod policy;
pub mod registry;
pub mod reviewer;
pub mod revoked;
pub mod runtime;
mod snapshot;
#[cfg(test)]
pub mod testing;
pub mod tools;

use std::collections::BTreeMap;

use super::change::{ChangedKey, Effect};
use super::facts::{Facts, Tables};
use super::fields::{Fields, Parsed};
use super::three_way::{Bases, Merger};
use super::{
    AdvisoryKey, Anchor, Audit, Import, Items, Key, Override, Policy, Recorded, Registry, Reviewer,
    Revocations, RuntimeEntry, TableKey,
};
use crate::model::digest::ContentHash;
use crate::model::error::Error;
use crate::model::format::Format;
use crate::util::words::word_enum;

/// What a lock says, apart from how it is written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lock {
    pub format: Format,
    /// The one in force: the stricter of `[policy]` and those that it follows.
    pub policy: Policy,
    pub registries: BTreeMap<String, Registry>,
    pub keys: BTreeMap<String, Key>,
    pub imports: BTreeMap<String, Import>,
    pub items: Items,
    /// By package URL.
    pub packages: BTreeMap<String, package::Package>,
    /// By a server's id.
    pub tools: BTreeMap<String, tools::Tools>,
    /// By `NAME@MARKETPLACE`.
    pub plugins: BTreeMap<String, plugin::Plugin>,
    pub runtime: BTreeMap<String, RuntimeEntry>,
    pub advisories: BTreeMap<AdvisoryKey, Recorded>,
    /// By an advisory's id.
    pub overrides: BTreeMap<String, Override>,
    pub reviewers: BTreeMap<String, Reviewer>,
    /// The reviewer policies that this repository has had, each with the day on which it was kept.
    pub snapshots: BTreeMap<ContentHash, jiff::civil::Date>,
    pub audits: BTreeMap<String, Audit>,
    /// By an item's id. An anchor stays when its item is removed, since the on-chain agent does.
    pub anchors: BTreeMap<String, Anchor>,
    pub revoked: Revocations,
}

impl Lock {
    /// `purpose` is what cannot be done otherwise, such as "follow a policy".
    pub fn require_format_2(&self, purpose: &str) -> Result<(), Error> {
        if self.format > Format::One {
            return Ok(());
        }
        Err(Error::usage(
            format!("only a lock of format 2 can {purpose}"),
            "run `git trust upgrade`",
        ))
    }

    /// The first thing that it does, and that a lock of format 1 cannot.
    pub(super) fn needs_format_2(&self) -> Option<&'static str> {
        Some(match () {
            () if self.imports.values().any(|it| it.is_followed) => "follow a policy",
            () if self.freezes() => "have `require-frozen`, `min-age`, packages, tools or plugins",
            () if self.policy.limits != Default::default() => {
                "have an allow-list, `approve-gains` or `forbid-exceptions`"
            }
            () if !self.revoked.names.is_empty() => "revoke a package or a source",
            () if self.items.exceptions().any(|it| !it.names.is_empty()) => {
                "make an exception for a host, a package or a source"
            }
            () => return None,
        })
    }
}

/// Only the policy in force and the imports that make it up, for a lock that another one follows.
pub fn parse_for_follower(top: &mut Fields<'_>) -> Parsed<Policy> {
    let (policy, imports) = (Rules::parse(top, "policy")?, Rules::parse(top, "import")?);
    let mut lock = Lock { imports, ..Lock::default() };
    lock.set_policy(policy);
    Ok(lock.policy.shared())
}

/// How one section is read, written, compared and merged.
trait Rules: Sized {
    /// Reads the section named `header` from the top of the lock. It may be absent.
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self>;

    /// The name of each table, with its facts in the order that they are written.
    fn tables(&self) -> impl Iterator<Item = (String, Facts)>;

    /// What a change to one key does to the gate. List only what is safe and let the rest loosen,
    /// so that a key which nobody has classified needs approval.
    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect;

    /// The merge driver's result for `[base, ours, theirs]`. `merger` collects the conflicts.
    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self;

    /// Adds to a branch's section what its base will impose once the branch is merged.
    /// By default, that is nothing.
    fn as_merged(&mut self, _bases: &Bases<'_, Self>) {}
}

/// Declares [`Section`], and the functions that apply each section's [`Rules`] to a whole lock.
macro_rules! sections {
    ($($variant:ident = $header:literal in $field:ident,)+) => {
        word_enum! {
            /// The sections of a lock, in the order that they are written.
            Section {
                $($variant = $header,)+
            }
        }

        impl Lock {
            pub fn tables(&self) -> Tables {
                let tables = std::iter::empty()$(.chain(
                    self.$field
                        .tables()
                        .map(|(name, facts)| (TableKey { section: Section::$variant, name }, facts)),
                ))+;
                tables.collect()
            }
        }

        pub fn parse(format: Format, top: &mut Fields<'_>) -> Parsed<Lock> {
            let mut lock = Lock { format, $($field: Rules::parse(top, $header)?,)+ };
            lock.apply_floors();
            Ok(lock)
        }

        pub fn effect(section: Section, change: &ChangedKey<'_>) -> Effect {
            match section {
                $(Section::$variant => {
                    Rules::effect(&change.old.$field, &change.new.$field, change)
                })+
            }
        }

        pub fn merge(format: Format, sides: [&Lock; 3], merger: &mut Merger) -> Lock {
            let mut lock =
                Lock { format, $($field: Rules::merge(sides.map(|it| &it.$field), merger),)+ };
            lock.apply_floors();
            lock
        }

        pub fn as_merged(head: &mut Lock, bases: &Bases<'_, Lock>) {
            $(head.$field.as_merged(&bases.map(|it| &it.$field));)+
            head.apply_floors();
        }
    };
}

sections! {
    Policy = "policy" in policy,
    Registry = "registry" in registries,
    Key = "key" in keys,
    Import = "import" in imports,
    Item = "item" in items,
    Package = "package" in packages,
    Tools = "tools" in tools,
    Plugin = "plugin" in plugins,
    Runtime = "runtime" in runtime,
    Advisory = "advisory" in advisories,
    Override = "override" in overrides,
    Reviewer = "reviewer" in reviewers,
    Snapshot = "snapshot" in snapshots,
    Audit = "audit" in audits,
    Anchor = "anchor" in anchors,
    Revoked = "revoked" in revoked,
}
