//! Compares what the gate depends on outside the lock.

use super::sides::Sides;
use crate::content::Snapshot;
use crate::content::agents::our_hook;
use crate::engine::observe::scan::overlays;
use crate::gate::change::OtherFiles;
use crate::lock::Lock;
use crate::model::files::OVERLAYS;
use crate::util::paths;

pub fn compare(sides: &Sides, old: &Lock) -> OtherFiles {
    let differs = |path: &str| {
        let content = |side: &Snapshot| {
            let node = side.get(path).ok()??;
            Some(sides.project.measurer(old).measure(node).ok()?.pin.content)
        };
        content(&sides.base) != content(&sides.head)
    };
    let folder = old.policy.advisories.folder.as_ref().filter(|it| !it.starts_with('/'));
    let is_committed = |path: &String| sides.base.get(path).is_ok_and(|it| it.is_some());
    let folder = folder.and_then(|it| paths::normalize("", it)).filter(is_committed);
    OtherFiles {
        changed_advisory_folder: folder.filter(|it| differs(it)),
        have_overlays_changed: differs(OVERLAYS),
        overlaid: overlays(&sides.base).into_iter().flatten().map(|it| it.item).collect(),
        is_hook_turned_off: our_hook::is_on(&sides.base) && !our_hook::is_on(&sides.head),
    }
}
