//! A review as a pull request comment. Untrusted text stands only in code spans and fences.

use std::collections::HashSet;

use super::review::{fact_lines, heading, tally, updates_gains};
use super::terminal::file_title;
use crate::commands::diff::Review;

use crate::gate::change::Change;
use crate::lock::Section;
use crate::lock::change::Effect;
use crate::model::behaviour::Gain;
use crate::model::file_change::{FileChange, FileEdit};
use crate::util::text::{counted, visible};

/// GitHub refuses a comment of more than 65,536 characters.
const MAX_BYTES: usize = 60_000;
/// For the markup around each part.
const SLACK_BYTES: usize = 100;
const MAX_FLAGGED_CHARS: usize = 300;
const MAX_LISTED_FINDINGS: usize = 10;

/// More backticks than `text` has in a row.
fn fence(text: &str, at_least: usize) -> String {
    "`".repeat(text.split(|c| c != '`').map(|run| run.len() + 1).fold(at_least, usize::max))
}

fn code(text: &str) -> String {
    let text = visible(text);
    let (fence, pad) =
        (fence(&text, 1), if text.contains('`') || text.is_empty() { " " } else { "" });
    format!("{fence}{pad}{text}{pad}{fence}")
}

pub fn review(review: &Review) -> String {
    let mut page = String::new();
    let gains = String::from_iter(
        updates_gains(review).map(|it| format!("- {}: {}\n", code(&it.item), gain(it))),
    );
    if !gains.is_empty() {
        page += &format!("\n{gains}");
    }
    if !review.findings.is_empty() {
        page += &format!(
            "\n**The content does not pass its own lock, so the changes below do not tell all: {}.**\n\n",
            counted(review.findings.len(), "finding")
        );
        page.extend(review.findings.iter().take(MAX_LISTED_FINDINGS).map(|finding| {
            format!(
                "- {}: {}\n",
                finding.code,
                code(&finding.message.chars().take(500).collect::<String>())
            )
        }));
    }
    // Every change is named before any file diff gets room.
    let mut room = MAX_BYTES.saturating_sub(page.len());
    let mut changes = Vec::from_iter(&review.changes);
    if changes.iter().map(|it| entry(it).len() + SLACK_BYTES).sum::<usize>() > room {
        // Not all can be named, so the gravest of each group come first.
        let gravest = |it: &&Change| it.gains.iter().map(Gain::gravity).min().unwrap_or(usize::MAX);
        changes
            .chunk_by_mut(|a, b| a.effect == b.effect)
            .for_each(|group| group.sort_by_key(gravest));
    }
    let mut fits = |text: &String| {
        room.checked_sub(text.len() + SLACK_BYTES).inspect(|left| room = *left).is_some()
    };
    let entries: Vec<_> = changes.iter().map(|it| entry(it)).take_while(&mut fits).collect();
    let listed = &changes[..entries.len()];
    let has_names: Vec<_> = listed
        .iter()
        .map(|change| change.files.is_empty() || fits(&files(change, &|_| false)))
        .collect();
    // Instructions first, then the shortest, so that one large file crowds out nothing else.
    let mut diffs: Vec<_> = listed
        .iter()
        .zip(&has_names)
        .filter(|(_, has_names)| **has_names)
        .flat_map(|(change, _)| &change.files)
        .map(|file| (file, diff_lines(file)))
        .collect();
    diffs.sort_by_key(|(file, lines)| {
        (file.change == FileEdit::Removed, !file.path.ends_with("SKILL.md"), lines.len())
    });
    let shown: HashSet<_> = diffs
        .iter()
        .filter(|(_, lines)| fits(&format!("{lines}{0}{0}", fence(lines, 3))))
        .map(|(file, _)| &file.path)
        .collect();
    let mut effect = None;
    for ((change, entry), has_names) in listed.iter().zip(&entries).zip(has_names) {
        if effect.replace(change.effect) != Some(change.effect) {
            page += &format!("\n### {}\n", heading(change.effect));
        }
        page += entry;
        if !has_names {
            page += &format!(
                "\n{} changed: too many to list. Run `git trust diff`.\n",
                counted(change.files.len(), "file")
            );
        } else if !change.files.is_empty() {
            page += &files(change, &|file| shown.contains(&file.path));
        }
    }
    if entries.len() < review.changes.len() {
        page += &format!(
            "\n**Not shown for lack of room: {}. Run `git trust diff`.**\n",
            counted(review.changes.len() - entries.len(), "change")
        );
    }
    let tally = tally(review, &|file| file.diff.is_some() && !shown.contains(&file.path));
    format!("## Trust changes\n\n{tally}\n{page}")
}

