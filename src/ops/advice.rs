//! Adds to each finding the files that differ, and the commands that resolve it.

use std::collections::HashMap;

use rayon::prelude::*;

use super::diff::versions::{self, Version};
use super::survey::Survey;
use crate::code::Code;
use crate::content::compare::{FileChange, FileEdit};
use crate::content::{Shape, Target, discover};
use crate::gate::{Observation, State};
use crate::lock::{FILE_NAME, Item, LockFile, Section, TableKey};
use crate::report::Finding;

pub fn add(
    findings: &mut [Finding],
    survey: &Survey<'_>,
    file: &LockFile,
    observations: &[Observation],
    target: &Target,
) {
    if findings.is_empty() {
        return;
    }
    let project = survey.project;
    let seen: HashMap<_, _> = observations.iter().map(|seen| (seen.id.as_str(), seen)).collect();
    // Git holds no object for an entry, so its pinned form is looked for in earlier configs.
    let has_entry = findings
        .iter()
        .any(|finding| differs(finding) && finding.item.as_ref() != Some(&finding.path));
    let earlier = [Target::Staged, Target::Revision("HEAD".to_owned())]
        .map(|target| has_entry.then(|| project.snapshot(&target).ok()).flatten());
    let earlier: Vec<_> = earlier
        .iter()
        .enumerate()
        .filter_map(|(at, it)| Some((at, Survey::of(project, it.as_ref()?))))
        .collect();
    let lines = file.lines();

    findings.par_iter_mut().for_each(|finding| {
        let Some(seen) = finding.item.as_deref().and_then(|id| seen.get(id)) else { return };
        let locked = file.lock.items.get(&seen.id);
        let mut restore = None;
        if let Some(item) = locked.filter(|_| differs(finding)) {
            let word = project.word(&seen.id);
            let in_earlier = earlier
                .iter()
                .filter(|_| seen.id != seen.path)
                .find_map(|(at, it)| Some((*at, Version::in_survey(it, &seen.id, &item.pin)?)));
            let old = match in_earlier {
                Some((at, version)) => {
                    let source = if at == 0 { "" } else { "--source=HEAD " };
                    restore = Some((
                        "restore the whole file",
                        format!("git restore {source}-- {}", project.word(&seen.path)),
                    ));
                    Some(version)
                }
                None if seen.id == seen.path => Version::recalled(project, &seen.id, item),
                None => None,
            };
            if seen.id == seen.path
                && (item.source.as_ref().is_some_and(|source| !source.patched)
                    || super::parcel::is_in_git(project, item))
            {
                restore = Some((
                    "restore",
                    format!(
                        "git trust install {}{word}",
                        if seen.pin().is_some() { "--force " } else { "" }
                    ),
                ));
            }
            let new = seen.pin().and_then(|pin| Version::in_survey(survey, &seen.id, pin));
            match (&old, &new) {
                (Some(_), _) => {
                    finding.files = versions::compare(&seen.id, old.as_ref(), new.as_ref())
                }
                (None, Some(_)) if seen.id == seen.path => {
                    finding.message +=
                        "; git does not have the pinned files, so the differences cannot be named"
                }
                (None, _) => {}
            }
        }
        suggest(finding, survey, seen, locked, restore, target);
        let in_lock = lines
            .get(&TableKey::new(Section::Item, &seen.id))
            .map(|line| (FILE_NAME.to_owned(), *line));
        finding.anchor = in_content(finding, survey).or(in_lock);
    });
}

fn differs(finding: &Finding) -> bool {
    matches!(finding.code, Code::ContentChanged | Code::KnownChanged | Code::ItemMissing)
}

fn suggest(
    finding: &mut Finding,
    survey: &Survey<'_>,
    seen: &Observation,
    locked: Option<&Item>,
    restore: Option<(&str, String)>,
    target: &Target,
) {
    let project = survey.project;
    let (word, path) = (project.word(&seen.id), project.word(&seen.path));
    let then_stage = |command: String, path: &str| {
        if *target == Target::Staged { format!("{command} && git add -- {path}") } else { command }
    };
    let with_lock = |command: String| then_stage(command, &project.word(FILE_NAME));
    match finding.code {
        Code::ContentChanged | Code::DigestMismatch => {
            finding.suggest("accept", with_lock(format!("git trust pin {word}")))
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
            finding.suggest("remove", format!("git trust remove {word}"))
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
    if let Some((text, command)) = restore {
        finding.suggest(text, if seen.is_personal { command } else { then_stage(command, &path) });
    }
}

/// A file of the item that exists in what was checked.
fn in_content(finding: &Finding, survey: &Survey<'_>) -> Option<(String, usize)> {
    if let Some(file) = finding
        .files
        .iter()
        .find(|file| file.change != FileEdit::Removed && file.new_mode.is_some())
    {
        return Some((file.path.clone(), first_changed_line(file).unwrap_or(1)));
    }
    let mut node = survey.snapshot.get(&finding.path).ok()??;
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
