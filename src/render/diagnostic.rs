//! An error for a terminal, with the line of the lock that it points at.

use annotate_snippets::renderer::DecorStyle;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::style::{CYAN, PLAIN, RED, paint};
use crate::lock::source::without_credentials;
use crate::model::error::{Error, Excerpt};
use crate::util::text::{is_hidden, visible};

const MAX_LINE_BYTES: usize = 400;

pub fn diagnostic(error: &Error) -> String {
    let mut text = format!(
        "{}: {}\n",
        paint(RED.bold(), format!("error[{}]", error.code)),
        paint(PLAIN, &error.message)
    );
    text.extend(error.excerpt.as_deref().and_then(excerpt));
    text.extend(
        error
            .remedy
            .iter()
            .map(|remedy| format!("  {} {}\n", paint(CYAN, "help:"), paint(PLAIN, remedy))),
    );
    text
}

fn excerpt(excerpt: &Excerpt) -> Option<String> {
    let Excerpt { name, text, span } = excerpt;
    let start = text.get(..span.start)?.rfind('\n').map_or(0, |at| at + 1);
    let line = text[start..]
        .lines()
        .next()
        .filter(|line| !line.trim().is_empty() && line.len() <= MAX_LINE_BYTES)?;
    if line.split(['"', '\'']).any(|part| without_credentials(part) != part) {
        return None;
    }
    // Placeholders of the same length in bytes keep the span where it was.
    let inert: String = line
        .chars()
        .map(|c| if is_hidden(c) { "?".repeat(c.len_utf8()) } else { c.to_string() })
        .collect();
    let within = |offset: usize| inert.floor_char_boundary(offset.saturating_sub(start));
    let marked = within(span.start)..within(span.end.max(span.start));
    let snippet = Snippet::source(inert.as_str())
        .path(visible(name))
        .line_start(text[..start].matches('\n').count() + 1)
        .annotation(AnnotationKind::Primary.span(marked).label("here"));
    let renderer = Renderer::plain().decor_style(DecorStyle::Unicode);
    Some(renderer.render(&[Group::with_level(Level::ERROR).element(snippet)]) + "\n")
}
