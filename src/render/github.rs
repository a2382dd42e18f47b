//! Workflow commands, which GitHub Actions shows as annotations.

use super::{location, plain_lines};
use crate::model::report::{Report, Severity};
use crate::util::text::visible;

fn data(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(&visible(text)).replace(':', "%3A").replace(',', "%2C")
}

pub fn annotations(report: &Report) -> String {
    let lines = report.findings.iter().map(|finding| {
        let level = match finding.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "notice",
        };
        let (file, line) = location(report, finding);
        let title = property(&format!("git trust: {}", finding.code));
        format!(
            "::{level} file={},line={line},title={title}::{}\n",
            property(&file),
            data(&plain_lines(finding).join("\n"))
        )
    });
    lines.collect()
}
