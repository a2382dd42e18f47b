//! Three-way merge of locks, entry by entry.

use std::collections::{BTreeMap, BTreeSet};

use similar::{Algorithm, DiffTag};
use toml_edit::{RawString, Table};

use super::edit::leading_text;
use super::{AdvisoryKey, Key, Lock, LockFile, Policy, Recorded, Registry};
use crate::model::digest::ContentHash;
use crate::model::error::Result;

pub struct Merged {
    /// Has conflict markers around just the entries in `conflicts`.
    pub text: String,
    pub conflicts: Vec<String>,
    /// The revocations that stay although a side dropped them.
    pub kept: Vec<ContentHash>,
}

pub fn merge(base: &LockFile, ours: &LockFile, theirs: &LockFile) -> Result<Merged> {
    let file = with_their_comments(base, ours, theirs)?;
    let resolve = |prefer_ours| {
        let mut merger = Merger { prefer_ours, conflicts: Vec::new() };
        let lock = merger.lock(&base.lock, &ours.lock, &theirs.lock);
        file.with_lock(&lock).map(|file| (file.text, merger.conflicts))
    };
    let (mut text, conflicts) = resolve(true)?;
    if !conflicts.is_empty() {
        text = mark_differences(&text, &resolve(false)?.0);
    }
    let is_dropped = |hash: &_| [ours, theirs].iter().any(|it| !it.lock.revoked.contains_key(hash));
    let kept = base.lock.revoked.keys().copied().filter(is_dropped).collect();
    Ok(Merged { text, conflicts, kept })
}

/// Two manifest dates never conflict: the later one holds.
fn undated(lock: &Lock) -> BTreeMap<String, Registry> {
    lock.registries
        .iter()
        .map(|(name, it)| (name.clone(), Registry { manifest_date: None, ..it.clone() }))
        .collect()
}

/// Revoking a key never conflicts with another change to it.
fn unrevoked(lock: &Lock) -> BTreeMap<String, Key> {
    lock.keys.iter().map(|(name, it)| (name.clone(), Key { revoked: None, ..it.clone() })).collect()
}

/// Two days' news of one advisory never conflict: the graver holds until the next `sync`.
fn advisories(base: &Lock, ours: &Lock, theirs: &Lock) -> BTreeMap<AdvisoryKey, Recorded> {
    let merged = ours.advisories.keys().chain(theirs.advisories.keys()).filter_map(|key| {
        let record = match [base, ours, theirs].map(|lock| lock.advisories.get(key)) {
            [base, ours, theirs] if ours == base => theirs,
            [base, ours, theirs] if theirs == base => ours,
            [_, ours, theirs] => theirs.into_iter().chain(ours).max_by_key(|it| it.weight()),
        };
        Some((key.clone(), record?.clone()))
    });
    merged.collect()
}

struct Merger {
    prefer_ours: bool,
    conflicts: Vec<String>,
}

impl Merger {
    fn lock(&mut self, base: &Lock, ours: &Lock, theirs: &Lock) -> Lock {
        let mut merged = Lock {
            policy: Policy {
                min_tier: self.pick(
                    "policy.min-tier",
                    base.policy.min_tier,
                    ours.policy.min_tier,
                    theirs.policy.min_tier,
                ),
                require_signatures: self.pick(
                    "policy.require-signatures",
                    base.policy.require_signatures,
                    ours.policy.require_signatures,
                    theirs.policy.require_signatures,
                ),
                deny: self
                    .pick("policy.deny", &base.policy.deny, &ours.policy.deny, &theirs.policy.deny)
                    .clone(),
                pin_on_first_use: self.pick(
                    "policy.pin-on-first-use",
                    base.policy.pin_on_first_use,
                    ours.policy.pin_on_first_use,
                    theirs.policy.pin_on_first_use,
                ),
                advisories: self
                    .pick(
                        "the policy on advisories",
                        &base.policy.advisories,
                        &ours.policy.advisories,
                        &theirs.policy.advisories,
                    )
                    .clone(),
                requirements: self
                    .pick(
                        "the policy on audits",
                        &base.policy.requirements,
                        &ours.policy.requirements,
                        &theirs.policy.requirements,
                    )
                    .clone(),
                root: self.pick(
                    "policy.trusted-root",
                    base.policy.root,
                    ours.policy.root,
                    theirs.policy.root,
                ),
                unknown: self.pick(
                    "policy.unknown",
                    base.policy.unknown,
                    ours.policy.unknown,
                    theirs.policy.unknown,
                ),
                own: self
                    .pick("policy.own", &base.policy.own, &ours.policy.own, &theirs.policy.own)
                    .clone(),
            },
            registries: self.entries(&undated(base), &undated(ours), &undated(theirs)),
            keys: self.entries(&unrevoked(base), &unrevoked(ours), &unrevoked(theirs)),
            imports: self.entries(&base.imports, &ours.imports, &theirs.imports),
            items: self.entries(&base.items, &ours.items, &theirs.items),
            runtime: self.entries(&base.runtime, &ours.runtime, &theirs.runtime),
            advisories: advisories(base, ours, theirs),
            overrides: self.entries(&base.overrides, &ours.overrides, &theirs.overrides),
            reviewers: self.entries(&base.reviewers, &ours.reviewers, &theirs.reviewers),
            snapshots: (theirs.snapshots.iter().chain(&ours.snapshots))
                .filter(|(digest, _)| {
                    !base.snapshots.contains_key(digest)
                        || [ours, theirs].iter().all(|it| it.snapshots.contains_key(digest))
                })
                .map(|(digest, day)| (*digest, *day))
                .collect(),
            audits: self.entries(&base.audits, &ours.audits, &theirs.audits),
            anchors: self.entries(&base.anchors, &ours.anchors, &theirs.anchors),
            revoked: BTreeMap::new(),
        };
        for (name, registry) in &mut merged.registries {
            let same = [ours, theirs]
                .into_iter()
                .filter_map(|lock| lock.registries.get(name))
                .filter(|it| it.url == registry.url);
            registry.manifest_date = same.filter_map(|it| it.manifest_date).max();
        }
        [ours, theirs, base].into_iter().for_each(|lock| merged.keep_revoked_keys_of(lock));
        // The first of equal strength wins, so a record that one side edited comes first.
        let edited = theirs
            .revoked
            .iter()
            .filter(|(hash, _)| ours.revoked.get(hash) == base.revoked.get(hash));
        for (hash, revocation) in
            edited.chain(&ours.revoked).chain(&theirs.revoked).chain(&base.revoked)
        {
            merged.revoke(*hash, revocation.clone());
        }
        merged
    }

