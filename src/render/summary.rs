//! The first screen of a review, and the order and facts of what follows it. The terminal and
//! Markdown both lay this out.

use std::collections::{BTreeMap, BTreeSet};

use super::rows::{Block, Phrase, Row, WIDTH, repeats, share};
use super::sections::name_of;
use super::statements;
use crate::commands::diff::Review;
use crate::gate::change::Change;
use crate::lock::change::{Edit, Effect, FactChange};
use crate::lock::{Fact, Section};
use crate::model::behaviour::{Aspect, Gain};
use crate::model::code::Code;
use crate::model::file_change::{FileChange, FileEdit};
use crate::model::files::LOCK_FILE;
use crate::model::package::readable;
use crate::model::report::Severity;
use crate::syntax::shell::has_script_extension;
use crate::util::text::counted;

pub(super) const FAILURES: &str = "Why `git trust verify` fails";
const NEW: &str = "What is new";
/// The verdict, and the note on what is not shown.
const OTHER_LINES: usize = 2;
const SHORT_DIGITS: usize = 12;

pub(super) struct Summary<'r> {
    pub verdict: String,
    /// Each with how many of its rows the first screen has room for.
    pub blocks: Vec<(Block, usize)>,
    /// What no block has room for or is about, each sort on one line.
    pub lists: Vec<Phrase>,
    /// Those that need approval first, and then by the worst that each brings.
    pub changes: Vec<&'r Change>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sort {
    Added,
    /// It needs approval, and a block says so.
    Loosening,
    Gaining,
    /// Its scan shows nothing new, but a scan sees only part of what a program does.
    Programs,
    Prose,
    Removed,
    Other,
}

fn is_update(change: &Change) -> bool {
    change.section == Section::Item && change.change == Edit::Changed && !change.files.is_empty()
}

fn sort_of(change: &Change, settings: &BTreeMap<&str, &Gain>) -> Sort {
    let is_program = |file: &FileChange| {
        file.change != FileEdit::Removed
            && (has_script_extension(&file.path)
                || file.new_mode != Some("100644")
                || file.withheld.is_some())
    };
    match (change.item(), change.change) {
        _ if change.effect == Effect::Loosens => Sort::Loosening,
        (Some(_), Edit::Added) => Sort::Added,
        (Some(_), Edit::Removed) => Sort::Removed,
        _ if !change.gains.is_empty() => Sort::Gaining,
        (Some(id), _) if settings.contains_key(id) => Sort::Other,
        _ if !is_update(change) => Sort::Other,
        _ if change.files.iter().any(is_program) => Sort::Programs,
        _ => Sort::Prose,
    }
}

fn verdict(review: &Review) -> String {
    let count = |is: &dyn Fn(&Change) -> bool| review.changes.iter().filter(|it| is(it)).count();
    let items = |edit| count(&|it| it.section == Section::Item && it.change == edit);
    let gaining = count(&|it| it.change == Edit::Changed && !it.gains.is_empty());
    let updated =
        count(&|it| is_update(it) || (it.change == Edit::Changed && !it.gains.is_empty()));
    // A looser setting is something new too, and the sentence on approval has told of it.
    let plain = count(&|it| is_update(it) && it.effect != Effect::Loosens);
    let updates = match gaining {
        0 if plain == 0 => None,
        0 => Some(format!("Nothing new found in {}", counted(plain, "updated item"))),
        _ if gaining == updated => {
            Some(format!("{} can do something new", counted(gaining, "updated item")))
        }
        _ => Some(format!("{gaining} of {updated} updated items can do something new")),
    };
    let others = [(items(Edit::Added), "added"), (items(Edit::Removed), "removed")];
    let others = others.into_iter().filter(|(count, _)| *count > 0);
    let others = others.map(|(count, verb)| format!("{} {verb}", counted(count, "item")));
    let content = Vec::from_iter(updates.into_iter().chain(others)).join("; ");
    let changes = match (count(&|it| it.effect == Effect::Loosens), content.as_str()) {
        _ if review.changes.is_empty() => format!("No change to {LOCK_FILE}."),
        (0, "") => format!("{}. Nothing needs approval.", counted(review.changes.len(), "change")),
        (0, content) => format!("{content}. Nothing needs approval."),
        (loosening, content) => {
            let verb = if loosening == 1 { "needs" } else { "need" };
            let rest = if content.is_empty() { String::new() } else { format!(" {content}.") };
            format!("{} {verb} a maintainer's approval.{rest}", counted(loosening, "change"))
        }
    };
    let codes = BTreeSet::from_iter(review.findings.iter().map(|it| it.code.to_string()));
    match Vec::from_iter(codes).join(", ").as_str() {
        "" => changes,
        codes => format!("The check fails ({codes}), so this review may not tell all. {changes}"),
    }
}

