//! One change, as a reviewer reads it.

use crate::lock::change::{Edit, Effect, FactChange, TableChange};
use crate::lock::{Section, TableKey};
use crate::model::behaviour::Gain;
use crate::model::file_change::FileChange;
use crate::model::report::Finding;

#[derive(Clone, Debug)]
pub struct Change {
    pub section: Section,
    /// The item's id, the import's name or the revoked hash. Empty for the policy.
    pub name: String,
    pub change: Edit,
    pub effect: Effect,
    pub title: String,
    /// What its item can do, and could not before.
    pub gains: Vec<Gain>,
    /// The reverse.
    pub losses: Vec<Gain>,
    /// Such as hidden text in the new bytes.
    pub warnings: Vec<Finding>,
    pub facts: Vec<FactChange>,
    pub files: Vec<FileChange>,
    /// What the facts alone do not say.
    pub notes: Vec<String>,

    pub table: TableKey,
}

impl Change {
    pub(crate) fn new(change: TableChange) -> Self {
        let title = change.title();
        let TableChange { table, edit, effect, facts } = change;
        Self {
            section: table.section,
            name: table.name.clone(),
            change: edit,
            effect,
            title,
            facts,
            gains: Vec::new(),
            losses: Vec::new(),
            warnings: Vec::new(),
            files: Vec::new(),
            notes: Vec::new(),
            table,
        }
    }

    /// A change that belongs to no table of the lock.
    pub(crate) fn of_project(title: String, edit: Edit, effect: Effect, note: &str) -> Self {
        let table = TableKey::new(Section::Policy, "");
        let change = TableChange { table, edit, effect, facts: Vec::new() };
        Self { title, notes: vec![note.to_owned()], ..Self::new(change) }
    }

    pub(crate) fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Makes it need approval, for this reason.
    pub(super) fn loosen(&mut self, why: impl Into<String>) {
        self.effect = Effect::Loosens;
        self.note(why);
    }

    /// The effect of the new value of `key`, if it has one.
    pub(super) fn effect_on(&self, key: &str) -> Option<Effect> {
        self.facts.iter().find(|it| it.key == key && it.new.is_some()).map(|it| it.effect)
    }

    pub(crate) fn item(&self) -> Option<&str> {
        (self.section == Section::Item).then_some(&self.name)
    }

    /// The title, and what about the change loosens.
    pub(crate) fn summary(&self) -> String {
        format!("{}: {}", self.title, self.reasons())
    }

    pub(crate) fn reasons(&self) -> String {
        let loosening = self
            .facts
            .iter()
            .filter(|fact| {
                fact.effect == Effect::Loosens && !matches!(fact.key, "public-key" | "certificate")
            })
            .map(FactChange::describe);
        let reasons: Vec<_> = self.notes.iter().cloned().chain(loosening).collect();
        reasons.join("; ")
    }
}
