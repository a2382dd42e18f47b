//! Scans for a person, red flags first, and as `TRUST.auto.yaml`.

use super::flags::{self, Flag};
use super::overview::overview;
use super::style::{BOLD, DIM, GREEN, PLAIN, RED, YELLOW, paint};
use super::terminal::findings;
use crate::engine::observe::scan::at_paths::Scans;
use crate::model::capability::Capability;
use crate::model::package::readable;
use crate::scan::{CustodyModel, Mode, Named, OperatorDependence, Scan, Scanned, Value};
use crate::util::text::is_hidden;
use crate::util::words::Word;

const MAX_LISTED: usize = 12;
const LAST_LINE: &str =
    "A scan cannot tell whether the instructions are honest. For all that it found, add --verbose.";

/// How much of a scan to print.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Failures,
    /// One screen.
    Overview,
    /// That screen, and then what there is to say of each item.
    Items,
    Everything,
}

pub fn scans(scans: &Scans, extent: Extent) -> String {
    let is_whole = extent == Extent::Everything;
    let item = |item: &Scanned| {
        let it = &item.scan;
        let rating = (is_whole || it.stage.is_some() || handles_funds(it)).then(|| {
            super::audit::rosette(&it.rosette) + &super::audit::stage(it.stage, &it.missing)
        });
        let title = format!("{}  {}", paint(BOLD, &item.path), paint(DIM, item.kind.word()));
        format!("{title}\n{}{}", scan(it, is_whole), rating.unwrap_or_default())
    };
    match extent {
        Extent::Failures => findings(&scans.findings, true),
        Extent::Overview if scans.items.is_empty() => overview(scans, false),
        Extent::Overview => overview(scans, false) + &paint(DIM, LAST_LINE) + "\n",
        Extent::Items | Extent::Everything => {
            let mut parts = vec![overview(scans, is_whole)];
            parts.extend(scans.items.iter().map(item));
            parts.extend(Some(findings(&scans.findings, false)).filter(|text| !text.is_empty()));
            parts.join("\n")
        }
    }
}

fn handles_funds(scan: &Scan) -> bool {
    [Capability::MoveFunds, Capability::PrivateKey].iter().any(|it| scan.value(*it) == Value::True)
}

/// Indented lines with no title. Unless it `is_whole`, only those that say something.
pub(crate) fn scan(scan: &Scan, is_whole: bool) -> String {
    let most = if is_whole { usize::MAX } else { MAX_LISTED };
    let mut text = String::from_iter(flags::of(scan).iter().map(|it| red_flag(it, is_whole)));
    for unread in scan.unread.iter().take(most) {
        let line = format!("not understood: {unread}: {}", unread.what);
        text += &format!("  {} {}\n", paint(YELLOW.bold(), "?"), paint(PLAIN, line));
    }
    for (value, style, mark, words) in [
        (Value::Unknown, YELLOW, "?", "unknown whether it can"),
        (Value::False, GREEN, "-", "no sign that it can"),
    ] {
        let phrases =
            Vec::from_iter(scan.with_value(value).map(|(capability, _)| capability.phrase()));
        if !phrases.is_empty() && (is_whole || value == Value::Unknown || text.is_empty()) {
            text += &format!("  {} {words}: {}\n", paint(style.bold(), mark), phrases.join("; "));
        }
    }
    for (key, values) in details(scan, is_whole) {
        let more = values.len().saturating_sub(most);
        let more = if more > 0 { format!(", and {more} more") } else { String::new() };
        let values = values[..values.len().min(most)].join(", ") + &more;
        text += &format!("  {}  {}\n", paint(DIM, format!("{key:9}")), paint(PLAIN, values));
    }
    text
}

fn red_flag(flag: &Flag, is_whole: bool) -> String {
    let place = flag.evidence.first().map(|it| match &*it.what {
        "" => format!(", at {it}"),
        what => format!(", at {it}: {what}"),
    });
    let standing = flag.standing.iter().filter(|_| is_whole);
    format!(
        "  {} {}{}{}\n",
        paint(RED.bold(), "!"),
        paint(if flag.capability.is_some() { BOLD } else { RED }, &flag.text),
        paint(PLAIN, place.unwrap_or_default()),
        String::from_iter(standing.map(|it| paint(DIM, format!(" ({it})"))))
    )
}

