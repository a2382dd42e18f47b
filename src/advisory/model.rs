//! What a lookup finds. Text comes from the sources, so escape it for display.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::Serialize;

use crate::model::advisory::{Score, Severity, Source};
use crate::model::error::{Error, Result};
use crate::model::package::subject::Subject;
use crate::util::text::is_hidden;
use crate::util::words::word_enum;

const MAX_ID_BYTES: usize = 100;
const MAX_SUMMARY_CHARS: usize = 200;
const MAX_URL_BYTES: usize = 500;

/// The weakness "embedded malicious code", which marks hijacked releases of honest packages.
pub(super) const MALICIOUS_CODE: &str = "CWE-506";

word_enum! {
    Certainty {
        /// The version floats, or cannot be placed in the advisory's range.
        Possible = "possible",
        /// This exact version is affected, or every version is.
        Certain = "certain",
    }
}

word_enum! {
    /// Why nothing is known about a subject.
    Unanswered {
        /// It is not a package URL, or its name or version cannot be one.
        Malformed = "malformed",
        /// No chosen source covers its kind of package.
        NotCovered = "not-covered",
        /// A source that might have answered failed.
        SourceFailed = "source-failed",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Advisory {
    /// A GHSA id if it has one, or else a CVE id, or else its own.
    pub id: String,
    /// Its other ids. Look here too for an id that was recorded earlier.
    pub aliases: BTreeSet<String>,
    /// The worst that any source gives.
    pub severity: Severity,
    pub score: Option<Score>,
    pub is_malware: bool,
    /// One line, perhaps empty.
    pub summary: String,
    pub url: Option<String>,
    pub published: Option<Timestamp>,
    pub modified: Option<Timestamp>,
}

impl Advisory {
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.id).chain(&self.aliases).map(String::as_str)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Match {
    pub subject: Subject,
    pub advisory: Advisory,
    /// Such as `>= 1.2, < 1.4 || = 2.0`. `*` is every version.
    pub range: String,
    pub fixed: Option<String>,
    pub certainty: Certainty,
}

/// All that one source said.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Answer {
    /// Sorted by subject and id. Each advisory is already merged with the other sources'.
    pub matches: Vec<Match>,
    /// The subjects that it answered for. Of any other, its silence means nothing.
    pub covered: BTreeSet<Subject>,
}

#[derive(Clone, Debug)]
pub struct Lookup {
    /// One entry for each chosen source.
    pub answers: BTreeMap<Source, Result<Answer>>,
    /// For a source that gave only a part of its answer, why the rest is missing.
    pub gaps: BTreeMap<Source, Error>,
    pub unanswered: BTreeMap<Subject, Unanswered>,
}

impl Lookup {
    /// One match for each subject and advisory, from all sources that answered, sorted.
    pub fn matches(&self) -> Vec<Match> {
        let found = self.answers.values().flatten().flat_map(|answer| &answer.matches);
        super::merge::without_repeats(found.cloned().collect())
    }

    pub fn failures(&self) -> impl Iterator<Item = (Source, &Error)> {
        let whole =
            self.answers.iter().filter_map(|(source, got)| Some((source, got.as_ref().err()?)));
        whole.chain(&self.gaps).map(|(source, error)| (*source, error))
    }
}

/// Whether `id` is safe in a URL, a file name and a lock.
pub(super) fn is_id(id: &str) -> bool {
    id.len() <= MAX_ID_BYTES
        && id.starts_with(|c: char| c.is_ascii_alphanumeric())
        && id.chars().all(|c| c.is_ascii_alphanumeric() || "-_.:".contains(c))
}

pub(super) fn is_link(url: &str) -> bool {
    url.starts_with("https://")
        && url.len() <= MAX_URL_BYTES
        && url.chars().all(|c| c.is_ascii_graphic())
}

/// The first line of `text` that says anything, cut to fit a report.
pub(super) fn one_line(text: &str) -> String {
    let line = text.lines().find(|line| line.contains(char::is_alphanumeric)).unwrap_or_default();
    let spaced = line.trim().chars().map(|c| if c.is_whitespace() { ' ' } else { c });
    let mut shown = spaced.filter(|c| !is_hidden(*c));
    let mut line: String = shown.by_ref().take(MAX_SUMMARY_CHARS).collect();
    line.extend(shown.next().map(|_| '…'));
    line
}
