//! Three-way merge of locks. Each section has its own rules; this file adds the format and the text.

use similar::{Algorithm, DiffTag};
use toml_edit::{RawString, Table};

use super::edit::leading_text;
use super::facts::{Facts, fact, quoted};
use super::three_way::{Bases, Merger, changed_side};
use super::{Lock, LockFile, Section, sections};

use crate::model::error::Result;
use std::collections::BTreeSet;

pub struct Merged {
    /// Has conflict markers around just the entries in `conflicts`.
    pub text: String,
    pub conflicts: Vec<String>,
    /// The revocations that stay although a side dropped them.
    pub kept: Vec<String>,
}

pub fn merge(base: &LockFile, ours: &LockFile, theirs: &LockFile) -> Result<Merged> {
    let file = with_their_comments(base, ours, theirs)?;
    let sides = [&base.lock, &ours.lock, &theirs.lock];
    let newer = ours.lock.format.max(theirs.lock.format);
    let format = changed_side(sides.map(|it| it.format)).unwrap_or(newer);
    let resolve = |prefer_ours| {
        let mut merger = Merger { prefer_ours, conflicts: Vec::new() };
        let lock = sections::merge(format, sides, &mut merger);
        file.with_lock(&lock).map(|file| (file.text, merger.conflicts))
    };
    let (mut text, conflicts) = resolve(true)?;
    if !conflicts.is_empty() {
        text = mark_differences(&text, &resolve(false)?.0);
    }
    let [of_base, of_ours, of_theirs] =
        sides.map(|it| BTreeSet::from_iter(it.revoked.all().map(|(name, _)| name)));
    let kept =
        of_base.into_iter().filter(|it| !of_ours.contains(it) || !of_theirs.contains(it)).collect();
    Ok(Merged { text, conflicts, kept })
}

/// The lock that will judge a branch's content once it is merged: `head`, with what the base has
/// revoked or learned. Unlike [`merge`], it never conflicts and takes no items from the base.
///
/// `old` is the lock at the merge base, and `tip` the one that the branch would join. `elsewhere`
/// are the base's locks in other folders, if either side has moved the lock.
pub fn as_merged(head: &Lock, old: Option<&Lock>, tip: Option<&Lock>, elsewhere: &[&Lock]) -> Lock {
    let mut merged = head.clone();
    if let Some((old, tip)) = old.zip(tip)
        && head.format == old.format
    {
        merged.format = tip.format;
    }
    sections::as_merged(&mut merged, &Bases { old, tip, elsewhere: elsewhere.to_vec() });
    merged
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

/// The lock of a trial merge. Git merges lines, so two changes to one table are joined key by key.
/// Where both sides changed one key, or one changed a table that the other dropped, ours counts.
pub fn by_key(base: &Lock, ours: &Lock, theirs: &Lock) -> Result<LockFile> {
    let sides = [base, ours, theirs];
    let format = changed_side(sides.map(|it| it.format)).unwrap_or(ours.format.max(theirs.format));
    let tables = sides.map(Lock::tables);
    let mut text = format!("version = {}\n", format.number());
    for key in BTreeSet::from_iter(tables.iter().flat_map(|it| it.keys())) {
        let three = tables.each_ref().map(|it| it.get(key));
        let facts = match (changed_side(three), three) {
            (None, [Some(base), Some(ours), Some(theirs)]) => {
                let names = BTreeSet::from_iter(ours.iter().chain(theirs).map(|(name, _)| *name));
                let merged = |name| {
                    let three = [base, ours, theirs].map(|it| fact(it, name));
                    Some((name, changed_side(three).unwrap_or(three[1])?.clone()))
                };
                Some(names.into_iter().filter_map(merged).collect())
            }
            (changed, _) => changed.unwrap_or(three[1]).cloned(),
        };
        let Some(facts): Option<Facts> = facts else { continue };
        let name = if key.section == Section::Policy {
            String::new()
        } else {
            format!(".{}", quoted(&key.name))
        };
        text += &format!("\n[{}{name}]\n", key.section);
        text.extend(facts.iter().map(|(name, fact)| format!("{name} = {fact}\n")));
    }
    let mut file = LockFile::parse("the merged trust.lock", text.as_bytes())?;
    file.lock = as_merged(&file.lock, Some(base), Some(theirs), &[]);
    Ok(file)
}
#[cfg(test)]
mod tests {
    use super::*;
    use crate::lock::sections::testing::{FAILED_AUDIT, ITEM, KEY, REVIEWER, lock, revoked_key};
    use crate::model::format::Format::{self, One, Two};

    const REVOKED: &str = "[revoked.'HASH_B']\nsource = 'local'\nreason = 'malicious'\n";
    const ADVISORY: &str = "[advisory.'pkg:npm/a@1 X-1']\nseverity = 'high'\n";
    const OVERRIDE: &str = "[override.X-1]\nreason = 'unused'\nexpires = '2026-01-01'\n";

    fn in_format(format: Format) -> Lock {
        Lock { format, ..Lock::default() }
    }

    #[test]
    fn the_side_that_changed_the_format_wins() {
        for (formats @ [old, head, tip], expected) in [
            ([One, One, Two], Two),
            ([One, Two, One], Two),
            ([One, Two, Two], Two),
            ([Two, One, Two], One),
            ([Two, Two, One], One),
        ] {
            let [base, ours, theirs] =
                formats.map(|it| LockFile::blank().with_lock(&in_format(it)).unwrap());
            let merged = merge(&base, &ours, &theirs).unwrap();
            assert!(merged.conflicts.is_empty());
            assert_eq!(merged.text, base.with_lock(&in_format(expected)).unwrap().text);
            let [old, head, tip] = [old, head, tip].map(in_format);
            assert_eq!(as_merged(&head, Some(&old), Some(&tip), &[]).format, expected);
        }
        assert_eq!(as_merged(&in_format(One), None, Some(&in_format(Two)), &[]).format, One);
    }

    #[test]
    fn a_branch_takes_what_the_tip_has_learned_but_no_item_or_policy() {
        let learned = [REVOKED, ADVISORY, KEY, REVIEWER, FAILED_AUDIT].concat();
        let tip = lock(&format!("[policy]\nunknown = 'block'\n{ITEM}{learned}"));
        let old = lock(OVERRIDE);
        assert_eq!(as_merged(&old, Some(&old), Some(&tip), &[]), lock(&learned));
        let without_merge_base = as_merged(&lock(""), None, Some(&tip), &[]);
        assert_eq!(without_merge_base, lock(&[REVOKED, ADVISORY, KEY].concat()));
    }

    #[test]
    fn a_branch_keeps_its_own_edits() {
        let old = [ADVISORY, OVERRIDE, REVIEWER].concat();
        let (head, tip) =
            (lock(&OVERRIDE.replace("2026", "2028")), lock(&old.replace("2026", "2027")));
        assert_eq!(as_merged(&head, Some(&lock(&old)), Some(&tip), &[]), head);
    }

    #[test]
    fn a_branch_cannot_drop_a_revocation_of_any_base() {
        let (head, base) = (lock(KEY), lock(&(revoked_key() + REVOKED)));
        assert_eq!(as_merged(&head, Some(&base), None, &[]), base);
        assert_eq!(as_merged(&head, None, Some(&base), &[]), base);
        assert_eq!(as_merged(&head, None, None, &[&base]), base);
    }
}
