//! Compares what the gate depends on outside the lock.

use super::sides::Sides;
use crate::content::Snapshot;
use crate::content::agents::our_hook::{HookedAgent, why_turned_off};
use crate::engine::observe::overlays::Overlays;
use crate::gate::change::OtherFiles;
use crate::lock::Lock;
use crate::model::files::OVERLAYS;
use crate::model::format::Format;
use crate::scan::Overlay;
use crate::util::paths;
use crate::util::words::Word;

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
    let [before, after] = [&sides.base, &sides.head].map(Overlays::read);
    // In format 1 an overlay holds for any bytes, so naming some, as `upgrade` does, only narrows it.
    let is_only_bound = old.format == Format::One
        && after.broken.is_empty()
        && before.valid.len() == after.valid.len()
        && before.valid.iter().zip(&after.valid).all(|(old, new)| new.only_binds(old))
        && before.valid.iter().zip(&after.valid).any(|(old, new)| old.content != new.content);
    let raised = |it: &Overlay| (it.item.clone(), it.raised().map(|(name, _)| name).collect());
    OtherFiles {
        changed_advisory_folder: folder.filter(|it| differs(it)),
        have_overlays_changed: differs(OVERLAYS) && !is_only_bound,
        overlaid: before.valid.iter().map(raised).collect(),
        now_overlaid: after.valid.iter().map(raised).collect(),
        hooks_turned_off: HookedAgent::ALL.iter().filter_map(|it| turned_off(sides, *it)).collect(),
    }
}

fn turned_off(sides: &Sides, agent: HookedAgent) -> Option<(&'static str, String)> {
    Some((agent.name(), why_turned_off(agent, &sides.base, &sides.head)?))
}
