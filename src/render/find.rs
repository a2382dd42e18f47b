//! The matches of `find`, for a terminal.

use super::style::{BOLD, CYAN, DIM, GREEN, PLAIN, RED, paint};
use super::terminal::findings;
use crate::commands::find::{Match, Matches, Moment};
use crate::model::digest;
use crate::util::text::counted;

pub fn matches(found: &Matches, is_quiet: bool) -> String {
    let by_repository = Vec::from_iter(found.matches.chunk_by(|a, b| a.repo == b.repo));
    let mut text = String::new();
    for matches in &by_repository {
        text += &format!("{}\n", paint(BOLD, &matches[0].repo));
        text.extend(matches.iter().map(one));
    }
    text += &findings(&found.findings, is_quiet);
    if is_quiet {
        return text;
    }
    let searched = match found.repositories {
        1 => "1 repository".to_owned(),
        count => format!("{count} repositories"),
    };
    let mut summary = match found.matches.len() {
        0 if found.incomplete > 0 => format!("No match in what could be read of {searched}"),
        0 => format!("No match in {searched}"),
        1 => format!("1 match in 1 of {searched}"),
        count => format!("{count} matches in {} of {searched}", by_repository.len()),
    };
    if let Some(commits) = found.commits {
        summary += &format!(", over {}", counted(commits, "commit"));
        match found.matches.iter().filter(|it| it.until.is_none()).count() {
            _ if found.matches.is_empty() => {}
            0 => summary += "; none is still there",
            count => summary += &format!("; {count} still there"),
        }
    }
    if found.incomplete > 0 {
        summary += &format!("; {} could not be read in full", found.incomplete);
    }
    text + &summary + ".\n"
}

fn one(found: &Match) -> String {
    let mut text = format!("  {} {}\n", paint(CYAN, &found.item), paint(PLAIN, &found.why));
    if let Some(since) = &found.since {
        text += &format!("    {} {}\n", paint(RED, "came"), moment(since));
    }
    if let Some(until) = &found.until {
        text += &format!("    {} {}\n", paint(GREEN, "went"), moment(until));
    }
    text
}

fn moment(Moment { commit, date, author }: &Moment) -> String {
    let date = date.map(|it| it.strftime("%Y-%m-%d %H:%M UTC ").to_string()).unwrap_or_default();
    format!("{date}in {}, by {}", paint(DIM, digest::short(*commit)), paint(PLAIN, author))
}
