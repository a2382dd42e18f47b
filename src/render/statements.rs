//! What items can newly do, in the words and the order that every command uses.

use std::collections::{BTreeMap, HashMap};

use super::rows::{Phrase, Row, WIDTH, repeats};
use super::sections::name_of;
use crate::gate::behaviour::clauses;
use crate::model::behaviour::{Aspect, Gain, package_in_words};
use crate::model::capability::Capability;
use crate::model::code::Code;
use crate::model::edit::Edit;
use crate::model::report::Finding;
use crate::util::text::counted;

/// The room for the values of one sort that one line names.
const LIST_WIDTH: usize = 2 * WIDTH;
/// After so many statements of one item that weigh the same, those of other items go first.
const MAX_IN_A_ROW: usize = 3;

/// All that one line of one item brings.
struct Statement<'g> {
    /// The gravest first, and never empty.
    gains: Vec<&'g Gain>,
    has_place: bool,
}

/// What nearly every item can do, and nobody is asked about.
fn is_everyday(gain: &Gain) -> bool {
    use Capability::*;
    matches!(
        gain.capability(),
        Some(ExecuteShell | WriteFiles | BrowseWeb | SpawnSubagents | AutoInvocable)
    )
}

/// Whether `gain` goes without saying, once `other` has been said of the same line.
fn follows_from(gain: &Gain, other: &Gain) -> bool {
    use Capability::*;
    match (gain.capability(), other.capability(), other.aspect) {
        (Some(InstallCode | MutableRuntime), Some(RemoteInstallScript), _)
        | (Some(InstallCode | MutableRuntime), _, Aspect::Package)
        | (Some(MutableRuntime), Some(InstallCode), _)
        | (Some(HostedOperator), _, Aspect::Host) => true,
        _ => is_everyday(gain) && !is_everyday(other),
    }
}

/// The phrase of `gain`, as the words before its value, that value, and the words after it.
fn frame(gain: &Gain) -> (String, String, String) {
    let phrase = gain.phrase();
    let is_plain = |it: &str| it.chars().all(|c| c.is_ascii_alphanumeric() || " '".contains(c));
    let value = match gain.aspect {
        Aspect::Capability | Aspect::Program if is_plain(&phrase) => {
            return (phrase, String::new(), String::new());
        }
        Aspect::Package => {
            package_in_words(&gain.value).rsplit(' ').next().unwrap_or_default().to_owned()
        }
        _ => gain.value.clone(),
    };
    match phrase.rsplit_once(&value).filter(|(start, end)| is_plain(start) && is_plain(end)) {
        Some((start, end)) => (start.to_owned(), value, end.to_owned()),
        None => (String::new(), phrase, String::new()),
    }
}

impl Statement<'_> {
    fn has(&self, aspect: Aspect) -> bool {
        self.gains.iter().any(|it| it.aspect == aspect)
    }

    /// Such as "now contacts api.acme.dev, with ACME_TOKEN".
    fn predicate(&self) -> Phrase {
        let mut clauses: Vec<(Aspect, String, Vec<String>, String)> = Vec::new();
        for gain in &self.gains {
            let (start, value, end) = frame(gain);
            match clauses.iter_mut().find(|it| it.0 == gain.aspect && it.1 == start) {
                Some((_, _, values, _)) => values.push(value),
                None => clauses.push((gain.aspect, start, vec![value], end)),
            }
        }
        let mut phrase = Phrase::default();
        for (at, (aspect, start, values, end)) in clauses.iter().enumerate() {
            let earlier = at.checked_sub(1).map(|at| clauses[at].0);
            let joint = if at + 1 == clauses.len() { ", and " } else { ", " };
            phrase = match (earlier, aspect) {
                (None, _) => phrase.words(start),
                (Some(Aspect::Host), Aspect::Secret) => phrase.words(", with "),
                (Some(Aspect::Capability), Aspect::Capability) => {
                    let rest = start.trim_start_matches("can ").trim_start_matches("now ");
                    phrase.words(joint).words(rest.trim_start_matches("no longer "))
                }
                _ => phrase.words(joint).words(start),
            };
            if !values[0].is_empty() {
                phrase = phrase.names(values, LIST_WIDTH).words(end);
            }
        }
        phrase
    }

    /// The lower, the sooner it is read. A secret that goes to a host outweighs either alone.
    fn weight(&self) -> (usize, bool) {
        let is_sent = self.has(Aspect::Host) && self.has(Aspect::Secret);
        let gravity = self.gains[0].gravity();
        (if is_sent { gravity.min(1) } else { gravity }, !self.gains[0].is_update)
    }

    fn row(&self, predicate: Phrase) -> Row {
        let first = self.gains[0];
        let subject = Phrase::default().name(name_of(&first.item)).words(" ");
        let is_grave = !is_everyday(first);
        let row = Row::new(is_grave, subject.then(predicate));
        let text = self.gains.iter().find_map(|it| it.quote.as_ref()).map(|it| it.text.as_str());
        if self.has_place { row.at(&first.path, first.line, text) } else { row }
    }
}

