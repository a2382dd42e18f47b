//! A review as a pull request comment. Untrusted text stands only in code spans and fences.

use std::collections::HashSet;

use super::rows::{Part, Phrase, Row};
use super::summary::{FAILURES, Summary, effect_in_words, fact_lines, losses, unseen};
use super::terminal::file_title;
use crate::commands::diff::Review;
use crate::gate::change::Change;
use crate::lock::Section;
use crate::model::behaviour::Gain;
use crate::model::file_change::{FileChange, FileEdit};
use crate::util::text::{counted, visible};

/// GitHub refuses a comment of more than 65,536 characters.
const MAX_BYTES: usize = 60_000;
/// For the markup around each part.
const SLACK_BYTES: usize = 100;
/// For the rows of one block that the first screen has no room for.
const MAX_CONTINUED_BYTES: usize = 12_000;
const MAX_LISTED_FINDINGS: usize = 10;
const MAX_LISTED_LOSSES: usize = 5;
const MAX_OPEN_LINES: usize = 40;

/// The bytes that a comment has left.
struct Room(usize);

impl Room {
    /// Takes room for `text`, if there is enough.
    fn fits(&mut self, text: &str) -> bool {
        self.0.checked_sub(text.len() + SLACK_BYTES).inspect(|left| self.0 = *left).is_some()
    }
}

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

fn phrase(phrase: &Phrase) -> String {
    let part = |(part, text): &(Part, String)| match part {
        Part::Words => text.clone(),
        Part::Name | Part::Sentence => code(text),
    };
    phrase.0.iter().map(part).collect()
}

fn row(row: &Row) -> String {
    let place = row.place.iter().map(|it| format!(", at {}", code(it)));
    let text = row.text.iter().map(|it| format!("\n  > {}", code(it)));
    format!("- {}{}\n", phrase(&row.phrase), String::from_iter(place.chain(text)))
}

fn folded(title: &str, body: &str, is_open: bool) -> String {
    let open = if is_open { " open" } else { "" };
    format!("\n<details{open}><summary>{title}</summary>\n\n{body}\n</details>\n")
}

/// The first screen, why the check fails, and as much as fits of what that screen left out.
fn top(review: &Review, summary: &Summary<'_>) -> String {
    let mut page = String::new();
    for (block, count) in &summary.blocks {
        page += &format!("\n### {}{}\n", block.title, block.part(*count));
        page.extend(block.rows[..*count].iter().map(row));
    }
    page.extend(summary.lists.iter().map(|it| format!("\n{}\n", phrase(it))));
    if !review.findings.is_empty() {
        page += &format!("\n### {FAILURES}\n");
        page.extend(review.findings.iter().take(MAX_LISTED_FINDINGS).map(|it| {
            format!("- {}\n", phrase(&Phrase::of(format!("{}: ", it.code)).sentence(&it.message)))
        }));
        page += &more(review.findings.len().saturating_sub(MAX_LISTED_FINDINGS));
    }
    for (block, count) in summary.blocks.iter().filter(|(block, count)| *count < block.rows.len()) {
        let (rest, mut room) = (&block.rows[*count..], Room(MAX_CONTINUED_BYTES));
        let rows = Vec::from_iter(rest.iter().map(row).take_while(|it| room.fits(it)));
        let body = rows.concat() + &more(rest.len() - rows.len());
        page += &folded(&format!("{}: {} more", block.title, rest.len()), &body, false);
    }
    page
}

fn more(count: usize) -> String {
    match count {
        0 => String::new(),
        _ => format!("- and {count} more, which `git trust diff` lists\n"),
    }
}

