//! Accepts the bytes in the work tree into the lock.

pub mod adopt;
pub mod freeze;
pub mod origins;
pub mod plugins;
pub mod records;
pub mod signers;
pub mod watch;

use std::collections::BTreeSet;
use std::path::Path;

use rayon::prelude::*;

use crate::content::{Shape, Target, discover, files};
use crate::engine::observe::inventory::{Inventory, through_links};
use crate::engine::observe::{Needs, observe};
use crate::engine::observe::{moves, outer, plain_hash, watched};
use crate::engine::outcome::Outcome;
use crate::engine::write::transaction::Transaction;
use crate::gate::{self, Observation, State, Terms};
use crate::lock::{Exception, Item, Lock, Versions};

use crate::model::code::Code;
use crate::model::digest::Digest;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::format::Format;
use crate::model::item::{Kind, Level};
use crate::model::report::Severity;
use crate::util::paths;

#[derive(Default)]
pub struct PinOptions {
    pub paths: Vec<String>,
    pub level: Option<Level>,
    /// The level is the policy's for new items, so one that has only moved keeps its own.
    pub is_first_use: bool,
    pub allow: Allowance,
    /// Each that is given replaces the lock's. The version counts only for an item that states none.
    pub versions: Versions,
    /// Nothing is pinned unless each of these items has this hash.
    pub expected: Vec<(String, Digest)>,
    /// More items, which count as those in a named folder do.
    pub ids: Vec<String>,
    /// Say what would happen, and write nothing.
    pub is_trial: bool,
}

/// `--allow` and `--reason`.
#[derive(Default)]
pub struct Allowance {
    /// Capabilities, hosts, packages and sources, as they were typed.
    pub values: Vec<String>,
    pub reason: Option<String>,
}

impl Allowance {
    pub(crate) fn exception(&self) -> Result<Option<Exception>> {
        if self.values.is_empty() {
            return Ok(None);
        }
        let reason = self.reason.clone().filter(|it| !it.trim().is_empty());
        let reason = reason
            .ok_or_else(|| Error::usage("an exception needs a reason", "give --reason TEXT"))?;
        let exception = Exception::of(self.values.iter().map(String::as_str));
        let exception =
            exception.map_err(|why| Error::usage(why, "give the value that the finding names"))?;
        Ok(Some(Exception { reason, ..exception }))
    }
}

/// Lets a later failure name the files of folders that git does not hold yet.
pub(crate) fn remember_files(inventory: &Inventory<'_>, lock: &Lock, observations: &[Observation]) {
    let store = &inventory.project.store;
    observations
        .par_iter()
        .filter(|seen| {
            store.is_repository() && seen.pin().is_some_and(|pin| store.tree(pin.object).is_err())
        })
        .for_each(|seen| {
            if let Ok(Some(node)) = inventory.snapshot.get(&seen.id)
                && let Ok((measured, files)) = inventory.project.measurer(lock).measure_files(node)
            {
                files::remember(store, measured.pin.object, &files);
            }
        });
}

