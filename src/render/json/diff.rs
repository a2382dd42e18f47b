//! `diff`.

use serde::Serialize;

use super::outcome::Gain;
use super::{HasJson, each};
use crate::commands::diff;
use crate::gate::change;
use crate::lock::change::{Edit, Effect};
use crate::lock::{self, Fact, Section};
use crate::model::behaviour::Aspect;
use crate::model::file_change::FileChange;
use crate::model::report::Finding;

#[derive(Serialize)]
pub struct Review<'a> {
    base: Option<&'a str>,
    head: &'a str,
    needs_approval: bool,
    behaviour: Vec<Behaviour<'a>>,
    changes: Vec<Change<'a>>,
    findings: &'a [Finding],
}

impl HasJson for diff::Review {
    type Json<'a> = Review<'a>;
}

impl<'a> From<&'a diff::Review> for Review<'a> {
    fn from(it: &'a diff::Review) -> Self {
        Self {
            base: it.base.as_deref(),
            head: &it.head,
            needs_approval: it.needs_approval,
            behaviour: behaviour(it),
            changes: each(&it.changes),
            findings: &it.findings,
        }
    }
}

#[derive(Serialize)]
pub struct Behaviour<'a> {
    item: &'a str,
    kind: Aspect,
    value: &'a str,
    change: Edit,
    path: &'a str,
    line: usize,
    text: Option<&'a str>,
}

/// The worst first, and what went last.
fn behaviour(review: &diff::Review) -> Vec<Behaviour<'_>> {
    let of_items = review.changes.iter().flat_map(|it| it.gains.iter().chain(&it.losses));
    let mut all = Vec::from_iter(of_items.chain(&review.settings));
    all.sort_by_key(|it| (it.change == Edit::Removed, it.gravity()));
    let all = all.into_iter().map(|it| Behaviour {
        item: &it.item,
        kind: it.aspect,
        value: &it.value,
        change: it.change,
        path: &it.path,
        line: it.line,
        text: it.quote.as_ref().map(|it| it.text.as_str()),
    });
    all.collect()
}

#[derive(Serialize)]
pub struct Change<'a> {
    section: Section,
    name: &'a str,
    change: Edit,
    effect: Effect,
    title: &'a str,
    gains: Vec<Gain<'a>>,
    warnings: &'a [Finding],
    facts: Vec<FactChange<'a>>,
    files: &'a [FileChange],
    notes: Vec<&'a str>,
}

impl<'a> From<&'a change::Change> for Change<'a> {
    fn from(it: &'a change::Change) -> Self {
        Self {
            section: it.section,
            name: &it.name,
            change: it.change,
            effect: it.effect,
            title: &it.title,
            gains: Gain::each(&it.gains),
            warnings: &it.warnings,
            facts: each(&it.facts),
            files: &it.files,
            notes: it.notes.iter().map(AsRef::as_ref).collect(),
        }
    }
}

#[derive(Serialize)]
pub struct FactChange<'a> {
    key: &'a str,
    old: Option<&'a Fact>,
    new: Option<&'a Fact>,
    effect: Effect,
}

impl<'a> From<&'a lock::change::FactChange> for FactChange<'a> {
    fn from(it: &'a lock::change::FactChange) -> Self {
        Self { key: it.key, old: it.old.as_ref(), new: it.new.as_ref(), effect: it.effect }
    }
}
