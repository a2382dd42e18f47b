//! Reports for a person at a terminal.

use std::collections::BTreeMap;

use super::rows::{Block, Row};
use super::statements;
use super::style::{BOLD, CYAN, DIM, GREEN, PLAIN, RED, YELLOW, paint};
use crate::commands::show::{Detail, Listing};
use crate::engine::outcome::Outcome;

use crate::lock::Fact;
use crate::model::behaviour::Gain;
use crate::model::file_change::{FileChange, FileEdit};
use crate::model::files::LOCK_FILE;
use crate::model::item::{Badge, Level};
use crate::model::report::{Action, Finding, RegistryAge, Report, Severity};
use crate::util::text::counted;

/// How much of the files' differences to show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Names,
    Glimpse,
    Whole,
}

const GLIMPSED_FILES: usize = 3;
const GLIMPSED_LINES: usize = 14;
const GLIMPSED_CHARS: usize = 200;
/// Beyond this, `init` and `pin` count their items and do not list them.
const MAX_LISTED_PINS: usize = 20;
/// Of what items can newly do, outside `diff`.
const MAX_STATEMENTS: usize = 8;
const MAX_OF_A_NEW_ITEM: usize = 3;

pub fn report(report: &Report, is_quiet: bool) -> String {
    let mut text = findings(&report.findings, is_quiet);
    if report.is_ok() && !is_quiet {
        let verified = report
            .items
            .iter()
            .filter(|item| item.level != Level::Unknown && item.object.is_some())
            .count();
        let others = [
            (report.items.len() - verified, "not checked against a pin"),
            (report.owned, "your own"),
        ];
        let others: String = others
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("; {count} {what}"))
            .collect();
        text += &ok(verified, &others);
    }
    text.extend(report.registries.iter().filter(|_| !is_quiet).map(age));
    text
}

fn ok(verified: usize, others: &str) -> String {
    format!(
        "{}: {} verified against {LOCK_FILE}{others}\n",
        paint(GREEN.bold(), "ok"),
        counted(verified, "item")
    )
}

/// What [`report`] prints if every item is as pinned and there is nothing to say.
pub fn passed(items: usize, is_quiet: bool) -> String {
    if is_quiet { String::new() } else { ok(items, "") }
}

/// Lines for stderr.
pub fn notices(report: &Report) -> String {
    report.notices.iter().map(|line| paint(PLAIN, line) + "\n").collect()
}

fn age(registry: &RegistryAge) -> String {
    let age = match registry.hours.map(|hours| hours as usize) {
        None => "were never fetched".to_owned(),
        Some(0) => "are less than an hour old".to_owned(),
        Some(hours @ ..48) => format!("are {} old", counted(hours, "hour")),
        Some(hours) => {
            format!("are {} old; `git trust sync` brings newer ones", counted(hours / 24, "day"))
        }
    };
    format!("The revocations from registry {} {age}.\n", paint(PLAIN, &registry.name))
}

pub(super) fn badge(badge: Option<Badge>) -> String {
    match badge {
        Some(Badge::Verified) => paint(GREEN, "✓"),
        Some(Badge::Recalled) => paint(RED.bold(), "R"),
        None => " ".to_owned(),
    }
}

pub(super) fn fields(title: &str, fields: &[(&str, String)]) -> String {
    let width = fields.iter().map(|(key, _)| key.len()).max().unwrap_or(0);
    let lines = fields.iter().map(|(key, value)| {
        format!("  {}  {}\n", paint(DIM, format!("{key:width$}")), paint(PLAIN, value))
    });
    format!("{}\n{}", paint(BOLD, title), String::from_iter(lines))
}

pub fn findings(findings: &[Finding], only_errors: bool) -> String {
    findings
        .iter()
        .filter(|it| !only_errors || it.severity == Severity::Error)
        .map(finding)
        .collect()
}

/// The codes that made a command fail, for the last line on stderr.
pub fn failure(findings: &[Finding]) -> Option<String> {
    let mut counts = BTreeMap::new();
    findings
        .iter()
        .filter(|it| it.severity == Severity::Error)
        .for_each(|it| *counts.entry((it.exit, it.code)).or_insert(0) += 1);
    let codes: Vec<_> = counts
        .into_iter()
        .map(
            |((_, code), count)| {
                if count > 1 { format!("{code} ({count})") } else { code.to_string() }
            },
        )
        .collect();
    (!codes.is_empty())
        .then(|| format!("{}: {}\n", paint(RED.bold(), "git trust failed"), codes.join(", ")))
}