pub fn review(review: &Review) -> String {
    let summary = Summary::of(review);
    let mut page = top(review, &summary);
    // Every change is named before any file is, and every file before any diff gets room.
    let mut room = Room(MAX_BYTES.saturating_sub(page.len()));
    let entries = summary.changes.iter().map(|it| entry(it)).take_while(|it| room.fits(it));
    let entries = Vec::from_iter(entries);
    let listed = &summary.changes[..entries.len()];
    let has_names = Vec::from_iter(
        listed.iter().map(|it| it.files.is_empty() || room.fits(&files(it, &|_| false))),
    );
    let named = listed.iter().zip(&has_names).filter(|(_, has_names)| **has_names);
    let mut diffs = Vec::from_iter(named.flat_map(|(change, _)| {
        let is_flagged = |file: &FileChange| change.gains.iter().any(|it| it.path == file.path);
        change.files.iter().map(move |file| (file, is_flagged(file), diff_lines(file)))
    }));
    // What was flagged, then instructions, and the shortest first, so that one large file crowds out no other.
    diffs.sort_by_key(|(file, is_flagged, lines)| {
        let is_main = file.path.ends_with("SKILL.md");
        (file.change == FileEdit::Removed, !is_flagged, !is_main, lines.len())
    });
    diffs.retain(|(_, _, lines)| room.fits(&format!("{lines}{0}{0}", fence(lines, 3))));
    let shown = HashSet::<_>::from_iter(diffs.iter().map(|(file, ..)| &file.path));

    page.extend((!entries.is_empty()).then_some("\n### Each change\n"));
    for ((change, entry), has_names) in listed.iter().zip(&entries).zip(has_names) {
        page += entry;
        if !has_names {
            let count = counted(change.files.len(), "file");
            page += &format!("\n{count}, not listed for lack of room.\n");
        } else if !change.files.is_empty() {
            page += &files(change, &|file| shown.contains(&file.path));
        }
    }
    if entries.len() < review.changes.len() {
        page += &format!(
            "\n**Not listed for lack of room: {}. Run `git trust diff`.**\n",
            counted(review.changes.len() - entries.len(), "change")
        );
    }
    let unseen = unseen(review, &|file| file.diff.is_some() && !shown.contains(&file.path));
    let unseen = unseen.map(|it| format!("{it}\n")).unwrap_or_default();
    format!("## Trust changes\n**{}**\n{unseen}{page}", summary.verdict)
}

fn entry(change: &Change) -> String {
    let effect = effect_in_words(change.effect);
    let mut text = match change.section {
        Section::Policy => format!("\n{}{effect}\n", code(&change.title)),
        _ => format!(
            "\n**{} {}:** {}{effect}\n",
            change.table.noun(),
            change.change,
            code(&change.name)
        ),
    };
    text.extend(change.notes.iter().map(|note| format!("- {}\n", code(note))));
    let losses = losses(change);
    text.extend(losses.iter().take(MAX_LISTED_LOSSES).map(|it| format!("- {}\n", phrase(it))));
    text += &more(losses.len().saturating_sub(MAX_LISTED_LOSSES));
    text.extend(fact_lines(change).into_iter().map(|(loosens, line)| {
        format!("- {}{}\n", code(&line), if loosens { " **needs approval**" } else { "" })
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

/// What stands for a diff that has no room: its size, and each flagged line as a hunk of its own.
fn cut_diff(file: &FileChange, diff: &str, gains: &[Gain]) -> String {
    let count = |sign| diff.lines().filter(|it| it.starts_with(sign)).count();
    let quotes = gains.iter().filter(|it| it.path == file.path).filter_map(|it| it.quote.as_ref());
    let mut quotes = Vec::from_iter(quotes);
    quotes.sort_by_key(|it| it.first_line);
    quotes.dedup_by_key(|it| it.first_line);
    let kept = if quotes.is_empty() { "none" } else { "only what is flagged" };
    let hunks =
        quotes.iter().map(|it| format!("@@ line {} @@\n+{}\n", it.first_line, visible(&it.text)));
    let size = format!("{} added, {} removed", counted(count('+'), "line"), count('-'));
    format!(" [{size}; {kept} shown, for lack of room]\n{}", String::from_iter(hunks))
}

fn files(change: &Change, is_shown: &dyn Fn(&FileChange) -> bool) -> String {
    let (mut body, mut cut) = (String::new(), 0);
    for file in &change.files {
        body += &format!("# {} {}", file.change, visible(&file_title(file)));
        match file.diff.as_ref().filter(|_| !is_shown(file)) {
            Some(diff) => {
                body += &cut_diff(file, diff, &change.gains);
                cut += 1;
            }
            None => body += &format!("\n{}", diff_lines(file)),
        }
    }
    let cut = (cut > 0).then(|| format!("; {cut} too long for a comment, so run git trust diff"));
    let (title, fence) = (counted(change.files.len(), "file"), fence(&body, 3));
    let is_open = body.lines().count() <= MAX_OPEN_LINES;
    folded(&(title + &cut.unwrap_or_default()), &format!("{fence}diff\n{body}{fence}\n"), is_open)
}
