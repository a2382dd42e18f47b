//! `[policy]`: what a team requires of all its items.

mod floor;
mod limits;

use std::collections::BTreeSet;

use jiff::SignedDuration;
use jiff::civil::Date;

pub use self::limits::Limits;
use super::Rules;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Fact, Facts, list, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::globs::{Patterns, folder_of};
use crate::lock::three_way::{Merger, changed_side};
use crate::lock::values::{content, not_blank, tier, time};
use crate::model::advisory::{Severity, Source};
use crate::model::capability::Capability;
use crate::model::digest::ContentHash;
use crate::model::item::{Level, Tier};
use crate::util::paths;
use crate::util::words::{Word, parse as word, word_enum};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Policy {
    pub unknown: UnknownPolicy,
    /// The floor for items that come from a registry.
    pub min_tier: Tier,
    /// Whether every skill and plugin that the team does not own must be signed.
    pub require_signatures: bool,
    pub own: Patterns,
    pub deny: BTreeSet<Capability>,
    /// An unknown item that is remembered is `pinned`, and not only `known`.
    pub pin_on_first_use: bool,
    /// Whether every server and hook must launch exact versions.
    pub require_frozen: bool,
    /// The least age, in days, of a version that is launched.
    pub min_age: u32,
    pub limits: Limits,
    pub advisories: AdvisoryPolicy,
    pub requirements: Requirements,
    pub root: Option<UpdatedRoot>,
    /// The version of the scanner that made the items' records. Absent means this program's.
    pub scanner: Option<u32>,
    /// What `[policy]` says of the followed keys, if the lock follows a policy. The fields above
    /// are then the result, and are changed through [`crate::lock::Lock::set_policy`].
    pub written: Option<Box<Policy>>,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            unknown: UnknownPolicy::Prompt,
            min_tier: Tier::Unsigned,
            require_signatures: false,
            own: Patterns::default(),
            deny: BTreeSet::new(),
            pin_on_first_use: false,
            require_frozen: false,
            min_age: 0,
            limits: Limits::default(),
            advisories: AdvisoryPolicy::default(),
            requirements: Requirements::default(),
            root: None,
            scanner: None,
            written: None,
        }
    }
}

impl Policy {
    /// The level at which an unknown item is remembered.
    pub fn first_use_level(&self) -> Level {
        if self.pin_on_first_use { Level::Pinned } else { Level::Known }
    }

    pub fn owns(&self, id: &str, path: &str) -> bool {
        self.own.matches(id, path)
    }

    /// Whether all that `pattern` matches is certainly owned already.
    pub fn owns_all_of(&self, pattern: &str) -> bool {
        let pattern = folder_of(pattern);
        self.own.any_for(&[pattern], |held| {
            let held = folder_of(held);
            let is_literal = !held.contains(['*', '?', '[', '\\']);
            held == pattern || (is_literal && paths::is_below(pattern, held))
        })
    }

    pub(in crate::lock) fn facts(&self) -> Facts {
        let Self {
            unknown,
            min_tier,
            require_signatures,
            own,
            deny,
            pin_on_first_use,
            require_frozen,
            min_age,
            advisories,
            requirements,
            root,
            scanner,
            limits,
            written: _,
        } = self;
        let facts = present([
            ("unknown", text(unknown)),
            ("pin-on-first-use", pin_on_first_use.then_some(Fact::Flag(true))),
            ("min-tier", text(min_tier)),
            ("require-signatures", require_signatures.then_some(Fact::Flag(true))),
            ("own", Some(Fact::List(own.to_vec()))),
            ("deny", list(deny)),
            ("require-frozen", require_frozen.then_some(Fact::Flag(true))),
            ("min-age", (*min_age > 0).then_some(Fact::Number(*min_age))),
            ("trusted-root", root.and_then(|root| text(root.digest))),
            ("trusted-root-refreshed", root.and_then(|root| text(root.refreshed))),
            ("scanner", scanner.and_then(text)),
        ]);
        [facts, limits.facts(), advisories.facts(), requirements.facts()].concat()
    }
}

word_enum! {
    /// What happens to content that the lock does not name, strictest first.
    UnknownPolicy {
        Block = "block",
        Prompt = "prompt",
        AllowOnce = "allow-once",
        AllowRemember = "allow-remember",
    }
}

/// The root that `root update` recorded, in place of the bundled one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UpdatedRoot {
    pub digest: ContentHash,
    pub refreshed: Date,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AdvisoryPolicy {
    /// The services that may be told which packages are in use.
    pub sources: BTreeSet<Source>,
    /// A folder of OSV records.
    pub folder: Option<String>,
    /// The least time between two questions about one package.
    pub interval: Option<SignedDuration>,
    /// The lowest severity that fails. `None` if no advisory fails.
    pub block: Option<Severity>,
    pub warn: Option<Severity>,
}

