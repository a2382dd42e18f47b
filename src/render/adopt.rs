//! What `add`, `pin --all` and `init` show before they ask.

use super::style::{BOLD, DIM, PLAIN, paint};
use super::terminal::{self, Depth};
use crate::commands::add::Offered;
use crate::commands::pin_all::Pending;
use crate::util::text::visible;

const WIDTH: usize = 100;
const MAX_NAME_WIDTH: usize = 40;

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
