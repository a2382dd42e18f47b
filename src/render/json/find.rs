//! What `find` prints.

use jiff::Timestamp;
use serde::Serialize;

use super::{HasJson, each};
use crate::commands::find;
use crate::model::report::Finding;

#[derive(Serialize)]
pub struct Matches<'a> {
    matches: Vec<Match<'a>>,
    findings: &'a [Finding],
}

impl HasJson for find::Matches {
    type Json<'a> = Matches<'a>;
}

impl<'a> From<&'a find::Matches> for Matches<'a> {
    fn from(it: &'a find::Matches) -> Self {
        Self { matches: each(&it.matches), findings: &it.findings }
    }
}

#[derive(Serialize)]
pub struct Match<'a> {
    repo: &'a str,
    item: &'a str,
    why: &'a str,
    since: Option<String>,
    since_date: Option<Timestamp>,
    since_author: Option<&'a str>,
    until: Option<String>,
    until_date: Option<Timestamp>,
    until_author: Option<&'a str>,
}

impl<'a> From<&'a find::Match> for Match<'a> {
    fn from(it: &'a find::Match) -> Self {
        let (since, until) = (it.since.as_ref(), it.until.as_ref());
        Self {
            repo: &it.repo,
            item: &it.item,
            why: &it.why,
            since: since.map(|it| it.commit.to_string()),
            since_date: since.and_then(|it| it.date),
            since_author: since.map(|it| it.author.as_str()),
            until: until.map(|it| it.commit.to_string()),
            until_date: until.and_then(|it| it.date),
            until_author: until.map(|it| it.author.as_str()),
        }
    }
}