impl Default for AdvisoryPolicy {
    fn default() -> Self {
        Self {
            sources: [Source::Osv].into(),
            folder: None,
            interval: None,
            block: Some(Severity::Critical),
            warn: Some(Severity::High),
        }
    }
}

impl AdvisoryPolicy {
    /// Default values are left out.
    fn facts(&self) -> Facts {
        let (Self { sources, folder, interval, block, warn }, default) = (self, Self::default());
        let threshold = |it: &Option<_>, default| {
            (*it != default).then(|| Fact::Text(it.map_or("never", Word::word).to_owned()))
        };
        present([
            (
                "advisory-sources",
                (*sources != default.sources)
                    .then(|| list(sources).unwrap_or(Fact::List(Vec::new()))),
            ),
            ("advisory-folder", optional(folder)),
            ("advisory-interval", interval.and_then(|it| text(format_args!("{it:#}")))),
            ("block-severity", threshold(block, default.block)),
            ("warn-severity", threshold(warn, default.warn)),
        ])
    }
}

/// Orders thresholds strictest first.
pub fn leniency(threshold: Option<Severity>) -> (bool, Option<Severity>) {
    (threshold.is_none(), threshold)
}

/// For each requirement, the capabilities that bring an item under it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Requirements {
    pub audit: BTreeSet<Capability>,
    pub stage_1: BTreeSet<Capability>,
    pub stage_2: BTreeSet<Capability>,
}

impl Requirements {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn include(&self, other: &Self) -> bool {
        self.audit.is_superset(&other.audit)
            && self.stage_1.is_superset(&other.stage_1)
            && self.stage_2.is_superset(&other.stage_2)
    }

    pub fn bear_on(&self, capabilities: &BTreeSet<Capability>) -> bool {
        [&self.audit, &self.stage_1, &self.stage_2].iter().any(|it| !it.is_disjoint(capabilities))
    }

    fn facts(&self) -> Facts {
        let Self { audit, stage_1, stage_2 } = self;
        present([
            ("require-audit", list(audit)),
            ("require-stage-1", list(stage_1)),
            ("require-stage-2", list(stage_2)),
        ])
    }
}

pub(super) fn parse_policy(fields: &mut Fields<'_>) -> Parsed<Policy> {
    Ok(Policy {
        unknown: fields.optional("unknown", word)?.unwrap_or(Policy::default().unknown),
        min_tier: fields.optional("min-tier", tier)?.unwrap_or(Policy::default().min_tier),
        require_signatures: fields.flag("require-signatures")?,
        own: fields.list("own")?.into(),
        deny: fields.list_of("deny", word)?,
        pin_on_first_use: fields.flag("pin-on-first-use")?,
        require_frozen: fields.flag("require-frozen")?,
        min_age: fields.count("min-age")?,
        limits: Limits::parse(fields)?,
        written: None,
        advisories: parse_advisory_policy(fields)?,
        requirements: parse_requirements(fields)?,
        scanner: fields.optional("scanner", |it| {
            it.parse().map_err(|_| "expected a whole number".to_owned())
        })?,
        root: match fields.optional("trusted-root", content)? {
            Some(digest) => Some(UpdatedRoot {
                digest,
                refreshed: fields.required("trusted-root-refreshed", time)?,
            }),
            None => None,
        },
    })
}

fn parse_advisory_policy(fields: &mut Fields<'_>) -> Parsed<AdvisoryPolicy> {
    let service = |text: &str| {
        word(text)
            .ok()
            .filter(|it| *it != Source::Folder)
            .ok_or("expected any of: osv, github, nvd".to_owned())
    };
    let threshold = |text: &str| match Severity::from_word(text) {
        _ if text == "never" => Ok(None),
        Some(severity) if severity != Severity::Unknown => Ok(Some(severity)),
        _ => Err("expected one of: low, medium, high, critical, never".to_owned()),
    };
    let (default, sources) =
        (AdvisoryPolicy::default(), fields.list_of("advisory-sources", service)?);
    Ok(AdvisoryPolicy {
        sources: if fields.has("advisory-sources") { sources } else { default.sources },
        folder: fields.optional("advisory-folder", not_blank)?,
        interval: fields.optional("advisory-interval", time)?,
        block: fields.optional("block-severity", threshold)?.unwrap_or(default.block),
        warn: fields.optional("warn-severity", threshold)?.unwrap_or(default.warn),
    })
}

