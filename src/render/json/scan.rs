//! `scan` and `advisories`.

use jiff::Timestamp;
use serde::Serialize;

use super::{HasJson, each};
use crate::commands::{self, advisories};
use crate::engine::sources::advisories::Advisory;
use crate::model::item::Kind;
use crate::model::report::Finding;
use crate::scan::{self, Scan};

#[derive(Serialize)]
pub struct Scans<'a> {
    extractor_version: u32,
    hostlist_version: &'a str,
    items: Vec<Scanned<'a>>,
    findings: &'a [Finding],
}

impl HasJson for commands::scan::Scans {
    type Json<'a> = Scans<'a>;
}

impl<'a> From<&'a commands::scan::Scans> for Scans<'a> {
    fn from(it: &'a commands::scan::Scans) -> Self {
        Self {
            extractor_version: it.extractor_version,
            hostlist_version: it.hostlist_version,
            items: each(&it.items),
            findings: &it.findings,
        }
    }
}

/// A `Scan` is embedded as it is: it is the body of the manifest, which audits and anchors hash.
#[derive(Serialize)]
pub struct Scanned<'a> {
    path: &'a str,
    kind: Kind,
    #[serde(flatten)]
    scan: &'a Scan,
}

impl<'a> From<&'a scan::Scanned> for Scanned<'a> {
    fn from(it: &'a scan::Scanned) -> Self {
        Self { path: &it.path, kind: it.kind, scan: &it.scan }
    }
}

#[derive(Serialize)]
pub struct Advisories<'a> {
    advisories: &'a [Advisory],
    floating: &'a [String],
    unchecked: &'a [String],
    as_of: Option<Timestamp>,
}

impl HasJson for advisories::Overview {
    type Json<'a> = Advisories<'a>;
}

impl<'a> From<&'a advisories::Overview> for Advisories<'a> {
    fn from(it: &'a advisories::Overview) -> Self {
        Self {
            advisories: &it.advisories,
            floating: &it.floating,
            unchecked: &it.unchecked,
            as_of: it.as_of,
        }
    }
}
