//! What differs between two locks, and whether each difference is known to be safe.

use std::collections::BTreeSet;

use super::facts::{Facts, Tables, fact};
use super::{Fact, Lock, Section, TableKey, sections};
pub use crate::model::edit::Edit;
use crate::model::package::readable;
use crate::util::words::word_enum;

word_enum! {
    /// What a change does to the gate, in the order that a reviewer should read.
    Effect {
        /// Not known to be safe: a maintainer must approve it.
        Loosens = "loosens",
        /// An item comes, goes, or is updated under the same terms.
        Content = "content",
        Tightens = "tightens",
        /// A remark that no check reads.
        Neutral = "neutral",
    }
}

impl Effect {
    pub(super) fn tightens_if(is_stricter: bool) -> Self {
        if is_stricter { Self::Tightens } else { Self::Loosens }
    }
}

/// One key that differs between two locks, for its section to judge.
pub(super) struct ChangedKey<'a> {
    pub old: &'a Lock,
    pub new: &'a Lock,
    /// The name of the key's table.
    pub name: &'a str,
    /// What happened to that table.
    pub edit: Edit,
    pub key: &'a str,
}

#[derive(Clone, Debug)]
pub struct TableChange {
    pub table: TableKey,
    pub edit: Edit,
    pub effect: Effect,
    pub facts: Vec<FactChange>,
}

#[derive(Clone, Debug)]
pub struct FactChange {
    pub key: &'static str,
    pub old: Option<Fact>,
    pub new: Option<Fact>,
    pub effect: Effect,
}

impl FactChange {
    /// With what the key is for, where that matters and its name does not say.
    pub fn describe(&self) -> String {
        let meaning = match self.key {
            "unknown" => "what happens to an item that is not in the lock",
            "own" => "which paths need no pin",
            "deny" => "what no item may do",
            "allow" => "what this item may do although `deny` forbids it",
            "level" => "how strictly the item is checked",
            "tier" => "who vouches for the item",
            "min-tier" => "who must vouch for an item from a registry",
            "patched" => "whether the item was edited here",
            _ => return self.values(),
        };
        if self.effect == Effect::Loosens {
            format!("{}, where `{}` says {meaning}", self.values(), self.key)
        } else {
            self.values()
        }
    }

    fn values(&self) -> String {
        if let (Some(Fact::List(old)), Some(Fact::List(new))) = (&self.old, &self.new) {
            let only_in = |one: &[String], other: &[String]| {
                let other = BTreeSet::from_iter(other);
                let only = one.iter().filter(|it| !other.contains(it));
                let shown =
                    |it: &String| if self.key == "packages" { readable(it) } else { it.clone() };
                Fact::List(only.map(shown).collect())
            };
            let parts = [("gains", only_in(new, old)), ("loses", only_in(old, new))];
            let parts = parts
                .iter()
                .filter(|(_, list)| *list != Fact::List(Vec::new()))
                .map(|(verb, list)| format!("{verb} {list}"));
            if let Some(parts) = parts.reduce(|one, other| format!("{one}, {other}")) {
                return format!("{}: {parts}", self.key);
            }
        }
        let shown =
            |fact: &Option<Fact>| fact.as_ref().map_or("(none)".to_owned(), Fact::to_string);
        format!("{}: {} -> {}", self.key, shown(&self.old), shown(&self.new))
    }
}

impl TableChange {
    /// The change in a few words, such as "revocation sha256:… removed".
    pub fn title(&self) -> String {
        let TableKey { section, name } = &self.table;
        match section {
            Section::Policy => format!("policy {}", self.edit),
            _ => format!("{} {name} {}", self.table.noun(), self.edit),
        }
    }
}

/// Every difference, in the lock's order.
pub fn between(old: &Lock, new: &Lock) -> Vec<TableChange> {
    let (old_tables, new_tables) = (tables_with_format(old), tables_with_format(new));
    let keys: BTreeSet<_> = old_tables.keys().chain(new_tables.keys()).collect();
    let no_facts = Facts::new();
    let mut changes = Vec::new();
    for table in keys {
        let (before, after) = (old_tables.get(table), new_tables.get(table));
        let edit = match (before, after) {
            _ if before == after => continue,
            (None, _) => Edit::Added,
            (_, None) => Edit::Removed,
            _ => Edit::Changed,
        };
        let (before, after) = (before.unwrap_or(&no_facts), after.unwrap_or(&no_facts));
        let dropped = before.iter().filter(|(key, _)| fact(after, key).is_none());
        let facts: Vec<_> = (after.iter().chain(dropped))
            .filter(|(key, _)| fact(before, key) != fact(after, key))
            .map(|&(key, _)| FactChange {
                key,
                old: fact(before, key).cloned(),
                new: fact(after, key).cloned(),
                effect: sections::effect(
                    table.section,
                    &ChangedKey { old, new, name: &table.name, edit, key },
                ),
            })
            .collect();
        let effect = facts.iter().map(|fact| fact.effect).min().unwrap_or(Effect::Loosens);
        changes.push(TableChange { table: table.clone(), edit, effect, facts });
    }
    changes
}

/// The `version` line is in no table, so it is reported with the policy.
fn tables_with_format(lock: &Lock) -> Tables {
    let mut tables = lock.tables();
    let policy = tables.entry(TableKey::new(Section::Policy, "")).or_default();
    policy.insert(0, ("version", Fact::Text(lock.format.number().to_string())));
    tables
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::format::Format;
    use crate::util::words::Word;

    #[test]
    fn a_key_that_nobody_classified_needs_approval() {
        let lock = Lock::default();
        for section in Section::ALL {
            for edit in [Edit::Added, Edit::Changed] {
                let change =
                    ChangedKey { old: &lock, new: &lock, name: "x", edit, key: "override" };
                assert_eq!(sections::effect(*section, &change), Effect::Loosens);
            }
        }
    }

    #[test]
    fn an_upgrade_tightens_the_policy_and_going_back_loosens_it() {
        let (one, two) = (Lock::default(), Lock { format: Format::Two, ..Lock::default() });
        for (old, new, effect, described) in [
            (&one, &two, Effect::Tightens, r#"version: "1" -> "2""#),
            (&two, &one, Effect::Loosens, r#"version: "2" -> "1""#),
        ] {
            let [change] = &between(old, new)[..] else { panic!("expected one change") };
            assert_eq!((change.title().as_str(), change.effect), ("policy changed", effect));
            assert_eq!(Vec::from_iter(change.facts.iter().map(FactChange::describe)), [described]);
        }
        assert!(between(&two, &two).is_empty());
    }
}