    fn entries<T: Clone + PartialEq>(
        &mut self,
        base: &BTreeMap<String, T>,
        ours: &BTreeMap<String, T>,
        theirs: &BTreeMap<String, T>,
    ) -> BTreeMap<String, T> {
        let names: BTreeSet<_> = ours.keys().chain(theirs.keys()).collect();
        let merged = names.into_iter().filter_map(|name| {
            let entry = self.pick(name, base.get(name), ours.get(name), theirs.get(name))?;
            Some((name.clone(), entry.clone()))
        });
        merged.collect()
    }

    fn pick<T: PartialEq>(&mut self, name: &str, base: T, ours: T, theirs: T) -> T {
        if ours == base {
            return theirs;
        }
        if theirs == base || theirs == ours {
            return ours;
        }
        self.conflicts.push(name.to_owned());
        if self.prefer_ours { ours } else { theirs }
    }
}

/// Our file, with each table that only they rewrote taken over whole, comments included.
fn with_their_comments(base: &LockFile, ours: &LockFile, theirs: &LockFile) -> Result<LockFile> {
    let (mut base_draft, our_draft, mut their_draft) =
        (base.draft()?, ours.draft()?, theirs.draft()?);
    let mut merged = ours.draft()?;
    let written = |table: &Table| {
        (leading_text(table).to_owned(), table.decor().suffix().cloned(), table.to_string())
    };
    let (base_tables, our_tables) = (base_draft.tables(), our_draft.tables());
    for (key, their_table) in their_draft.tables() {
        let base_table = base_tables.get(&key).copied();
        let our_table = our_tables.get(&key).copied();
        if our_table.map(written) == base_table.map(written) {
            *merged.table(&key)? = their_table.clone();
        } else if let Some(our_table) = our_table {
            let comments = merge_comments(
                base_table.map_or("", leading_text),
                leading_text(our_table),
                leading_text(their_table),
            );
            merged.table(&key)?.decor_mut().set_prefix(comments);
        }
    }

    let text =
        |raw: Option<&RawString>| raw.and_then(RawString::as_str).unwrap_or_default().to_owned();
    let outer_comments = |draft: &mut super::edit::Draft| {
        let top = draft.top_mut();
        (
            text(top.key("version").and_then(|key| key.leaf_decor().prefix())),
            text(Some(top.trailing())),
        )
    };
    let [base, mine, theirs] = [&mut base_draft, &mut merged, &mut their_draft].map(outer_comments);
    let top = merged.top_mut();
    top.set_trailing(merge_comments(&base.1, &mine.1, &theirs.1));
    if let Some(mut version) = top.key_mut("version") {
        version.leaf_decor_mut().set_prefix(merge_comments(&base.0, &mine.0, &theirs.0));
    }
    ours.with_draft(merged)
}

/// Comments never conflict: when both sides changed them, their new lines follow ours.
fn merge_comments(base: &str, ours: &str, theirs: &str) -> String {
    if ours == base {
        return theirs.to_owned();
    }
    let is_new = |line: &&str| {
        line.contains('#') && !base.lines().chain(ours.lines()).any(|held| held == *line)
    };
    theirs.lines().filter(is_new).fold(ours.to_owned(), |text, line| text + line + "\n")
}

/// The two resolutions differ only in conflicted entries. Each such entry gets one marked
/// region, so that choosing a side never mixes two versions of an item.
fn mark_differences(ours: &str, theirs: &str) -> String {
    let newline = if ours.contains("\r\n") { "\r\n" } else { "\n" };
    let (ours, theirs) = (table_texts(ours), table_texts(theirs));
    let mut marked = String::new();
    for op in similar::capture_diff_slices(Algorithm::Myers, &ours, &theirs) {
        let (tag, our_range, their_range) = op.as_tag_tuple();
        let (ours, theirs) = (ours[our_range].concat(), theirs[their_range].concat());
        marked += &match tag {
            DiffTag::Equal => ours,
            _ => format!(
                "<<<<<<< ours{newline}{ours}======={newline}{theirs}>>>>>>> theirs{newline}"
            ),
        };
    }
    marked
}

/// Splits a lock into its tables and the blank lines and comments between them.
fn table_texts(text: &str) -> Vec<String> {
    let mut parts = Vec::new();
    let mut between = String::new();
    for line in text.split_inclusive('\n') {
        let start = line.trim_start();
        if start.is_empty() || start.starts_with('#') {
            between += line;
            continue;
        }
        let between = std::mem::take(&mut between);
        match parts.last_mut() {
            Some(table) if !start.starts_with('[') => *table = format!("{table}{between}{line}"),
            _ => parts.push(between + line),
        }
    }
    parts.push(between);
    parts
}
