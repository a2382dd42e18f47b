//! Recorded advisories, for a terminal.

use super::style::{PLAIN, paint};
use super::terminal::fields;
use crate::commands::advisories::Overview;
use crate::engine::sources::advisories::Advisory;
use crate::model::report::Action;
use crate::util::text::{counted, some_of};

/// NVD's terms ask for it.
const NVD_NOTICE: &str =
    "Some scores come from the NVD API. NVD does not endorse or certify this product.";

pub(super) fn facts(it: &Advisory) -> Vec<(&'static str, String)> {
    let score = it.score.map(|score| format!(" {score:.1}")).unwrap_or_default();
    let effect = match it.action {
        Action::Block => "blocks",
        Action::Allow => "is logged",
        _ => "warns",
    };
    let doubt = if it.possible { " (no exact version or range, so perhaps)" } else { "" };
    let rows = [
        ("summary", it.summary.clone()),
        (
            "severity",
            Some(format!(
                "{}{score}{}; {effect}",
                it.severity,
                if it.malware { ", malware" } else { "" }
            )),
        ),
        ("package", it.package.as_ref().map(|package| format!("{package}{doubt}"))),
        ("items", Some(some_of(&it.items))),
        ("affected", it.affected.clone()),
        ("fixed in", Some(it.fixed.clone().unwrap_or("no known version".to_owned()))),
        ("override", it.excuse.clone()),
        ("aliases", (!it.aliases.is_empty()).then(|| it.aliases.join(", "))),
        ("url", it.url.clone()),
    ];
    rows.into_iter().filter_map(|(name, it)| Some((name, it?))).collect()
}

pub fn overview(all: &Overview) -> String {
    let caveat = |packages: &[String], what: &str| {
        (!packages.is_empty()).then(|| {
            format!("{} {what}: {}", counted(packages.len(), "package"), some_of(packages))
        })
    };
    let lines = [
        all.advisories
            .is_empty()
            .then(|| "The lock has no advisory on record for what it uses.".to_owned()),
        caveat(&all.floating, "with no exact version, and so never known to be clean"),
        caveat(&all.unchecked, "that no service has answered for in this clone"),
        all.as_of.map(|time| format!("Last asked at {time:.0}. `git trust sync` asks again.")),
        all.uses_nvd.then(|| NVD_NOTICE.to_owned()),
    ];
    let lines = lines.into_iter().flatten().map(|line| paint(PLAIN, line) + "\n");
    all.advisories.iter().map(|it| fields(&it.id, &facts(it))).chain(lines).collect()
}
