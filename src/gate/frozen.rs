//! The verdict on what a server or hook launches: exact versions, their age, and what is stored
//! for them.

use std::collections::BTreeSet;

use jiff::Timestamp;
use jiff::civil::Date;

use super::{Observation, Terms};
use crate::lock::{Lock, Package};
use crate::mcp::Definitions;
use crate::model::code::Code;
use crate::model::item::Kind;
use crate::model::package::integrity::Integrity;
use crate::model::report::{Finding, Severity};
use crate::scan::launch::{Launch, Manager};
use crate::util::text::{counted, shell_word, some_of};

/// What was found out about one entry.
#[derive(Clone, Debug, Default)]
pub struct Launches {
    pub launches: Vec<Launched>,
    /// It starts a program, and not through `git trust run`.
    pub starts_directly: bool,
    /// What is wrong with the stored trees, provenance and tools that the lock names for it.
    pub stored_faults: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Launched {
    pub launch: Launch,
    pub is_enforced: bool,
    /// What the stored tree of its first package was made for.
    pub tree_roots: Option<BTreeSet<String>>,
}

impl Terms<'_> {
    fn requires_frozen(&self) -> bool {
        self.policies.iter().chain([&self.lock]).any(|it| it.policy.require_frozen)
    }

    fn min_age(&self) -> u32 {
        self.policies.iter().fold(self.lock.policy.min_age, |most, it| most.max(it.policy.min_age))
    }
}

/// Whether the policy needs a scan of the item. A lock can claim any kind, but not hide an entry.
pub fn need_scan(seen: &Observation, terms: &Terms<'_>) -> bool {
    (terms.requires_frozen() || terms.min_age() > 0)
        && (seen.kind.is_launcher() || seen.id != seen.path)
}

pub fn day_of(time: Timestamp) -> Date {
    jiff::tz::Offset::UTC.to_datetime(time).date()
}

/// An error if the package is younger than `min_age` days.
pub fn too_new(purl: &str, published: Date, min_age: u32, now: Timestamp) -> Option<String> {
    let age = day_of(now).duration_since(published).as_hours() / 24;
    let least = counted(min_age as usize, "day");
    (min_age > 0 && age < min_age.into())
        .then(|| format!("{purl} was published on {published}, and `min-age` is {least}"))
}

/// `freeze` rewrites the entries of configs, and no plugin or task.
pub(super) fn add_remedy(finding: &mut Finding, id: &str, kind: Kind, flags: &str) {
    match kind {
        Kind::Plugin | Kind::Task => finding.advise("name one version there, and pin it again"),
        _ => finding.suggest("freeze it", format!("git trust freeze {flags}{}", shell_word(id))),
    }
}

fn to_freeze(seen: &Observation, code: Code, message: String, flags: &str) -> Finding {
    let mut finding = Finding::new(code, &seen.path, message).about(&seen.id);
    add_remedy(&mut finding, &seen.id, seen.kind, flags);
    Finding { line: seen.line, ..finding }
}

/// It holds for every entry, also one that `own` or a pin above it covers.
pub(super) fn judge(seen: &Observation, terms: &Terms<'_>, now: Timestamp) -> Vec<Finding> {
    if seen.pin().is_none() {
        return Vec::new();
    }
    let is_unscanned = need_scan(seen, terms) && !seen.abilities.is_asked();
    if is_unscanned || (terms.lock.freezes() && !seen.launches.is_asked()) {
        return vec![super::item::not_looked_up(seen, "packages")];
    }
    let mut findings = Vec::from_iter(floats(seen, terms));
    if let Some(Some(found)) = seen.launches.known() {
        findings.extend(ages(seen, found, terms, now));
        findings.extend(claims(seen, found, terms.lock));
    }
    if seen.is_personal && !terms.lock.items.contains_key(&seen.id) {
        return findings.into_iter().map(|it| it.tolerated(Severity::Warning)).collect();
    }
    findings
}