fn approval(change: &Change, settings: &BTreeMap<&str, &Gain>) -> Row {
    match change.item().and_then(|id| settings.get(id)).filter(|_| !change.notes.is_empty()) {
        Some(setting) if setting.change != Edit::Removed => {
            let phrase = Phrase::default().sentence(&change.reasons());
            let text = setting.quote.as_ref().map(|it| it.text.as_str());
            Row::new(true, phrase).at(&setting.path, setting.line, text)
        }
        _ => Row::new(true, Phrase::default().sentence(&change.summary())),
    }
}

/// Those whose reasons start alike take turns with the others, so that many variables hide no mode.
fn approvals(changes: &[&Change], settings: &BTreeMap<&str, &Gain>) -> Vec<Row> {
    const TELLING_WORDS: usize = 4;
    let sort = |it: &&Change| {
        let start =
            it.notes.first().map(|it| Vec::from_iter(it.split(' ').take(TELLING_WORDS)).join(" "));
        (it.section, start)
    };
    let mut all = Vec::from_iter(repeats(changes.iter().map(sort)).into_iter().zip(changes));
    all.sort_by_key(|(turn, _)| *turn);
    all.into_iter().map(|(_, change)| approval(change, settings)).collect()
}

fn warnings(changes: &[&Change]) -> Vec<Row> {
    let mut all = Vec::from_iter(changes.iter().flat_map(|it| &it.warnings));
    all.sort_by_key(|it| (it.code != Code::HiddenText, it.severity));
    // Format 1 tells of a new package in a note, and a statement says the same.
    all.retain(|it| it.code != Code::CapabilityGained);
    let is_grave = |code, severity| code == Code::HiddenText || severity == Severity::Error;
    let rows = all.into_iter().map(|it| {
        Row::new(is_grave(it.code, it.severity), Phrase::default().sentence(&it.message))
    });
    rows.collect()
}

/// For a screen that has no room for every statement: each new host, package and secret by name.
fn values(changes: &[&Change]) -> Vec<Phrase> {
    let list = |(aspect, start): (Aspect, &str)| {
        let all = changes.iter().flat_map(|it| &it.gains).filter(|it| it.aspect == aspect);
        let name = |it: &Gain| {
            if aspect == Aspect::Package { readable(&it.value) } else { it.value.clone() }
        };
        let mut said = BTreeSet::new();
        let names = Vec::from_iter(all.map(name).filter(|it| said.insert(it.clone())));
        (!names.is_empty()).then(|| Phrase::of(start).names(&names, WIDTH - start.len()))
    };
    [
        (Aspect::Host, "New hosts: "),
        (Aspect::Package, "New packages: "),
        (Aspect::Secret, "New secrets: "),
    ]
    .into_iter()
    .filter_map(list)
    .collect()
}

fn lists(sorted: &BTreeMap<Sort, Vec<&Change>>) -> Vec<Phrase> {
    let list = |(sort, changes): (&Sort, &Vec<&Change>)| {
        let start = Phrase::of(match sort {
            Sort::Loosening | Sort::Gaining => return None,
            Sort::Added => "Added: ",
            Sort::Programs => "Nothing new found, but more than text changed: ",
            Sort::Prose => "Nothing new found: ",
            Sort::Removed => "Removed: ",
            Sort::Other => "Also: ",
        });
        let names = changes.iter().map(|it| match sort {
            Sort::Other => it.title.as_str(),
            _ => name_of(&it.name),
        });
        let room = WIDTH - start.width();
        Some(start.names(&Vec::from_iter(names), room))
    };
    sorted.iter().filter_map(list).collect()
}

impl<'r> Summary<'r> {
    pub fn of(review: &'r Review) -> Self {
        let settings = BTreeMap::from_iter(review.settings.iter().map(|it| (&*it.item, it)));
        let mut changes = Vec::from_iter(&review.changes);
        changes.sort_by_cached_key(|it| {
            let worst = it.gains.iter().map(Gain::gravity).min();
            (it.effect != Effect::Loosens, worst.unwrap_or(usize::MAX), it.effect)
        });
        let mut sorted = BTreeMap::<_, Vec<_>>::new();
        changes.iter().for_each(|it| sorted.entry(sort_of(it, &settings)).or_default().push(*it));
        let loosening = sorted.get(&Sort::Loosening).map_or(&[][..], Vec::as_slice);
        let blocks = [
            ("Needs approval", approvals(loosening, &settings)),
            (NEW, statements::rows(changes.iter().flat_map(|it| &it.gains))),
            ("Warnings", warnings(&changes)),
        ];
        let blocks = blocks.into_iter().map(|(title, rows)| Block { title, rows });
        let blocks = Vec::from_iter(blocks.filter(|it| !it.rows.is_empty()));
        // In Markdown a quoted line always stands below its statement.
        let height = |row: &Row| row.height().max(1 + usize::from(row.text.is_some()));
        let counts_beside =
            |lists: &[Phrase]| share(&blocks, OTHER_LINES + blocks.len() + lists.len(), height);
        let mut lists = lists(&sorted);
        let mut counts = counts_beside(&lists);
        if blocks.iter().zip(&counts).any(|(it, count)| it.title == NEW && *count < it.rows.len()) {
            lists.splice(..0, values(&changes));
            counts = counts_beside(&lists);
        }
        Self {
            verdict: verdict(review),
            blocks: blocks.into_iter().zip(counts).collect(),
            lists,
            changes,
        }
    }
}