/// Pins every named item or none.
pub fn pin(directory: &Path, options: &PinOptions) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, held) = (&transaction.project, &transaction.file.lock);
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let places = options
        .paths
        .iter()
        .map(|typed| through_links(&inventory, project.locked_id(held, typed)?))
        .collect::<Result<Vec<_>>>()?;
    let is_watch = options.level == Some(Level::Watched);
    if is_watch && held.format == Format::One {
        return Err(Error::usage(
            "only a lock of format 2 can watch an item",
            "run `git trust upgrade`",
        ));
    }
    // A link stays pinned, so watching one means what it leads to.
    let end_of = |place: String| match snapshot.follow(&place) {
        Ok((Some(end), _)) if is_watch && !end.path.is_empty() => end.path.clone(),
        _ => place,
    };
    let places = Vec::from_iter(places.into_iter().map(end_of));
    let mut chosen = BTreeSet::from_iter(options.ids.iter().map(String::as_str));
    for place in &places {
        chosen.extend(choose(&inventory, held, place)?);
    }
    let watching = watch::Choice::new(&inventory, held, options, &places, &mut chosen)?;
    let mut ids = chosen.clone();
    inventory.add_needs(&mut ids);
    let (moves, mut held) = (moves::find(&inventory, held, ids.iter().copied()), held.clone());
    moves.iter().for_each(|it| it.apply(&mut held));
    let held = &held;
    ids.retain(|id| {
        moves.iter().all(|it| it.from != *id) || inventory.discovery.found.contains_key(*id)
    });

    let is_to_be_pinned = |seen: &Observation| {
        chosen.contains(seen.id.as_str())
            || seen.needs_pin(held)
            || watching.converts(seen, held)
            || moves.iter().any(|it| it.to == seen.id)
    };
    let look = |inventory: &Inventory<'_>, lock: &Lock| {
        observe(
            inventory,
            lock,
            ids.iter().copied(),
            Needs {
                scan: &is_to_be_pinned,
                watch: &|it| watching.has(it) && is_to_be_pinned(it),
                ..Needs::BASIC
            },
        )
    };
    let binding = outer::binding(project, held)?;
    let binding = binding.as_ref().unwrap_or(held);
    let mut observations = look(&inventory, binding)?;
    if let Some(stored) = as_git_would_store(&inventory, binding, &observations) {
        observations = look(&inventory, &stored)?;
    }
    let mut hints = Vec::new();
    if !options.is_trial
        && !signers::keep_signed_bytes(&inventory, held, &observations, &mut hints)?.is_empty()
    {
        let unconverted = project.snapshot(&Target::WorkTree)?;
        observations = look(&Inventory::of(project, &unconverted), binding)?;
    }
    // What is only needed is pinned if it is new. A change to it has to be accepted by name.

    let has_drifted = |seen: &&Observation| {
        !chosen.contains(seen.id.as_str())
            && held.items.get(&seen.id).is_some_and(|item| seen.pin() != Some(&item.pin))
    };
    hints.extend(
        observations
            .iter()
            .filter(has_drifted)
            .map(|seen| format!("It leads to {}, which changed. Pin that by name.", seen.id)),
    );
    observations.retain(is_to_be_pinned);
    let has_other_programs = |seen: &Observation| {
        let record = held.items.watched.get(&seen.id);
        seen.conduct()
            .zip(record)
            .is_some_and(|(now, it)| gate::watch::digest(&now.programs) != it.programs)
    };
    if let Some(head) =
        observations.iter().any(has_other_programs).then(|| project.last_commit()).flatten()
    {
        watched::add_earlier(&inventory, &head, held, &mut observations, has_other_programs)?;
    }
    let exception = options.allow.exception()?;
    for (id, digest) in &options.expected {
        let pin = observations.iter().find(|seen| seen.id == *id).and_then(Observation::pin);
        if !pin.is_some_and(|pin| plain_hash::confirms(&inventory, id, pin, digest)) {
            return Err(Error::new(
                Code::ContentChanged,
                format!("{id} does not have the hash {digest}, so nothing was pinned"),
            )
            .with_remedy("look at it again")
            .at(id));
        }
    }
    let (mut lock, mut outcome) = (held.clone(), Outcome { hints, ..Outcome::default() });
    for seen in &observations {
        let moved = moves.iter().find(|it| it.to == seen.id);
        if let Some((moved, item)) = moved.zip(held.items.get(&seen.id)) {
            moved.report(&mut outcome);
            outcome.findings.extend(moved.left_behind(&inventory, seen, item));
        }
        let is_named = places.contains(&seen.id);
        let allow = |held: &mut Option<Exception>, reason: &mut Option<String>| match &exception {
            Some(new) if chosen.contains(seen.id.as_str()) => {
                *held = Some(held.take().map_or(new.clone(), |it| it.and(new)))
            }
            Some(_) => {}
            None => *reason = options.allow.reason.clone().or(reason.take()),
        };
        match &seen.state {
            State::Present { .. } if watching.has(seen) => {
                watch::record(&inventory, seen, allow, (binding, &mut lock), &mut outcome)
            }
            State::Present { pin, .. } => {
                outcome.findings.extend(
                    Terms::of(binding)
                        .revoked_in(seen)
                        .filter(|finding| finding.severity == Severity::Error),
                );
                let exception = lock.items.watched.remove(&seen.id).and_then(|it| it.exception);
                let new = || Item { exception, ..Item::new(seen.kind, Level::Pinned, pin.clone()) };
                let item = lock.items.entry(seen.id.clone()).or_insert_with(new);
                item.accept_local(pin.clone());
                let is_raised = is_named && item.level == Level::Known && moved.is_none();
                let level = options
                    .level
                    .filter(|_| !is_watch && (moved.is_none() || !options.is_first_use));
                item.level = level.unwrap_or(if is_raised { Level::Pinned } else { item.level });
                allow(&mut item.exception, &mut item.reason);
                let long =
                    options.expected.iter().find(|(id, it)| *id == seen.id && it.is_sha512());
                item.sha512 = long.map(|(_, it)| it.clone()).or(item.sha512.take());
                if chosen.contains(seen.id.as_str()) {
                    let Versions { current, pinned, range } = options.versions.clone();
                    item.versions = Versions {
                        current: current.or(item.versions.current.take()),
                        pinned,
                        range,
                    };
                }
                let admission = gate::admit(seen, item, held, project.now);
                let is_changed = held.items.get(&seen.id) != Some(item);
                if is_changed || is_named {
                    outcome.admits(admission);
                }
                if is_changed {
                    outcome.did(
                        if item.level == Level::Known { "recorded" } else { "pinned" },
                        &seen.id,
                        item.kind,
                    );
                }
            }
            State::Faulty(error) => outcome.failed(&seen.id, error),
            _ if is_named => {
                return Err(Error::usage(
                    format!("{} is gone, so there is nothing to pin", seen.id),
                    format!("run `git trust unpin --forget {}`", project.word(&seen.id)),
                ));
            }
            State::Absent if !snapshot.excludes(&seen.path)? => {
                lock.items.forget(&seen.id);
                outcome.did("forgot", &seen.id, "gone");
            }
            _ => {}
        }
    }
    // A pin on a folder covered the items in it, and a watch does not.
    let was_covered = |id: &&str| {
        paths::ancestors(id)
            .any(|it| held.items.contains_key(it) && lock.items.watched.contains_key(it))
    };
    let uncovered =
        Vec::from_iter(inventory.discovery.found.keys().map(String::as_str).filter(was_covered));
    adopt::pin_new(&inventory, &mut lock, uncovered, &BTreeSet::new(), &mut outcome)?;
    if outcome.exit_code() != 0 {
        return Ok(Outcome {
            findings: outcome.findings,
            hints: vec!["Nothing was pinned.".to_owned()],
            ..Outcome::default()
        });
    }
    if options.is_trial {
        return Ok(outcome);
    }
    remember_files(&inventory, held, &observations);
    transaction.save(&lock)?;
    if outcome.steps.is_empty() {
        let state =
            if observations.iter().all(|it| watching.has(it)) { "watched" } else { "pinned" };
        outcome.hints.push(format!("Already {state} as it is."));
    }
    Ok(outcome)
}

