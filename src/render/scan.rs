//! Scans for a person, red flags first, and as `TRUST.auto.yaml`.

use super::flags::{self, Flag};
use super::style::{BOLD, DIM, GREEN, PLAIN, RED, YELLOW, paint};
use super::terminal::findings;
use crate::engine::observe::scan::at_paths::Scans;
use crate::model::capability::Capability;
use crate::scan::{Scan, Scanned, Value};
use crate::util::text::is_hidden;
use crate::util::words::Word;

const MAX_LISTED: usize = 12;

pub fn scans(scans: &Scans, is_quiet: bool) -> String {
    let item = |item: &Scanned| {
        format!(
            "{}  {}\n{}{}{}",
            paint(BOLD, &item.path),
            paint(DIM, item.kind.word()),
            scan(&item.scan),
            super::audit::rosette(&item.scan.rosette),
            super::audit::stage(item.scan.stage, &item.scan.missing)
        )
    };
    let mut parts = Vec::from_iter(scans.items.iter().filter(|_| !is_quiet).map(item));
    parts.extend(Some(findings(&scans.findings, is_quiet)).filter(|text| !text.is_empty()));
    parts.join("\n")
}

/// Indented lines with no title.
pub(crate) fn scan(scan: &Scan) -> String {
    let mut text = String::from_iter(flags::of(scan).iter().map(red_flag));
    for unread in scan.unread.iter().take(MAX_LISTED) {
        let line = format!("not understood: {unread}: {}", unread.what);
        text += &format!("  {} {}\n", paint(YELLOW.bold(), "?"), paint(PLAIN, line));
    }
    for (value, style, mark, words) in [
        (Value::Unknown, YELLOW, "?", "unknown whether it can"),
        (Value::False, GREEN, "-", "no sign that it can"),
    ] {
        let phrases =
            Vec::from_iter(scan.with_value(value).map(|(capability, _)| capability.phrase()));
        if !phrases.is_empty() {
            text += &format!("  {} {words}: {}\n", paint(style.bold(), mark), phrases.join("; "));
        }
    }
    for (key, values) in details(scan).into_iter().filter(|(_, values)| !values.is_empty()) {
        let more = values.len().saturating_sub(MAX_LISTED);
        let more = if more > 0 { format!(", and {more} more") } else { String::new() };
        let values = values[..values.len().min(MAX_LISTED)].join(", ") + &more;
        text += &format!("  {}  {}\n", paint(DIM, format!("{key:9}")), paint(PLAIN, values));
    }
    text
}

fn red_flag(flag: &Flag) -> String {
    let place = flag.evidence.first().map(|it| match &*it.what {
        "" => format!(", at {it}"),
        what => format!(", at {it}: {what}"),
    });
    let standing = flag.standing.as_ref().map(|it| paint(DIM, format!(" ({it})")));
    format!(
        "  {} {}{}{}\n",
        paint(RED.bold(), "!"),
        paint(if flag.capability.is_some() { BOLD } else { RED }, &flag.text),
        paint(PLAIN, place.unwrap_or_default()),
        standing.unwrap_or_default()
    )
}

pub(super) fn custody(scan: &Scan) -> Vec<String> {
    let custody = &scan.custody;
    let others = [
        ("approvals", custody.approval_blast_radius.word()),
        ("authority", custody.execution_authority.word()),
        ("upgrades", custody.upgrade_escape_hatch.word()),
        ("quotes", custody.quote_data_trust.word()),
    ];
    let known =
        others.iter().filter(|(_, word)| !matches!(*word, "unknown" | "not_applicable" | "n_a"));
    [custody.custody_model.to_string()]
        .into_iter()
        .chain(known.map(|(key, word)| format!("{key} {word}")))
        .collect()
}

fn details(scan: &Scan) -> [(&'static str, Vec<String>); 8] {
    let others =
        scan.execution_modes.iter().map(|mode| mode.label).filter(|label| *label != scan.mode);

    let services = scan.services.iter().map(|it| match it.operator {
        Some(operator) => format!("{} ({operator})", it.host),
        None => it.host.clone(),
    });
    let routes = scan.expansion.routes.iter().map(|route| route.target.clone());
    [
        ("mode", [scan.mode].into_iter().chain(others).map(|mode| mode.to_string()).collect()),
        ("custody", custody(scan)),
        ("operator", vec![scan.operator_dependence.to_string()]),
        ("services", services.collect()),
        ("packages", scan.packages.iter().map(|package| package.purl.clone()).collect()),
        (
            "fetches",
            scan.runtime_locators
                .iter()
                .map(|it| format!("{} ({})", it.url, it.integrity))
                .collect(),
        ),
        ("routes to", routes.chain(scan.expansion.cyclic.then(|| "itself".to_owned())).collect()),
        ("overlay", Vec::from_iter(scan.overlay.clone())),
    ]
}

/// One YAML document for each item.
pub fn manifests(scans: &Scans) -> String {
    let manifest = |item| {
        let mut text = String::new();
        yaml(&crate::scan::manifest(item), "", 0, &mut text);
        text.trim_start().to_owned() + "\n"
    };
    Vec::from_iter(scans.items.iter().map(manifest)).join("---\n")
}

/// Block style with every string quoted: the part of YAML that each reader takes for the same JSON.
fn yaml(value: &serde_json::Value, key: &str, indent: usize, text: &mut String) {
    use serde_json::Value::{Array, Object, String as Text};
    match value {
        Object(map) if !map.is_empty() => {
            for (at, (name, each)) in map.iter().enumerate() {
                *text += &if at == 0 && key == "-" {
                    " ".to_owned()
                } else {
                    format!("\n{:indent$}", "")
                };
                *text += &format!("{name}:");
                yaml(each, name, indent + 2, text);
            }
        }
        Array(list) if !list.is_empty() => {
            for each in list {
                *text += &format!("\n{:indent$}-", "");
                yaml(each, "-", indent + 2, text);
            }
        }
        // The specification writes an answer as a bare word.
        Text(word)
            if Value::from_word(word).is_some()
                && (key == "value" || Capability::from_word(key).is_some()) =>
        {
            *text += &format!(" {word}")
        }
        _ => {
            text.push(' ');
            for c in value.to_string().chars() {
                if is_hidden(c) {
                    *text += &format!("\\U{:08x}", u32::from(c))
                } else {
                    text.push(c)
                }
            }
        }
    }
}
