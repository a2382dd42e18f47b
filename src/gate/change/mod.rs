//! Which changes of a pull request need approval.
//!
//! Each section of the lock says what a change to one of its keys does to the gate, and a key that
//! it does not know to be safe loosens. This module adds the rules that need more than the two
//! locks: the files of both sides, the tip of the base branch, and the time.

pub mod frozen;
mod gains;
pub mod merge;
pub mod moves;
mod other_files;
mod report;
pub mod settings;

use std::collections::BTreeMap;

use jiff::Timestamp;

pub use self::other_files::OtherFiles;
pub use self::report::Change;
use super::Terms;
use crate::lock::change::{self, Edit, Effect};
use crate::lock::{Lock, Section, TableKey};
use crate::model::code::Code;
use crate::model::files::LOCK_FILE;
use crate::model::item::Kind;
use crate::model::report::{Finding, Severity};

/// A change that is to be merged.
pub struct Proposal<'a> {
    /// The lock of the merge base.
    pub old: Option<&'a Lock>,
    /// The lock at the tip of the base branch.
    pub tip: Option<&'a Lock>,
    pub new: Option<&'a Lock>,
    /// One for each of [`Self::changed_items`].
    pub places: BTreeMap<String, Place>,
    pub other_files: OtherFiles,
    /// The settings in the files of both sides. Format 1 has none.
    pub settings: settings::Sides,
    /// The servers and hooks of both sides, if either freezes something.
    pub frozen: frozen::Sides,
    pub moves: Vec<moves::Move>,
    /// `None` unless the base has moved since the branch began.
    pub trial: Option<merge::Trial>,
    /// The paths of the base's other locks that `new` replaces.
    pub deleted_locks: Vec<String>,
    /// The line of each table in `new`.
    pub lines: BTreeMap<TableKey, usize>,
}

/// What is at the path of an item.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    /// An agent finds something there in the head.
    pub has_content: bool,
    /// Git ignores the path in the merge base.
    pub was_ignored: bool,
    pub is_ignored: bool,
    /// Agents read a config there, whatever kind the lock claims.
    pub is_config: bool,
}

impl Place {
    /// What is assumed of a path that nobody looked at.
    const WORST: Self =
        Self { has_content: true, was_ignored: false, is_ignored: true, is_config: true };
}