/// Files that are the pinned ones byte for byte pass on disk. If git has since begun to convert
/// them, no commit passes until the pins are those of the converted files.
fn as_git_would_store(
    inventory: &Inventory<'_>,
    lock: &Lock,
    observations: &[Observation],
) -> Option<Lock> {
    let mut stored = None;
    for seen in observations {
        if matches!(&seen.state, State::Present { ignored, covers_ignored: true, .. } if ignored.is_empty() && !seen.is_personal)
            && let Ok(Some(node)) = inventory.snapshot.get(&seen.id)
            && let Ok(measured) = inventory.project.measurer(lock).measure(node)
        {
            stored
                .get_or_insert_with(|| lock.clone())
                .items
                .entry(seen.id.clone())
                .and_modify(|item| item.pin = measured.pin);
        }
    }
    stored
}

/// The items that a person means by `place`.
fn choose<'a>(
    inventory: &'a Inventory<'_>,
    lock: &'a Lock,
    place: &'a str,
) -> Result<Vec<&'a str>> {
    let all = inventory.ids(lock);
    let within = |id: &&str| paths::is_within(id, place);
    let unreadable = inventory.discovery.faults.iter().find(|fault| {
        let path = fault.error.path.as_deref().unwrap_or_default();
        paths::touches(path, place)
            && !fault.is_incidental
            && !fault.is_warning
            && (path == place || !(fault.is_personal || lock.policy.owns(path, path)))
    });
    if all.contains(place) {
        return Ok(vec![place]);
    }
    if let Some(fault) = unreadable {
        return Err(fault.error.clone());
    }
    if let Some(holder) = paths::ancestors(place).find(|folder| all.contains(folder)) {
        return Err(Error::usage(
            format!("{place} is part of the item {holder}"),
            format!("run `git trust pin {}`", inventory.project.word(holder)),
        ));
    }
    let is_uncovered = |(id, _): &(String, &str)| paths::is_within(id, place);
    if inventory.snapshot.get(place)?.is_none()
        && inventory.discovery.uncovered.iter().any(is_uncovered)
    {
        return Err(Error::usage(
            format!("only a lock of format 2 can pin {place}"),
            "run `git trust upgrade`",
        ));
    }
    let found = inventory.locate(place)?;
    // A folder that holds only launched scripts is meant whole.
    let holds_items =
        all.iter().copied().filter(within).any(|id| {
            inventory.discovery.found.get(id).is_none_or(|found| found.kind != Kind::Tool)
        });
    if place.is_empty()
        || (holds_items
            && found.as_ref().is_none_or(|found| discover::kind_of(found.node) == Kind::Other))
    {
        let is_personal = found.is_some_and(|found| found.is_personal);
        let needs_pin = |id: &&str| {
            lock.items.names(id)
                || inventory.discovery.found.get(*id).is_some_and(|found| {
                    (is_personal || !found.is_personal)
                        && !gate::is_covered(lock, &found.node.path)
                        && !lock.policy.owns(id, &found.node.path)
                })
        };
        return Ok(all.into_iter().filter(within).filter(needs_pin).collect());
    }
    let refuse =
        |why: &str, remedy: &str| Err(Error::usage(format!("cannot pin {place}: {why}"), remedy));
    match (paths::check(place), found) {
        (Err(why), _) => refuse(why, "name another path"),
        _ if place == LOCK_FILE => refuse("a lock cannot hold its own hash", "name another path"),
        (_, None) => refuse(
            "there is nothing there that git would store",
            "check the path; `git trust list` shows the items and entries",
        ),
        (_, Some(found)) if found.node.shape == Shape::Link => {
            inventory.snapshot.follow(place).map(|(end, _)| {
                [place]
                    .into_iter()
                    .chain(
                        end.map(|end| end.path.as_str())
                            .filter(|end| !end.is_empty() && !lock.items.contains_key(*end)),
                    )
                    .collect()
            })
        }
        _ => Ok(vec![place]),
    }
}
