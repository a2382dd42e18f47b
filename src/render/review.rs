//! A change to the lock, for a person at a terminal.

use anstyle::Style;

use super::rows::Row;
use super::statements;
use super::style::{BOLD, DIM, GREEN, PLAIN, RED, YELLOW, paint};
use super::summary::{FAILURES, Summary, effect_in_words, fact_lines, losses, unseen};
use super::terminal::{Depth, files, findings};
use crate::commands::diff::Review;
use crate::gate::change::Change;
use crate::lock::change::Effect;

fn colour_of(effect: Effect) -> Style {
    match effect {
        Effect::Loosens => RED,
        Effect::Content => YELLOW,
        Effect::Tightens => GREEN,
        Effect::Neutral => PLAIN,
    }
}

/// All but the title, and what the first screen says.
fn details(change: &Change, depth: Depth) -> String {
    let mut text =
        String::from_iter(change.notes.iter().map(|it| format!("  {}\n", paint(PLAIN, it))));
    text.extend(losses(change).iter().map(|it| format!("  - {}\n", it.painted(PLAIN))));
    text.extend(
        fact_lines(change)
            .into_iter()
            .map(|(loosens, line)| format!("  {}\n", paint(if loosens { RED } else { DIM }, line))),
    );
    text + &files(&change.files, depth)
}

/// One change by itself, for a person who is asked about it.
pub fn change(change: &Change, depth: Depth) -> String {
    let mut text = format!("{}\n", paint(colour_of(change.effect).bold(), &change.title));
    text.extend(statements::rows(&change.gains).iter().map(Row::painted));
    text.extend(change.warnings.iter().map(|it| super::terminal::flag(&it.message)));
    text + &details(change, depth)
}

pub fn review(review: &Review) -> String {
    let summary = Summary::of(review);
    let mut parts = vec![paint(BOLD, &summary.verdict) + "\n"];
    parts.extend(summary.blocks.iter().map(|(block, count)| block.painted(*count)));
    let lists = summary.lists.iter().map(|it| it.painted(PLAIN));
    parts.push(lists.chain(unseen(review, &|_| false)).map(|it| it + "\n").collect());
    if !review.findings.is_empty() {
        parts.push(paint(RED.bold(), FAILURES) + "\n" + &findings(&review.findings, true));
    }
    for (block, count) in summary.blocks.iter().filter(|(block, count)| *count < block.rows.len()) {
        let rest = String::from_iter(block.rows[*count..].iter().map(Row::painted));
        parts.push(format!("{}\n{rest}", paint(BOLD, format!("{}, continued", block.title))));
    }
    parts.extend(summary.changes.iter().map(|it| {
        let title = paint(colour_of(it.effect).bold(), &it.title);
        format!("{title}{}\n{}", effect_in_words(it.effect), details(it, Depth::Whole))
    }));
    parts.retain(|it| !it.is_empty());
    parts.join("\n")
}
