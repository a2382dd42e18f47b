//! Audits, the rosette and reviewers, for a terminal. No item gets a tick.

use super::style::{BOLD, DIM, PLAIN, RED, YELLOW, paint};
use super::terminal::{fields, findings};
use crate::commands::audit::listing::Listing;
use crate::commands::audit::reviewers::Reviewers;
use crate::gate::audit::{Assessed, Assurance, History};
use crate::lock::{AuditOutcome, ReviewerTier};
use crate::scan::Rosette;
use crate::util::text::counted;

fn line(key: &str, value: impl AsRef<str>) -> String {
    format!("  {}  {}\n", paint(DIM, format!("{key:9}")), paint(PLAIN, value))
}

fn joined(words: impl IntoIterator<Item = impl ToString>) -> String {
    Vec::from_iter(words.into_iter().map(|it| it.to_string())).join(", ")
}

fn day(time: jiff::Timestamp) -> String {
    time.strftime("%F").to_string()
}

pub(super) fn stage_in_words(stage: Option<u8>, missing: &[String]) -> String {
    match stage {
        None => format!("not yet evaluated; it lacks {}", joined(missing)),
        Some(stage) if missing.is_empty() => stage.to_string(),
        Some(stage) => format!("{stage}; the next needs {}", joined(missing)),
    }
}

pub(super) fn stage(stage: Option<u8>, missing: &[String]) -> String {
    line("stage", stage_in_words(stage, missing))
}

pub(super) fn rosette(rosette: &Rosette) -> String {
    let measured = rosette.iter().filter_map(|(axis, it)| {
        Some(format!("{axis} {} of 3, by {}: {}", it.score?, it.source?, it.why))
    });
    measured.map(|it| line("rosette", it)).collect()
}

/// An audit in words.
pub(super) struct Told {
    pub title: String,
    pub warnings: Vec<String>,
    pub details: Vec<String>,
}

pub(super) fn tell(audit: &Assessed) -> Told {
    let record = &audit.record;
    let who = if audit.is_verified() { &audit.signer } else { &record.reviewer };
    let caveat = if audit.tier == ReviewerTier::Three { ", an independent reviewer" } else { "" };

    let title = format!(
        "{} {} by {who} ({}{caveat}), {} to {}",
        audit.id,
        record.outcome,
        audit.tier,
        day(record.reviewed_at),
        day(audit.holds_until)
    );
    let unsigned = (!audit.is_verified())
        .then(|| audit.failure.as_ref().map_or("not signed".to_owned(), ToString::to_string));
    let flags = unsigned.into_iter().chain((!audit.flags.is_empty()).then(|| joined(&audit.flags)));
    let covers = if record.subjects.is_empty() {
        "nothing that it names".to_owned()
    } else {
        joined(&record.subjects)
    };
    let details = [format!("covers {covers}")]
        .into_iter()
        .chain(record.scope.clone())
        .chain(record.exclusions.iter().map(|it| format!("not covered: {it}")));
    Told { title, warnings: flags.collect(), details: details.collect() }
}

fn audit(audit: &Assessed) -> String {
    let Told { title, warnings, details } = tell(audit);
    let style = match audit.record.outcome {
        AuditOutcome::Failed => RED,
        _ if audit.is_current() => PLAIN,
        _ => DIM,
    };
    let warnings = warnings.iter().map(|it| paint(YELLOW, format!("! {it}")));
    let lines = warnings.chain(details.iter().map(|it| paint(PLAIN, it)));
    format!(
        "    {}\n{}",
        paint(style, title),
        String::from_iter(lines.map(|it| format!("      {it}\n")))
    )
}

pub(super) fn history(it: &Assurance) -> String {
    let history = match it.history {
        History::Never => "never audited".to_owned(),
        History::NoCleanRecord => {
            format!("{} attempted; no clean record that is current", it.audits_attempted)
        }
        History::CleanRecord => {
            format!("{} attempted, {} passed and current", it.audits_attempted, it.audits_passed)
        }
    };
    let hidden = (it.hidden > 0)
        .then(|| format!("; `audit list --all` shows {}", counted(it.hidden, "unverified claim")));
    history + &hidden.unwrap_or_default()
}

fn audits(it: &Assurance) -> String {
    line("audits", history(it)) + &String::from_iter(it.audits.iter().map(audit))
}

pub(super) fn assurance(it: &Assurance) -> String {
    rosette(&it.rosette) + &stage(it.stage, &it.missing) + &audits(it)
}

pub fn listing(listing: &Listing, is_quiet: bool) -> String {
    let rows = listing.items.iter().filter(|_| !is_quiet).map(|row| {
        let stage = row
            .assurance
            .stage
            .map_or("Stage not yet evaluated".to_owned(), |it| format!("Stage {it}"));
        format!("{}  {}\n{}", paint(BOLD, &row.id), paint(DIM, stage), audits(&row.assurance))
    });
    let nothing =
        (listing.items.is_empty() && !is_quiet).then(|| "The lock has no audits.\n".to_owned());
    String::from_iter(rows.chain(nothing)) + &findings(&listing.findings, is_quiet)
}

pub fn reviewers(all: &Reviewers) -> String {
    let tables = all.reviewers.iter().map(|it| {
        let term = format!(
            "{} to {}{}",
            day(it.assigned),
            day(it.expires),
            if it.expired { ", expired" } else { "" }
        );
        fields(
            &it.name,
            &[("tier", it.tier.to_string()), ("identity", it.identity.clone()), ("term", term)],
        )
    });
    let nobody = all.reviewers.is_empty().then(|| {
        "The lock has no reviewers. `git trust audit reviewer add` adds one.\n".to_owned()
    });
    tables.chain(nobody).collect()
}