impl<'a> Proposal<'a> {
    /// A branch that began before the base had a lock is measured against the lock it would replace.
    pub fn before(&self) -> Option<&'a Lock> {
        self.old.or(self.tip)
    }

    pub fn deletes_the_lock(&self) -> bool {
        self.old.is_some() && self.new.is_none()
    }

    /// The ids of the items whose entries differ between the two locks.
    pub fn changed_items(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let (old, new) = (self.before(), self.new);
        let entry = |lock: Option<&'a Lock>, id: &str| {
            let items = &lock.filter(|it| it.items.names(id))?.items;
            Some((items.get(id), items.watched.get(id)))
        };
        let removed = old.into_iter().flat_map(|it| it.items.ids());
        let removed = removed.filter(move |id| entry(new, id).is_none());
        let others = new.into_iter().flat_map(|it| it.items.ids());
        removed.chain(others.filter(move |id| entry(old, id) != entry(new, id))).map(String::as_str)
    }

    /// The lock whose policy the content must meet beside the head's. Approval covers this change
    /// to the policy, and not one that the base has made meanwhile.
    pub fn base_policy(&self, is_approved: bool) -> Option<&'a Lock> {
        let has_tip_moved = self.tip.map(|it| &it.policy) != self.old.map(|it| &it.policy);
        self.tip.filter(|_| !is_approved || has_tip_moved)
    }

    /// Every change, those that loosen first.
    pub fn changes(&self, now: Timestamp) -> Vec<Change> {
        let Some(new) = self.new else {
            return Vec::from_iter(self.old.map(|_| deletion(LOCK_FILE)));
        };
        let tables = change::between(self.before().unwrap_or(&Lock::default()), new);
        let mut changes = Vec::from_iter(tables.into_iter().map(Change::new));
        let moves = BTreeMap::from_iter(self.moves.iter().map(|it| (it.from.as_str(), it)));
        for change in &mut changes {
            let moved = change.item().and_then(|id| moves.get(id)).zip(self.before());
            if let Some(why) = moved.and_then(|(it, old)| it.objection(old, new, &self.other_files))
            {
                change.loosen(why);
            }
            if self.before().is_none() && change.effect == Effect::Loosens {
                // A first lock weakens nothing, since there was no gate.
                change.effect = Effect::Neutral;
                change.facts.iter_mut().for_each(|fact| fact.effect = Effect::Neutral);
            }
            if let Some(why) = change.item().and_then(|id| self.unapproved_gains(id, new)) {
                change.loosen(why);
            }
            let objection = is_postdated(change, new, now).or(names_unknown_scanner(change, new));
            if let Some(why) = objection.or(self.item_objection(change, new)) {
                change.loosen(why);
            } else if change.item().is_some() && change.effect_on("commit").is_some() {
                change.note(
                    "to confirm that its files match its source, run `git trust sync --check`",
                );
            }
        }
        if let Some(old) = self.before() {
            self.settings.add_to(&mut changes);
            self.frozen.add_to(&mut changes, old, new);
        }
        changes.extend(self.moves.iter().filter_map(|it| {
            let old = self.before().filter(|old| !old.items.contains_key(&it.from))?;
            let why = it.objection(old, new, &self.other_files)?;
            let title = format!("{} removed", it.from);
            Some(Change::of_project(title, Edit::Removed, Effect::Loosens, &why))
        }));
        changes.extend(self.before().iter().flat_map(|old| self.other_files.changes(old, new)));
        changes.extend(self.deleted_locks.iter().map(|it| deletion(it)));
        changes.sort_by_key(|change| change.effect);
        changes
    }

    /// Why a change to an item needs approval, beyond what its keys say.
    fn item_objection(&self, change: &Change, new: &Lock) -> Option<&'static str> {
        let id = change.item()?;
        let place = self.places.get(id).unwrap_or(&Place::WORST);
        let is_skill = new.items.get(id).is_some_and(|it| it.kind == Kind::Skill);
        let has_new_bytes = change.effect_on("object").is_some() && self.before().is_some();
        if change.change == Edit::Removed && place.has_content && !place.was_ignored {
            Some("it is taken out of the lock, but an agent still finds something at its path")
        } else if change.effect_on("level") == Some(Effect::Loosens)
            && new.items.watched.contains_key(id)
        {
            Some("it is now only watched, so its text can change with no new pin")
        } else if self.has_base_replaced_signer(id, new) {
            Some("the base branch no longer trusts the signer that vouched for it")
        } else if change.effect_on("object") == Some(Effect::Loosens) {
            Some("nothing shows that the new files came from its source")
        } else if has_new_bytes && place.is_ignored && (!is_skill || place.is_config) {
            Some("git ignores it, so `install` would write files that no commit shows")
        } else {
            None
        }
    }

    fn has_base_replaced_signer(&self, id: &str, new: &Lock) -> bool {
        let signer_in = |lock: &Lock| {
            let registry = &new.items.get(id)?.origin()?.registry;
            lock.registries.get(registry).map(|it| it.profile.clone())
        };
        self.tip.zip(self.before()).is_some_and(|(tip, old)| {
            signer_in(tip) != signer_in(old) && signer_in(tip) != signer_in(new)
        })
    }
}

fn is_postdated(change: &Change, new: &Lock, now: Timestamp) -> Option<&'static str> {
    let registry =
        new.registries.get(&change.name).filter(|_| change.section == Section::Registry)?;
    (change.effect == Effect::Tightens && registry.manifest_date > Some(now))
        .then_some("its manifest-date is in the future, so every real manifest would be refused")
}

/// While the lock names another scanner, a gain that is already committed only warns.
fn names_unknown_scanner(change: &Change, new: &Lock) -> Option<&'static str> {
    (change.effect_on("scanner").is_some() && new.policy.scanner > Some(crate::scan::EXTRACTOR_VERSION))
        .then_some("it names a scanner that is newer than this program's; if that is true, update git trust here")
}

fn deletion(path: &str) -> Change {
    let note = "its policy, pins and revocations are all dropped";
    Change::of_project(format!("{path} deleted"), Edit::Removed, Effect::Loosens, note)
}

/// A finding for each change that loosens: an error, or a warning once it is approved.
pub(super) fn judge(proposal: &Proposal<'_>, terms: &Terms<'_>, now: Timestamp) -> Vec<Finding> {
    let mut findings = Vec::new();
    if proposal.deletes_the_lock() && terms.is_approved {
        let message = format!("{LOCK_FILE} is gone, so nothing was checked against a pin");
        let mut finding = Finding::new(Code::NotChecked, LOCK_FILE, message);
        finding.advise("if it has moved, check the project in its new folder");
        findings.push(finding.tolerated(Severity::Warning));
    }
    for change in proposal.changes(now).iter().filter(|it| it.effect == Effect::Loosens) {
        let mut finding = Finding::new(Code::NeedsApproval, LOCK_FILE, change.summary());
        finding.item = change.item().map(str::to_owned);
        finding.line = proposal.lines.get(&change.table).copied();
        if terms.is_approved {
            finding.message += " (approved)";
            finding = finding.graded(Severity::Warning);
        } else {
            finding.advise(
                "undo it, or have a maintainer approve it, so that CI runs with --approved",
            );
        }
        findings.push(finding);
    }
    findings
}
