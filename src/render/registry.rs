//! Registries, the trusted root and the event log, for a terminal.

use super::style::{BOLD, PLAIN, paint};
use super::terminal::{badge, fields, findings};
use crate::commands::registry::look::{Catalogue, Summaries, Summary};
use crate::commands::root::Status;
use crate::commands::stats::Stats;

/// What a manifest's `self_published` means to a reader. Nothing is said unless it is true.
pub(super) fn self_published(flag: Option<bool>) -> Option<String> {
    let meaning = "yes, the registry's operator is also a publisher";
    (flag == Some(true)).then(|| meaning.to_owned())
}

fn self_published_mark(is_self_published: bool) -> &'static str {
    if is_self_published { "  (self-published)" } else { "" }
}

pub(super) fn facts(registry: &Summary) -> Vec<(&'static str, Option<String>)> {
    let profile = registry.profile.as_ref();
    vec![
        ("url", Some(registry.url.clone())),
        ("tier", Some(registry.tier.to_string())),
        ("issuer", profile.map(|it| it.issuer.clone())),
        ("subject", profile.map(|it| it.subject.clone())),
        ("repository id", profile.and_then(|it| it.repository_id.clone())),
        ("owner id", profile.and_then(|it| it.owner_id.clone())),
        ("proposed", registry.proposed.as_ref().map(ToString::to_string)),
        ("trusted root", registry.trusted_root.clone()),
        ("operator", registry.operator.clone()),
        ("self-published", self_published(registry.self_published)),
        ("manifest", registry.manifest_uri.clone()),
        ("last fetched", registry.fetched_at.map(|time| format!("{time:.0}"))),
        ("status", Some(registry.status.to_owned())),
        (
            "items",
            registry.items.as_ref().map(|it| {
                format!(
                    "{} total, {} verified, {} recalled, {} private",
                    it.total, it.verified, it.recalled, it.private
                )
            }),
        ),
    ]
}

pub fn summary(registry: &Summary) -> String {
    fields(
        &registry.name,
        &Vec::from_iter(facts(registry).into_iter().filter_map(|(key, value)| Some((key, value?)))),
    )
}

pub fn summaries(all: &Summaries) -> String {
    let rows = all.registries.iter().map(|it| {
        format!(
            "{:8}  {:7}  {}{}\n",
            it.tier,
            it.status,
            paint(PLAIN, format!("{}  {}", it.name, it.url)),
            self_published_mark(it.self_published == Some(true))
        )
    });
    format!("{}\n{}", paint(BOLD, "TRUST     STATUS   REGISTRY"), String::from_iter(rows))
}

pub fn catalogue(catalogue: &Catalogue) -> String {
    let mut text = String::new();
    for of_one in catalogue.items.chunk_by(|a, b| a.registry == b.registry) {
        let mark = self_published_mark(of_one[0].self_published);
        text += &format!("{}{mark}\n", paint(BOLD, &of_one[0].registry));
        for item in of_one {
            let private = if item.private { "  (private)" } else { "" };
            text += &format!(
                "{} {:13}  {}{private}\n",
                badge(item.badge),
                item.tier,
                paint(PLAIN, format!("{}/{}", item.sort, item.name))
            );
        }
    }
    text + &findings(&catalogue.findings, false)
}

/// One `key=value` a line, with the keys of the JSON.
pub fn root_status(status: &Status) -> String {
    let json = serde_json::to_value(super::json::RootStatus::from(status)).unwrap_or_default();
    let facts = json.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    facts
        .map(|(key, value)| {
            format!(
                "{key}={}\n",
                paint(PLAIN, value.as_str().map_or_else(|| value.to_string(), str::to_owned))
            )
        })
        .collect()
}

pub fn stats(stats: &Stats) -> String {
    let counts = [("moat_tier", &stats.moat_tier), ("moat_gated", &stats.moat_gated)];
    let lines = counts.into_iter().flat_map(|(key, counts)| {
        counts
            .iter()
            .map(move |(value, count)| format!("{count:6}  {key}={}\n", paint(PLAIN, value)))
    });
    format!(
        "{} at the install gate\n{}",
        crate::util::text::counted(stats.events, "decision"),
        String::from_iter(lines)
    )
}
