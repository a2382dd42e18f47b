//! The hosts, packages and sources of an item, against what is revoked and what the policy allows.

use std::collections::BTreeSet;

use super::abilities::Place;
use super::{Observation, Terms, item};
use crate::lock::address::{self, SourcePattern};
use crate::lock::{Exception, Item, Limits, Lock, Name, Revocation, source};
use crate::model::behaviour::Aspect;
use crate::model::capability::Capability;
use crate::model::code::Code;
use crate::model::files::LOCK_FILE;
use crate::model::package::pattern::Fit;
use crate::model::report::{Finding, Severity};
use crate::util::text::{shell_word, some_of};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Host,
    Package,
    /// The repository that the item came from.
    Origin,
    /// One that it fetches code from.
    Repository,
}

/// One thing that an item reaches.
#[derive(Clone, Copy)]
struct Reached<'a> {
    sort: Sort,
    value: &'a str,
    /// `None` if it is known from the lock.
    place: Option<&'a Place>,
}

impl Reached<'_> {
    fn fit(&self, name: &Name) -> Fit {
        let is_it = match (name, self.sort) {
            (Name::Package(pattern), Sort::Package) => return pattern.fit(self.value),
            (Name::Host(pattern), Sort::Host) => pattern.matches(self.value),
            (Name::Source(pattern), Sort::Origin | Sort::Repository) => pattern.matches(self.value),
            _ => false,
        };
        if is_it { Fit::Certain } else { Fit::No }
    }

    /// The key of the list that does not have it.
    fn is_barred_by(&self, limits: &Limits) -> Option<&'static str> {
        let (key, is_allowed) = match self.sort {
            Sort::Host => ("allow-hosts", limits.hosts.allows(|it| it.matches(self.value))),
            Sort::Package => {
                ("allow-packages", limits.packages.allows(|it| it.fit(self.value) == Fit::Certain))
            }
            _ => ("allow-sources", limits.sources.allows(|it| it.matches(self.value))),
        };
        (!is_allowed).then_some(key)
    }

    fn shown(&self) -> String {
        match self.sort {
            Sort::Host => self.value.to_owned(),
            Sort::Package => self.value.replace("/%40", "/@"),
            _ => source::without_credentials(self.value),
        }
    }

    /// Such as "contacts api.acme.dev, at SKILL.md:4".
    fn phrase(&self, seen: &Observation) -> String {
        let verb = match self.sort {
            Sort::Host => "contacts",
            Sort::Package => "uses",
            Sort::Origin => "came from",
            Sort::Repository => "takes code from",
        };
        let at = self.place.map(|it| format!(", at {}", it.shown(seen))).unwrap_or_default();
        format!("{verb} {}{at}", self.shown())
    }

    fn locate(&self, seen: &Observation, finding: Finding) -> Finding {
        let path = self.place.map_or(seen.path.clone(), |it| it.path(seen));
        let (line, topic) = (self.place.map(|it| it.line), Some(self.shown()));
        Finding { path, line, topic, ..finding.about(&seen.id) }
    }
}

impl<'a> Terms<'a> {
    fn locks(&self) -> impl Iterator<Item = &'a Lock> + use<'a> {
        self.policies.iter().copied().chain([self.lock])
    }

    /// Whether a verdict can hang on an item's hosts, packages or sources.
    pub fn rest_on_names(&self) -> bool {
        !self.lock.revoked.names.is_empty() || self.locks().any(|it| it.policy.limits.has_a_list())
    }

    /// Whether the lock's record of a pinned item cannot answer for these rules.
    pub(super) fn need_scan_for_names(&self, item: &Item) -> bool {
        if !self.rest_on_names() {
            return false;
        }
        // A record that understated an item was harmless until a rule came to bear on it.
        let is_rule_new = |base: &Lock| {
            base.policy.limits != self.lock.policy.limits
                || base.revoked.names != self.lock.revoked.names
        };
        // No record names the repositories that an item takes code from.
        let may_fetch =
            item.kind.is_launcher() || item.capabilities.contains(&Capability::InstallCode);
        let names_a_source = self.locks().any(|it| it.policy.limits.sources.is_set())
            || self.lock.revoked.names.keys().any(|it| matches!(it, Name::Source(_)));
        self.has_other_scanner()
            || self.base.is_some_and(is_rule_new)
            || (may_fetch && names_a_source)
    }

