//! The few lines that follow a checkout or a merge.

use crate::commands::check::since::{ItemNews, News};
use crate::model::behaviour::Gain;
use crate::render::style::{BOLD, PLAIN, RED, YELLOW, paint};

const MAX_LINES: usize = 6;
const MAX_GAINS: usize = 3;
const MAX_CHARS: usize = 240;

fn item(news: &ItemNews) -> String {
    let new = news.new_kind.map(|kind| format!("is a new {kind}"));
    let more = news.gains.len().checked_sub(MAX_GAINS + 1).map(|it| format!("and {} more", it + 1));
    let clauses =
        new.into_iter().chain(news.gains.iter().take(MAX_GAINS).map(Gain::phrase)).chain(more);
    format!("{} {}", news.id, Vec::from_iter(clauses).join("; "))
}

/// Empty if there is nothing to tell.
pub fn news(news: &News) -> String {
    let failures = news.failures.iter().map(|it| (paint(RED.bold(), "fails:"), it.message.clone()));
    let gains = news.widenings.iter().cloned().chain(news.items.iter().map(item));
    let lines =
        Vec::from_iter(failures.chain(gains.map(|it| (paint(YELLOW.bold(), "gains:"), it))));
    if lines.is_empty() {
        return String::new();
    }
    let mut text = format!("{}: before you start an agent here\n", paint(BOLD, "git trust"));
    for (label, line) in lines.iter().take(MAX_LINES) {
        let short = line.char_indices().nth(MAX_CHARS).map(|(end, _)| format!("{}…", &line[..end]));
        text += &format!("  {label} {}\n", paint(PLAIN, short.as_ref().unwrap_or(line)));
    }
    if lines.len() > MAX_LINES {
        text += &format!("  and {} more\n", lines.len() - MAX_LINES);
    }
    text + if news.failures.is_empty() {
        "`git trust scan` shows all that agents can do here.\n"
    } else {
        "`git trust verify` shows what fails, and how to settle it.\n"
    }
}
