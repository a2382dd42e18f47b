//! SARIF 2.1.0.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value, json};

use super::{explain, location, plain_lines};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::report::{Finding, Report};

/// GitHub's limit for each description of a rule.
const MAX_DESCRIPTION_CHARS: usize = 1024;

pub fn sarif(report: &Report) -> String {
    let codes: BTreeSet<_> = report.findings.iter().map(|finding| finding.code).collect();
    let rules = codes.into_iter().map(|code| {
        json!({
            "id": code,
            "shortDescription": {"text": explain::summary(code)},
            "fullDescription": {"text": full_description(code)},
            "help": {"text": explain::explain(code)},
        })
    });
    let mut counts = HashMap::new();
    let results = report.findings.iter().map(|finding| {
        let identity = identity(report, finding);
        let count = counts.entry(identity).and_modify(|count| *count += 1).or_insert(1_usize);
        result(report, finding, &format!("{}:{count}", &identity.hex()[..32]))
    });
    super::json(&json!({
        "$schema": "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "git-trust", "version": env!("CARGO_PKG_VERSION"), "rules": Vec::from_iter(rules)}},
            "results": Vec::from_iter(results),
        }],
    }))
}

/// All that the book says of `code`, on one line.
fn full_description(code: Code) -> String {
    // The first word is the code itself.
    let text = Vec::from_iter(explain::explain(code).split_whitespace().skip(1)).join(" ");
    if text.chars().count() <= MAX_DESCRIPTION_CHARS {
        return text;
    }
    text.chars().take(MAX_DESCRIPTION_CHARS - 1).chain(['…']).collect()
}

/// What makes a finding the same one in the next run. Its line, message and severity change while
/// the cause stays, so they are left out. A change here closes and reopens every user's alerts.
fn identity(report: &Report, finding: &Finding) -> ContentHash {
    let parts = json!([finding.code, report.folder, finding.item, finding.path, finding.topic]);
    ContentHash::of(parts.to_string().as_bytes())
}

fn result(report: &Report, finding: &Finding, fingerprint: &str) -> Value {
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
        // GitHub reads no other key.
        "partialFingerprints": {"primaryLocationLineHash": fingerprint},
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::util::words::Word;

    #[test]
    fn every_rule_s_descriptions_fit_github_s_limit() {
        for code in Code::ALL {
            let (short, full) = (explain::summary(*code), full_description(*code));
            assert!(full.starts_with(&short) && full.len() > short.len(), "{code}: {full}");
            assert!(full.chars().count() <= MAX_DESCRIPTION_CHARS, "{code}");
        }
    }

    #[test]
    fn fingerprints_are_fixed_and_equal_findings_are_counted() {
        let findings = ["one", "two"].map(|text| Finding::new(Code::ContentChanged, "a", text));
        let report = Report { findings: findings.into(), ..Report::default() };
        let log: Value = serde_json::from_str(&sarif(&report)).unwrap();
        for at in [0, 1] {
            assert_eq!(
                log["runs"][0]["results"][at]["partialFingerprints"]["primaryLocationLineHash"],
                format!("aa2316e1806b275e0c6ea85c5f92ccdd:{}", at + 1)
            );
        }
    }
}
