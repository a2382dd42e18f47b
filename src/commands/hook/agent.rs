//! Adds the load-time gate to an agent's settings, or takes it out, and keeps every other byte.

use std::fs;
use std::path::Path;

use jsonc_parser::cst::{CstInputValue as Input, CstNode, CstObject, CstRootNode};

pub use crate::content::agents::our_hook::HookedAgent;
use crate::content::agents::our_hook::State;
use crate::content::{Target, config, disk};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::Outcome;
use crate::engine::write::destination;
use crate::engine::write::transaction::Transaction;
use crate::gate::{self, Observation};
use crate::lock::Item;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::item::{Kind, Level};
use crate::util::text;
use serde_json::{Value as Json, json};

fn input(value: &Json) -> Input {
    match value {
        Json::Bool(it) => Input::Bool(*it),
        Json::Number(it) => Input::Number(it.to_string()),
        other => Input::String(other.as_str().unwrap_or_default().to_owned()),
    }
}

fn text_at(object: &CstObject, key: &str) -> Option<String> {
    object.get(key)?.value()?.as_string_lit()?.decoded_value().ok()
}

/// Release 0.1.0 wrote an empty matcher for Claude Code, and its pins cover that.
fn has_matcher(agent: HookedAgent, matcher: &str) -> bool {
    !matcher.is_empty() || agent == HookedAgent::ClaudeCode
}

/// What is added to the list of an event.
fn element(agent: HookedAgent, matcher: &str, is_strict: bool) -> Input {
    let fields = agent.handler(is_strict).into_iter().map(|(key, it)| (key.to_owned(), input(&it)));
    let inside = match agent.has_groups() {
        true => vec![("hooks".to_owned(), Input::Array(vec![Input::Object(fields.collect())]))],
        false => fields.collect(),
    };
    let matcher =
        has_matcher(agent, matcher).then(|| ("matcher".to_owned(), input(&json!(matcher))));
    Input::Object(matcher.into_iter().chain(inside).collect())
}

/// Whether an entry is just what [`element`] writes.
fn is_as_written(agent: HookedAgent, entry: &Json) -> bool {
    let is_it = |matcher: &str, is_strict| {
        let handler = Json::from_iter(agent.handler(is_strict));
        let mut whole = if agent.has_groups() { json!({"hooks": [handler]}) } else { handler };
        if has_matcher(agent, matcher) {
            whole["matcher"] = json!(matcher);
        }
        *entry == whole
    };
    agent.events().iter().any(|(_, matcher)| is_it(matcher, false) || is_it(matcher, true))
}

/// The handlers in one element of an event's list: ours, and the others.
fn handlers(agent: HookedAgent, element: &CstNode) -> (Vec<CstNode>, Vec<CstNode>) {
    let all = match agent.has_groups() {
        true => element.as_object().and_then(|it| it.array_value("hooks")).map(|it| it.elements()),
        false => Some(vec![element.clone()]),
    };
    let command = |it: &CstNode| text_at(&it.as_object()?, "command");
    all.into_iter().flatten().partition(|it| command(it).is_some_and(|it| agent.runs_ours(&it)))
}

/// `None` if the settings do not have the shape that the agent reads.
fn add(agent: HookedAgent, top: &CstObject, is_strict: bool) -> Option<()> {
    if !agent.has_groups() && top.get("version").is_none() {
        top.insert(0, "version", input(&json!(1)));
    }
    let hooks = top.object_value_or_create("hooks")?;
    for (event, matcher) in agent.events() {
        let list = hooks.array_value_or_create(event)?;
        let matches = |it: &CstNode| {
            it.as_object().and_then(|it| text_at(&it, "matcher")).unwrap_or_default() == *matcher
        };
        let elements = list.elements().into_iter().filter(matches);
        let ours = Vec::from_iter(elements.flat_map(|it| handlers(agent, &it).0));
        if ours.is_empty() {
            list.append(element(agent, matcher, is_strict));
        }
        // An earlier release may have written fewer fields.
        for handler in ours.iter().filter_map(CstNode::as_object) {
            for (key, value) in agent.handler(is_strict) {
                if handler.get(key).is_none() {
                    handler.append(key, input(&value));
                }
            }
        }
    }
    Some(())
}

fn take_out(agent: HookedAgent, top: &CstObject) -> Option<()> {
    let hooks = top.object_value_or_create("hooks")?;
    for event in hooks.properties() {
        let Some(list) = event.value().and_then(|it| it.as_array()) else { continue };
        let mut had_ours = false;
        for element in list.elements() {
            let (ours, others) = handlers(agent, &element);
            had_ours |= !ours.is_empty();
            match (ours.is_empty(), others.is_empty()) {
                (true, _) => {}
                (false, true) => element.remove(),
                (false, false) => ours.into_iter().for_each(CstNode::remove),
            }
        }
        if had_ours && list.elements().is_empty() {
            event.remove();
        }
    }
    if hooks.properties().is_empty() {
        top.get("hooks")?.remove();
    }
    Some(())
}

/// What a person must still do, or know, for the hook to run.
fn next_step(agent: HookedAgent) -> Option<&'static str> {
    match agent {
        HookedAgent::Codex => Some("Codex skips a new hook until each user trusts it with /hooks."),
        HookedAgent::Copilot => Some(
            "Copilot's cloud agent runs this hook too, so install git-trust in copilot-setup-steps.yml if you use it.",
        ),
        _ => None,
    }
}

