//! What `add`, `pin --all` and `init` show before they ask.

use super::style::{BOLD, DIM, PLAIN, paint};
use super::terminal::{self, Depth};
use crate::commands::add::Offered;
use crate::commands::init::{Authorship, Survey};
use crate::commands::pin_all::Pending;
use crate::model::item::Kind;
use crate::util::text::{counted, visible};

const WIDTH: usize = 100;
const MAX_NAME_WIDTH: usize = 52;
/// Of the lines of one list, so that all of `init` is read.
const MAX_LISTED: usize = 8;
/// A stranger's item among these is the mistake that a person must be able to spot.
const MAX_LISTED_AS_OWN: usize = 40;

fn cut(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((at, _)) => format!("{}…", text[..at].trim_end()),
        None => text.to_owned(),
    }
}

/// A line for each skill of a source. One that shares its name is called by its path.
pub fn offered(skills: &[&Offered], is_numbered: bool) -> String {
    let labels = skills.chunk_by(|a, b| a.name.eq_ignore_ascii_case(&b.name)).flat_map(|same| {
        same.iter().map(move |it| visible(if same.len() > 1 { &it.path } else { &it.name }))
    });
    let labels = Vec::from_iter(labels);
    let width = labels.iter().map(|it| it.chars().count()).max().unwrap_or(0).min(MAX_NAME_WIDTH);
    let digits = skills.len().to_string().len();
    let lines = skills.iter().zip(&labels).zip(1..).map(|((skill, label), number)| {
        let number = if is_numbered { format!("{number:digits$}  ") } else { String::new() };
        let Some(description) = &skill.description else {
            return format!("{number}{}\n", paint(BOLD, label));
        };
        let description = cut(description, WIDTH - width - number.len() - 3);
        format!("{number}{}  {}\n", paint(BOLD, format!("{label:width$}")), paint(DIM, description))
    });
    lines.collect()
}

/// Each item that `pin --all` would accept or forget, with what changed in it.
pub fn pending(pending: &Pending, depth: Depth) -> String {
    let mut text = String::new();
    for change in &pending.changes {
        text += &format!("{}\n", paint(BOLD, &change.message));
        let gains = pending.gains.get(change.item.as_deref().unwrap_or_default());
        text.extend(gains.map(|it| terminal::statements(it)));
        text += &terminal::files(&change.files, depth);
    }
    text += &terminal::findings(&pending.warnings, false);
    text.extend(
        pending.refused.iter().map(|it| paint(PLAIN, format!("Left out: {}", it.message)) + "\n"),
    );
    text
}

fn noun(kind: Kind) -> String {
    match kind {
        Kind::McpServer => "MCP server".to_owned(),
        Kind::Alias => "link".to_owned(),
        Kind::Tool => "script".to_owned(),
        Kind::Other => "other file".to_owned(),
        kind => kind.to_string(),
    }
}

/// A heading, the first few `lines`, and an empty line. Nothing if there are none.
fn section(heading: &str, lines: &[String], most: usize) -> String {
    let shown = if lines.len() > most + 1 { most } else { lines.len() };
    let more = (shown < lines.len()).then(|| format!("  … and {} more\n", lines.len() - shown));
    match String::from_iter(lines[..shown].iter().cloned().chain(more)) {
        text if text.is_empty() => text,
        text => format!("{}\n{text}\n", paint(BOLD, heading)),
    }
}

/// For each of the survey's prose, its id and the reason for the guess.
fn guesses(survey: &Survey) -> Vec<String> {
    let widths = survey.prose.iter().map(|(id, _)| id.chars().count());
    let width = widths.max().unwrap_or(0).min(MAX_NAME_WIDTH);
    let lines = survey.prose.iter().map(|(id, guess)| {
        let why = match guess {
            Authorship::Team(why) | Authorship::Stranger(why) => why,
            Authorship::Unclear => "shows no sign of who wrote it",
        };
        format!("  {}  {}\n", paint(PLAIN, format!("{id:width$}")), paint(DIM, why))
    });
    lines.collect()
}

/// What `init` found.
pub fn survey(survey: &Survey) -> String {
    if survey.agents.is_empty() {
        return "Found no agent content. The lock will ask about whatever arrives.\n".to_owned();
    }
    let width = survey.agents.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let mut text = format!("{}\n", paint(BOLD, "Found"));
    for (name, kinds) in &survey.agents {
        let kinds = Vec::from_iter(kinds.iter().map(|(kind, count)| counted(*count, &noun(*kind))));
        text += &format!("  {name:width$}  {}\n", kinds.join(", "));
    }
    text.push('\n');
    let concerns = Vec::from_iter(survey.concerns.iter().map(|it| terminal::flag(it)));
    text += &section("Worth a look first; `git trust scan` says more", &concerns, MAX_LISTED);
    let mut own = guesses(survey);
    let mut others = own.split_off(survey.own().count());
    if survey.barred > 0 {
        others.insert(
            0,
            format!(
                "  {} with an installer's record or a signature\n",
                counted(survey.barred, "item")
            ),
        );
    }
    let always =
        Vec::from_iter(survey.always_watched.iter().map(|id| format!("  {}\n", paint(PLAIN, id))));
    text += &section("Instruction files, to be watched", &always, MAX_LISTED);
    text += &section("Looks like your team's own, to be watched", &own, MAX_LISTED_AS_OWN);
    text + &section("May be a stranger's, to be pinned", &others, MAX_LISTED)
}

/// All that could be watched, numbered.
pub fn choices(survey: &Survey) -> String {
    let digits = survey.prose.len().to_string().len();
    guesses(survey)
        .iter()
        .zip(1..)
        .map(|(line, number)| format!("{number:digits$}{line}"))
        .collect()
}
