//! What differs between two locks, and whether each difference is known to be safe.

use std::collections::BTreeSet;

use super::facts::{Facts, fact};
use super::{
    Audit, AuditOutcome, Fact, Item, Key, Lock, Recorded, ReviewerTier, Section, TableKey, leniency,
};
use crate::model::digest::ContentHash;
use crate::model::item::Level;
use crate::util::words::word_enum;

word_enum! {
    /// What a change does to the gate, in the order that a reviewer should read.
    Effect {
        /// Not known to be safe: a maintainer must approve it.
        Loosens = "loosens",
        /// An item comes, goes, or is updated under the same terms.
        Content = "content",
        Tightens = "tightens",
        /// A remark that no check reads.
        Neutral = "neutral",
    }
}

word_enum! {
    Edit {
        Added = "added",
        Removed = "removed",
        Changed = "changed",
    }
}

#[derive(Clone, Debug)]
pub struct TableChange {
    pub table: TableKey,
    pub edit: Edit,
    pub effect: Effect,
    pub facts: Vec<FactChange>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct FactChange {
    pub key: &'static str,
    pub old: Option<Fact>,
    pub new: Option<Fact>,
    pub effect: Effect,
}

impl FactChange {
    pub fn describe(&self) -> String {
        if let (Some(Fact::List(old)), Some(Fact::List(new))) = (&self.old, &self.new) {
            let only_in = |one: &[String], other: &[String]| {
                Fact::List(one.iter().filter(|it| !other.contains(it)).cloned().collect())
            };
            let parts = [("gains", only_in(new, old)), ("loses", only_in(old, new))];
            let parts = parts
                .iter()
                .filter(|(_, list)| *list != Fact::List(Vec::new()))
                .map(|(verb, list)| format!("{verb} {list}"));
            if let Some(parts) = parts.reduce(|one, other| format!("{one}, {other}")) {
                return format!("{}: {parts}", self.key);
            }
        }
        let shown =
            |fact: &Option<Fact>| fact.as_ref().map_or("(none)".to_owned(), Fact::to_string);
        format!("{}: {} -> {}", self.key, shown(&self.old), shown(&self.new))
    }
}

impl TableChange {
    /// The change in a few words, such as "revocation sha256:… removed".
    pub fn title(&self) -> String {
        let TableKey { section, name } = &self.table;
        match section {
            Section::Policy => format!("policy {}", self.edit),
            _ => format!("{} {name} {}", self.table.noun(), self.edit),
        }
    }
}

/// Every difference, in the lock's order.
pub fn between(old: &Lock, new: &Lock) -> Vec<TableChange> {
    let (old_tables, new_tables) = (old.tables(), new.tables());
    let keys: BTreeSet<_> = old_tables.keys().chain(new_tables.keys()).collect();
    let no_facts = Facts::new();
    let mut changes = Vec::new();
    for table in keys {
        let (before, after) = (old_tables.get(table), new_tables.get(table));
        let edit = match (before, after) {
            _ if before == after => continue,
            (None, _) => Edit::Added,
            (_, None) => Edit::Removed,
            _ => Edit::Changed,
        };
        let (before, after) = (before.unwrap_or(&no_facts), after.unwrap_or(&no_facts));
        let dropped = before.iter().filter(|(key, _)| fact(after, key).is_none());
        let facts: Vec<_> = (after.iter().chain(dropped))
            .filter(|(key, _)| fact(before, key) != fact(after, key))
            .map(|&(key, _)| FactChange {
                key,
                old: fact(before, key).cloned(),
                new: fact(after, key).cloned(),
                effect: effect(old, new, table, edit, key),
            })
            .collect();
        let effect = facts.iter().map(|fact| fact.effect).min().unwrap_or(Effect::Loosens);
        changes.push(TableChange { table: table.clone(), edit, effect, facts });
    }
    changes
}

/// The keys of an item that cannot excuse it from a check.
const PLAIN_ITEM_KEYS: &[&str] = &[
    "kind",
    "level",
    "object",
    "content",
    "executable",
    "link",
    "source",
    "ref",
    "commit",
    "path",
    "patched",
    "reason",
    "registry",
    "entry",
    "tier",
    "publisher",
    "private",
    "manifest-date",
    "manifest",
    "manifest-bundle",
    "registry-bundle",
    "publisher-bundle",
    "signer",
    "signed-as",
    "unsigned-parts",
    "capabilities",
    "packages",
    "bom",
    "provenance",
    "sha512",
    "version",
    "pinned-version",
    "allowed-range",
    "installer",
    "tree",
];

/// Only what is listed here is safe. A key that nobody has classified loosens.
fn effect(old: &Lock, new: &Lock, table: &TableKey, edit: Edit, key: &str) -> Effect {
    let tightens_if = |is_stricter| if is_stricter { Effect::Tightens } else { Effect::Loosens };
    match (table.section, edit, key) {
        (Section::Policy, _, "unknown") => tightens_if(new.policy.unknown < old.policy.unknown),
        (Section::Policy, _, "own") => {
            tightens_if(new.policy.own.iter().all(|pattern| old.policy.owns_all_of(pattern)))
        }
        (Section::Policy, _, "min-tier") => tightens_if(new.policy.min_tier > old.policy.min_tier),
        (Section::Policy, _, "require-signatures") => tightens_if(new.policy.require_signatures),
        (Section::Policy, _, "deny") => tightens_if(new.policy.deny.is_superset(&old.policy.deny)),
        (Section::Policy, _, "pin-on-first-use") => tightens_if(new.policy.pin_on_first_use),
        (Section::Policy, _, "block-severity") => tightens_if(
            leniency(new.policy.advisories.block) < leniency(old.policy.advisories.block),
        ),
        (Section::Policy, _, "warn-severity") => {
            tightens_if(leniency(new.policy.advisories.warn) < leniency(old.policy.advisories.warn))
        }
        (Section::Policy, _, "require-audit" | "require-stage-1" | "require-stage-2") => {
            tightens_if(new.policy.requirements.include(&old.policy.requirements))
        }
        (Section::Reviewer, Edit::Changed, "tier" | "assigned") => {
            let tier = |lock: &Lock| lock.reviewers.get(&table.name).map(|it| it.tier);
            // A new date starts a new term, even at a lower tier.
            let is_renewed = key == "assigned" && tier(new) != Some(ReviewerTier::Unverified);
            tightens_if(tier(new) < tier(old) && !is_renewed && !has_standing_failure(new))
        }
        (Section::Key, _, _) if has_standing_failure(new) && revokes_a_reviewer(old, new) => {
            Effect::Loosens
        }
        // A signer cannot bring a policy of their own.
        (Section::Snapshot, Edit::Added, "kept")
            if [old, new]
                .iter()
                .any(|it| ContentHash::of(&it.reviewer_policy()).to_string() == table.name) =>
        {
            Effect::Neutral
        }
        (Section::Audit, _, _) => {
            audit_effect(old.audits.get(&table.name), new.audits.get(&table.name), key, new)
        }
        (Section::Anchor, _, _) => anchor_effect(old, new, &table.name, key),
        (Section::Advisory, _, _) => advisory_effect(old, new, &table.name, key),
        (Section::Override, Edit::Removed, _) => Effect::Tightens,
        (Section::Override, Edit::Changed, "reason")
        | (Section::Runtime, _, "reason" | "revision") => Effect::Neutral,
        (Section::Override, Edit::Changed, "expires") => {
            let expiry = |lock: &Lock| lock.overrides.get(&table.name).map(|it| it.expires);
            tightens_if(expiry(new) < expiry(old))
        }
        (Section::Key, _, _) => {
            tightens_if(is_key_stricter(old.keys.get(&table.name), new.keys.get(&table.name), key))
        }
        (Section::Registry, Edit::Changed, "manifest-date") => {
            let date = |lock: &Lock| lock.registries.get(&table.name)?.manifest_date;
            tightens_if(date(new) > date(old))
        }
        (Section::Item, Edit::Removed, _) => Effect::Content,
        (Section::Item, Edit::Added, _) if PLAIN_ITEM_KEYS.contains(&key) => Effect::Content,
        (Section::Item, Edit::Changed, _) => {
            match (old.items.get(&table.name), new.items.get(&table.name)) {
                (Some(old), Some(new)) => item_effect(old, new, key),
                _ => Effect::Loosens,
            }
        }
        (Section::Revoked, Edit::Added, "source" | "issuer" | "import" | "reason" | "details") => {
            Effect::Tightens
        }
        (
            Section::Revoked,
            Edit::Changed,
            "source" | "issuer" | "import" | "reason" | "details",
        ) => {
            let blocks =
                |lock: &Lock| Some(lock.revoked.get(&ContentHash::parse(&table.name)?)?.blocks());
            tightens_if(blocks(old) == Some(false) && blocks(new) == Some(true))
        }
        _ => Effect::Loosens,
    }
}

fn advisory_effect(old: &Lock, new: &Lock, name: &str, key: &str) -> Effect {
    let Some((subject, id)) = name.rsplit_once(' ') else { return Effect::Loosens };
    let table = (subject.to_owned(), id.to_owned());
    let is_still_affected = |old: &Recorded| {
        let only = Lock { advisories: [(table.clone(), old.clone())].into(), ..Lock::default() };
        let is_as_grave = |it: &str| {
            new.advisories
                .get(&(it.to_owned(), id.to_owned()))
                .is_some_and(|it| it.weight() >= old.weight())
        };
        new.subjects().iter().any(|it| !only.advisories_for(it).is_empty() && !is_as_grave(it))
    };
    match (old.advisories.get(&table), new.advisories.get(&table), key) {
        (None, Some(_), _) => Effect::Tightens,
        (Some(old), None, _) if !old.is_malware && !is_still_affected(old) => Effect::Content,
        (Some(old), Some(new), "severity" | "possible")
            if new.severity >= old.severity && new.weight() >= old.weight() =>
        {
            Effect::Tightens
        }
        (_, Some(new), "malware") if new.is_malware => Effect::Tightens,
        // An alias can bring an advisory under the override of another.
        (_, Some(it), "aliases") if it.aliases.iter().all(|id| !new.overrides.contains_key(id)) => {
            Effect::Neutral
        }
        (_, Some(_), "score" | "summary" | "affected" | "fixed" | "url") => Effect::Neutral,
        _ => Effect::Loosens,
    }
}

fn is_in_use(audit: &Audit, lock: &Lock) -> bool {
    lock.items.values().any(|it| audit.record.is_of(&it.pin))
}

/// Whether a requirement may rest on a failed audit, which would fall with its reviewer.
fn has_standing_failure(lock: &Lock) -> bool {
    let mut failed = lock
        .audits
        .values()
        .filter(|it| it.seal.is_some() && it.record.outcome == AuditOutcome::Failed);
    !lock.policy.requirements.is_empty() && failed.any(|audit| is_in_use(audit, lock))
}

fn revokes_a_reviewer(old: &Lock, new: &Lock) -> bool {
    let mut keys = new.reviewers.values().map(|it| it.credential.material());
    keys.any(|it| old.key_revocation(&it).is_none() && new.key_revocation(&it).is_some())
}

/// A signature, and not the lock, decides whether a new audit counts.
fn audit_effect(old: Option<&Audit>, new: Option<&Audit>, key: &str, lock: &Lock) -> Effect {
    match (old.filter(|it| it.seal.is_some()), new, key) {
        // A late start of the grace can revive an audit that had gone stale.
        (Some(old), Some(_), "shortened")
            if old.shortened.is_none() && lock.policy.requirements.is_empty() =>
        {
            Effect::Content
        }
        (None, Some(_), "shortened") => Effect::Loosens,
        (None, ..) if old.or(new).is_some() => Effect::Content,
        (Some(old), None, _) if !is_in_use(old, lock) => Effect::Content,
        _ => Effect::Loosens,
    }
}

/// An anchor excuses no item from a check, but it says which contract `anchor verify` believes and
/// which one a wallet is asked to call.
fn anchor_effect(old: &Lock, new: &Lock, id: &str, key: &str) -> Effect {
    let is_plain = match (old.anchors.get(id), new.anchors.get(id), key) {
        (Some(_), None, _) => !new.items.contains_key(id),
        (_, Some(_), "manifest" | "bom") | (None, Some(_), "chain") => true,
        (None, Some(new), "registry") => new.registry.published().is_some(),
        (old, Some(_), "agent" | "transaction") => old.is_none_or(|it| it.agent.is_none()),
        _ => false,
    };
    if is_plain { Effect::Content } else { Effect::Loosens }
}

/// Other `paths` are never stricter: fewer check less, and more let the key vouch for more.
fn is_key_stricter(old: Option<&Key>, new: Option<&Key>, key: &str) -> bool {
    match (old, new, key) {
        (None, Some(new), _) => new.revoked.is_some(),
        (_, Some(new), "status" | "reason") => new.revoked.is_some(),
        (Some(old), Some(new), "valid-from") => new.valid_from > old.valid_from,
        (Some(old), Some(new), "valid-until") => {
            new.valid_until.is_some_and(|end| old.valid_until.is_none_or(|before| end < before))
        }
        _ => false,
    }
}

fn item_effect(old: &Item, new: &Item, key: &str) -> Effect {
    // New bytes under the old commit did not come from the source, whatever the lock says.
    let is_from_same_source = match (&old.source, &new.source) {
        (Some(old), Some(new)) => !new.patched && old.commit != new.commit,
        _ => true,
    };
    let tier = |item: &Item| item.origin.as_ref().map(|origin| origin.tier);
    let is_better_attested = tier(new) > tier(old);
    // A signer that was replaced vouches only for what it had signed by then.
    let leans_on_former = new.origin.as_ref().is_some_and(|origin| origin.former.is_some());
    let date = |item: &Item| item.origin.as_ref()?.manifest_date;
    let has_found_its_commit =
        old.lead.is_some() && new.source.as_ref().is_some_and(|it| !it.patched);
    let allowed = |item: &Item| item.exception.clone().map(|it| it.allowed).unwrap_or_default();
    match key {
        "object" | "content" | "manifest" | "manifest-bundle" if leans_on_former => Effect::Loosens,
        "manifest-date" if date(new) > date(old) => Effect::Content,
        // Attestations name `content`, so nobody attested what only `object` sees.
        "object" if new.origin.is_some() && new.pin.content == old.pin.content => Effect::Loosens,
        "tier" | "registry" | "entry" | "publisher"
            if is_better_attested && (key == "tier" || fact(&old.facts(), key).is_none()) =>
        {
            Effect::Tightens
        }
        "manifest" | "manifest-bundle" | "registry-bundle" | "publisher-bundle"
            if tier(new) >= tier(old) =>
        {
            Effect::Content
        }
        "acknowledged"
        | "private"
        | "former-issuer"
        | "former-subject"
        | "former-repository-id"
        | "former-repository-owner-id"
            if tier(new) >= tier(old) && fact(&new.facts(), key).is_none() =>
        {
            Effect::Tightens
        }
        "level" if new.level < old.level => Effect::Tightens,
        // With new bytes, a scan tests both. For the same bytes, nothing may be dropped unseen.
        "capabilities" | "packages" if old.pin != new.pin => Effect::Content,
        "capabilities" if new.capabilities.is_superset(&old.capabilities) => Effect::Tightens,
        "packages" if new.packages.is_superset(&old.packages) => Effect::Tightens,
        "allow" if allowed(new).is_subset(&allowed(old)) => Effect::Tightens,
        "allow-reason" => Effect::Neutral,
        "version" | "sha512" if old.pin != new.pin => Effect::Content,
        "version" | "sha512" | "pinned-version" | "allowed-range"
            if fact(&old.facts(), key).is_none() =>
        {
            Effect::Tightens
        }
        // The installer's word gives way to a commit of the same source.
        "installer" | "tree" | "commit" if has_found_its_commit => Effect::Content,
        "path"
            if has_found_its_commit
                && old.lead.as_ref().is_some_and(|it| {
                    it.path
                        .as_ref()
                        .is_none_or(|path| Some(path) == new.source.as_ref().map(|it| &it.path))
                }) =>
        {
            Effect::Content
        }
        "bom" if new.bom.is_some() => Effect::Content,
        "provenance" => Effect::Content,
        "signer" if old.signed_by.is_none() => Effect::Tightens,
        "signed-as" | "unsigned-parts"
            if old.level != Level::Signed || new.level != Level::Signed =>
        {
            Effect::Neutral
        }
        "unsigned-parts" if old.pin != new.pin => Effect::Content,
        "object" | "content" | "executable" | "commit" | "patched" if is_from_same_source => {
            Effect::Content
        }
        "reason" => Effect::Neutral,
        _ => Effect::Loosens,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_that_nobody_classified_needs_approval() {
        let lock = Lock::default();
        for section in [
            Section::Policy,
            Section::Registry,
            Section::Key,
            Section::Import,
            Section::Item,
            Section::Runtime,
            Section::Advisory,
            Section::Override,
            Section::Reviewer,
            Section::Snapshot,
            Section::Audit,
            Section::Anchor,
            Section::Revoked,
        ] {
            for edit in [Edit::Added, Edit::Changed] {
                let table = TableKey::new(section, "x");
                assert_eq!(effect(&lock, &lock, &table, edit, "override"), Effect::Loosens);
            }
        }
    }
}
