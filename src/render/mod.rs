//! A finished report to text, JSON, SARIF, Markdown, annotations, pages or the inspector. Text for a
//! terminal carries colour codes, which the caller strips where they are not wanted.

pub mod adopt;
pub mod advisories;
pub mod anchor;
pub mod audit;
mod diagnostic;
mod explain;
pub mod find;
mod flags;
pub mod github;
pub mod home;
pub mod hooks;
pub mod html;
pub mod inspector;
pub mod json;
pub mod keys;
pub mod markdown;
mod overview;
pub mod policy;
pub mod registry;
pub mod review;
mod rows;
pub mod sarif;
pub mod scan;
mod sections;
mod statements;
mod style;
mod summary;
pub mod terminal;

use crate::model::error::Error;
use crate::model::report::{Finding, Report};
pub use diagnostic::diagnostic;
pub use explain::{explain, explain_all};
pub use json::json;

/// An error in the shape of a report, so that a program reads one format whatever happens.
pub fn report_of(error: &Error) -> Report {
    Report { findings: vec![Finding::of_error(error)], ..Report::default() }
}

/// A file and line for a finding, from the top of the repository.
fn location(report: &Report, finding: &Finding) -> (String, usize) {
    let path = if finding.path.is_empty() { crate::model::files::LOCK_FILE } else { &finding.path };
    let (path, line) =
        finding.anchor.clone().unwrap_or_else(|| (path.to_owned(), finding.line.unwrap_or(1)));
    (crate::util::paths::join(&report.folder, &path), line)
}

/// A finding with its files and remedies, as plain lines.
fn plain_lines(finding: &Finding) -> Vec<String> {
    let files = finding.files.iter().take(20).map(|file| format!("{} {}", file.change, file.path));
    let remedies = finding.remedies.iter().map(|remedy| match &remedy.command {
        Some(command) => format!("To {}: {command}", remedy.text),
        None => format!("Remedy: {}", remedy.text),
    });
    [finding.message.clone()]
        .into_iter()
        .chain(files)
        .chain(remedies)
        .map(|line| crate::util::text::visible(&line).into_owned())
        .collect()
}
