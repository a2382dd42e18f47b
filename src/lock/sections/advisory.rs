//! `[advisory."SUBJECT ID"]`: a known vulnerability in a package or an item.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Rules;
use crate::lock::Lock;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Fact, Facts, list, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::{Bases, Merger, changed_side};
use crate::lock::values::any;
use crate::model::advisory::Severity;
use crate::model::package::subject::Subject;
use crate::util::words::parse as word;

/// Starts the subject that stands for an item itself, and not for a package.
pub const ITEM_PREFIX: &str = "item:";

/// A package URL or an item, and an advisory's id.
pub type AdvisoryKey = (String, String);

/// One advisory, as it bears on one subject.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recorded {
    pub severity: Severity,
    pub is_malware: bool,
    /// The version floats, so it may or may not be affected.
    pub is_only_possible: bool,
    pub score: Option<String>,
    pub aliases: BTreeSet<String>,
    pub summary: Option<String>,
    pub range: Option<String>,
    pub fixed: Option<String>,
    pub url: Option<String>,
}

impl Recorded {
    /// Orders advisories by how much they block, least first.
    pub fn weight(&self) -> (bool, Severity) {
        // An unrated advisory counts as high, because both warn by default.
        (
            !self.is_only_possible,
            if self.severity == Severity::Unknown { Severity::High } else { self.severity },
        )
    }

    pub fn facts(&self) -> Facts {
        let Self {
            severity,
            is_malware,
            is_only_possible,
            score,
            aliases,
            summary,
            range,
            fixed,
            url,
        } = self;
        present([
            ("severity", text(severity)),
            ("malware", is_malware.then_some(Fact::Flag(true))),
            ("possible", is_only_possible.then_some(Fact::Flag(true))),
            ("score", optional(score)),
            ("aliases", list(aliases)),
            ("summary", optional(summary)),
            ("affected", optional(range)),
            ("fixed", optional(fixed)),
            ("url", optional(url)),
        ])
    }
}

pub fn subject_named(name: &str) -> Subject {
    match name.strip_prefix(ITEM_PREFIX).and_then(|item| item.rsplit_once('@')) {
        Some((id, version)) => Subject::Item {
            id: id.to_owned(),
            version: (!version.is_empty()).then(|| version.to_owned()),
        },
        None => Subject::Package(name.to_owned()),
    }
}

fn unversioned(subject: &str) -> &str {
    subject.rsplit_once('@').map_or(subject, |(name, _)| name)
}

impl Lock {
    /// The records for `subject`, and those for its other versions whose range includes this one.
    pub fn advisories_for(&self, subject: &str) -> Vec<(&AdvisoryKey, Cow<'_, Recorded>)> {
        let name = unversioned(subject);
        let first = self.advisories.range((name.to_owned(), String::new())..).next();
        if first.is_none_or(|((held, _), _)| !held.starts_with(name)) {
            return Vec::new();
        }
        let starting = |start: String| {
            self.advisories
                .range((start.clone(), String::new())..)
                .take_while(move |((held, _), _)| held.starts_with(&start))
        };
        let floating = starting(name.to_owned()).take_while(|((held, _), _)| held == name);
        let versioned =
            starting(format!("{name}@")).filter(|((held, _), _)| unversioned(held) == name);
        let (own, others): (Vec<_>, Vec<_>) =
            floating.chain(versioned).partition(|((held, _), _)| held == subject);
        let mut own = Vec::from_iter(own.into_iter().map(|(key, it)| (key, Cow::Borrowed(it))));
        for (key @ (_, id), it) in others {
            let is_new = own.iter().all(|((_, held), _)| held != id);
            let Some(range) = it.range.as_deref().filter(|_| is_new) else { continue };
            let is_in = || subject_named(subject).is_in(range);
            if it.is_only_possible && is_in() {
                // The record was for a floating version. This one is in range, so it is affected.
                own.push((key, Cow::Owned(Recorded { is_only_possible: false, ..it.clone() })));
            } else if range == "*" || (!it.is_only_possible && is_in()) {
                own.push((key, Cow::Borrowed(it)));
            }
        }
        own
    }

    /// The records that bear on something in the lock.
    pub fn advisories_in_force(&self) -> BTreeSet<&AdvisoryKey> {
        self.subjects().iter().flat_map(|it| self.advisories_for(it)).map(|(key, _)| key).collect()
    }

    /// Every package and item that an advisory could be about.
    pub fn subjects(&self) -> BTreeSet<String> {
        let items = self.items.iter().map(|(id, it)| (id, &it.versions, &it.packages));
        let runtime = self.runtime.iter().map(|(id, it)| (id, &it.versions, &it.packages));
        items
            .chain(runtime)
            .flat_map(|(id, versions, packages)| {
                self.with_dependencies(packages).into_iter().cloned().chain([versions.subject(id)])
            })
            .chain(self.items.watched.values().flat_map(|it| it.behaviour.packages.clone()))
            .collect()
    }
}

fn parse_advisory(name: &str, fields: &mut Fields<'_>) -> Parsed<(AdvisoryKey, Recorded)> {
    let (subject, id) = name
        .rsplit_once(' ')
        .ok_or_else(|| fields.problem("expected a package or an item, a space, and an id"))?;
    let advisory = Recorded {
        severity: fields.required("severity", word)?,
        is_malware: fields.flag("malware")?,
        is_only_possible: fields.flag("possible")?,
        score: fields.optional("score", any)?,
        aliases: fields.list_of("aliases", any)?,
        summary: fields.optional("summary", any)?,
        range: fields.optional("affected", any)?,
        fixed: fields.optional("fixed", any)?,
        url: fields.optional("url", any)?,
    };
    Ok(((subject.to_owned(), id.to_owned()), advisory))
}