fn finding(finding: &Finding) -> String {
    let colour = match finding.severity {
        Severity::Error => RED,
        Severity::Warning => YELLOW,
        Severity::Note => CYAN,
    };
    let mut text = format!(
        "{}: {}\n",
        paint(colour.bold(), format!("{}[{}]", finding.severity, finding.code)),
        paint(PLAIN, statements::headline(finding))
    );
    text += &statements(&finding.gains);
    text += &files(&finding.files, Depth::Glimpse);
    for remedy in &finding.remedies {
        text += &match &remedy.command {
            Some(command) => format!(
                "  {} {}\n",
                paint(CYAN, format!("to {}:", remedy.text)),
                paint(BOLD, command)
            ),
            None => format!("  {} {}\n", paint(CYAN, "help:"), paint(PLAIN, &remedy.text)),
        };
    }
    text
}

pub(super) fn file_title(file: &FileChange) -> String {
    let mode = match (file.old_mode, file.new_mode) {
        (Some(old), Some(new)) if old != new => format!(" ({old} -> {new})"),
        (None, Some("100755")) => " (executable)".to_owned(),
        (None, Some("120000")) => " (link)".to_owned(),
        _ => String::new(),
    };
    let withheld = file.withheld.map(|why| format!(" [no diff: {why}]")).unwrap_or_default();
    format!("{}{mode}{withheld}", file.path)
}

pub(super) fn files(files: &[FileChange], depth: Depth) -> String {
    let mut text = String::new();
    let mut glimpses = 0..GLIMPSED_FILES;
    for file in files {
        let colour = match file.change {
            FileEdit::Added => GREEN,
            FileEdit::Removed => RED,
            FileEdit::Changed | FileEdit::Mode => YELLOW,
        };
        text += &format!(
            "  {} {}\n",
            paint(colour, format!("{:7}", file.change)),
            paint(PLAIN, file_title(file))
        );
        let lines: Vec<_> = file.diff.iter().flat_map(|diff| diff.split_terminator('\n')).collect();
        let (most_lines, most_chars) = match depth {
            Depth::Whole => (usize::MAX, usize::MAX),
            Depth::Glimpse
                if !lines.is_empty()
                    && file.change != FileEdit::Removed
                    && glimpses.next().is_some() =>
            {
                (GLIMPSED_LINES, GLIMPSED_CHARS)
            }
            _ => continue,
        };
        // The bar keeps a line of content from passing for output, or for a CI command.
        for line in lines.iter().take(most_lines) {
            let cut =
                line.char_indices().nth(most_chars).map(|(at, _)| format!("{}…", &line[..at]));
            text +=
                &format!("    {} {}\n", paint(DIM, "|"), diff_line(cut.as_deref().unwrap_or(line)));
        }
        if lines.len() > most_lines {
            text += &format!(
                "    {}\n",
                paint(DIM, format!("… and {}", counted(lines.len() - most_lines, "more line")))
            );
        }
    }
    text
}

fn diff_line(line: &str) -> String {
    let colours = [('+', GREEN), ('-', RED), ('@', CYAN)];
    paint(
        colours
            .iter()
            .find(|(sign, _)| line.starts_with(*sign))
            .map_or(PLAIN, |(_, colour)| *colour),
        line,
    )
}

/// A red flag, under the name of its item.
pub(super) fn flag(message: &str) -> String {
    format!("  {} {}\n", paint(RED.bold(), "!"), paint(PLAIN, message))
}

/// The worst of what one item can newly do.
pub(super) fn statements(gains: &[Gain]) -> String {
    // All of a new item is new, and many may arrive at once.
    let most = if gains.iter().any(|it| it.is_update) { MAX_STATEMENTS } else { MAX_OF_A_NEW_ITEM };
    let rows = statements::rows(gains);
    let more = rows.len().saturating_sub(most);
    let more = (more > 0).then(|| format!("  {}\n", paint(DIM, format!("… and {more} more"))));
    rows.iter().take(most).map(Row::painted).chain(more).collect()
}

/// The worst of what was just pinned.
fn gains(gains: &[Gain]) -> String {
    let title = if gains.iter().any(|it| it.is_update) { "What is new" } else { "What was found" };
    let block = Block { title, rows: statements::rows(gains) };
    match block.rows.len() {
        0 => String::new(),
        count @ ..=MAX_STATEMENTS => block.painted(count),
        _ => {
            block.painted(MAX_STATEMENTS)
                + &format!("  {}\n", paint(DIM, "`git trust diff` lists all."))
        }
    }
}

