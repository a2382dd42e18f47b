//! Which versions of one package an advisory covers, and whether a subject is among them.

use std::cmp::Ordering;

use super::{Advisory, Certainty, Match};
use crate::model::package::ecosystem::Ecosystem;
use crate::model::package::range::{Operator, Range};
use crate::model::package::subject::Query;
use crate::model::package::version::{compare, is_plausible, without_prefix};

const MAX_SHOWN_RANGES: usize = 8;

/// One unbroken run of affected versions.
pub struct Span {
    pub range: Range,
    /// Whose order of versions the range is in.
    pub order: Ecosystem,
    pub fixed: Option<String>,
}

#[derive(Default)]
pub struct Affected {
    pub spans: Vec<Span>,
    pub versions: Vec<String>,
    /// It also covers versions that it gives in no usable way, such as by commit.
    pub is_vague: bool,
}

impl Span {
    fn covers_all(&self) -> bool {
        self.range.0.iter().all(|term| {
            term.operator == Operator::AtLeast
                && compare(self.order, &term.version, "0").is_some_and(Ordering::is_le)
        })
    }

    fn holds(&self, version: &str) -> Option<bool> {
        if self.covers_all() { Some(true) } else { self.range.holds(self.order, version) }
    }
}

impl Affected {
    /// `None` only if the subject is known to be outside.
    pub fn judge(&self, query: &Query<'_>, advisory: &Advisory) -> Option<Match> {
        let Some(version) = &query.version else {
            let is_inescapable = self.spans.iter().any(Span::covers_all);
            let certainty = if is_inescapable { Certainty::Certain } else { Certainty::Possible };
            return Some(self.as_whole(query, advisory, certainty));
        };
        let holding: Vec<_> =
            self.spans.iter().filter(|span| span.holds(version) == Some(true)).collect();
        let is_listed = || {
            self.versions.iter().any(|listed| {
                without_prefix(listed) == version
                    || compare(query.ecosystem, listed, version) == Some(Ordering::Equal)
            })
        };
        let (range, fixed) = if !holding.is_empty() {
            (joined(holding.iter().map(|span| span.range.to_string())), last_fix(&holding))
        } else if is_listed() {
            (format!("= {version}"), None)
        } else {
            let is_open = self.is_vague || self.spans.iter().any(|s| s.holds(version).is_none());
            return is_open.then(|| self.as_whole(query, advisory, Certainty::Possible));
        };
        let (subject, advisory) = (query.subject.clone(), advisory.clone());
        Some(Match { subject, advisory, range, fixed, certainty: Certainty::Certain })
    }

    /// A match that names all that is affected, for when no one range can be singled out.
    pub fn as_whole(&self, query: &Query<'_>, advisory: &Advisory, certainty: Certainty) -> Match {
        let range = if self.spans.is_empty() {
            let listed = self.versions.iter().filter(|version| is_plausible(version));
            joined(listed.map(|version| format!("= {version}")))
        } else {
            joined(self.spans.iter().map(|span| span.range.to_string()))
        };
        let fixed = last_fix(&self.spans.iter().collect::<Vec<_>>());
        Match {
            subject: query.subject.clone(),
            advisory: advisory.clone(),
            range,
            fixed,
            certainty,
        }
    }
}

/// The first version that is past all of `spans`.
fn last_fix(spans: &[&Span]) -> Option<String> {
    let fixes = spans.iter().filter_map(|span| Some((span.order, span.fixed.as_deref()?)));
    let (_, fix) = fixes
        .filter(|(_, fix)| is_plausible(fix))
        .max_by(|a, b| compare(a.0, a.1, b.1).unwrap_or(Ordering::Equal))?;
    let outlasts = |span: &&Span| {
        span.fixed.is_none() && (span.range.is_open_ended() || span.holds(fix) == Some(true))
    };
    (!spans.iter().any(outlasts)).then(|| fix.to_owned())
}

fn joined(mut ranges: impl Iterator<Item = String>) -> String {
    let mut shown: Vec<_> = ranges.by_ref().take(MAX_SHOWN_RANGES).collect();
    shown.dedup();
    shown.extend(ranges.next().map(|_| "…".to_owned()));
    if shown.is_empty() { "not stated".to_owned() } else { shown.join(" || ") }
}