    pub fn forbid_exceptions(&self) -> bool {
        self.locks().any(|it| it.policy.limits.forbid_exceptions)
    }

    /// The item's exception, if it counts.
    pub fn exception<'i>(&self, item: Option<&'i Item>) -> Option<&'i Exception> {
        item?.exception.as_ref().filter(|_| !self.forbid_exceptions())
    }

    /// What to do about `value`, which a rule forbids.
    pub(super) fn way_past(&self, value: &str) -> String {
        if self.forbid_exceptions() {
            return "do without it: the policy forbids exceptions".to_owned();
        }
        let flags = format!("--allow {} --reason TEXT", shell_word(value));
        format!("do without it, or make an exception: pin or add it with {flags}")
    }
}

/// What a scan found, or else what the lock records.
fn reached<'a>(seen: &'a Observation, item: Option<&'a Item>, lock: &'a Lock) -> Vec<Reached<'a>> {
    let of = |aspect, value, place| {
        let sort = match aspect {
            Aspect::Host => Sort::Host,
            Aspect::Package => Sort::Package,
            _ => return None,
        };
        Some(Reached { sort, value, place })
    };
    let url =
        item.and_then(|it| it.source().map(|it| &it.url).or(it.installer().map(|it| &it.url)));
    let mut all =
        Vec::from_iter(url.map(|value| Reached { sort: Sort::Origin, value, place: None }));
    match (seen.abilities(), item) {
        (Some(found), _) => {
            all.extend(
                found.values().filter_map(|(aspect, value, at)| of(aspect, value, Some(at))),
            );
            all.extend(found.repositories.iter().map(|(url, place)| Reached {
                sort: Sort::Repository,
                value: address::without_ref(url),
                place: Some(place),
            }));
        }
        (None, Some(item)) => {
            all.extend(item.access.hosts.iter().filter_map(|it| of(Aspect::Host, it, None)));
            all.extend(item.packages.iter().filter_map(|it| of(Aspect::Package, it, None)));
        }
        (None, None) => {}
    }
    // A setting answers for the frozen plugin that it enables.
    if let Some((_, plugin)) = lock.plugin_of(&seen.id) {
        all.push(Reached { sort: Sort::Repository, value: &plugin.url, place: None });
        all.extend(plugin.behaviour.values().filter_map(|(aspect, value)| of(aspect, value, None)));
    }
    all
}

/// `item` is the entry that the bytes are held against.
pub fn judge(seen: &Observation, item: Option<&Item>, terms: &Terms<'_>) -> Vec<Finding> {
    if !terms.rest_on_names() {
        return Vec::new();
    }
    let (mut findings, exception) = (Vec::new(), terms.exception(item));
    for reached in reached(seen, item, terms.lock) {
        findings.extend(revoked(seen, reached, terms));
        findings.extend(not_allowed(seen, reached, exception, terms));
    }
    if let Some((place, why)) = seen.abilities().and_then(|it| it.unread.first())
        && terms.locks().any(|it| it.policy.limits.has_a_list())
    {
        let (id, at) = (&seen.id, place.shown(seen));
        let message = format!("the allow-lists were not checked for all of {id}: at {at}, {why}");
        let mut finding = Finding::new(Code::NotChecked, &place.path(seen), message).about(id);
        finding.advise("read that file yourself");
        findings.push(finding.tolerated(Severity::Warning));
    }
    findings
}

