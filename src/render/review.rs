//! A change to the lock, for a person at a terminal.

use anstyle::Style;

use super::style::{BOLD, GREEN, PLAIN, RED, YELLOW, paint};
use super::terminal::{Depth, files, findings};
use crate::commands::diff::Review;

use crate::gate::change::Change;
use crate::lock::Section;
use crate::lock::change::{Edit, Effect};
use crate::model::behaviour::Gain;
use crate::model::file_change::{FileChange, FileEdit};
use crate::model::files::LOCK_FILE;
use crate::util::text::counted;

pub(super) fn heading(effect: Effect) -> &'static str {
    match effect {
        Effect::Loosens => "Needs approval",
        Effect::Content => "Content to review",
        Effect::Tightens => "Tightens",
        Effect::Neutral => "No effect on the gate",
    }
}

/// `is_cut` picks the files whose diffs were left out for lack of room.
pub(super) fn tally(review: &Review, is_cut: &dyn Fn(&FileChange) -> bool) -> String {
    let new_files = review
        .changes
        .iter()
        .flat_map(|change| &change.files)
        .filter(|file| file.change != FileEdit::Removed);
    let unseen = new_files.filter(|file| {
        file.withheld.is_some()
            || is_cut(file)
            || file.diff.as_ref().is_some_and(|diff| {
                diff.lines().any(|line| line.starts_with('+') && line.contains("<hidden "))
            })
    });
    let caveat = match unseen.count() {
        0 => String::new(),
        count => {
            format!(" Not shown in full, as binary, large or secret: {}.", counted(count, "file"))
        }
    };
    let tally =
        match review.changes.iter().filter(|change| change.effect == Effect::Loosens).count() {
            _ if review.changes.is_empty() => format!("No change to {LOCK_FILE}."),
            0 => {
                format!(
                    "{}, none of which loosens the gate.",
                    counted(review.changes.len(), "change")
                )
            }
            loosening => format!(
                "{}, of which {loosening} must be approved by a maintainer.",
                counted(review.changes.len(), "change")
            ),
        };
    tally + &caveat
}

/// What a reviewer should see before all else.
pub(super) fn updates_gains(review: &Review) -> impl Iterator<Item = &Gain> {
    const MOST: usize = 20;
    let mut gains = Vec::from_iter(
        review.changes.iter().flat_map(|change| &change.gains).filter(|it| it.is_update),
    );
    gains.sort_by_key(|it| it.gravity());
    gains.into_iter().take(MOST)
}

/// One line for each fact that tells a reviewer something. Other digests say less than the files do.
pub(super) fn fact_lines(change: &Change) -> Vec<(Effect, String)> {
    let has_content = change.facts.iter().any(|fact| fact.key == "content");
    let is_evidence = |key: &str| match change.section {
        Section::Item => key.starts_with("manifest") || key.ends_with("-bundle"),
        Section::Audit => matches!(key, "manifest" | "bom" | "bundle" | "artifact-object"),
        _ => false,
    };
    // The fingerprint stands for these.
    let is_encoded = |key: &str| matches!(key, "public-key" | "certificate");
    let says_little = |key: &str| {
        is_evidence(key)
            || is_encoded(key)
            || (key == "object" && has_content)
            || (key == "capabilities" && change.change != Edit::Changed)
    };
    let telling = change.facts.iter().filter(|fact| {
        !says_little(fact.key)
            || (fact.effect == Effect::Loosens && fact.key != "object" && !is_encoded(fact.key))
    });
    let lines =
        telling.map(|fact| match (change.change, fact.new.as_ref().or(fact.old.as_ref())) {
            (Edit::Added | Edit::Removed, Some(value)) => {
                (fact.effect, format!("{}: {value}", fact.key))
            }
            _ => (fact.effect, fact.describe()),
        });
    lines.collect()
}

fn colour_of(effect: Effect) -> Style {
    match effect {
        Effect::Loosens => RED,
        Effect::Content => YELLOW,
        Effect::Tightens => GREEN,
        Effect::Neutral => PLAIN,
    }
}

pub fn change(change: &Change, depth: Depth) -> String {
    let mut text = format!("{}\n", paint(colour_of(change.effect).bold(), &change.title));
    text.extend(change.gains.iter().map(|it| super::terminal::flag(&it.message())));
    text.extend(change.warnings.iter().map(|it| super::terminal::flag(&it.message)));
    text.extend(change.notes.iter().map(|note| format!("  {}\n", paint(PLAIN, note))));
    text.extend(fact_lines(change).into_iter().map(|(effect, line)| {
        format!("  {}\n", paint(if effect == Effect::Loosens { RED } else { PLAIN }, line))
    }));
    text + &files(&change.files, depth)
}

pub fn review(review: &Review) -> String {
    let mut text = tally(review, &|_| false) + "\n";
    text.extend(updates_gains(review).map(|it| {
        format!(
            "{} {}: {}\n",
            paint(RED.bold(), "!"),
            paint(PLAIN, &it.item),
            paint(BOLD, it.message())
        )
    }));
    if !review.findings.is_empty() {
        text += &format!(
            "\n{}\n{}",
            paint(
                RED.bold(),
                "The content does not pass its own lock, so the changes do not tell all"
            ),
            findings(&review.findings, true)
        );
    }
    for group in review.changes.chunk_by(|a, b| a.effect == b.effect) {
        text += &format!("\n{}\n", paint(BOLD.underline(), heading(group[0].effect)));
        text.extend(group.iter().map(|each| format!("\n{}", change(each, Depth::Whole))));
    }
    text
}
