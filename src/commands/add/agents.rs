//! `--agent`: where the one copy of a skill goes, and which links lead agents to it.

use crate::content::Shape;
use crate::content::agents::skill_readers::{SHARED, SkillReader};
use crate::content::files::{self, FileId, Mode};
use crate::engine::observe::inventory::{Inventory, through_links};
use crate::engine::sources::item_files::ItemFiles;
use crate::engine::write::destination;
use crate::model::digest::{ContentHash, Form, Pin};
use crate::model::error::Result;
use crate::model::item::Kind;
use crate::util::paths;

/// The folder for the copies: where the project's skills are if all `agents` read that, or else the shared one.
pub fn home(inventory: &Inventory<'_>, agents: &[SkillReader]) -> &'static str {
    let usual = destination::skills_folder(inventory);
    let holds_skills = || {
        let mut found = inventory.discovery.found.iter();
        found.any(|(id, found)| found.kind == Kind::Skill && paths::is_below(id, usual))
    };
    match agents {
        [] => usual,
        _ if agents.iter().all(|it| it.folders.contains(&usual)) && holds_skills() => usual,
        _ if agents.iter().any(|it| it.folders.contains(&SHARED)) => SHARED,
        [first, ..] => first.folders.first().unwrap_or(&SHARED),
    }
}

/// The paths at which one of `agents` needs the skill `id`, since it does not find it yet.
pub fn gaps(inventory: &Inventory<'_>, agents: &[SkillReader], id: &str) -> Result<Vec<String>> {
    let (name, mut gaps) = (paths::file_name(id), Vec::new());
    for agent in agents {
        let places = agent.folders.iter().map(|folder| place_in(inventory, folder, name));
        let places = places.collect::<Result<Vec<_>>>()?;
        let leads_there = |place: &String| {
            let end = inventory.snapshot.follow(place).ok().and_then(|it| it.0);
            place == id || gaps.contains(place) || end.is_some_and(|end| end.path == id)
        };
        if !places.iter().any(leads_there) {
            gaps.extend(places.into_iter().next());
        }
    }
    Ok(gaps)
}

/// The real path of `name` in `folder`, which may be a link to a folder that is not there yet.
pub fn place_in(inventory: &Inventory<'_>, folder: &str, name: &str) -> Result<String> {
    let place = through_links(inventory, paths::join(folder, name))?;
    let link = inventory.snapshot.get(paths::parent(&place))?;
    let target = link.filter(|it| it.shape == Shape::Link).and_then(|link| {
        let target = link.link_target().ok().filter(|it| !it.starts_with('/'))?;
        paths::normalize(paths::parent(&link.path), &target)
    });
    Ok(target.map_or(place, |target| paths::join(&target, name)))
}

/// A link at `place` to `id`.
pub fn link(place: &str, id: &str, hash: gix::hash::Kind) -> Result<ItemFiles> {
    let target = paths::relative_to(id, paths::parent(place));
    let (bytes, form) = (target.clone().into_bytes(), Form::Link(target));
    let blob = files::blob_id(hash, &bytes)?;
    Ok(ItemFiles {
        pin: Pin { object: blob, content: ContentHash::of(&bytes), form },
        files: vec![(FileId { path: String::new(), mode: Mode::Link, blob }, bytes)],
    })
}