/// How many new or changed files a reader does not see whole, and why. `is_cut` picks those whose
/// diffs were left out for lack of room.
pub(super) fn unseen(review: &Review, is_cut: &dyn Fn(&FileChange) -> bool) -> Option<String> {
    let has_hidden_value =
        |diff: &String| diff.lines().any(|it| it.starts_with('+') && it.contains("<hidden"));
    let why = |file: &FileChange| match file.withheld {
        _ if file.change == FileEdit::Removed => None,
        Some("binary") => Some("binary"),
        Some(why) if why.contains("secret") => Some("with secret values hidden"),
        Some(_) => Some("too large or not readable as text"),
        None if is_cut(file) => Some("cut for lack of room"),
        None => file.diff.iter().any(has_hidden_value).then_some("with secret values hidden"),
    };
    let mut counts = BTreeMap::new();
    for why in review.changes.iter().flat_map(|it| &it.files).filter_map(why) {
        *counts.entry(why).or_insert(0) += 1;
    }
    let reasons = match Vec::from_iter(&counts)[..] {
        [] => return None,
        [(why, _)] => (*why).to_owned(),
        _ => Vec::from_iter(counts.iter().map(|(why, count)| format!("{count} {why}"))).join(", "),
    };
    Some(format!("Not shown in full: {} ({reasons}).", counted(counts.values().sum(), "file")))
}

/// What follows a change's title.
pub(super) fn effect_in_words(effect: Effect) -> &'static str {
    match effect {
        Effect::Loosens => " (needs approval)",
        Effect::Tightens => " (stricter)",
        Effect::Content | Effect::Neutral => "",
    }
}

/// Whether the files, the statements or another fact say it better.
fn says_little(change: &Change, fact: &FactChange) -> bool {
    let has = |key: &str| change.facts.iter().any(|it| it.key == key);
    let is_item = change.section == Section::Item;
    match fact.key {
        // The fingerprint stands for the first two.
        "public-key" | "certificate" => true,
        "object" if has("content") => true,
        _ if fact.effect == Effect::Loosens && fact.key != "content" => false,
        "object" | "content" | "programs" | "sha512" => is_item && !change.files.is_empty(),
        "capabilities" | "packages" | "hosts" | "secrets" | "grants" => {
            is_item && (change.change != Edit::Changed || !change.files.is_empty())
        }
        "kind" => is_item && change.change != Edit::Changed,
        "level" => {
            change.change != Edit::Changed
                && fact.new.as_ref().or(fact.old.as_ref()) == Some(&Fact::Text("pinned".to_owned()))
        }
        "manifest" | "bom" | "bundle" | "artifact-object" if change.section == Section::Audit => {
            true
        }
        key => is_item && (key.starts_with("manifest") || key.ends_with("-bundle")),
    }
}

/// One line for each fact of the lock that tells a reviewer something, and whether it loosens.
pub(super) fn fact_lines(change: &Change) -> Vec<(bool, String)> {
    let line = |fact: &FactChange| {
        let mut fact = fact.clone();
        for value in [&mut fact.old, &mut fact.new] {
            if let (Some(Fact::Text(id)), "commit") = (value, fact.key) {
                id.truncate(id.floor_char_boundary(SHORT_DIGITS));
            }
        }
        let text = match (change.change, fact.new.as_ref().or(fact.old.as_ref())) {
            (Edit::Added | Edit::Removed, Some(value)) => format!("{}: {value}", fact.key),
            _ => fact.describe(),
        };
        (fact.effect == Effect::Loosens, text)
    };
    change.facts.iter().filter(|it| !says_little(change, it)).map(line).collect()
}

/// What the item of `change` no longer does.
pub(super) fn losses(change: &Change) -> Vec<Phrase> {
    statements::rows(&change.losses).into_iter().map(|it| it.phrase).collect()
}
