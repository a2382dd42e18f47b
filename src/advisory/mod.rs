//! Known vulnerabilities and malware in packages and items: OSV, GitHub, NVD and a folder of
//! records. Nothing here reads the lock or decides what a match means.

mod affected;
mod folder;
mod github;
mod merge;
mod model;
mod nvd;
mod osv;
mod record;
mod service;
mod sources;
#[cfg(test)]
mod tests;
mod waiter;

use std::collections::{BTreeMap, BTreeSet};

use crate::model::advisory::Source;
use crate::model::package::subject::Subject;
pub use model::{Advisory, Answer, Certainty, Lookup, Match, Unanswered};
pub use sources::{Endpoint, Sources};
pub use waiter::{RealTime, Waiter};

/// Asks each chosen source about `subjects`. One that fails takes nothing from the others.
pub fn lookup(sources: &Sources<'_>, subjects: &[Subject], waiter: &dyn Waiter) -> Lookup {
    let (mut queries, mut unanswered) = (Vec::new(), BTreeMap::new());
    for subject in BTreeSet::from_iter(subjects) {
        match subject.query() {
            Some(query) => queries.push(query),
            None => _ = unanswered.insert(subject.clone(), Unanswered::Malformed),
        }
    }

    let (mut answers, mut gaps) = (BTreeMap::new(), BTreeMap::new());
    if let Some(endpoint) = &sources.osv {
        let answer = osv::ask(endpoint, &queries, waiter).map(|(answer, gap)| {
            gaps.extend(gap.map(|error| (Source::Osv, error)));
            answer
        });
        answers.insert(Source::Osv, answer);
    }
    if let Some(endpoint) = &sources.github {
        answers.insert(Source::GitHub, github::ask(endpoint, &queries, waiter));
    }
    if let Some(folder) = sources.folder {
        answers.insert(Source::Folder, folder::ask(folder, &queries));
    }
    merge::join_aliases(answers.values_mut().flatten());
    if let Some(endpoint) = &sources.nvd {
        let matches = answers.values_mut().flatten().flat_map(|answer| &mut answer.matches);
        let scored = nvd::add_scores(endpoint, matches.map(|found| &mut found.advisory), waiter);
        answers.insert(Source::Nvd, scored.map(|()| Answer::default()));
    }

    for query in &queries {
        let subject = query.subject;

        if answers.values().flatten().any(|answer| answer.covered.contains(subject)) {
            continue;
        }
        let was_asked = |source: &Source| match source {
            Source::Osv | Source::GitHub => query.ecosystem.is_public(),
            Source::Folder => true,
            Source::Nvd => false,
        };
        let has_failed = answers
            .iter()
            .any(|(source, got)| (got.is_err() || gaps.contains_key(source)) && was_asked(source));
        let why = if has_failed { Unanswered::SourceFailed } else { Unanswered::NotCovered };
        unanswered.insert(subject.clone(), why);
    }
    Lookup { answers, gaps, unanswered }
}
