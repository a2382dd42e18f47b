//! What DefiLlama and L2BEAT say of the hosts that items call. A label informs; no check reads it.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::util::words::word_enum;

/// L2BEAT names no websites, so this gives each domain its project.
const ROLLUPS: &str = include_str!("rollups.txt");

word_enum! {
    LabelSource {
        L2Beat = "l2beat",
        DefiLlama = "defillama",
    }
}

/// By host.
pub type Labels = BTreeMap<String, Label>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Label {
    pub name: String,
    pub label: String,
    pub category: Option<String>,
    pub source: LabelSource,
    /// When the source was first seen to say this.
    pub fetched_at: Timestamp,
}

fn is_at(host: &str, domain: &str) -> bool {
    host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

impl LabelSource {
    /// The variable that names a mirror, the usual base address, and the path.
    pub fn endpoint(self) -> [&'static str; 3] {
        match self {
            Self::L2Beat => ["GIT_TRUST_L2BEAT_URL", "https://l2beat.com", "/api/scaling/summary"],
            Self::DefiLlama => ["GIT_TRUST_DEFILLAMA_URL", "https://api.llama.fi", "/protocols"],
        }
    }

    /// `None` if `reply` is not what this source sends.
    pub fn read(self, reply: &[u8], hosts: &BTreeSet<&str>, now: Timestamp) -> Option<Labels> {
        let reply: Value = serde_json::from_slice(reply).ok()?;
        let label = |host: &str, project: &Value, label: &str| {
            let field = |key: &str| project[key].as_str().map(str::to_owned);
            let (name, label) = (field("name")?, label.to_owned());
            Some((
                host.to_owned(),
                Label { name, label, category: field("category"), source: self, fetched_at: now },
            ))
        };
        Some(match self {
            Self::L2Beat => {
                let projects = reply["projects"]
                    .as_object()
                    .or(reply["data"]["projects"].as_object())
                    .filter(|it| !it.is_empty())?;
                let each = hosts.iter().filter_map(|host| {
                    let mut known = ROLLUPS.lines().filter_map(|line| line.split_once(' '));
                    let (_, slug) = known.find(|(domain, _)| is_at(host, domain))?;
                    let project =
                        projects.values().find(|it| it["slug"] == slug).or(projects.get(slug))?;
                    let is_archived = project["isArchived"] == true;
                    label(
                        host,
                        project,
                        if is_archived { "Archived" } else { project["stage"].as_str()? },
                    )
                });
                each.collect()
            }
            Self::DefiLlama => {
                let sites = Vec::from_iter(
                    reply
                        .as_array()
                        .filter(|it| !it.is_empty())?
                        .iter()
                        .filter_map(|it| Some((site(it["url"].as_str()?)?, it))),
                );
                let each = hosts.iter().filter_map(|host| {
                    let (protocol, audits) = protocol_at(host, &sites)?;
                    label(host, protocol, audits)
                });
                each.collect()
            }
        })
    }
}

/// A page on a shared site, such as a code host, says nothing about that site.
fn site(url: &str) -> Option<String> {
    let url = reqwest::Url::parse(url.trim()).ok().filter(|url| url.path() == "/")?;
    let host = url.host_str()?;
    Some(
        host.strip_prefix("www.")
            .or(host.strip_prefix("app."))
            .filter(|it| it.contains('.'))
            .unwrap_or(host)
            .to_owned(),
    )
}

/// Of one family's versions, the least audited speaks for all. Strangers that share a site get none.
fn protocol_at<'a>(host: &str, sites: &[(String, &'a Value)]) -> Option<(&'a Value, &'static str)> {
    // The field is a code, and not a count.
    const AUDITS: [(&str, &str); 4] = [
        ("0", "unaudited"),
        ("1", "partly_audited"),
        ("3", "fork_of_audited_code"),
        ("2", "audited"),
    ];
    let there =
        Vec::from_iter(sites.iter().filter(|(site, _)| is_at(host, site)).map(|(_, it)| *it));
    let families = BTreeSet::from_iter(
        there.iter().map(|it| it["parentProtocol"].as_str().or(it["slug"].as_str())),
    );
    let rank = |it: &Value| AUDITS.iter().position(|(code, _)| it["audits"] == *code);
    let protocol = there
        .into_iter()
        .filter(|_| families.len() == 1)
        .min_by_key(|it| (rank(it), it["slug"].as_str()))?;
    Some((protocol, rank(protocol).map_or("audits_unknown", |at| AUDITS[at].1)))
}
