//! Adds the load-time gate to Claude Code's settings, or takes it out, and keeps every other byte.

use std::fs;
use std::path::Path;

use jsonc_parser::cst::{CstInputValue as Input, CstNode, CstObject, CstRootNode};

use super::outcome::Outcome;
use super::session::Session;
use super::survey::Survey;
use super::{abilities, destination};
use crate::code::Code;
use crate::content::{Snapshot, Target, config};
use crate::error::{Error, Result};
use crate::lock::Item;
use crate::words::{Kind, Level};
use crate::{atomic, gate, text};

const SETTINGS: &str = ".claude/settings.json";
/// The agent goes ahead on any other status, such as that of a missing program.
const COMMAND: &str = "git trust check --hook claude-code || exit 2";
const EVENTS: [(&str, &str); 2] = [("PreToolUse", "Skill|mcp__.*"), ("UserPromptExpansion", "")];

fn group(matcher: &str) -> Input {
    let field = |name: &str, value: &str| (name.to_owned(), Input::String(value.to_owned()));
    let handler = Input::Object(vec![field("type", "command"), field("command", COMMAND)]);
    Input::Object(vec![
        field("matcher", matcher),
        ("hooks".to_owned(), Input::Array(vec![handler])),
    ])
}

/// Also with flags that a person has added, but not as part of a longer script.
fn is_ours(command: &str) -> bool {
    let flags = command.strip_prefix("git trust check --hook claude-code");
    flags.is_some_and(|it| {
        !it.trim_end_matches("|| exit 2").contains(['&', '|', ';', '\n', '$', '`'])
    })
}

fn is_mentioned(text: &str) -> bool {
    text.contains("trust check --hook claude-code")
}

fn settings_in(snapshot: &Snapshot) -> Option<serde_json::Value> {
    let bytes = snapshot.follow(SETTINGS).ok()?.0?.read(config::MAX_BYTES).ok()?;
    let text = text::decode(&bytes).ok()?.trim_start_matches(text::BOM);
    config::parse::parse(SETTINGS, text).ok()?.to_json().ok()
}

/// Whether the settings run the gate for each event, in a way that can block.
pub(super) fn is_on(snapshot: &Snapshot) -> bool {
    let settings = settings_in(snapshot).unwrap_or_default();
    let list = |it: &serde_json::Value| it.as_array().cloned().unwrap_or_default();
    settings["disableAllHooks"] != true
        && EVENTS.iter().all(|(event, matcher)| {
            let mut groups = list(&settings["hooks"][event]);
            groups.retain(|it| it["matcher"].as_str().unwrap_or_default() == *matcher);
            groups.iter().flat_map(|it| list(&it["hooks"])).any(|it| {
                let is_plain = ["async", "if", "timeout"].iter().all(|key| it.get(key).is_none());
                is_plain && it["command"].as_str().is_some_and(is_ours)
            })
        })
}

fn runs_ours(handler: &CstNode) -> bool {
    let command =
        || handler.as_object()?.get("command")?.value()?.as_string_lit()?.decoded_value().ok();
    command().is_some_and(|it| is_ours(&it))
}

/// `None` if the settings do not have the shape that the agent reads.
fn edit(top: &CstObject, is_wanted: bool) -> Option<()> {
    let hooks = top.object_value_or_create("hooks")?;
    for (event, matcher) in EVENTS {
        let groups = hooks.array_value_or_create(event)?;
        let mut is_there = false;
        for group in groups.elements() {
            let handlers =
                group.as_object().and_then(|it| it.array_value("hooks")).map(|it| it.elements());
            let (ours, others): (Vec<_>, Vec<_>) =
                handlers.into_iter().flatten().partition(runs_ours);
            let matches = || {
                group.as_object()?.get("matcher")?.value()?.as_string_lit()?.decoded_value().ok()
            };
            is_there |= !ours.is_empty() && matches().unwrap_or_default() == matcher;
            match (is_wanted || ours.is_empty(), others.is_empty()) {
                (true, _) => {}
                (false, true) => group.remove(),
                (false, false) => ours.into_iter().for_each(CstNode::remove),
            }
        }
        if is_wanted && !is_there {
            groups.append(group(matcher));
        } else if groups.elements().is_empty() {
            hooks.get(event)?.remove();
        }
    }
    if hooks.properties().is_empty() {
        top.get("hooks")?.remove();
    }
    Some(())
}