/// Who holds the keys, and what else is known of how it handles funds.
pub(super) fn custody(scan: &Scan) -> Vec<String> {
    let custody = &scan.custody;
    let others = [
        ("token approvals", custody.approval_blast_radius.word()),
        ("who decides", custody.execution_authority.word()),
        ("way out of an upgrade", custody.upgrade_escape_hatch.word()),
        ("prices from", custody.quote_data_trust.word()),
    ];
    let says_nothing = |key: &str, word: &str| {
        matches!((key, word), (_, "unknown" | "not_applicable" | "n_a") | ("prices from", "none"))
    };
    let known = others.iter().filter(|(key, word)| !says_nothing(key, word));
    let keys = match custody.custody_model {
        CustodyModel::ReadOnly => "it holds no keys",
        CustodyModel::UnsignedCalldata => "it prepares transactions for you to sign",
        CustodyModel::Unknown => "not known",
        CustodyModel::LocalSigning => "it signs with a key on your machine",
        CustodyModel::DelegatedSigning => "a service signs for you",
        CustodyModel::Custodial => "a service holds your funds",
    };
    let known = known.map(|(key, word)| format!("{key}: {}", word.replace('_', " ")));
    [keys.to_owned()].into_iter().chain(known).collect()
}

pub(super) fn mode(mode: Mode) -> &'static str {
    match mode {
        Mode::CustodialExecutor => "acts through a service that holds your funds",
        Mode::HostedExecutor => "acts through a hosted service",
        Mode::LocalExecutor => "acts on your machine",
        Mode::UnsignedTxBuilder => "prepares transactions",
        Mode::RouterOrchestrator => "hands work to other skills",
        Mode::InstallerBootstrap => "installs software",
        Mode::OpaqueToolWrapper => "runs a program that it does not describe",
        Mode::AnalysisOnly => "only analyses",
        Mode::ReadOnly => "only reads",
    }
}

/// How far it hangs on one company's service.
pub(super) fn operator(scan: &Scan) -> &'static str {
    match scan.operator_dependence {
        OperatorDependence::None => "it needs no company's service",
        OperatorDependence::Unknown => "not known",
        OperatorDependence::Interchangeable => "any provider will do",
        OperatorDependence::MultipleWithFailover => "one of several services will do",
        OperatorDependence::SingleReplaceable => "it needs one service, which can be replaced",
        OperatorDependence::SingleRequired => "it needs one company's service",
    }
}

fn details(scan: &Scan, is_whole: bool) -> Vec<(&'static str, Vec<String>)> {
    let names = |list: &[Named]| Vec::from_iter(list.iter().map(|it| it.name.clone()));
    let fetched = scan.runtime_locators.iter().map(|it| match it.sha256 {
        Some(_) => format!("{} (checked by its hash)", it.url),
        None => format!("{} (unchecked)", it.url),
    });
    let routes = scan.expansion.routes.iter().map(|route| route.target.clone());
    let others = scan.execution_modes.iter().map(|it| it.label).filter(|it| *it != scan.mode);
    let modes = [scan.mode].into_iter().chain(others).map(|it| mode(it).to_owned());
    let all = [
        ("hosts", true, names(&scan.hosts)),
        ("packages", true, scan.packages.iter().map(|it| readable(&it.purl)).collect()),
        ("secrets", true, names(&scan.secrets)),
        ("granted", true, names(&scan.grants)),
        ("fetches", true, fetched.collect()),
        ("routes to", true, routes.chain(scan.expansion.cyclic.then(|| "itself".into())).collect()),
        ("overlay", true, Vec::from_iter(scan.overlay.clone())),
        ("custody", is_whole || handles_funds(scan), custody(scan)),
        ("mode", is_whole, modes.collect()),
        ("operator", is_whole, vec![operator(scan).to_owned()]),
    ];
    let shown = all.into_iter().filter(|(_, is_shown, values)| *is_shown && !values.is_empty());
    shown.map(|(key, _, values)| (key, values)).collect()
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
