//! A moved item keeps its source, level, signer, limits, advisories and overlay, or needs approval.

use super::OtherFiles;
use crate::lock::change::{self, Effect};
use crate::lock::{Item, Lock, UnknownPolicy};
use crate::model::item_id::ItemId;
use crate::util::paths;

/// The keys that describe an item's bytes or its place, and so may differ after a move.
const DESCRIPTIVE_KEYS: &[&str] = &[
    "kind",
    "link",
    "executable",
    "signed-as",
    "capabilities",
    "packages",
    "hosts",
    "secrets",
    "grants",
    "bom",
    "provenance",
    "sha512",
    "version",
];

#[derive(Clone, Debug)]
pub struct Move {
    /// The id of an entry that the change removes, or an overlaid path that it empties.
    pub from: String,
    /// The items that have its content now. Copies of one item cannot be told apart.
    pub to: Vec<String>,
}

impl Move {
    /// What it loses, unless one of its copies loses nothing.
    pub(super) fn objection(&self, old: &Lock, new: &Lock, files: &OtherFiles) -> Option<String> {
        let mut losses = self.to.iter().map(|to| Some((to, self.loss(to, old, new, files)?)));
        let (to, loss) = losses.next()??;
        losses.all(|it| it.is_some()).then(|| format!("it has moved to {to}, where {loss}"))
    }

    fn loss(&self, to: &str, old: &Lock, new: &Lock, files: &OtherFiles) -> Option<String> {
        if files.sheds_overlay(&self.from, to) {
            return Some("its overlay no longer applies".to_owned());
        }
        let before = old.items.get(&self.from)?;
        if new.items.watched.contains_key(to) {
            return Some("it is only watched".to_owned());
        }
        let Some(after) = new.items.get(to) else {
            return self.loss_without_entry(to, before, old, new).map(str::to_owned);
        };
        let alone = |item: &Item| Lock {
            items: [(to.to_owned(), item.clone())].into_iter().collect(),
            ..Lock::default()
        };
        let facts =
            change::between(&alone(before), &alone(after)).into_iter().flat_map(|it| it.facts);
        let lost =
            facts.filter(|it| it.effect == Effect::Loosens && !DESCRIPTIVE_KEYS.contains(&it.key));
        // A new item may have any source, so gaining one is no loss. An exception is judged by itself.
        let lost = Vec::from_iter(
            lost.filter(|it| it.old.is_some() || it.key == "patched").map(|it| it.describe()),
        );
        if !lost.is_empty() {
            return Some(format!("its entry is weaker: {}", lost.join("; ")));
        }
        let kept = new.advisories_for(&after.versions.subject(to));
        let advisories = old.advisories_for(&after.versions.subject(&self.from));
        let shed = advisories.iter().find(|((_, id), advisory)| {
            !kept.iter().any(|((_, other), it)| other == id && it.weight() >= advisory.weight())
        });
        shed.map(|((_, id), _)| format!("the advisory {id} no longer applies"))
    }

    fn loss_without_entry(&self, to: &str, before: &Item, old: &Lock, new: &Lock) -> Option<&str> {
        let path = ItemId::parse(to, before.kind).path();
        let holders = [path].into_iter().chain(paths::ancestors(path));
        let Some(level) = holders.filter_map(|it| new.items.get(it)).map(|it| it.level).min()
        else {
            let is_let_in = matches!(
                new.policy.unknown,
                UnknownPolicy::AllowOnce | UnknownPolicy::AllowRemember
            );
            return (is_let_in || new.policy.owns(to, path)).then_some("it has no pin");
        };
        let versions = &before.versions;
        Some(match () {
            () if before.is_foreign() => "its source or signer is no longer on record",
            () if level > before.level => "the pin that covers it has a lower level",
            () if versions.pinned.is_some() || versions.range.is_some() => {
                "its version limit is no longer on record"
            }
            () if !old.advisories_for(&versions.subject(&self.from)).is_empty() => {
                "its advisories no longer apply"
            }
            () => return None,
        })
    }
}
