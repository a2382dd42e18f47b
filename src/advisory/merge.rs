//! Makes one advisory of the records that describe the same flaw.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::{Advisory, Answer, Match};

/// Gives every match the merged advisory of all the matches that share an id with it.
///
/// Each subject is merged by itself, so that what is recorded for one never depends on which
/// others were asked about. `answers` come in the order in which their text is preferred.
pub fn join_aliases<'a>(answers: impl Iterator<Item = &'a mut Answer>) {
    let mut answers: Vec<_> = answers.collect();
    let mut by_subject = BTreeMap::<_, Vec<_>>::new();
    for answer in &mut answers {
        // Records arrive in any order, and the result must not show it.
        answer.matches.sort_by(|a, b| sort_key(a).cmp(&sort_key(b)));
        for Match { subject, advisory, .. } in &mut answer.matches {
            by_subject.entry(&*subject).or_default().push(advisory);
        }
    }
    for mut advisories in by_subject.into_values() {
        for group in groups(&advisories) {
            let Some(merged) = merged(group.iter().map(|at| &*advisories[*at])) else { continue };
            group.into_iter().for_each(|at| advisories[at].clone_from(&merged));
        }
    }
    for answer in answers {
        answer.matches = without_repeats(std::mem::take(&mut answer.matches));
    }
}

fn sort_key(found: &Match) -> impl Ord {
    let Advisory { id, modified, summary, .. } = &found.advisory;
    (id, Reverse(modified), summary, &found.range, &found.fixed)
}

/// Of the matches for one subject and advisory, keeps the surest, and then one with a fix.
pub fn without_repeats(mut matches: Vec<Match>) -> Vec<Match> {
    fn key(found: &Match) -> impl Ord {
        (&found.subject, &found.advisory.id, Reverse(found.certainty), found.fixed.is_none())
    }
    matches.sort_by(|a, b| key(a).cmp(&key(b)));
    matches.dedup_by(|a, b| a.subject == b.subject && a.advisory.id == b.advisory.id);
    matches
}

/// The places of the advisories that ids connect, directly or through others.
fn groups(advisories: &[&mut Advisory]) -> Vec<BTreeSet<usize>> {
    let mut holders = BTreeMap::<_, Vec<_>>::new();
    for (at, advisory) in advisories.iter().enumerate() {
        advisory.ids().for_each(|id| holders.entry(id).or_default().push(at));
    }
    let mut groups = Vec::new();
    for first in advisories {
        let (mut group, mut ids) = (BTreeSet::new(), vec![first.id.as_str()]);
        while let Some(id) = ids.pop() {
            for at in holders.remove(id).unwrap_or_default() {
                if group.insert(at) {
                    ids.extend(advisories[at].ids());
                }
            }
        }
        groups.push(group);
    }
    groups
}

/// GHSA ids come first because both services use them, and a CVE id is often assigned later.
fn preference(id: &str) -> usize {
    ["GHSA-", "CVE-"].iter().take_while(|prefix| !id.starts_with(**prefix)).count()
}

fn merged<'a>(group: impl Iterator<Item = &'a Advisory> + Clone) -> Option<Advisory> {
    let all = || group.clone();
    let ids = || all().flat_map(Advisory::ids);
    // An id that is only an alias may belong to the same flaw in another package.
    let own: BTreeSet<_> = all().map(|each| each.id.as_str()).collect();
    let id = ids().min_by_key(|id| (preference(id), !own.contains(id), *id))?;
    let main_first = || all().filter(|each| each.id == id).chain(all());
    let summary = main_first().map(|each| &each.summary).find(|summary| !summary.is_empty());
    Some(Advisory {
        id: id.to_owned(),
        aliases: ids().filter(|other| *other != id).map(str::to_owned).collect(),
        severity: all().map(|each| each.severity).max()?,
        score: all().filter_map(|each| each.score).max(),
        is_malware: all().any(|each| each.is_malware),
        summary: summary.cloned().unwrap_or_default(),
        url: main_first().find_map(|each| each.url.clone()),
        published: all().filter_map(|each| each.published).min(),
        modified: all().filter_map(|each| each.modified).max(),
    })
}
