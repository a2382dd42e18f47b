//! `key list` and `root status`.

use jiff::Timestamp;
use jiff::civil::Date;
use serde::Serialize;

use super::{HasJson, each};
use crate::commands::{keys, root};
use crate::lock::KeyStatus;
use crate::model::digest::ContentHash;

#[derive(Serialize)]
pub struct Keys<'a> {
    keys: Vec<Key<'a>>,
}

impl HasJson for keys::Keys {
    type Json<'a> = Keys<'a>;
}

impl<'a> From<&'a keys::Keys> for Keys<'a> {
    fn from(it: &'a keys::Keys) -> Self {
        Self { keys: each(&it.keys) }
    }
}

#[derive(Serialize)]
pub struct Key<'a> {
    name: &'a str,
    r#type: &'a str,
    subject: Option<&'a str>,
    fingerprint: ContentHash,
    status: KeyStatus,
    reason: Option<&'a str>,
    paths: &'a [String],
    valid_from: Option<Timestamp>,
    valid_until: Option<Timestamp>,
    items: usize,
}

impl<'a> From<&'a keys::Summary> for Key<'a> {
    fn from(it: &'a keys::Summary) -> Self {
        Self {
            name: &it.name,
            r#type: &it.sort,
            subject: it.subject.as_deref(),
            fingerprint: it.fingerprint,
            status: it.status,
            reason: it.reason.as_deref(),
            paths: &it.paths,
            valid_from: it.valid_from,
            valid_until: it.valid_until,
            items: it.items,
        }
    }
}

/// The text form of `root status` has the same keys.
#[derive(Serialize)]
pub struct RootStatus<'a> {
    status: &'a str,
    source: Option<&'a str>,
    path: Option<&'a str>,
    digest: Option<ContentHash>,
    refreshed: Option<Date>,
    age_days: Option<i64>,
    expires: Option<Date>,
    error: Option<&'a str>,
}

impl HasJson for root::Status {
    type Json<'a> = RootStatus<'a>;
}

impl<'a> From<&'a root::Status> for RootStatus<'a> {
    fn from(it: &'a root::Status) -> Self {
        Self {
            status: &it.status,
            source: it.source,
            path: it.path.as_deref(),
            digest: it.digest,
            refreshed: it.refreshed,
            age_days: it.age_days,
            expires: it.expires,
            error: it.error.as_deref(),
        }
    }
}