impl Rules for BTreeMap<AdvisoryKey, Recorded> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_advisory)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|((subject, id), it)| (format!("{subject} {id}"), it.facts()))
    }

    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let Some((subject, id)) = change.name.rsplit_once(' ') else { return Effect::Loosens };
        let table = (subject.to_owned(), id.to_owned());
        let is_still_affected = |old: &Recorded| {
            let only =
                Lock { advisories: [(table.clone(), old.clone())].into(), ..Lock::default() };
            let is_as_severe = |it: &str| {
                new.get(&(it.to_owned(), id.to_owned()))
                    .is_some_and(|it| it.weight() >= old.weight())
            };
            change
                .new
                .subjects()
                .iter()
                .any(|it| !only.advisories_for(it).is_empty() && !is_as_severe(it))
        };
        match (old.get(&table), new.get(&table), change.key) {
            // A record for one version takes the place of the range that another version's record has.
            (None, Some(added), _) => {
                let mut before = change.old.advisories_for(subject).into_iter();
                let is_milder =
                    before.any(|((_, held), it)| held == id && it.weight() > added.weight());
                if is_milder { Effect::Loosens } else { Effect::Tightens }
            }
            (Some(old), Some(new), "affected")
                if !is_no_narrower(new.range.as_deref(), old.range.as_deref()) =>
            {
                Effect::Loosens
            }
            (Some(old), None, _) if !old.is_malware && !is_still_affected(old) => Effect::Content,
            (Some(old), Some(new), "severity" | "possible")
                if new.severity >= old.severity && new.weight() >= old.weight() =>
            {
                Effect::Tightens
            }
            (_, Some(new), "malware") if new.is_malware => Effect::Tightens,
            // An alias can bring an advisory under the override of another.
            (_, Some(it), "aliases")
                if it.aliases.iter().all(|id| !change.new.overrides.contains_key(id)) =>
            {
                Effect::Neutral
            }
            (_, Some(_), "score" | "summary" | "affected" | "fixed" | "url") => Effect::Neutral,
            _ => Effect::Loosens,
        }
    }

    /// If both sides changed an advisory, keep the more severe. The next `sync` corrects it.
    fn merge(sides: [&Self; 3], _: &mut Merger) -> Self {
        let [_, ours, theirs] = sides;
        let merged = ours.keys().chain(theirs.keys()).filter_map(|key| {
            let records @ [_, ours, theirs] = sides.map(|side| side.get(key));
            let more_severe = || theirs.into_iter().chain(ours).max_by_key(|it| it.weight());
            Some((key.clone(), changed_side(records).unwrap_or_else(more_severe)?.clone()))
        });
        merged.collect()
    }

    /// Takes what the tip has recorded since the merge base, unless the branch's record is as severe.
    fn as_merged(&mut self, bases: &Bases<'_, Self>) {
        for (key, advisory) in bases.tip.into_iter().flatten() {
            let is_new = bases.old.and_then(|old| old.get(key)) != Some(advisory);
            if is_new && self.get(key).is_none_or(|held| advisory.weight() > held.weight()) {
                self.insert(key.clone(), advisory.clone());
            }
        }
    }
}

/// Whether `new` certainly holds every version that `old` does.
fn is_no_narrower(new: Option<&str>, old: Option<&str>) -> bool {
    let (Some(old), new) = (old, new.unwrap_or_default()) else { return true };
    new == "*" || old.split("||").all(|part| new.split("||").any(|it| it.trim() == part.trim()))
}
#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::{ITEM, effect_of};

    const HIGH: &str = "[advisory.'pkg:npm/a@1 X-1']\nseverity = 'high'\n";

    #[test]
    fn a_new_or_more_severe_advisory_tightens() {
        let (low, malware) = (HIGH.replace("high", "low"), format!("{HIGH}malware = true"));
        assert_eq!(effect_of("severity", "", HIGH), Tightens);
        assert_eq!(effect_of("severity", &low, HIGH), Tightens);
        assert_eq!(effect_of("severity", HIGH, &low), Loosens);
        assert_eq!(effect_of("malware", HIGH, &malware), Tightens);
        assert_eq!(effect_of("malware", &malware, HIGH), Loosens);
        assert_eq!(effect_of("possible", HIGH, &format!("{HIGH}possible = true")), Loosens);
        assert_eq!(effect_of("summary", HIGH, &format!("{HIGH}summary = 'bad'")), Neutral);
    }

    #[test]
    fn an_advisory_may_go_once_nothing_is_affected_unless_it_is_malware() {
        let user = format!("{ITEM}packages = ['pkg:npm/a@1']\n");
        assert_eq!(effect_of("severity", HIGH, ""), Content);
        assert_eq!(effect_of("severity", &format!("{user}{HIGH}"), &user), Loosens);
        assert_eq!(effect_of("severity", &format!("{HIGH}malware = true"), ""), Loosens);
    }

    #[test]
    fn an_alias_loosens_if_it_has_an_override() {
        let old = format!("[override.X-2]\nreason = 'unused'\nexpires = '2026-01-01'\n{HIGH}");
        assert_eq!(effect_of("aliases", &old, &format!("{old}aliases = ['X-2']")), Loosens);
        assert_eq!(effect_of("aliases", &old, &format!("{old}aliases = ['X-3']")), Neutral);
    }
}
