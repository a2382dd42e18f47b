//! An entry at level `watched`. It has no digest of the item's prose, so edits leave it alone.

use std::collections::BTreeSet;

use super::{Exception, Item, Items, effect};
use crate::lock::change::Effect;
use crate::lock::facts::{Facts, list, optional, present, text};
use crate::lock::three_way::changed_side;
use crate::model::behaviour::Behaviour;
use crate::model::digest::{ContentHash, Pin};
use crate::model::format::Format;
use crate::model::item::{Kind, Level};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watched {
    pub kind: Kind,
    pub behaviour: Behaviour,
    /// One digest over all in it that is not prose; `None` if there is nothing such.
    pub programs: Option<ContentHash>,
    pub exception: Option<Exception>,
    pub reason: Option<String>,
}

impl Watched {
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            behaviour: Behaviour::default(),
            programs: None,
            exception: None,
            reason: None,
        }
    }

    pub fn facts(&self) -> Facts {
        let Self { kind, behaviour, programs, exception, reason } = self;
        let Behaviour { capabilities, packages, access } = behaviour;
        present([
            ("kind", text(kind)),
            ("level", text(Level::Watched)),
            ("capabilities", list(capabilities)),
            ("packages", list(packages)),
            ("hosts", list(&access.hosts)),
            ("secrets", list(&access.secrets)),
            ("grants", list(&access.grants)),
            ("programs", programs.and_then(text)),
            ("allow", exception.as_ref().and_then(|it| list(it.values()))),
            ("allow-reason", exception.as_ref().and_then(|it| text(&it.reason))),
            ("reason", optional(reason)),
        ])
    }

    /// The entry that these bytes would have, for the rules that hold at every level.
    pub fn with_pin(&self, pin: &Pin) -> Item {
        let mut item = Item::new(self.kind, Level::Watched, pin.clone());
        item.record(self.behaviour.clone(), Format::NEWEST);
        Item { exception: self.exception.clone(), reason: self.reason.clone(), ..item }
    }

    /// Joins the lists of `[base, ours, theirs]`. `None` if both sides changed another key.
    pub(super) fn merge(sides: [&Self; 3]) -> Option<Self> {
        let [base, ours, theirs] = sides.map(|it| BTreeSet::from_iter(it.behaviour.values()));
        let stays = |it: &&_| !base.contains(*it) || (ours.contains(*it) && theirs.contains(*it));
        Some(Self {
            kind: changed_side(sides.map(|it| it.kind))?,
            behaviour: Behaviour::of(ours.union(&theirs).filter(stays).copied()),
            programs: changed_side(sides.map(|it| it.programs))?,
            exception: changed_side(sides.map(|it| &it.exception))?.clone(),
            reason: changed_side(sides.map(|it| &it.reason))?.clone(),
        })
    }
}

/// For an entry that is watched on either side.
pub(super) fn effect(old: &Items, new: &Items, id: &str, key: &str) -> Effect {
    let allowed = |items: &Items| {
        BTreeSet::from_iter(items.exception_of(id).into_iter().flat_map(Exception::values))
    };
    match key {
        _ if !new.names(id) => Effect::Content,
        "level" if old.contains_key(id) => Effect::Loosens,
        "level" if new.contains_key(id) => Effect::Tightens,
        "allow" => Effect::tightens_if(allowed(new).is_subset(&allowed(old))),
        "allow-reason" | "reason" => Effect::Neutral,
        // Each run scans the item, which checks these.
        "kind" | "level" | "capabilities" | "packages" | "hosts" | "secrets" | "grants"
        | "programs" => Effect::Content,
        _ if new.contains_key(id) => effect::of_key(None, new.get(id), key),
        "object" | "content" | "executable" | "version" => Effect::Content,
        _ => Effect::Loosens,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::{ITEM, effect_of, lock};

    fn watched(lines: &str) -> String {
        let header = ITEM.trim_start().lines().next().unwrap();
        format!("{header}\nkind = 'skill'\nlevel = 'watched'\n{lines}")
    }

    #[test]
    fn giving_up_a_pin_or_gaining_an_exception_needs_approval() {
        let exception = watched("allow = ['can_move_funds']\nallow-reason = 'pays'");
        assert_eq!(effect_of("level", ITEM, &watched("")), Loosens);
        assert_eq!(effect_of("level", &watched(""), ITEM), Tightens);
        assert_eq!(effect_of("level", "", &watched("")), Content);
        assert_eq!(effect_of("hosts", &watched(""), &watched("hosts = ['a.test']")), Content);
        assert_eq!(effect_of("allow", &watched(""), &exception), Loosens);
        assert_eq!(effect_of("allow", "", &exception), Loosens);
    }

    #[test]
    fn two_branches_may_record_different_gains_but_not_different_programs() {
        let record = |lines: &str| lock(&watched(lines)).items.watched.pop_first().unwrap().1;
        let merge = |sides: [&str; 3]| Watched::merge(sides.map(record).each_ref());
        let joined = merge(["hosts = ['a', 'b']", "hosts = ['a', 'b', 'c']", "hosts = ['b', 'd']"]);
        assert_eq!(joined, Some(record("hosts = ['b', 'c', 'd']")));
        assert_eq!(merge(["", "programs = 'HASH_A'", "programs = 'HASH_B'"]), None);
    }
}
