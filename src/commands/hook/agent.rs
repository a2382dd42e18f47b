//! Adds the load-time gate to Claude Code's settings, or takes it out, and keeps every other byte.

use std::fs;
use std::path::Path;

use jsonc_parser::cst::{CstInputValue as Input, CstNode, CstObject, CstRootNode};

use crate::content::agents::our_hook::{COMMAND, EVENTS, SETTINGS, State, is_ours};
use crate::content::{Target, config, disk};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::Outcome;
use crate::engine::write::destination;
use crate::engine::write::transaction::Transaction;
use crate::gate;
use crate::lock::Item;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::item::{Kind, Level};
use crate::util::text;

fn group(matcher: &str) -> Input {
    let field = |name: &str, value: &str| (name.to_owned(), Input::String(value.to_owned()));
    let handler = Input::Object(vec![field("type", "command"), field("command", COMMAND)]);
    Input::Object(vec![
        field("matcher", matcher),
        ("hooks".to_owned(), Input::Array(vec![handler])),
    ])
}

fn is_mentioned(text: &str) -> bool {
    text.contains("trust check --hook claude-code")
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
    let mut transaction = Transaction::open(directory)?;
    let (project, mut lock) = (&transaction.project, transaction.file.lock.clone());
    let before = project.snapshot(&Target::WorkTree)?;
    let held = before.follow(SETTINGS)?.0;
    let as_found = Inventory::of(project, &before);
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
        || crate::engine::observe::inventory::through_links(&as_found, SETTINGS.to_owned()),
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
        disk::replace(&file, new.as_bytes(), None)?;
        outcome.did(
            if is_wanted { "installed" } else { "removed" },
            "the hook for Claude Code",
            format_args!("in {id}"),
        );
    }

    // Only the very command that is written here is trusted unread.
    let ours = |inventory: &Inventory<'_>| {
        let is_exact = |value: &serde_json::Value| {
            EVENTS.iter().any(|(_, matcher)| *value == serde_json::json!({"matcher": matcher, "hooks": [{"type": "command", "command": COMMAND}]}))
        };
        let found = inventory.discovery.found.iter().filter(|(_, it)| {
            it.node.path == id && it.entry.as_ref().is_some_and(|entry| is_exact(&entry.value))
        });
        Vec::from_iter(found.map(|(id, _)| id.clone()))
    };
    let after = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &after);
    let now = ours(&inventory);
    lock.items.retain(|id, _| !earlier.contains(id) || inventory.discovery.found.contains_key(id));
    let mut observations =
        observe(&inventory, &lock, now.iter().map(String::as_str), Needs::ADMISSION)?;
    observations.retain(|seen| seen.needs_pin(&lock));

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
    if is_wanted && !State::of(&after).is_on() {
        outcome.hints.push(format!("The hook may not run: {id} has `disableAllHooks`, or gives it `async`, `if` or `timeout`."));
    }
    transaction.save(&lock)?;
    if outcome.steps.is_empty() {
        outcome.hints.push(format!(
            "{id} {} the hook already.",
            if is_wanted { "has" } else { "is without" }
        ));
    }
    Ok(outcome)
}