fn parse_requirements(fields: &mut Fields<'_>) -> Parsed<Requirements> {
    Ok(Requirements {
        audit: fields.list_of("require-audit", word)?,
        stage_1: fields.list_of("require-stage-1", word)?,
        stage_2: fields.list_of("require-stage-2", word)?,
    })
}

impl Rules for Policy {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        let Some(mut fields) = top.table(header)? else { return Ok(Self::default()) };
        parse_policy(&mut fields).and_then(|it| fields.finish(it))
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        std::iter::once((String::new(), self.local().facts()))
    }

    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let (old, new) = (&old.local(), &new.local());
        // `--base` compares both sides with one scanner, whichever the lock names.
        if change.key == "scanner" && (old.scanner.is_none() || new.scanner > old.scanner) {
            return Effect::Neutral;
        }
        Effect::tightens_if(match change.key {
            "version" => change.new.format > change.old.format,
            "unknown" => new.unknown < old.unknown,
            "own" => new.own.iter().all(|pattern| old.owns_all_of(pattern)),
            "min-tier" => new.min_tier > old.min_tier,
            "require-signatures" => new.require_signatures,
            "deny" => new.deny.is_superset(&old.deny),
            "pin-on-first-use" => new.pin_on_first_use,
            "require-frozen" => new.require_frozen,
            "min-age" => new.min_age > old.min_age,
            "block-severity" => leniency(new.advisories.block) < leniency(old.advisories.block),
            "warn-severity" => leniency(new.advisories.warn) < leniency(old.advisories.warn),
            "require-audit" | "require-stage-1" | "require-stage-2" => {
                new.requirements.include(&old.requirements)
            }
            key => new.limits.tightens(&old.limits, key),
        })
    }

    /// Each setting merges by itself, so two branches can change different ones.
    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        let local = sides.map(Self::local);
        let sides = local.each_ref();
        Self {
            limits: Limits::merge(sides.map(|it| &it.limits), merger),
            written: None,
            min_tier: merger.pick("policy.min-tier", sides.map(|it| it.min_tier)),
            require_signatures: merger
                .pick("policy.require-signatures", sides.map(|it| it.require_signatures)),
            deny: merger.pick("policy.deny", sides.map(|it| &it.deny)).clone(),
            pin_on_first_use: merger
                .pick("policy.pin-on-first-use", sides.map(|it| it.pin_on_first_use)),
            require_frozen: merger.pick("policy.require-frozen", sides.map(|it| it.require_frozen)),
            min_age: merger.pick("policy.min-age", sides.map(|it| it.min_age)),
            advisories: merger
                .pick("the policy on advisories", sides.map(|it| &it.advisories))
                .clone(),
            requirements: merger
                .pick("the policy on audits", sides.map(|it| &it.requirements))
                .clone(),
            // The records of the side with the older scanner may lack something.
            scanner: changed_side(sides.map(|it| it.scanner))
                .unwrap_or(sides[1].scanner.min(sides[2].scanner)),
            root: merger.pick("policy.trusted-root", sides.map(|it| it.root)),
            unknown: merger.pick("policy.unknown", sides.map(|it| it.unknown)),
            own: merger.pick("policy.own", sides.map(|it| &it.own)).clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::effect_of;

    #[test]
    fn a_stricter_setting_tightens_and_going_back_loosens() {
        for (key, lax, strict) in [
            ("unknown", "'prompt'", "'block'"),
            ("own", "['a/**']", "['a/b']"),
            ("min-tier", "'unsigned'", "'signed'"),
            ("require-signatures", "false", "true"),
            ("deny", "[]", "['can_move_funds']"),
            ("pin-on-first-use", "false", "true"),
            ("block-severity", "'never'", "'critical'"),
            ("warn-severity", "'high'", "'low'"),
            ("require-audit", "[]", "['can_move_funds']"),
            ("require-stage-1", "[]", "['can_move_funds']"),
            ("require-stage-2", "[]", "['can_move_funds']"),
        ] {
            let [lax, strict] = [lax, strict].map(|value| format!("[policy]\n{key} = {value}"));
            assert_eq!(effect_of(key, &lax, &strict), Tightens, "{key}");
            assert_eq!(effect_of(key, &strict, &lax), Loosens, "{key}");
        }
    }

    #[test]
    fn any_change_to_where_advisories_come_from_loosens() {
        let folder = "[policy]\nadvisory-folder = 'osv'";
        assert_eq!(effect_of("advisory-folder", "", folder), Loosens);
        assert_eq!(effect_of("advisory-folder", folder, ""), Loosens);
    }
}