/// The refusal of a source that nothing has been fetched from yet.
pub fn of_source(url: &str, exception: Option<&Exception>, terms: &Terms<'_>) -> Option<Finding> {
    let reached = Reached { sort: Sort::Origin, value: url, place: None };
    if let Some((_, _, revocation)) = revocation_of(reached, terms) {
        return Some(Finding {
            item: None,
            ..item::revoked(&reached.shown(), LOCK_FILE, revocation)
        });
    }
    let rule = barring_rule(reached, exception.filter(|_| !terms.forbid_exceptions()), terms)?;
    let mut finding =
        Finding::new(Code::NotAllowed, LOCK_FILE, format!("{} is not in {rule}", reached.shown()));
    finding.advise(&terms.way_past(&exception_for(reached)));
    Some(finding)
}

fn revocation_of<'a>(
    reached: Reached<'_>,
    terms: &Terms<'a>,
) -> Option<(Fit, &'a Name, &'a Revocation)> {
    let each = terms.lock.revoked.names.iter().map(|(name, it)| (reached.fit(name), name, it));
    each.filter(|(fit, ..)| *fit > Fit::No).max_by_key(|(fit, ..)| *fit)
}

fn revoked(seen: &Observation, reached: Reached<'_>, terms: &Terms<'_>) -> Vec<Finding> {
    let start = format!("{} {}", seen.id, reached.phrase(seen));
    let say =
        |subject: String, revocation| reached.locate(seen, item::revoked(&subject, "", revocation));
    let mut findings =
        Vec::from_iter(revocation_of(reached, terms).map(|(fit, name, revocation)| {
            if fit == Fit::Certain {
                return say(format!("{start}, which"), revocation);
            }
            let mut finding = say(
                format!("{start}, in no exact version, so it may get {name}, which"),
                revocation,
            );
            finding.advise("name an exact version that is not revoked");
            // An agent starts a server by itself, while an install in a skill gets a newer version in time.
            if seen.kind.is_launcher() { finding } else { finding.tolerated(Severity::Warning) }
        }));
    if reached.sort == Sort::Package {
        let launched = BTreeSet::from([reached.value.to_owned()]);
        for value in
            terms.lock.with_dependencies(&launched).into_iter().filter(|it| *it != reached.value)
        {
            let dependency = Reached { value, ..reached };
            findings.extend(revocation_of(dependency, terms).map(|(.., revocation)| {
                say(format!("{start}, and with it {}, which", dependency.shown()), revocation)
            }));
        }
    }
    findings
}

/// The list that lacks it, and whose list that is.
fn barring_rule(
    reached: Reached<'_>,
    exception: Option<&Exception>,
    terms: &Terms<'_>,
) -> Option<String> {
    if exception.is_some_and(|it| it.names.iter().any(|name| reached.fit(name) == Fit::Certain)) {
        return None;
    }
    let (lock, key) =
        terms.locks().find_map(|it| Some((it, reached.is_barred_by(&it.policy.limits)?)))?;
    let floors = lock.floors().filter(|(_, it)| reached.is_barred_by(&it.limits).is_some());
    Some(match &Vec::from_iter(floors.map(|(name, _)| format!("`{name}`")))[..] {
        [] => format!("`{key}`"),
        names => format!("the `{key}` of import {}", some_of(names)),
    })
}

/// The value of an exception for it. That for a package lasts through its updates.
fn exception_for(reached: Reached<'_>) -> String {
    match reached.sort {
        Sort::Host => reached.shown(),
        Sort::Package => crate::model::behaviour::unversioned(reached.value).replace("/%40", "/@"),
        _ => SourcePattern::parse(reached.value).map_or(reached.shown(), |it| it.to_string()),
    }
}

fn not_allowed(
    seen: &Observation,
    reached: Reached<'_>,
    exception: Option<&Exception>,
    terms: &Terms<'_>,
) -> Option<Finding> {
    let rule = barring_rule(reached, exception, terms)?;
    let message = format!("{} {}, which is not in {rule}", seen.id, reached.phrase(seen));
    let mut finding = reached.locate(seen, Finding::new(Code::NotAllowed, "", message));
    finding.advise(&terms.way_past(&exception_for(reached)));
    Some(finding)
}
