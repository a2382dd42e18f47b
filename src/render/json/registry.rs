//! `registry list`, `registry items`, `show REGISTRY` and `stats`.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;

use super::{HasJson, each};
use crate::commands::registry::look;
use crate::commands::stats;
use crate::engine::sources::registry::seen;
use crate::lock;
use crate::model::item::{Badge, Tier};
use crate::model::report::Finding;

#[derive(Serialize)]
pub struct Registries<'a> {
    registries: Vec<Registry<'a>>,
}

impl HasJson for look::Summaries {
    type Json<'a> = Registries<'a>;
}

impl<'a> From<&'a look::Summaries> for Registries<'a> {
    fn from(it: &'a look::Summaries) -> Self {
        Self { registries: each(&it.registries) }
    }
}

#[derive(Serialize)]
pub struct Registry<'a> {
    name: &'a str,
    url: &'a str,
    tier: Tier,
    #[serde(flatten)]
    profile: Option<Profile<'a>>,
    proposed: Option<Profile<'a>>,
    trusted_root: Option<&'a str>,
    operator: Option<&'a str>,
    self_published: Option<bool>,
    manifest_uri: Option<&'a str>,
    fetched_at: Option<Timestamp>,
    status: &'a str,
    items: Option<Counts>,
}

impl HasJson for look::Summary {
    type Json<'a> = Registry<'a>;
}

impl<'a> From<&'a look::Summary> for Registry<'a> {
    fn from(it: &'a look::Summary) -> Self {
        Self {
            name: &it.name,
            url: &it.url,
            tier: it.tier,
            profile: it.profile.as_ref().map(Into::into),
            proposed: it.proposed.as_ref().map(Into::into),
            trusted_root: it.trusted_root.as_deref(),
            operator: it.operator.as_deref(),
            self_published: it.self_published,
            manifest_uri: it.manifest_uri.as_deref(),
            fetched_at: it.fetched_at,
            status: it.status,
            items: it.items.as_ref().map(Into::into),
        }
    }
}

#[derive(Serialize)]
pub struct Profile<'a> {
    issuer: &'a str,
    subject: &'a str,
    repository_id: Option<&'a str>,
    repository_owner_id: Option<&'a str>,
}

impl<'a> From<&'a lock::Profile> for Profile<'a> {
    fn from(it: &'a lock::Profile) -> Self {
        Self {
            issuer: &it.issuer,
            subject: &it.subject,
            repository_id: it.repository_id.as_deref(),
            repository_owner_id: it.owner_id.as_deref(),
        }
    }
}

#[derive(Serialize)]
pub struct Counts {
    total: usize,
    verified: usize,
    recalled: usize,
    private: usize,
}

impl From<&seen::Counts> for Counts {
    fn from(it: &seen::Counts) -> Self {
        Self { total: it.total, verified: it.verified, recalled: it.recalled, private: it.private }
    }
}

#[derive(Serialize)]
pub struct Catalogue<'a> {
    items: Vec<Offered<'a>>,
    findings: &'a [Finding],
}

impl HasJson for look::Catalogue {
    type Json<'a> = Catalogue<'a>;
}

impl<'a> From<&'a look::Catalogue> for Catalogue<'a> {
    fn from(it: &'a look::Catalogue) -> Self {
        Self { items: each(&it.items), findings: &it.findings }
    }
}

#[derive(Serialize)]
pub struct Offered<'a> {
    registry: &'a str,
    name: &'a str,
    r#type: &'a str,
    content: &'a str,
    tier: Tier,
    badge: Option<Badge>,
    private: bool,
    self_published: bool,
    source: &'a str,
}

impl<'a> From<&'a look::Offered> for Offered<'a> {
    fn from(it: &'a look::Offered) -> Self {
        Self {
            registry: &it.registry,
            name: &it.name,
            r#type: &it.sort,
            content: &it.content,
            tier: it.tier,
            badge: it.badge,
            private: it.private,
            self_published: it.self_published,
            source: &it.source,
        }
    }
}

#[derive(Serialize)]
pub struct Stats<'a> {
    events: usize,
    moat_tier: &'a BTreeMap<String, usize>,
    moat_gated: &'a BTreeMap<String, usize>,
}

impl HasJson for stats::Stats {
    type Json<'a> = Stats<'a>;
}

impl<'a> From<&'a stats::Stats> for Stats<'a> {
    fn from(it: &'a stats::Stats) -> Self {
        Self { events: it.events, moat_tier: &it.moat_tier, moat_gated: &it.moat_gated }
    }
}
