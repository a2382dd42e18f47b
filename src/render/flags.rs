//! An item's red flags, the gravest first.

use crate::model::behaviour::gravity;
use crate::model::capability::Capability;
use crate::model::package::readable;
use crate::scan::{Claim, Evidence, Scan, Value};

const MAX_OF_A_SORT: usize = 12;

pub(super) struct Flag {
    pub text: String,
    /// `None` for what is wrong with the item, and not something that it can do.
    pub capability: Option<Capability>,
    /// How firm it is.
    pub standing: Option<String>,
    /// Strongest first.
    pub evidence: Vec<Evidence>,
}

pub(super) fn standing(claim: &Claim) -> String {
    let mark = if claim.under_validated { ", under-validated" } else { "" };
    format!("{}, {} confidence{mark}", claim.source, claim.confidence)
}

pub(super) fn of(scan: &Scan) -> Vec<Flag> {
    let plain = |text, evidence: Option<&Evidence>| Flag {
        text,
        capability: None,
        standing: None,
        evidence: Vec::from_iter(evidence.cloned()),
    };
    let hidden = scan.hidden.iter().take(MAX_OF_A_SORT).map(|it| {
        let place = Evidence { file: it.file.clone(), line: it.line, what: String::new() };
        plain(format!("hides text in {}", it.what), Some(&place))
    });
    let conflicts = scan.conflicts.iter().map(|it| {
        let (field, overlay, extracted) = (&it.field, &it.overlay, &it.extracted);
        let text =
            format!("the overlay says {field} is {overlay}, but the evidence says {extracted}");
        plain(text, it.evidence.as_ref())
    });
    let unbounded = "routes to targets that it picks at run time; assume the worst";
    let unbounded = scan.expansion.unbounded.then(|| plain(unbounded.to_owned(), None));
    let claims = claims(scan, Value::True).into_iter().map(|(capability, claim)| Flag {
        text: format!("can {}", capability.phrase()),
        capability: Some(capability),
        standing: Some(standing(claim)),
        evidence: claim.evidence.clone(),
    });
    let floating = scan.packages.iter().filter(|it| it.launched && it.floating).take(MAX_OF_A_SORT);
    let floating = floating.map(|it| {
        let place = Evidence { what: String::new(), ..it.evidence.clone() };
        plain(format!("launches {} with no exact version", readable(&it.purl)), Some(&place))
    });
    hidden.chain(conflicts).chain(unbounded).chain(claims).chain(floating).collect()
}

/// Those with `value`, the gravest first.
pub(super) fn claims(scan: &Scan, value: Value) -> Vec<(Capability, &Claim)> {
    let mut claims = Vec::from_iter(scan.with_value(value));
    claims.sort_by_key(|(capability, _)| gravity(*capability));
    claims
}

/// For a row of a table.
pub(super) fn short(capability: Capability) -> &'static str {
    match capability {
        Capability::AutoInvocable => "auto-start",
        Capability::ExecuteShell => "shell",
        Capability::InstallCode => "installs",
        Capability::WriteFiles => "writes",
        Capability::BrowseWeb => "web",
        Capability::SpawnSubagents => "agents",
        Capability::MoveFunds => "funds",
        Capability::PrivateKey => "wallet key",
        Capability::HostedOperator => "operator",
        Capability::RemoteInstallScript => "remote script",
        Capability::MutableRuntime => "mutable code",
    }
}

/// The flags in a word or two each, and how many capabilities are unknown.
pub(super) fn in_short(scan: &Scan) -> (Vec<&'static str>, usize) {
    let faults = [
        (!scan.hidden.is_empty(), "hidden text"),
        (!scan.conflicts.is_empty(), "overlay conflict"),
        (scan.expansion.unbounded, "unbounded"),
    ];
    let faults = faults.into_iter().filter_map(|(holds, word)| holds.then_some(word));
    let claims = claims(scan, Value::True).into_iter().map(|(it, _)| short(it));
    (faults.chain(claims).collect(), scan.with_value(Value::Unknown).count())
}
