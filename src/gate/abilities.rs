//! The verdict on what an item can do.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::advisory::{self, Exposure};
use super::{Observation, Terms, behaviour};
use crate::lock::Lock;
use crate::lock::{Item, Versions};
use crate::model::behaviour::{Aspect, Behaviour};
use crate::model::capability::Capability;
use crate::model::code::Code;
use crate::model::format::Format;
use crate::model::item::Kind;
use crate::model::package::readable;
use crate::model::report::{Finding, Severity};
use crate::util::paths;
use crate::util::text::some_of;
use crate::util::words::Word;

/// As much of a scan as the gate needs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Abilities {
    /// Those that are true.
    pub capabilities: BTreeMap<Capability, Place>,
    /// Those that it has only through the items that it routes to. The lock does not record them.
    #[serde(skip)]
    pub routed: BTreeMap<Capability, Place>,
    /// Those that the scanner which wrote format 1 locks would not have found.
    pub newly_found: Vec<Capability>,
    /// Likewise, of `packages`.
    pub newer_packages: Vec<String>,
    pub is_router: bool,
    /// Those that are unknown, with the sign that raised the doubt.
    pub doubts: BTreeMap<Capability, Option<Place>>,
    pub packages: BTreeSet<String>,
    /// Its hosts, packages, secrets and grants, each with the first place that names it.
    pub named: BTreeMap<Aspect, BTreeMap<String, Place>>,
    /// The addresses that it clones or runs code from. The lock does not record them.
    pub repositories: BTreeMap<String, Place>,
    /// The one that it states.
    pub version: Option<String>,
    /// Packages that it launches with no exact version.
    pub floating: Vec<String>,
    /// Those of them for which the launcher would take the project's own copy, each with its name.
    pub may_be_local: Vec<(String, String)>,
    /// Each with what hides it.
    pub hidden: Vec<(Place, String)>,
    /// Each with the reason.
    pub unread: Vec<(Place, String)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Place {
    /// From the item's folder, or after a `/` from the lock's; empty if the item is one file.
    pub file: String,
    pub line: usize,
}

impl Abilities {
    /// Each value that a lock would record, with its place.
    pub fn values(&self) -> impl Iterator<Item = (Aspect, &str, &Place)> {
        let named = self
            .named
            .iter()
            .flat_map(|(aspect, all)| all.iter().map(|(name, place)| (*aspect, &**name, place)));
        named.chain(
            self.capabilities.iter().map(|(it, place)| (Aspect::Capability, it.word(), place)),
        )
    }

    pub fn behaviour(&self) -> Behaviour {
        Behaviour::of(self.values().map(|(aspect, value, _)| (aspect, value)))
    }

    /// Adds those of the item at `path` in it.
    pub fn take_in(&mut self, inner: Self, path: &str) {
        let was_found = |it: &Capability| {
            [&*self, &inner]
                .iter()
                .any(|part| part.capabilities.contains_key(it) && !part.newly_found.contains(it))
        };
        let newly_found = self.newly_found.iter().chain(&inner.newly_found).copied();
        self.newly_found =
            Vec::from_iter(BTreeSet::from_iter(newly_found.filter(|it| !was_found(it))));
        let from_here = |Place { file, line }| Place {
            file: if file.starts_with('/') { file } else { paths::join(path, &file) },
            line,
        };
        for (capability, place) in inner.capabilities {
            self.capabilities.entry(capability).or_insert(from_here(place));
        }
        for (aspect, all) in inner.named {
            let held = self.named.entry(aspect).or_default();
            all.into_iter()
                .for_each(|(name, place)| _ = held.entry(name).or_insert(from_here(place)));
        }
        for (url, place) in inner.repositories {
            self.repositories.entry(url).or_insert(from_here(place));
        }
        self.packages.extend(inner.packages);
        self.newer_packages.extend(inner.newer_packages);
    }
}

impl Place {
    pub(super) fn path(&self, seen: &Observation) -> String {
        self.file
            .strip_prefix('/')
            .map_or_else(|| paths::join(&seen.path, &self.file), str::to_owned)
    }