fn floats(seen: &Observation, terms: &Terms<'_>) -> Option<Finding> {
    let found = seen.abilities().filter(|_| terms.requires_frozen() && need_scan(seen, terms))?;
    let is_tagged = |it: &&String| it.starts_with("pkg:docker/") && !it.contains("@sha256");
    let tagged = found.packages.iter().filter(is_tagged);
    let floating =
        Vec::from_iter(BTreeSet::from_iter(found.floating.iter().chain(tagged).cloned()));
    let message = format!(
        "{} launches {} with no exact version or digest, and the policy has `require-frozen`",
        seen.id,
        some_of(&floating)
    );
    (!floating.is_empty()).then(|| to_freeze(seen, Code::NotFrozen, message, ""))
}

fn ages(seen: &Observation, found: &Launches, terms: &Terms<'_>, now: Timestamp) -> Vec<Finding> {
    let Some(scanned) = seen.abilities().filter(|_| terms.min_age() > 0) else { return Vec::new() };
    let specs = found.launches.iter().flat_map(|it| &it.launch.specs);
    let launched = BTreeSet::from_iter(specs.map(|it| &it.package.purl));
    let was_in_base = |base: &Lock, purl: &String| {
        base.items.get(&seen.id).is_some_and(|it| it.packages.contains(purl))
    };
    // With no version and no floating launch, it is the project's own copy or a plain install.
    let is_fetched = |it: &&String| it.contains('@') || scanned.floating.contains(it);
    let has_dates = |it: &&String| it.starts_with("pkg:npm/") || it.starts_with("pkg:pypi/");
    let findings =
        scanned.packages.iter().filter(has_dates).filter(is_fetched).filter_map(|purl| {
            let Some(published) = terms.lock.packages.get(purl).and_then(|it| it.published) else {
                let message = format!(
                    "{} uses {purl}, and the lock has no date to hold against `min-age`",
                    seen.id
                );
                let finding = to_freeze(seen, Code::NotFrozen, message, "");
                let is_new = terms.base.is_some_and(|base| !was_in_base(base, purl));
                return Some(match is_new && launched.contains(purl) {
                    true => finding,
                    false => finding.tolerated(Severity::Warning),
                });
            };
            let why = too_new(purl, published, terms.min_age(), now)?;
            let message = format!("{} launches a version that is too new: {why}", seen.id);
            let mut finding =
                Finding::new(Code::PackageTooNew, &seen.path, message).about(&seen.id);
            finding.advise("wait, or take the version out of the entry and run `git trust freeze`");
            Some(finding)
        });
    findings.collect()
}

fn claims(seen: &Observation, found: &Launches, lock: &Lock) -> Vec<Finding> {
    let invalid = |why: &str, flags| {
        let message = format!("{} is not frozen as it should be: {why}", seen.id);
        to_freeze(seen, Code::FrozenInvalid, message, flags)
    };
    let mut findings = Vec::from_iter(found.stored_faults.iter().map(|why| {
        let mut finding = invalid(why, "");
        finding.advise("or restore trust.lock and .trust from git");
        finding
    }));
    let enforced = found.launches.iter().filter(|it| it.is_enforced);
    let objections = enforced.filter_map(|it| cannot_run(it, found.stored_faults.is_empty()));
    findings.extend(objections.map(|why| invalid(&why, "--enforce ")));
    if found.starts_directly && lock.tools.contains_key(&seen.id) {
        let why = "the lock has its tools, and it does not start through `git trust run`";
        findings.push(invalid(why, "--tools "));
    }
    findings
}

/// Why `run` could not start exactly what the lock has for a launch.
fn cannot_run(Launched { launch, tree_roots, .. }: &Launched, is_stored: bool) -> Option<String> {
    if let Some(why) = launch.unfreezable.as_ref().or(launch.unenforceable.as_ref()) {
        return Some(why.clone());
    }
    if let Some(floating) = launch.specs.iter().find(|it| it.exact().is_none()) {
        return Some(format!("{} has no exact version or digest", floating.text));
    }
    let purl = &launch.specs.first().filter(|_| launch.manager != Manager::Container)?.package.purl;
    match tree_roots {
        None => is_stored.then(|| format!("the lock has no tree for {purl}")),
        Some(roots) => (*roots != launch.requirements())
            .then(|| format!("the tree of {purl} was made for other packages or extras")),
    }
}

