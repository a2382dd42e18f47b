//! An error for a terminal, with the line of the lock that it points at.

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource};

use super::style::{CYAN, PLAIN, RED, paint};
use crate::error::{Error, Excerpt};
use crate::lock::source::without_credentials;
use crate::text::{is_hidden, visible};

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
    let above = "\n".repeat(text[..start].matches('\n').count());
    let within = |offset: usize| above.len() + (offset - start).min(line.len());
    let label = LabeledSpan::new_with_span(
        Some("here".to_owned()),
        within(span.start)..within(span.end.max(span.start)),
    );
    let report = miette::Report::new(MietteDiagnostic::new("").with_label(label))
        .with_source_code(NamedSource::new(visible(name), format!("{above}{inert}\n")));
    let mut drawn = String::new();
    GraphicalReportHandler::new_themed(GraphicalTheme::unicode_nocolor())
        .with_context_lines(1)
        .render_report(&mut drawn, report.as_ref())
        .ok()?;
    Some(
        drawn
            .lines()
            .skip_while(|line| !line.contains('╭'))
            .filter(|line| !line.trim_end().ends_with('│'))
            .map(|line| format!("{line}\n"))
            .collect(),
    )
}