fn statements<'g>(gains: impl IntoIterator<Item = &'g Gain>) -> Vec<Statement<'g>> {
    let mut by_place = BTreeMap::<_, Vec<_>>::new();
    for gain in gains {
        let line = gain.quote.as_ref().map_or(gain.line, |it| it.first_line);
        by_place.entry((&gain.item, &gain.path, line)).or_default().push(gain);
    }
    let (mut all, mut everyday) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for ((item, ..), mut gains) in by_place {
        gains.sort_by_key(|it| it.gravity());
        let is_said = |gain: &&Gain| !gains.iter().any(|other| follows_from(gain, other));
        let gains = Vec::from_iter(gains.iter().copied().filter(is_said));
        // Of a new item these are no news, so they share a line.
        if gains.iter().all(|it| is_everyday(it) && !it.is_update) {
            everyday.entry(item).or_default().extend(gains);
        } else {
            all.push(Statement { gains, has_place: true });
        }
    }
    all.extend(everyday.into_values().map(|mut gains| {
        gains.sort_by_key(|it| it.gravity());
        Statement { gains, has_place: false }
    }));
    all
}

/// One row for each line that brings something, the worst first. One that repeats the words of
/// another waits until the rest have been said.
pub(super) fn rows<'g>(gains: impl IntoIterator<Item = &'g Gain>) -> Vec<Row> {
    let mut all = statements(gains);
    all.sort_by_key(Statement::weight);
    let predicates = Vec::from_iter(all.iter().map(Statement::predicate));
    let of_item = repeats(all.iter().map(|it| (&it.gains[0].item, it.weight())));
    let of_words = repeats(predicates.iter());
    let totals = HashMap::<_, _>::from_iter(predicates.iter().zip(of_words.iter().copied()));
    let mut order = Vec::from_iter(0..all.len());
    order.sort_by_key(|&at| {
        let can_wait = of_words[at] > 0 || of_item[at] >= MAX_IN_A_ROW;
        (is_everyday(all[at].gains[0]), can_wait, all[at].weight(), of_item[at])
    });
    let row = |at: usize| {
        let others = totals.get(&predicates[at]).filter(|it| **it > 0 && of_words[at] == 0);
        let others = others.map(|it| format!(" (likewise {})", counted(*it, "other item")));
        all[at].row(predicates[at].clone().words(others.unwrap_or_default()))
    };
    order.into_iter().map(row).collect()
}

/// The message of `finding`, without the clauses that the rows of its gains say better.
pub(super) fn headline(finding: &Finding) -> String {
    let Finding { code, item, message, gains, .. } = finding;
    match (code, item) {
        _ if gains.is_empty() => message.clone(),
        (Code::BehaviourGained | Code::CapabilityGained, Some(item))
            if message.starts_with(item) =>
        {
            format!("{item} can do something new")
        }
        _ => message.replace(&format!("; {}", clauses(gains, Gain::message)), ""),
    }
}

/// What an item does, as in "contacts api.acme.dev".
pub(super) fn of_value(aspect: Aspect, value: &str) -> String {
    let (item, path, place, value) =
        (String::new(), String::new(), String::new(), value.to_owned());
    let change = Edit::Added;
    Gain { item, aspect, value, change, path, line: 0, place, is_update: false, quote: None }
        .phrase()
}
