//! Adds to each finding the files that differ, and the commands that resolve it.

use std::collections::HashMap;
use std::sync::LazyLock;

use rayon::prelude::*;

use crate::content::{Shape, Target, discover};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::moves;
use crate::engine::observe::pinned_bytes::{self, EarlierEntries, Version};
use crate::engine::observe::quotes;
use crate::engine::observe::watched;
use crate::engine::project::{Project, read_lock};
use crate::gate::behaviour;
use crate::gate::{Observation, State};
use crate::installers::Claims;
use crate::lock::{Item, LockFile, Section, TableKey};
use crate::model::code::Code;
use crate::model::file_change::{FileChange, FileEdit};
use crate::model::files::LOCK_FILE;
use crate::model::format::Format;
use crate::model::item::Level;
use crate::model::report::Finding;

pub fn add(
    findings: &mut [Finding],
    inventory: &Inventory<'_>,
    file: &LockFile,
    observations: &[Observation],
    target: &Target,
) {
    if findings.is_empty() {
        return;
    }
    let project = inventory.project;
    let seen: HashMap<_, _> = observations.iter().map(|seen| (seen.id.as_str(), seen)).collect();
    // A hook runs this for every warning, so each is made only if a finding needs it.
    let snapshot = LazyLock::new(|| {
        (*target == Target::Staged).then(|| project.snapshot(&Target::WorkTree).ok()).flatten()
    });
    let needs_disk = findings.iter().any(|it| differs(it) || it.code == Code::UnknownItem);
    let on_disk =
        needs_disk.then(|| snapshot.as_ref().map(|it| Inventory::of(project, it))).flatten();
    let lock_on_disk = LazyLock::new(|| read_lock(snapshot.as_ref()?, LOCK_FILE).ok()?);
    let lines = LazyLock::new(|| file.lines());
    // Not lazily: it hashes in parallel, and a thread that waits for that may take up another finding.
    let moves = match findings.iter().any(differs) {
        true => moves::find(inventory, &file.lock, seen.keys().copied()),
        false => Vec::new(),
    };

    let moves: HashMap<_, _> = moves.iter().rev().map(|it| (it.from.as_str(), it)).collect();
    let changed_entries = findings.iter().filter(|it| differs(it)).filter_map(|finding| {
        let seen = seen.get(finding.item.as_deref()?).filter(|it| it.id != it.path)?;
        Some((seen.id.as_str(), seen.path.as_str(), &file.lock.items.get(&seen.id)?.pin))
    });
    let earlier = pinned_bytes::earlier_entries(project, changed_entries);
    let asked = findings.iter().filter(|it| differs(it) || it.code == Code::UnknownItem);
    let claims = Claims::about(inventory.snapshot, asked.filter_map(|it| it.item.as_deref()));

    findings.par_iter_mut().for_each(|finding| {
        if finding.code == Code::NeedsApproval {
            return;
        }
        let Some(seen) = finding.item.as_deref().and_then(|id| seen.get(id)) else { return };
        let locked = file.lock.items.get(&seen.id);
        let mut restore = None;
        let new = || seen.pin().and_then(|pin| Version::in_inventory(inventory, &seen.id, pin));
        match locked
            .filter(|_| differs(finding))
            .map(|item| pinned_version(project, seen, item, &earlier))
        {
            Some((old, command)) => {
                restore = command;
                if old.is_some() {
                    finding.files = pinned_bytes::compare(&seen.id, old.as_ref(), new().as_ref());
                } else if seen.pin().is_some() {
                    finding.message +=
                        "; git lacks the pinned version, so the difference cannot be shown";
                }
            }
            None if finding.code == Code::UnknownItem && seen.id != seen.path => {
                finding.files = pinned_bytes::compare(&seen.id, None, new().as_ref())
            }
            None => {}
        }
        let is_new = differs(finding) || finding.code == Code::UnknownItem;
        if finding.code == Code::UnknownItem {
            finding.gains = behaviour::gains(seen, None);
        } else if let Some(item) = locked.filter(|_| is_new) {
            finding.gains = behaviour::since_record(seen, item, file.lock.format);
        }
        quotes::add(&mut finding.gains, inventory);
        let there = on_disk.as_ref().filter(|_| is_new).map(|it| it.measure(&file.lock, &seen.id));
        let is_pinned_on_disk = || {
            let item = lock_on_disk.as_ref().and_then(|it| it.lock.items.get(&seen.id));
            item.is_some_and(|it| Some(&it.pin) == seen.pin())
        };
        let moved = moves.get(seen.id.as_str()).filter(|_| differs(finding));
        if let Some(there) = there.as_ref().filter(|it| it.pin() != seen.pin()) {
            suggest_staging(finding, project, &seen.path, &there.state);
        } else if there.is_some() && is_pinned_on_disk() {
            finding
                .advise("the lock on disk has this pin; if you commit by path, name the lock too");
            finding.suggest("stage the lock", format!("git add -- {}", project.word(LOCK_FILE)));
        } else if let Some(moved) = moved {
            let command = format!("git trust pin {}", project.word(&moved.to));
            finding
                .suggest("follow its move", then_stage(command, &project.word(LOCK_FILE), target));
        } else if let Some(command) = marking_executable(finding, project) {
            finding.advise("git takes modes from the index here, and not from the disk");
            finding.suggest("restore", command);
            suggest(finding, inventory, seen, locked, None, target);
        } else {
            suggest(finding, inventory, seen, locked, restore, target);
            let is_ours = locked.is_none_or(|it| !it.is_foreign());
            if is_new
                && is_ours
                && file.lock.format > Format::One
                && watched::is_eligible(inventory, &seen.id, &claims)
            {
                suggest_watching(finding, project, &seen.id, target);
            }
        }
        let in_lock = || {
            lines
                .get(&TableKey::new(Section::Item, &seen.id))
                .map(|line| (LOCK_FILE.to_owned(), *line))
        };
        finding.anchor = in_content(finding, inventory).or_else(in_lock);
    });
}

