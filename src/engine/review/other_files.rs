//! Changes to what the gate depends on outside the lock.

use super::sides::Sides;
use crate::content::Snapshot;
use crate::content::agents::our_hook;
use crate::engine::observe::scan::{OVERLAYS, overlays};
use crate::gate::change::Change;
use crate::lock::Lock;
use crate::lock::change::{Edit, Effect};
use crate::util::paths;

pub(crate) fn changes(sides: &Sides, old: &Lock) -> Vec<Change> {
    let differs = |path: &str| {
        let content = |side: &Snapshot| {
            let node = side.get(path).ok()??;
            Some(sides.project.measurer(old).measure(node).ok()?.pin.content)
        };
        content(&sides.base) != content(&sides.head)
    };
    let change = |title, effect, note| Change::of_project(title, Edit::Changed, effect, note);
    let folder = old.policy.advisories.folder.as_ref().filter(|it| !it.starts_with('/'));
    let is_committed = |path: &String| sides.base.get(path).is_ok_and(|it| it.is_some());
    let folder = folder.and_then(|it| paths::normalize("", it)).filter(is_committed);
    let of_folder = folder.filter(|it| differs(it)).map(|folder| {
        change(format!("{folder} changed"), Effect::Loosens, "the policy reads advisories from it")
    });
    let of_overlays = differs(OVERLAYS).then(|| {
        let effect = if rests_on_overlays(old) { Effect::Loosens } else { Effect::Content };
        change(format!("{OVERLAYS} changed"), effect, "overlays say what items can do")
    });
    let of_orphans = is_overlay_shed(sides, old).then(|| {
        let title = "an item with an overlay removed, and another added".to_owned();
        change(title, Effect::Loosens, "an overlay does not follow its item to a new path")
    });
    let of_hook = (our_hook::is_on(&sides.base) && !our_hook::is_on(&sides.head)).then(|| {
        let title = "the hook for Claude Code removed or turned off".to_owned();
        change(title, Effect::Loosens, "items would load unchecked")
    });
    [of_folder, of_overlays, of_orphans, of_hook].into_iter().flatten().collect()
}

fn rests_on_overlays(lock: &Lock) -> bool {
    !lock.policy.deny.is_empty() || !lock.policy.requirements.is_empty()
}

fn is_overlay_shed(sides: &Sides, old: &Lock) -> bool {
    let Some(new) = sides.new.as_ref().map(|file| &file.lock) else { return false };
    let is_removed = |id: &String| old.items.contains_key(id) && !new.items.contains_key(id);
    rests_on_overlays(old)
        && new.items.keys().any(|id| !old.items.contains_key(id))
        && overlays(&sides.base).is_ok_and(|all| all.iter().any(|it| is_removed(&it.item)))
}