pub fn set(directory: &Path, agent: HookedAgent, is_wanted: bool) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, mut lock) = (&transaction.project, transaction.file.lock.clone());
    let before = project.snapshot(&Target::WorkTree)?;
    let held = before.follow(agent.file())?.0;
    let as_found = Inventory::of(project, &before);
    let earlier = Vec::from_iter(
        as_found
            .discovery
            .found
            .iter()
            .filter(|(_, it)| {
                it.entry.as_ref().is_some_and(|entry| agent.is_mentioned_in(&entry.value))
            })
            .map(|(id, _)| id.clone()),
    );
    let id = held.map_or_else(
        || crate::engine::observe::inventory::through_links(&as_found, agent.file().to_owned()),
        |it| Ok(it.path.clone()),
    )?;
    let unusable = |why: &str| {
        Error::new(Code::ConfigUnreadable, format!("cannot edit {id}: {why}"))
            .with_remedy("correct the file")
            .at(&id)
    };
    let bytes = held.map_or(Ok(Vec::new()), |it| it.read(config::MAX_BYTES))?;
    let old = text::decode(&bytes).map_err(unusable)?;
    let is_strict = old.contains(&agent.command(true));
    let body = old.trim_start_matches(text::BOM);
    let root =
        CstRootNode::parse(if body.trim().is_empty() { "{}\n" } else { body }, &Default::default())
            .map_err(|cause| unusable(&cause.to_string()))?;
    root.object_value()
        .and_then(|top| if is_wanted { add(agent, &top, is_strict) } else { take_out(agent, &top) })
        .ok_or_else(|| unusable("it or its `hooks` is not an object of lists"))?;
    let new = format!("{}{root}", &old[..old.len() - body.len()]);
    let mut outcome = Outcome::default();

    if new != old && (is_wanted || old.contains(&format!("trust check --hook {agent}"))) {
        destination::check(project, &id)?;
        let file = project.folder().join(&id);
        fs::create_dir_all(file.with_file_name("")).map_err(|cause| Error::write(&file, cause))?;
        let rest = String::from_iter(new.split_whitespace());
        // An agent may reject a file of hooks that has none.
        if !agent.file().ends_with("settings.json")
            && id == agent.file()
            && ["{}", r#"{"version":1}"#].contains(&&*rest)
        {
            fs::remove_file(&file).map_err(|cause| Error::write(&file, cause))?;
        } else {
            disk::replace(&file, new.as_bytes(), None)?;
        }
        outcome.hints.extend(next_step(agent).filter(|_| is_wanted).map(str::to_owned));
        outcome.did(
            if is_wanted { "installed" } else { "removed" },
            format_args!("the hook for {}", agent.name()),
            format_args!("in {id}"),
        );
    }

    // Only the very command that is written here is trusted unread.
    let ours = |inventory: &Inventory<'_>| {
        let found = inventory.discovery.found.iter().filter(|(_, it)| {
            it.node.path == id
                && it.entry.as_ref().is_some_and(|entry| is_as_written(agent, &entry.value))
        });
        Vec::from_iter(found.map(|(id, _)| id.clone()))
    };
    let after = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &after);
    let now = ours(&inventory);
    lock.items.retain(|id, _| !earlier.contains(id) || inventory.discovery.found.contains_key(id));
    let mut observations =
        observe(&inventory, &lock, now.iter().map(String::as_str), Needs::ADMISSION)?;
    let is_outdated =
        |seen: &Observation| lock.items.get(&seen.id).is_some_and(|it| Some(&it.pin) != seen.pin());
    observations.retain(|seen| seen.needs_pin(&lock) || is_outdated(seen));

    let mut is_denied = false;
    for (seen, pin) in observations.iter().filter_map(|seen| Some((seen, seen.pin()?))) {
        let mut item = Item::new(Kind::Hook, Level::Pinned, pin.clone());
        if !gate::admit(seen, &mut item, &lock, project.now).refusals.is_empty() {
            let allowed = item.capabilities.intersection(&lock.policy.deny).copied().collect();
            item.exception = Some(crate::lock::Exception {
                allowed,
                names: Default::default(),
                reason: "it is git trust's own hook".to_owned(),
            })
            .filter(|it| !it.allowed.is_empty());
        }
        is_denied |= item.exception.is_some() && lock.policy.limits.forbid_exceptions;
        lock.items.insert(seen.id.clone(), item);
        outcome.did("pinned", &seen.id, Kind::Hook);
    }
    if is_denied {
        outcome.hints.push("The policy denies running the shell and forbids exceptions, so this hook fails it too. Uninstall it, and set it in the agent's managed settings instead.".to_owned());
    }
    if lock.items.contains_key(&id) && !outcome.steps.is_empty() {
        outcome.hints.push(format!(
            "{id} is pinned whole. Review it, then run `git trust pin {}`.",
            project.word(&id)
        ));
    }
    if let Some(why) = State::of(agent, &after).why_off().filter(|_| is_wanted) {
        outcome.hints.push(format!("The hook may not run: {why}."));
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