/// Holds the lock's record of a version against what its registry says now.
pub fn against_registry(
    purl: &str,
    held: &Package,
    integrity: &Integrity,
    published: Option<Date>,
) -> Option<Finding> {
    let say = |message: String, remedy: &str| {
        let mut finding =
            Finding::new(Code::PackageChanged, crate::model::files::LOCK_FILE, message);
        finding.advise(remedy);
        finding
    };
    // A release's files are uploaded one by one, perhaps around midnight.
    let is_backdated = |(held, now): &(Date, Date)| now.duration_since(*held).as_hours() > 24;
    if !held.integrity.covers(integrity) && !integrity.covers(&held.integrity) {
        Some(say(
            format!("the registry has other bytes for {purl} than the lock records"),
            "find out why; to accept them, delete its table from trust.lock and freeze it again",
        ))
    } else if let Some((held, now)) = held.published.zip(published).filter(is_backdated) {
        Some(say(
            format!("the lock says that {purl} was published on {held}, and its registry on {now}"),
            "correct `published` in trust.lock",
        ))
    } else {
        (!held.integrity.covers(integrity)).then(|| {
            let message = format!("the registry has more files for {purl} than the lock records");
            say(message, "with `git trust freeze --enforce`, only recorded files are installed")
                .tolerated(Severity::Warning)
        })
    }
}

/// An error if a server now tells the model anything that is not stored for it.
pub fn against_tools(id: &str, held: &Definitions, now: &Definitions) -> Option<Finding> {
    let news = now.beyond(held);
    let message = format!("{id} differs from its frozen definitions: {}", some_of(&news));
    let mut finding = Finding::new(Code::ToolsChanged, id, message).about(id);
    let command = format!("git trust freeze --tools {} && git trust diff", shell_word(id));
    finding.suggest("store them, and read what changed", command);
    (!news.is_empty()).then_some(finding)
}

/// Why the provenance of `purl` is not that of the versions which `old` has, if any had one.
pub fn lost_provenance(purl: &str, old: &Lock, new: &Lock) -> Option<String> {
    let name = crate::scan::launch::unversioned(purl);
    let versions =
        old.packages.iter().filter(|(it, _)| crate::scan::launch::unversioned(it) == name);
    let earlier = Vec::from_iter(versions.filter_map(|(_, it)| it.provenance.as_ref()));
    let now = new.packages.get(purl).and_then(|it| it.provenance.as_ref());
    // Each earlier version counts, or a table that nothing uses could vouch for a new source.
    let differs =
        |it: &&&crate::lock::Provenance| now.is_none_or(|now| !it.is_from_same_source(now));
    let before = &earlier.iter().find(differs)?.repository;
    match now {
        Some(now) if now.repository == *before => {
            Some(format!("{purl} was built in another repository that is now called {before}"))
        }
        Some(now) => Some(format!("{purl} was built in {}, and not in {before}", now.repository)),
        None => Some(format!("{purl} has no provenance, and it used to be built in {before}")),
    }
}

/// A warning if definitions hold text that a model reads and a reviewer does not see.
pub fn hidden_text(id: &str, definitions: &Definitions) -> Option<Finding> {
    let parts = definitions.parts();
    let spots = parts.iter().filter_map(|(title, text)| {
        let what = match crate::scan::hidden_in(title, text).first() {
            Some(spot) => spot.what.to_string(),
            None if text.contains(|c: char| c.is_control() && !c.is_whitespace()) => {
                "control characters".to_owned()
            }
            None => return None,
        };
        Some(format!("{what} in its {title}"))
    });
    let spots = Vec::from_iter(spots);
    let finding =
        Finding::new(Code::HiddenText, id, format!("{id} hides text: {}", some_of(&spots)));
    (!spots.is_empty()).then(|| finding.about(id).graded(Severity::Warning))
}