/// What the pin was made from, and a command that brings it back.
fn pinned_version<'a>(
    project: &'a Project,
    seen: &Observation,
    item: &Item,
    earlier: &EarlierEntries,
) -> (Option<Version<'a>>, Option<(&'static str, String)>) {
    let path = project.word(&seen.path);
    if seen.id != seen.path {
        let earlier = earlier.get(&seen.id).map(|(entry, commit)| {
            let version = Version::Entry(entry.clone());
            let source = commit
                .map(|commit| format!("--source={} ", crate::model::digest::short(commit)))
                .unwrap_or_default();
            (version, ("restore the whole file", format!("git restore {source}-- {path}")))
        });
        return earlier.unzip();
    }
    let can_install = item.source().is_some_and(|source| !source.patched)
        || crate::engine::sources::item_files::is_in_git(project, item);
    let force = if seen.pin().is_some() { "--force " } else { "" };
    (
        Version::recalled(project, &seen.id, item),
        can_install.then(|| ("restore", format!("git trust install {force}{path}"))),
    )
}

fn differs(finding: &Finding) -> bool {
    matches!(finding.code, Code::ContentChanged | Code::KnownChanged | Code::ItemMissing)
}

/// It goes right after the offer to pin.
fn suggest_watching(finding: &mut Finding, project: &Project, id: &str, target: &Target) {
    let command = format!("git trust watch {}", project.word(id));
    let at = finding.remedies.iter().position(|it| it.text == "accept").map_or(0, |it| it + 1);
    finding.suggest(
        "be asked only when it can do more, if your team wrote it",
        then_stage(command, &project.word(LOCK_FILE), target),
    );
    finding.remedies[at..].rotate_right(1);
}

fn suggest_staging(finding: &mut Finding, project: &Project, path: &str, on_disk: &State) {
    let force = match on_disk {
        State::Present { covers_ignored: true, ignored, .. } if !ignored.is_empty() => "-f ",
        _ => "",
    };
    finding.advise("the files on disk differ from the staged ones, and `pin` reads the disk");
    finding.suggest("stage the files on disk", format!("git add {force}-- {}", project.word(path)));
}

/// Where the disk has no modes, no write to it can make a file executable.
fn marking_executable(finding: &Finding, project: &Project) -> Option<String> {
    let lacks_bit = |it: &FileChange| it.change == FileEdit::Mode && it.old_mode == Some("100755");
    let is_all = !finding.files.is_empty() && finding.files.iter().all(lacks_bit);
    (is_all && !project.store.settings.trusts_mode_bits).then(|| {
        let words = Vec::from_iter(finding.files.iter().map(|it| project.word(&it.path)));
        format!("git add --chmod=+x -- {}", words.join(" "))
    })
}

