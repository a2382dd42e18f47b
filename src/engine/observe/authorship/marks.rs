//! The marks that installers and publishers leave in and beside an item.

use std::collections::{BTreeSet, HashSet};

use crate::content::{Node, Shape, Snapshot, discover};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::signatures::DETACHED_SUFFIX;

use crate::installers::{self, Claims, Tool, Unused};
use crate::model::files::SIGNATURE_FILES;
use crate::syntax::{config, frontmatter};
use crate::util::paths;
use crate::util::text::letters;

const MAX_BYTES: u64 = 1 << 20;
const LICENCE_STEMS: &[&str] = &["license", "licence", "copying", "notice", "third_party_notices"];
/// What installers, stores and careful people put into a skill's folder, in lower case.
const ORIGIN_FILES: &[&str] =
    &["source.md", "upstream.md", "metadata.json", "_meta.json", ".clawhub", ".openskills.json"];
/// Keys of frontmatter that only prose which is meant to travel has.
const ORIGIN_KEYS: &[&str] =
    &["license", "source", "upstream", "origin", "homepage", "repository", "generatedBy"];
/// Programs that write their own prompts into a project start the names with these.
const GENERATORS: &[&str] = &["speckit", "openspec", "opsx", "bmad", "gsd", "tessl"];
/// The records of the installer dotagents.
const DOTAGENTS_LOCK: &str = "agents.lock";

/// What installers have recorded, whether or not it gives an upstream to follow.
pub struct Installed<'a> {
    claims: &'a Claims,
    /// The letters of each name that dotagents took from elsewhere.
    by_dotagents: HashSet<String>,
    /// A record that cannot be read may list anything.
    unreadable: Option<String>,
}

impl<'a> Installed<'a> {
    pub fn read(inventory: &Inventory<'_>, claims: &'a Claims) -> Self {
        let unused = installers::read(inventory.snapshot, &inventory.discovery).unused;
        let is_whole_lock = |it: &&Unused| it.entry.is_none() && it.tool != Tool::GhSkill;
        let names = dotagents(inventory.snapshot);
        let unreadable = (unused.iter().find(is_whole_lock).map(|it| it.file.clone()))
            .or_else(|| names.is_none().then(|| DOTAGENTS_LOCK.to_owned()));
        let by_dotagents = names.iter().flatten().map(|it| letters(it)).collect();
        Self { claims, by_dotagents, unreadable }
    }

    pub fn record_of(&self, snapshot: &Snapshot, item: &Node) -> Option<String> {
        let known = (self.claims.installer_of(&item.path))
            .or_else(|| installers::has_record_inside(snapshot, item));
        Some(match known {
            Some(tool) => format!("was installed by `{tool}`"),
            None if self.by_dotagents.contains(&letters(item.name())) => {
                format!("was installed, as {DOTAGENTS_LOCK} says")
            }
            None => format!("may be in {}, which cannot be read", self.unreadable.as_ref()?),
        })
    }
}

/// The skills that dotagents took from elsewhere. `None` if its lock cannot be read.
fn dotagents(snapshot: &Snapshot) -> Option<Vec<String>> {
    let Some(file) = snapshot.get(DOTAGENTS_LOCK).ok()? else { return Some(Vec::new()) };
    let text = String::from_utf8(file.read(MAX_BYTES).ok()?).ok()?;
    let lock = config::parse("agents.toml", &text).ok()?.to_json().ok()?;
    let skills = lock["skills"].as_object().into_iter().flatten();
    let fetched =
        skills.filter(|(_, it)| !it["source"].as_str().is_some_and(|it| it.starts_with("path:")));
    Some(fetched.map(|(name, _)| name.clone()).collect())
}

/// The text of a file, or of a skill's main file. One that cannot be read has none.
pub fn prose(item: &Node) -> String {
    let file = if item.shape == Shape::Folder { discover::skill_file(item) } else { Some(item) };
    let bytes = file.and_then(|it| it.read(MAX_BYTES).ok()).unwrap_or_default();
    String::from_utf8_lossy(&bytes).into_owned()
}

fn licence_files(folder: &Node) -> impl Iterator<Item = &Node> {
    folder.children().unwrap_or_default().iter().filter(|it| {
        let stem = it.name().split(['.', '-']).next().unwrap_or_default();
        LICENCE_STEMS.iter().any(|it| it.eq_ignore_ascii_case(stem))
    })
}

/// `authors` are the names and addresses of those who committed it, in lower case.
pub fn of_stranger(snapshot: &Snapshot, item: &Node, authors: &BTreeSet<String>) -> Option<String> {
    let files = item.children().unwrap_or_default();
    let detached = snapshot.get(&format!("{}{DETACHED_SUFFIX}", item.path));
    if detached.is_ok_and(|it| it.is_some())
        || files.iter().any(|it| SIGNATURE_FILES.contains(&it.name()))
    {
        return Some("is signed".to_owned());
    }
    // A collection that was copied whole has one licence, or one `.git`, above its items.
    let above =
        paths::ancestors(&item.path).filter(|it| it.split('/').any(|it| it.starts_with('.')));
    for folder in [item].into_iter().chain(above.filter_map(|it| snapshot.get(it).ok()?)) {
        if folder.is_submodule() || folder.location().is_some_and(|it| it.join(".git").exists()) {
            return Some(format!("is in another repository, at {}", folder.path));
        }
        if let Some(licence) = licence_files(folder).next() {
            return Some(format!("has a licence of its own, {}", licence.path));
        }
    }
    if let Some(file) = files.iter().find(|it| ORIGIN_FILES.contains(&&*it.name().to_lowercase())) {
        return Some(format!("has a record of its origin, {}", file.name()));
    }
    let is_by = |generator: &&&str| {
        let mut parts = item.path.split('/').filter_map(|it| it.strip_prefix(**generator));
        parts.any(|rest| rest.is_empty() || rest.starts_with(['-', '.', '_']))
    };
    if let Some(generator) = GENERATORS.iter().find(is_by) {
        return Some(format!("is named as {generator} names what it writes"));
    }
    let text = prose(item);
    let head = frontmatter::split(&text)?;
    if let Some(key) = ORIGIN_KEYS.iter().find(|key| head.value(key).is_some()) {
        return Some(format!("states a `{key}`"));
    }
    let author = head.value("author")?.to_lowercase();
    let has_committed =
        authors.iter().any(|it| *it == author || author.contains(&format!("<{it}>")));
    (!has_committed).then(|| "names an author who did not commit it".to_owned())
}
