//! `list` and `show`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::audit::Assurance;
use super::{HasJson, each};
use crate::commands::show;
use crate::engine::sources::advisories::Advisory;
use crate::lock::Fact;
use crate::model::item::Badge;
use crate::model::report::{Finding, ItemReport};
use crate::scan::Scan;

#[derive(Serialize)]
pub struct Listing<'a> {
    items: Vec<Row<'a>>,
    findings: &'a [Finding],
}

impl HasJson for show::Listing {
    type Json<'a> = Listing<'a>;
}

impl<'a> From<&'a show::Listing> for Listing<'a> {
    fn from(it: &'a show::Listing) -> Self {
        Self { items: each(&it.items), findings: &it.findings }
    }
}

#[derive(Serialize)]
pub struct Row<'a> {
    #[serde(flatten)]
    item: &'a ItemReport,
    status: &'a str,
    badge: Option<Badge>,
    lock: Option<&'a BTreeMap<&'a str, Fact>>,
}

impl<'a> From<&'a show::Row> for Row<'a> {
    fn from(it: &'a show::Row) -> Self {
        Self { item: &it.item, status: &it.status, badge: it.badge, lock: it.lock.as_ref() }
    }
}

#[derive(Serialize)]
pub struct Detail<'a> {
    #[serde(flatten)]
    row: Row<'a>,
    description: Option<&'a str>,
    personal: bool,
    detail: &'a str,
    visibility: Option<&'a str>,
    self_published: Option<bool>,
    recall: Option<&'a BTreeMap<&'a str, Fact>>,
    source_url: Option<&'a str>,
    scan: Option<&'a Scan>,
    assurance: Option<Assurance<'a>>,
    advisories: &'a [Advisory],
    files: Vec<File<'a>>,
    entry: Option<&'a str>,
    needs: &'a [String],
    needed_by: &'a [String],
    findings: &'a [Finding],
}

impl HasJson for show::Detail {
    type Json<'a> = Detail<'a>;
}

impl<'a> From<&'a show::Detail> for Detail<'a> {
    fn from(it: &'a show::Detail) -> Self {
        Self {
            row: (&it.row).into(),
            description: it.description.as_deref(),
            personal: it.personal,
            detail: it.detail,
            visibility: it.visibility,
            self_published: it.self_published,
            recall: it.recall.as_ref(),
            source_url: it.source_url.as_deref(),
            scan: it.scan.as_ref(),
            assurance: it.assurance.as_ref().map(Into::into),
            advisories: &it.advisories,
            files: each(&it.files),
            entry: it.entry.as_deref(),
            needs: &it.needs,
            needed_by: &it.needed_by,
            findings: &it.findings,
        }
    }
}

#[derive(Serialize)]
pub struct File<'a> {
    path: &'a str,
    mode: &'a str,
    object: &'a str,
}

impl<'a> From<&'a show::File> for File<'a> {
    fn from(it: &'a show::File) -> Self {
        Self { path: &it.path, mode: it.mode, object: &it.object }
    }
}
