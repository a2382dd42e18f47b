//! SARIF 2.1.0.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{explain, location, plain_lines};
use crate::model::report::{Finding, Report};

pub fn sarif(report: &Report) -> String {
    let codes: BTreeSet<_> = report.findings.iter().map(|finding| finding.code).collect();
    let rules = codes.into_iter().map(|code| {
        json!({
            "id": code,
            "shortDescription": {"text": explain::summary(code)},
            "help": {"text": explain::explain(code)},
        })
    });
    super::json(&json!({
        "$schema": "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "git-trust", "version": env!("CARGO_PKG_VERSION"), "rules": Vec::from_iter(rules)}},
            "results": Vec::from_iter(report.findings.iter().map(|finding| result(report, finding))),
        }],
    }))
}

fn result(report: &Report, finding: &Finding) -> Value {
    let (path, line) = location(report, finding);
    // In a message, brackets make a link and braces a placeholder.
    let text = plain_lines(finding)
        .join("\n")
        .replace('\\', "\\\\")
        .replace('[', "\\[")
        .replace(']', "\\]")
        .replace('{', "{{")
        .replace('}', "}}");
    json!({
        "ruleId": finding.code,
        "level": finding.severity,
        "message": {"text": text},
        "locations": [{"physicalLocation": {
            "artifactLocation": {"uri": uri(&path), "uriBaseId": "%SRCROOT%"},
            "region": {"startLine": line},
        }}],
    })
}

fn uri(path: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte);
    path.bytes()
        .map(
            |byte| {
                if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") }
            },
        )
        .collect()
}