    pub(super) fn shown(&self, seen: &Observation) -> String {
        let file = if self.file.is_empty() { paths::file_name(&seen.path) } else { &self.file };
        format!("{}:{}", file.trim_start_matches('/'), self.line)
    }

    fn finding(&self, seen: &Observation, code: Code, message: String) -> Finding {
        let finding = Finding::new(code, &self.path(seen), message);
        Finding { line: Some(self.line), ..finding.about(&seen.id) }
    }
}

/// Advisories and version limits, for what a scan found or else for what the lock records.
pub(super) fn exposure(
    seen: &Observation,
    item: Option<&Item>,
    terms: &Terms<'_>,
    now: Timestamp,
) -> Vec<Finding> {
    let judge = |versions, packages| {
        advisory::judge(
            &Exposure { id: &seen.id, path: &seen.path, versions, packages },
            terms,
            now,
        )
    };
    match (item, seen.abilities()) {
        (Some(item), found) if found.is_none() || seen.pin() == Some(&item.pin) => {
            judge(&item.versions, &item.packages)
        }
        (_, Some(found)) => {
            let limits = item.map(|it| it.versions.clone()).unwrap_or_default();
            let versions = Versions { current: found.version.clone(), ..limits };
            let mut findings = judge(&versions, &found.packages);
            // No entry uses the packages of an unpinned item, so dropping their advisories asks nobody.
            let exposure = Exposure {
                id: &seen.id,
                path: &seen.path,
                versions: &versions,
                packages: &found.packages,
            };
            let is_dropped = |base: &&Lock| {
                exposure
                    .advisories(base)
                    .iter()
                    .any(|(key, _)| !terms.lock.advisories.contains_key(*key))
            };
            if let Some(base) =
                terms.base.filter(|_| item.is_none() && !terms.is_approved).filter(is_dropped)
            {
                findings.extend(advisory::judge(&exposure, &Terms { lock: base, ..*terms }, now));
            }
            findings
        }
        _ => Vec::new(),
    }
}

/// `item` is the entry that the bytes are held against.
pub(super) fn judge(seen: &Observation, item: Option<&Item>, terms: &Terms<'_>) -> Vec<Finding> {
    let pinned = item.filter(|item| seen.pin().is_none_or(|pin| *pin == item.pin));
    let mut findings = denied(seen, item, pinned, terms);
    findings.extend(super::names::judge(seen, item, terms));
    let Some(abilities) = seen.abilities() else { return findings };
    let id = &seen.id;
    findings.extend(pinned.and_then(|item| behaviour::understated(seen, item, terms)));
    if let Some((place, what)) = abilities.hidden.first() {
        let places = Vec::from_iter(abilities.hidden.iter().map(|(place, _)| place.shown(seen)));
        let message = format!("{id} hides text in {what}, at {}", some_of(&places));
        let mut finding = place.finding(seen, Code::HiddenText, message);
        finding.advise("read those lines in an editor that shows such characters");
        findings.push(finding.tolerated(Severity::Warning));
    }
    let is_open = |it: &Capability| !abilities.capabilities.contains_key(it);
    if let Some((place, why)) = abilities.unread.first()
        && let Some(open) = forbidden(item, terms).into_iter().find(is_open)
    {
        let message =
            format!("`deny` was not checked for all of {id}: at {}, {why}", place.shown(seen));
        let mut finding = place.finding(seen, Code::NotChecked, message);
        finding.advise(&format!(
            "read that file yourself; to accept the doubt, pin it with --allow {open} --reason TEXT"
        ));
        findings.push(finding.tolerated(Severity::Warning));
    }
    findings.extend(pinned.and_then(|item| behaviour::gained_since_base(seen, item, terms)));
    findings
}

fn forbidden(item: Option<&Item>, terms: &Terms<'_>) -> BTreeSet<Capability> {
    let allowed = terms.exception(item).map(|it| &it.allowed);
    terms.denied().filter(|it| allowed.is_none_or(|all| !all.contains(it))).collect()
}