fn gain(gain: &Gain) -> String {
    let subject = if gain.is_update { "this update" } else { "it" };
    match gain.capability() {
        Some(it) => {
            let now = if gain.is_update { "now " } else { "" };
            format!("{subject} can {now}**{}**, at {}", it.phrase(), code(&gain.place))
        }
        None => format!("{subject} {}, at {}", code(&gain.phrase()), code(&gain.place)),
    }
}

fn entry(change: &Change) -> String {
    let mut text = match change.section {
        Section::Policy => format!("\n**{}**\n\n", change.title),
        _ => format!("\n**{} {}:** {}\n\n", change.table.noun(), change.change, code(&change.name)),
    };
    text.extend(change.gains.iter().map(|it| format!("- {}\n", gain(it))));
    text.extend(
        change.warnings.iter().map(|it| format!("- **{}**: {}\n", it.code, code(&it.message))),
    );
    text.extend(change.notes.iter().map(|note| format!("- {}\n", code(note))));
    text.extend(fact_lines(change).into_iter().map(|(effect, line)| {
        format!(
            "- {}{}\n",
            code(&line),
            if effect == Effect::Loosens { " **loosens**" } else { "" }
        )
    }));
    text
}

fn diff_lines(file: &FileChange) -> String {
    file.diff
        .iter()
        .flat_map(|diff| diff.split_terminator('\n'))
        .map(|line| format!("{}\n", visible(line)))
        .collect()
}

/// The added lines of `file` that a gain points at, each as a hunk of its own.
fn flagged_lines(file: &FileChange, gains: &[Gain]) -> String {
    let (mut text, mut number) = (String::new(), 0);
    for line in file.diff.iter().flat_map(|diff| diff.split_terminator('\n')) {
        if line.starts_with("@@") {
            let start = line.split_once('+').and_then(|(_, it)| it.split([',', ' ']).next());
            number = start.and_then(|it| it.parse().ok()).unwrap_or(0);
        } else if line.starts_with(['+', ' ']) {
            if line.starts_with('+')
                && gains.iter().any(|it| it.line == number && it.path == file.path)
            {
                let start = String::from_iter(line.chars().take(MAX_FLAGGED_CHARS));
                let end = if start.len() < line.len() { "…" } else { "" };
                text += &format!("@@ line {number} @@\n{}{end}\n", visible(&start));
            }
            number += 1;
        }
    }
    text
}

fn files(change: &Change, is_shown: &dyn Fn(&FileChange) -> bool) -> String {
    let (mut body, mut left_out) = (String::new(), "");
    for file in &change.files {
        body += &format!("# {} {}", file.change, visible(&file_title(file)));
        if is_shown(file) || file.diff.is_none() {
            body += &format!("\n{}", diff_lines(file));
        } else {
            body += " [no room]\n";
            body += &flagged_lines(file, &change.gains);
            left_out = "; some diffs are too long, so run git trust diff";
        }
    }
    let fence = fence(&body, 3);
    let is_open = if body.lines().count() <= 40 { " open" } else { "" };
    format!(
        "\n<details{is_open}><summary>{}{left_out}</summary>\n\n{fence}diff\n{body}{fence}\n\n</details>\n",
        counted(change.files.len(), "file")
    )
}