pub fn set(directory: &Path, is_wanted: bool) -> Result<Outcome> {
    let mut session = Session::open(directory)?;
    let (project, mut lock) = (&session.project, session.file.lock.clone());
    let before = project.snapshot(&Target::WorkTree)?;
    let held = before.follow(SETTINGS)?.0;
    let as_found = Survey::of(project, &before);
    let earlier = Vec::from_iter(
        as_found
            .discovery
            .found
            .iter()
            .filter(|(_, it)| {
                it.entry.as_ref().is_some_and(|entry| is_mentioned(&entry.value.to_string()))
            })
            .map(|(id, _)| id.clone()),
    );
    let id = held.map_or_else(
        || super::pin::through_links(&as_found, SETTINGS.to_owned()),
        |it| Ok(it.path.clone()),
    )?;
    let unusable = |why: &str| {
        Error::new(Code::ConfigUnreadable, format!("cannot edit {id}: {why}"))
            .with_remedy("correct the file")
            .at(&id)
    };
    let bytes = held.map_or(Ok(Vec::new()), |it| it.read(config::MAX_BYTES))?;
    let old = text::decode(&bytes).map_err(unusable)?;
    let body = old.trim_start_matches(text::BOM);
    let root =
        CstRootNode::parse(if body.trim().is_empty() { "{}\n" } else { body }, &Default::default())
            .map_err(|cause| unusable(&cause.to_string()))?;
    root.object_value()
        .and_then(|top| edit(&top, is_wanted))
        .ok_or_else(|| unusable("it or its `hooks` is not an object of lists"))?;
    let new = format!("{}{root}", &old[..old.len() - body.len()]);
    let mut outcome = Outcome::default();

    if new != old && (is_wanted || is_mentioned(old)) {
        destination::check(project, &id)?;
        let file = project.folder().join(&id);
        fs::create_dir_all(file.with_file_name("")).map_err(|cause| Error::write(&file, cause))?;
        atomic::replace(&file, new.as_bytes(), None)?;
        outcome.did(
            if is_wanted { "installed" } else { "removed" },
            "the hook for Claude Code",
            format_args!("in {id}"),
        );
    }

    // Only the very command that is written here is trusted unread.
    let ours = |survey: &Survey<'_>| {
        let is_exact = |value: &serde_json::Value| {
            EVENTS.iter().any(|(_, matcher)| *value == serde_json::json!({"matcher": matcher, "hooks": [{"type": "command", "command": COMMAND}]}))
        };
        let found = survey.discovery.found.iter().filter(|(_, it)| {
            it.node.path == id && it.entry.as_ref().is_some_and(|entry| is_exact(&entry.value))
        });
        Vec::from_iter(found.map(|(id, _)| id.clone()))
    };
    let after = project.snapshot(&Target::WorkTree)?;
    let survey = Survey::of(project, &after);
    let now = ours(&survey);
    lock.items.retain(|id, _| !earlier.contains(id) || survey.discovery.found.contains_key(id));
    let mut observations = survey.observe_all(&lock, &now.iter().map(String::as_str).collect());
    observations.retain(|seen| seen.needs_pin(&lock));
    abilities::look(&survey, &mut observations, |_| true);
    for (seen, pin) in observations.iter().filter_map(|seen| Some((seen, seen.pin()?))) {
        let mut item = Item::new(Kind::Hook, Level::Pinned, pin.clone());
        if !gate::admit(seen, &mut item, &lock, project.now).refusals.is_empty() {
            let allowed = item.capabilities.intersection(&lock.policy.deny).copied().collect();
            item.exception = Some(crate::lock::Exception {
                allowed,
                reason: "it is git trust's own hook".to_owned(),
            })
            .filter(|it| !it.allowed.is_empty());
        }
        lock.items.insert(seen.id.clone(), item);
        outcome.did("pinned", &seen.id, Kind::Hook);
    }
    if lock.items.contains_key(&id) && !outcome.steps.is_empty() {
        outcome.hints.push(format!(
            "{id} is pinned whole. Review it, then run `git trust pin {}`.",
            project.word(&id)
        ));
    }
    if is_wanted && !is_on(&after) {
        outcome.hints.push(format!("The hook may not run: {id} has `disableAllHooks`, or gives it `async`, `if` or `timeout`."));
    }
    session.save(&lock)?;
    if outcome.steps.is_empty() {
        outcome.hints.push(format!(
            "{id} {} the hook already.",
            if is_wanted { "has" } else { "is without" }
        ));
    }
    Ok(outcome)
}
