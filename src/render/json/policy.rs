//! What `policy show` prints.

use serde::Serialize;

use super::HasJson;
use crate::commands::policy;
use crate::lock::Fact;

#[derive(Serialize)]
pub struct InForce<'a> {
    policy: Vec<Line<'a>>,
    follows: Vec<Followed<'a>>,
    exceptions: Vec<Excepted<'a>>,
}

#[derive(Serialize)]
struct Line<'a> {
    key: &'a str,
    value: &'a Fact,
    from: &'a [String],
}

#[derive(Serialize)]
struct Followed<'a> {
    name: &'a str,
    url: &'a str,
    commit: Option<String>,
}

#[derive(Serialize)]
struct Excepted<'a> {
    item: &'a str,
    allow: &'a [String],
    reason: &'a str,
    counts: bool,
}

impl HasJson for policy::InForce {
    type Json<'a> = InForce<'a>;
}

impl<'a> From<&'a policy::InForce> for InForce<'a> {
    fn from(all: &'a policy::InForce) -> Self {
        let lines =
            all.lines.iter().map(|it| Line { key: it.key, value: &it.value, from: &it.from });
        let follows = all.follows.iter().map(|it| Followed {
            name: &it.name,
            url: &it.url,
            commit: it.commit.map(|it| it.to_string()),
        });
        let exceptions = all.exceptions.iter().map(|it| Excepted {
            item: &it.item,
            allow: &it.allow,
            reason: &it.reason,
            counts: it.counts,
        });
        Self {
            policy: lines.collect(),
            follows: follows.collect(),
            exceptions: exceptions.collect(),
        }
    }
}