/// What a person should know of new bytes: the denied capabilities that a scan could not rule out,
/// and in format 1, where they are no gain, packages that `held` did not have.
pub(super) fn remarks(
    seen: &Observation,
    item: &Item,
    held: Option<&Item>,
    terms: &Terms<'_>,
) -> Vec<Finding> {
    let Some(abilities) = seen.abilities() else { return Vec::new() };
    let (id, open) = (&seen.id, forbidden(Some(item), terms));
    let doubts = open
        .iter()
        .filter(|it| !item.capabilities.contains(it))
        .filter_map(|it| Some((it, abilities.doubts.get(it)?)));
    let mut findings = Vec::from_iter(doubts.filter(|_| abilities.unread.is_empty()).map(
        |(capability, place)| {
            let at =
                place.as_ref().map(|it| format!(", see {}", it.shown(seen))).unwrap_or_default();
            let message = format!(
                "the policy denies {capability}, and a scan cannot rule that out for {id}{at}"
            );
            Finding::new(Code::NotChecked, &seen.path, message).about(id).graded(Severity::Warning)
        },
    ));
    if let Some((place, why)) =
        abilities.unread.first().filter(|_| held.is_some() && open.is_empty())
    {
        let message = format!("not all of {id} was scanned: at {}, {why}", place.shown(seen));
        findings.push(place.finding(seen, Code::NotChecked, message).graded(Severity::Note));
    }
    let new = Vec::from_iter(
        held.into_iter().flat_map(|it| item.packages.difference(&it.packages)).cloned(),
    );
    findings.extend((!new.is_empty() && terms.lock.format == Format::One).then(|| {
        Finding::new(
            Code::CapabilityGained,
            &seen.path,
            format!("{id} now uses {}", in_words(&new)),
        )
        .about(id)
        .graded(Severity::Note)
    }));
    findings
}

/// Without a scan, the lock's record stands for the pinned bytes.
fn denied(
    seen: &Observation,
    item: Option<&Item>,
    pinned: Option<&Item>,
    terms: &Terms<'_>,
) -> Vec<Finding> {
    let findings = forbidden(item, terms).into_iter().filter_map(|capability| {
        let message = format!("{} can {}", seen.id, capability.phrase());
        let rule = format!("and the policy denies {capability}");
        let mut finding = match seen.abilities().and_then(|it| it.capabilities.get(&capability)) {
            Some(place) => place.finding(
                seen,
                Code::CapabilityDenied,
                format!("{message}, at {}, {rule}", place.shown(seen)),
            ),
            None if pinned.is_some_and(|it| it.capabilities.contains(&capability)) => {
                Finding::new(Code::CapabilityDenied, &seen.path, format!("{message}, {rule}"))
                    .about(&seen.id)
            }
            None => {
                let place = seen.abilities()?.routed.get(&capability)?;
                let message = format!(
                    "{message} through a skill that it routes to, at {}, {rule}",
                    place.shown(seen)
                );
                terms.since_format_2(place.finding(seen, Code::CapabilityDenied, message))
            }
        };
        finding.advise(&terms.way_past(capability.word()));
        Some(finding)
    });
    findings.collect()
}

fn in_words(purls: &[String]) -> String {
    some_of(&Vec::from_iter(purls.iter().map(|it| readable(it))))
}

/// A pin on the entry says nothing of what such a launch will fetch.
pub fn floating(id: &str, path: &str, kind: Kind, packages: &[String]) -> Option<Finding> {
    (kind.is_launcher() && !packages.is_empty()).then(|| {
        let message = format!(
            "{id} launches {} with no exact version, so other code may run with no change here",
            in_words(packages)
        );
        let mut finding = Finding::new(Code::FloatingVersion, path, message).about(id);
        super::frozen::add_remedy(&mut finding, id, kind, "");
        finding.graded(Severity::Warning)
    })
}
