//! The verdict on what an item can do.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::advisory::{self, Exposure};
use super::{Observation, Terms};
use crate::code::Code;
use crate::lock::{Item, Versions};
use crate::paths;
use crate::report::{Finding, Severity};
use crate::scan::Capability;
use crate::text::some_of;
use crate::words::Kind;

/// As much of a scan as the gate needs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Abilities {
    /// Those that are true.
    pub capabilities: BTreeMap<Capability, Place>,
    pub packages: BTreeSet<String>,
    /// The one that it states.
    pub version: Option<String>,
    /// Packages that it launches with no exact version.
    pub floating: Vec<String>,
    /// Each with what hides it.
    pub hidden: Vec<(Place, String)>,
    /// Each with the reason.
    pub unread: Vec<(Place, String)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Place {
    /// From the item's folder; empty if the item is one file.
    pub file: String,
    pub line: usize,
}

/// A capability that an item did not have before.
#[derive(Clone, Debug, Serialize)]
pub struct Gain {
    pub item: String,
    pub capability: Capability,
    pub path: String,
    pub line: usize,
    /// Such as "this update can now write files, at SKILL.md:41".
    pub message: String,
    /// Its item had another version before.
    #[serde(skip)]
    pub is_update: bool,
    #[serde(skip)]
    pub place: String,
}

impl Place {
    fn shown(&self, seen: &Observation) -> String {
        let file = if self.file.is_empty() { paths::file_name(&seen.path) } else { &self.file };
        format!("{file}:{}", self.line)
    }

    fn finding(&self, seen: &Observation, code: Code, message: String) -> Finding {
        let finding = Finding::new(code, &paths::join(&seen.path, &self.file), message);
        Finding { line: Some(self.line), ..finding.about(&seen.id) }
    }
}

/// The gravest first. `before` is `None` for a new item.
pub fn gains(seen: &Observation, before: Option<&BTreeSet<Capability>>) -> Vec<Gain> {
    let all = seen.abilities.iter().flat_map(|it| &it.capabilities);
    let new = all.filter(|(capability, _)| before.is_none_or(|it| !it.contains(capability)));
    let start = if before.is_some() { "this update can now" } else { "it can" };
    let mut gains = Vec::from_iter(new.map(|(capability, place)| Gain {
        item: seen.id.clone(),
        capability: *capability,
        path: paths::join(&seen.path, &place.file),
        line: place.line,
        message: format!("{start} {}, at {}", capability.phrase(), place.shown(seen)),
        is_update: before.is_some(),
        place: place.shown(seen),
    }));
    gains.sort_by_key(|gain| gravity(gain.capability));
    gains
}

/// The lower, the sooner a reviewer should read it.
pub fn gravity(capability: Capability) -> usize {
    use Capability::*;
    let first =
        [RemoteInstallScript, MoveFunds, PrivateKey, InstallCode, MutableRuntime, ExecuteShell];
    first
        .iter()
        .position(|it| *it == capability)
        .unwrap_or(first.len() + usize::from(capability == AutoInvocable))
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
    match (item, &seen.abilities) {
        (Some(item), found) if found.is_none() || seen.pin() == Some(&item.pin) => {
            judge(&item.versions, &item.packages)
        }
        (_, Some(found)) => {
            let limits = item.map(|it| it.versions.clone()).unwrap_or_default();
            judge(&Versions { current: found.version.clone(), ..limits }, &found.packages)
        }
        _ => Vec::new(),
    }
}

/// `item` is the entry that the bytes are held against.
pub(super) fn judge(seen: &Observation, item: Option<&Item>, terms: &Terms<'_>) -> Vec<Finding> {
    let pinned = item.filter(|item| seen.pin().is_none_or(|pin| *pin == item.pin));
    let mut findings = denied(seen, item, pinned, terms);
    let Some(abilities) = &seen.abilities else { return findings };
    let id = &seen.id;
    findings.extend(pinned.and_then(|item| understated(seen, abilities, item)));
    if let Some((place, what)) = abilities.hidden.first() {
        let places = Vec::from_iter(abilities.hidden.iter().map(|(place, _)| place.shown(seen)));
        let message = format!("{id} hides text in {what}, at {}", some_of(&places));
        let mut finding = place.finding(seen, Code::HiddenText, message);
        finding.advise("read those lines in an editor that shows such characters");
        findings.push(finding.graded(terms.unless_strict(Severity::Warning)));
    }
    if let Some((place, why)) = abilities.unread.first().filter(|_| terms.denied().next().is_some())
    {
        let message =
            format!("`deny` was not checked for all of {id}: at {}, {why}", place.shown(seen));
        findings.push(
            place
                .finding(seen, Code::NotChecked, message)
                .graded(terms.unless_strict(Severity::Warning)),
        );
    }
    findings
}

/// Without a scan, the lock's record stands for the pinned bytes.
fn denied(
    seen: &Observation,
    item: Option<&Item>,
    pinned: Option<&Item>,
    terms: &Terms<'_>,
) -> Vec<Finding> {
    let allowed = item.and_then(|item| item.exception.as_ref()).map(|it| &it.allowed);
    let forbidden = BTreeSet::from_iter(
        terms.denied().filter(|it| allowed.is_none_or(|all| !all.contains(it))),
    );
    let findings = forbidden.into_iter().filter_map(|capability| {
        let message = format!("{} can {}", seen.id, capability.phrase());
        let rule = format!("and the policy denies {capability}");
        let mut finding = match seen.abilities.as_ref().and_then(|it| it.capabilities.get(&capability)) {
            Some(place) => place.finding(seen, Code::CapabilityDenied, format!("{message}, at {}, {rule}", place.shown(seen))),
            None if pinned?.capabilities.contains(&capability) => {
                Finding::new(Code::CapabilityDenied, &seen.path, format!("{message}, {rule}")).about(&seen.id)
            }
            None => return None,
        };
        finding.advise(&format!("do without it, or make an exception: pin or add it with --allow {capability} --reason TEXT"));
        Some(finding)
    });
    findings.collect()
}

fn understated(seen: &Observation, abilities: &Abilities, item: &Item) -> Option<Finding> {
    let gains = gains(seen, Some(&item.capabilities));
    let capabilities = gains.iter().map(|gain| format!("{} (at {})", gain.capability, gain.place));
    let version = abilities
        .version
        .iter()
        .filter(|it| item.versions.current.as_ref() != Some(it))
        .map(|it| format!("version {it}"));
    let lacking = Vec::from_iter(
        capabilities.chain(abilities.packages.difference(&item.packages).cloned()).chain(version),
    );
    let message = format!(
        "the lock does not record all that {} can do and use: {}",
        seen.id,
        some_of(&lacking)
    );
    (!lacking.is_empty())
        .then(|| Finding::new(Code::LockUnderstates, &seen.path, message).about(&seen.id))
}

/// A pin on the entry says nothing of what such a launch will fetch.
pub fn floating(id: &str, path: &str, kind: Kind, packages: &[String]) -> Option<Finding> {
    let is_launcher = matches!(kind, Kind::McpServer | Kind::Hook | Kind::Setting);
    (is_launcher && !packages.is_empty()).then(|| {
        let message = format!(
            "{id} launches {} with no exact version, so its code can change under the pin",
            some_of(packages)
        );
        let mut finding = Finding::new(Code::FloatingVersion, path, message).about(id);
        finding.advise("name one version, and pin the entry again");
        finding.graded(Severity::Warning)
    })
}