fn then_stage(command: String, path: &str, target: &Target) -> String {
    if *target == Target::Staged { format!("{command} && git add -- {path}") } else { command }
}

fn suggest(
    finding: &mut Finding,
    inventory: &Inventory<'_>,
    seen: &Observation,
    locked: Option<&Item>,
    restore: Option<(&str, String)>,
    target: &Target,
) {
    let project = inventory.project;
    let (word, path) = (project.word(&seen.id), project.word(&seen.path));
    let with_lock = |command: String| then_stage(command, &project.word(LOCK_FILE), target);
    match finding.code {
        Code::BehaviourGained => {
            finding.suggest("accept", with_lock(format!("git trust watch {word}")))
        }
        Code::CannotWatch => {
            finding.suggest("pin it", with_lock(format!("git trust pin --level pinned {word}")))
        }
        Code::LockUnderstates if !finding.remedies.is_empty() => {}
        Code::ContentChanged | Code::DigestMismatch => {
            finding.suggest("accept", with_lock(format!("git trust pin {word}")))
        }
        Code::LockUnderstates => {
            let level = locked.map(|item| item.level).filter(|it| *it == Level::Known);
            let flag = level.map(|level| format!("--level {level} ")).unwrap_or_default();
            finding.suggest("record it", with_lock(format!("git trust pin {flag}{word}")))
        }
        Code::BomStale => {
            finding.suggest("accept the new one", format!("git trust sync --update {word}"))
        }
        Code::SignedUpdate => {
            finding.suggest("refresh the pin", with_lock(format!("git trust pin {word}")))
        }
        Code::KnownChanged => {
            finding.suggest("accept", with_lock(format!("git trust pin --level known {word}")))
        }
        Code::ItemMissing => {
            finding.suggest("accept", with_lock(format!("git trust unpin --forget {word}")))
        }
        Code::UnknownItem => {
            finding.suggest("review", format!("git trust show {word}"));
            finding.suggest("accept", with_lock(format!("git trust pin {word}")));
        }
        Code::Revoked | Code::PublisherRevocation if locked.is_some() && seen.id == seen.path => {
            finding.suggest("remove", format!("git trust remove {word}"));
            if finding.exit == crate::model::code::Exit::PublisherRevocation {
                finding.suggest("acknowledge it, in a terminal", "git trust sync".to_owned());
            }
        }
        Code::Revoked | Code::PublisherRevocation => {
            finding.advise("remove it, or replace it with another version")
        }
        Code::IgnoredFile if matches!(seen.state, State::Present { covers_ignored: true, .. }) => {
            finding.suggest("stage all of it", format!("git add -f -- {path}"))
        }
        Code::IgnoredFile => {
            finding.advise("delete what is ignored, or `git add -f` it and pin the item again")
        }
        _ => {}
    }
    // A hook with a new command is one missing and one unknown item.
    if seen.kind == crate::model::item::Kind::Hook
        && seen.id != seen.path
        && finding.code == Code::ItemMissing
    {
        finding.suggest("accept the whole file", with_lock(format!("git trust pin {path}")));
    }
    if let Some((text, command)) = restore {
        finding.suggest(
            text,
            if seen.is_personal { command } else { then_stage(command, &path, target) },
        );
    }
}

/// A file of the item that exists in what was checked.
fn in_content(finding: &Finding, inventory: &Inventory<'_>) -> Option<(String, usize)> {
    if let Some(file) = finding
        .files
        .iter()
        .find(|file| file.change != FileEdit::Removed && file.new_mode.is_some())
    {
        return Some((file.path.clone(), first_changed_line(file).unwrap_or(1)));
    }
    let mut node = inventory.snapshot.get(&finding.path).ok()??;
    while node.shape == Shape::Folder {
        node = discover::skill_file(node).or(node.children().ok()?.first())?;
    }
    Some((node.path.clone(), finding.line.unwrap_or(1)))
}

fn first_changed_line(file: &FileChange) -> Option<usize> {
    let mut lines = file.diff.as_ref()?.lines();
    let start: usize = lines.next()?.split_once('+')?.1.split([',', ' ']).next()?.parse().ok()?;
    Some((start + lines.take_while(|line| line.starts_with(' ')).count()).max(1))
}