pub fn outcome(outcome: &Outcome, is_quiet: bool) -> String {
    let mut text = String::new();
    if !is_quiet {
        text += &gains(&outcome.gains);
        text.extend(
            outcome
                .lock_diff
                .iter()
                .flat_map(|diff| diff.split_terminator('\n'))
                .map(|line| diff_line(line) + "\n"),
        );
        let mut kinds = BTreeMap::new();
        let is_counted =
            outcome.steps.iter().filter(|step| step.action == "pinned").count() > MAX_LISTED_PINS;
        for step in &outcome.steps {
            if is_counted && step.action == "pinned" {
                *kinds.entry(&step.detail).or_insert(0) += 1;
                continue;
            }
            let detail =
                if step.detail.is_empty() { String::new() } else { format!(" ({})", step.detail) };
            text += &format!(
                "{} {}{}\n",
                paint(GREEN, step.action),
                paint(PLAIN, &step.item),
                paint(DIM, detail)
            );
        }
        text.extend(outcome.trust.iter().map(|label| paint(BOLD, label) + "\n"));
        text.extend(
            kinds.into_iter().map(|(kind, count)| {
                format!("{} {count} of kind {kind}\n", paint(GREEN, "pinned"))
            }),
        );
    }
    text.extend(
        outcome
            .instructions
            .iter()
            .flat_map(|lines| lines.lines())
            .map(|line| paint(PLAIN, line) + "\n"),
    );
    text + &findings(&outcome.findings, is_quiet)
}

pub fn listing(listing: &Listing) -> String {
    let width = listing.items.iter().map(|row| row.status.len()).fold("STATUS".len(), usize::max);
    let mut text = format!(
        "{}\n",
        paint(BOLD, format!("{:width$}  {:7}  {:10}    ITEM", "STATUS", "LEVEL", "KIND"))
    );
    for row in &listing.items {
        let colour = match row.item.action {
            Action::Allow => GREEN,
            Action::Warn | Action::Prompt => YELLOW,
            Action::Block => RED,
        };
        let source =
            match row.lock.as_ref().and_then(|facts| facts.get("registry").or(facts.get("source")))
            {
                Some(Fact::Text(url)) => paint(DIM, format!("  from {url}")),
                _ => String::new(),
            };
        text += &format!(
            "{}  {:7}  {:10}  {} {}{source}\n",
            paint(colour, format!("{:width$}", row.status)),
            row.item.level,
            row.item.kind,
            badge(row.badge),
            paint(PLAIN, &row.item.id)
        );
    }
    text + &findings(&listing.findings, false)
}

pub fn detail(detail: &Detail) -> String {
    let item = &detail.row.item;
    let mut fields = vec![
        ("status", detail.row.status.clone()),
        ("kind", item.kind.to_string()),
        ("level", item.level.to_string()),
        ("signature", item.signature.to_string()),
    ];
    fields.extend(detail.description.clone().map(|it| ("describes itself", it)));
    fields.extend([("tier", item.tier.to_string()), ("detail", detail.detail.to_owned())]);
    fields.extend(detail.visibility.map(|visibility| ("visibility", visibility.to_owned())));
    fields.extend(
        super::registry::self_published(detail.self_published).map(|it| ("self-published", it)),
    );
    fields.extend(
        detail.recall.iter().flatten().map(|(key, fact)| ("recalled", format!("{key}: {fact}"))),
    );
    fields.extend(item.object.clone().map(|object| ("object", object)));
    fields.extend(item.content.map(|content| ("content", content.to_string())));
    for (key, fact) in detail.row.lock.iter().flatten() {
        let value = if let Fact::Text(text) = fact { text.clone() } else { fact.to_string() };
        match *key {
            _ if fields.contains(&(*key, value.clone())) => {}
            "object" => fields.push(("pinned object", value)),
            "content" => fields.push(("pinned content", value)),
            "tier" => fields.push(("claimed tier", value)),
            _ => fields.push((key, value)),
        }
    }
    fields.extend(detail.needs.iter().map(|id| ("leads to", id.clone())));
    fields.extend(detail.needed_by.iter().map(|id| ("reached by", id.clone())));
    fields.retain(|(key, _)| {
        detail.scan.is_none()
            || !matches!(*key, "capabilities" | "packages" | "hosts" | "secrets" | "grants")
    });
    let mut text = self::fields(&item.id, &fields);
    let after_title = text.find('\n').map_or(0, |at| at + 1);
    text.insert_str(
        after_title,
        &detail.assurance.as_ref().map(super::audit::assurance).unwrap_or_default(),
    );
    text.insert_str(
        after_title,
        &detail.scan.as_ref().map(|it| super::scan::scan(it, true)).unwrap_or_default(),
    );
    text.extend(detail.files.iter().map(|file| {
        format!(
            "  {} {}\n",
            paint(DIM, format!("{} {}", file.mode, &file.object[..12])),
            paint(PLAIN, &file.path)
        )
    }));
    text.extend(
        detail
            .entry
            .iter()
            .flat_map(|entry| entry.lines())
            .map(|line| format!("    {} {}\n", paint(DIM, "|"), paint(PLAIN, line))),
    );
    text + &findings(&detail.findings, false)
}
