//! Works out what `sync` does by itself, and what it can only propose.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::content::{Snapshot, Target};
use crate::engine::evidence::File;
use crate::engine::observe::bom::current;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::moves::{self, Move};
use crate::engine::observe::pinned_bytes::{self, EarlierEntries, Version};
use crate::engine::observe::{Needs, observe, outer, quotes};
use crate::engine::outcome::Outcome;
use crate::engine::pin::{adopt, records, watch};
use crate::engine::sources::imports;
use crate::engine::sources::registry::acquire::Acquired;
use crate::engine::sources::registry::client::{Client, Current, blame};
use crate::engine::sources::upstreams::Upstreams;
use crate::engine::write::incoming::{self, Arrival};
use crate::gate::change::Change;
use crate::gate::install::Gated;
use crate::gate::{self, Observation, State, Terms};
use crate::lock::change::{self, Edit, Effect, TableChange};
use crate::lock::{Item, Lock, Section, Source, TableKey, UnknownPolicy};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::item::Level;
use crate::model::report::{Finding, Severity};

pub struct Plan {
    /// The lock with all that needs no decision.
    pub lock: Lock,
    pub proposals: Vec<Proposal>,
    pub outcome: Outcome,
}

pub struct Proposal {
    pub id: String,
    /// The entry if it is accepted.
    pub item: Item,
    pub why: Why,
    pub change: Change,
    /// `--update` covers it, or its level does.
    pub is_asked_for: bool,
    pub files: Vec<(File, Vec<u8>)>,
}

pub enum Why {
    /// The files here are new or differ from their pin.
    Local,
    Moved(Move),
    Newer(Arc<Snapshot>),
    /// The files here are the upstream's newer ones; only the lock is behind.
    AlreadyNewer,
    Gone(Error),
    Registry {
        acquired: Box<Acquired>,
        gated: Gated,
        manifest_date: Option<jiff::Timestamp>,
    },
    /// Its publisher revoked it, which a person may acknowledge.
    Withdrawn,
    /// Its ingredients are no longer those of its stored BOM.
    Bom,
}

#[derive(Clone, Copy)]
pub struct Manner<'a> {
    /// `Some` under `--update`: the sorted ids, or none for all items.
    pub updates: Option<&'a [String]>,
    /// A person will look at each proposal.
    pub asks: bool,
    /// Nothing will be written.
    pub is_dry: bool,
}

pub(crate) struct Planner<'a> {
    pub inventory: &'a Inventory<'a>,
    pub client: &'a Client<'a>,
    pub manner: Manner<'a>,
    pub plan: Plan,
    pub upstreams: &'a Upstreams,
    /// The registries that new content may be taken from.
    currents: &'a HashMap<&'a String, Current>,
    /// The lock with the revocations of those above it, if they have any.
    binding: Option<Lock>,
    /// The pinned form of each config entry that has changed, if a person will look at it.
    earlier: EarlierEntries,
}

/// What to fetch to learn whether a source moved.
pub fn followed(source: &Source) -> String {
    if source.is_fixed() { source.commit.to_string() } else { source.reference.clone() }
}

pub fn plan(
    client: &Client<'_>,
    lock: &Lock,
    upstreams: &Upstreams,
    manner: Manner<'_>,
) -> Result<Plan> {
    let project = client.project;
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let mut plan = Plan { lock: lock.clone(), proposals: Vec::new(), outcome: Outcome::default() };
    imports::bring_in(&mut plan.lock, upstreams, &mut plan.outcome);
    imports::copy_policies(&mut plan.lock, upstreams, &mut plan.outcome);
    let watched = watch::by_default(&inventory, lock, &Default::default());
    let is_remembered = lock.policy.unknown == UnknownPolicy::AllowRemember;
    // A pinned entry has launched these all along, and only the reader has changed.
    let overlooked = inventory.discovery.found.iter().filter(|(_, found)| {
        inventory.is_optional(found) && found.needed_by.iter().any(|by| lock.items.contains_key(by))
    });
    adopt::pin_new(
        &inventory,
        &mut plan.lock,
        overlooked
            .map(|(id, _)| id.as_str())
            .chain(watched.iter().copied().filter(|_| is_remembered)),
        &Default::default(),
        &mut plan.outcome,
    )?;
    records::tidy_watched(&inventory, &mut plan.lock, &mut plan.outcome)?;
    let currents = &lock
        .registries
        .keys()
        .filter_map(|name| Some((name, client.consult(&mut plan.lock, name, &mut plan.outcome)?)))
        .collect();
    let binding = outer::binding(project, &plan.lock)?;
    let scan = |seen: &Observation| lock.items.contains_key(&seen.id) || seen.needs_pin(lock);
    let needs = Needs { scan: &scan, bom: true, ..Needs::EVIDENCE };
    let observations =
        observe(&inventory, binding.as_ref().unwrap_or(&plan.lock), inventory.ids(lock), needs)?;
    let changed = observations.iter().filter(|_| manner.asks).filter_map(|seen| {
        let pin = &lock.items.get(&seen.id)?.pin;
        (seen.pin()? != pin).then_some((seen.id.as_str(), seen.path.as_str(), pin))
    });
    let earlier = pinned_bytes::earlier_entries(project, changed);
    let mut planner = Planner {
        inventory: &inventory,
        client,
        manner,
        plan,
        upstreams,
        currents,
        binding,
        earlier,
    };
    let moves = moves::find(&inventory, lock, inventory.ids(lock));
    let left: HashSet<_> = moves.iter().map(|it| &it.from).collect();
    let arrived: HashMap<_, _> = moves.iter().map(|it| (&it.to, it)).collect();
    for seen in observations.iter().filter(|seen| !left.contains(&seen.id)) {
        match (lock.items.get(&seen.id), arrived.get(&seen.id)) {
            (Some(item), _) => planner.locked(seen, item)?,
            (None, Some(moved)) => planner.moved(seen, moved),
            // `verify` names the command that watches it.
            (None, None) if watched.contains(seen.id.as_str()) => {}
            (None, None) => planner.unknown(seen),
        }
    }
    Ok(planner.plan)
}

impl Planner<'_> {
    fn is_revoked(&self, seen: &Observation) -> bool {
        self.binding
            .iter()
            .chain([&self.plan.lock])
            .any(|it| Terms::of(it).revoked_in(seen).is_some())
    }

    fn unknown(&mut self, seen: &Observation) {
        let lock = &self.plan.lock;

        let Some(pin) = seen.pin().filter(|_| seen.needs_pin(lock) && !self.is_revoked(seen))
        else {
            return;
        };
        match lock.policy.unknown {
            UnknownPolicy::AllowRemember => {
                let mut item = Item::new(seen.kind, lock.policy.first_use_level(), pin.clone());
                let admission = gate::admit(seen, &mut item, lock, self.inventory.project.now);
                if !admission.refusals.is_empty() {
                    return;
                }
                let detail = format!("as {}, under the policy allow-remember", item.level);
                self.plan.lock.items.insert(seen.id.clone(), item);
                self.plan.outcome.admits(admission);
                self.plan.outcome.did("recorded", &seen.id, detail);
            }
            UnknownPolicy::AllowOnce => {}
            UnknownPolicy::Block | UnknownPolicy::Prompt => {
                self.propose(seen, Item::new(seen.kind, Level::Pinned, pin.clone()), Why::Local)
            }
        }
    }

    fn moved(&mut self, seen: &Observation, moved: &Move) {
        let Some(item) = self.plan.lock.items.get(&moved.from).cloned() else { return };
        let left_behind = moved.left_behind(self.inventory, seen, &item);
        if crate::model::report::exit_code(&left_behind) == 0 && !self.is_revoked(seen) {
            self.propose(seen, item, Why::Moved(moved.clone()));
        }
        self.plan.outcome.findings.extend(left_behind);
    }

    fn locked(&mut self, seen: &Observation, item: &Item) -> Result<()> {
        let id = &seen.id;
        if let Some(item) = self.plan.lock.items.get_mut(id) {
            crate::engine::pin::signers::record_signer(seen, item, &mut self.plan.outcome);
            if records::complete(seen, item, self.inventory.format) {
                self.plan.outcome.did("recorded", id, "more of what it can do");
            }
        }
        let item = &self.plan.lock.items.get(id).unwrap_or(item).clone();
        let upstreams = self.upstreams;
        let upstream = item
            .source()
            .filter(|_| item.origin().is_none())
            .and_then(|source| Some((source, upstreams.get(&source.url)?.as_ref())));
        if let Some((_, Err(error))) = upstream {
            self.plan.outcome.findings.push(Finding::of_error(error));
            return Ok(());
        }
        // An ignored item is absent until `install` runs, so its absence says nothing.
        let is_named = self.manner.updates.is_some_and(|ids| ids.binary_search(id).is_ok());
        if matches!(seen.state, State::Absent)
            && !is_named
            && !self.inventory.snapshot.excludes(&seen.path)?
        {
            self.plan.lock.items.remove(id);
            self.plan.outcome.did("forgot", id, "gone");
            return Ok(());
        }
        let drift = seen.pin().filter(|pin| **pin != item.pin);
        if let Some(installed) = item.installer() {
            match self.against_lead(seen, item, installed, upstreams.get(&installed.url)) {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) => self.plan.outcome.failed(id, &error.at(id)),
            }
        }
        if let Some((source, Ok(fetched))) = upstream {
            match self.against_upstream(seen, item, source, fetched) {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) if error.code == Code::UpstreamGone && drift.is_none() => {
                    self.propose(seen, item.with_files_from(None), Why::Gone(error))
                }
                Err(error) => self.plan.outcome.failed(id, &error.at(id)),
            }
        }
        if let Some((source, fetched)) = item
            .source()
            .filter(|_| item.origin().is_some())
            .and_then(|source| Some((source, upstreams.get(&source.url)?)))
        {
            self.against_publisher(id, item, source, fetched);
        }
        let currents = self.currents;
        if let Some((origin, current)) =
            item.origin().and_then(|origin| Some((origin, currents.get(&origin.registry)?)))
        {
            match self.against_registry(seen, item, origin, current) {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) => self.plan.outcome.failed(id, &blame(&origin.registry, error).at(id)),
            }
        }
        if drift.is_none() && self.plan.proposals.last().is_none_or(|last| last.id != *id) {
            self.offer_acknowledgement(seen, item);
        }
        if seen.bom_drift().is_some()
            && self.plan.proposals.last().is_none_or(|last| last.id != *id)
        {
            self.propose(seen, item.clone(), Why::Bom);
        }
        if let Some(pin) = drift.filter(|_| !self.is_revoked(seen)) {
            let mut accepted = item.clone();
            accepted.accept_local(pin.clone());
            self.propose(seen, accepted, Why::Local);
        }
        Ok(())
    }

    pub(crate) fn stop_at_local_edits(
        &mut self,
        seen: &Observation,
        is_patched: bool,
        severity: Severity,
    ) {
        let id = &seen.id;
        let mut finding = Finding::new(
            Code::LocalEdits,
            id,
            format!(
                "{id} has another version upstream, but it was edited here, so it stays as it is"
            ),
        )
        .about(id);
        let word = self.inventory.project.word(id);
        if is_patched {
            finding.advise("save your edits, then `git trust remove` it and add it again");
        } else {
            finding.suggest(
                "discard the edits and update",
                format!("git trust install --force {word} && git trust sync --update {word}"),
            );
        }
        self.plan.outcome.findings.extend(
            (!matches!(seen.state, State::OutOfReach(_))).then(|| finding.graded(severity)),
        );
    }

    pub(crate) fn is_asked_for(&self, id: &str) -> bool {
        let names = |ids: &[String]| ids.binary_search_by(|it| it.as_str().cmp(id)).is_ok();
        self.manner.updates.is_some_and(|ids| ids.is_empty() || names(ids))
    }

    /// Completes `item`. `None` if the gate refuses it; for local bytes, `verify` says why.
    fn vet(&mut self, seen: &Observation, item: &mut Item, why: &Why) -> Option<Arrival> {
        let (id, lock) = (&seen.id, &self.plan.lock);
        let upstream = match why {
            Why::Gone(_) | Why::Withdrawn => return Some(Arrival::default()),
            Why::Bom => {
                let (digest, bytes) = current(self.inventory, id).ok()??;
                item.bom = Some(digest);
                return Some(Arrival {
                    files: vec![(File::Bom(digest), bytes)],
                    ..Arrival::default()
                });
            }
            Why::Local | Why::Moved(_) | Why::AlreadyNewer => {
                let admission = gate::admit(seen, item, lock, self.inventory.project.now);
                return admission
                    .refusals
                    .is_empty()
                    .then_some(Arrival { admission, files: Vec::new() });
            }
            Why::Newer(upstream) => upstream,
            Why::Registry { acquired, .. } => &acquired.located.snapshot,
        };
        let vetted = incoming::vet(self.inventory, lock, id, upstream, item);
        let arrival = vetted.map_err(|error| self.plan.outcome.failed(id, &error)).ok()?;
        if arrival.admission.refusals.is_empty() {
            return Some(arrival);
        }
        arrival
            .admission
            .refusals
            .into_iter()
            .for_each(|refusal| self.refuse_upstream(id, refusal));
        None
    }

    pub(crate) fn refuse_upstream(&mut self, id: &str, mut finding: Finding) {
        finding.message.insert_str(0, "upstream, ");
        let severity = if self.is_asked_for(id) { Severity::Error } else { Severity::Warning };
        self.plan.outcome.findings.push(finding.graded(severity));
    }

    pub(crate) fn propose(&mut self, seen: &Observation, mut item: Item, why: Why) {
        let Some(Arrival { files, admission }) = self.vet(seen, &mut item, &why) else { return };
        let (id, lock) = (seen.id.as_str(), &self.plan.lock);
        let held = lock.items.get(id);
        let alone = |item: Option<&Item>| Lock {
            items: item.map(|item| (id.to_owned(), item.clone())).into_iter().collect(),
            ..Lock::default()
        };
        let unchanged = || TableChange {
            table: TableKey::new(Section::Item, id),
            edit: Edit::Changed,
            effect: Effect::Neutral,
            facts: Vec::new(),
        };
        let mut change = Change::new(
            change::between(&alone(held), &alone(Some(&item))).pop().unwrap_or_else(unchanged),
        );
        (change.gains, change.warnings) = (admission.gains, admission.warnings);
        if let (Why::Bom, Some(drift)) = (&why, seen.bom_drift()) {
            change.warnings.push(Finding::new(Code::BomStale, id, drift).graded(Severity::Note));
        }
        change.note(match why {
            Why::Bom => "its stored list of ingredients is out of date",
            Why::Local if held.is_some() => "it was edited here",
            Why::Local => "it is not in the lock",
            Why::Moved(_) => "it has moved here; accepting keeps its source",
            Why::Newer(_) | Why::AlreadyNewer => "its source has another version",
            Why::Registry { .. } => "its registry has another version",
            Why::Withdrawn => "its publisher revoked it; accepting keeps it, with a warning",
            Why::Gone(_) => "its source is gone; accepting keeps the pin and drops the source",
        });
        if !matches!(why, Why::Gone(_) | Why::Withdrawn | Why::Bom)
            && (self.manner.asks || !change.gains.is_empty())
        {
            self.add_files(&mut change, held, &item, &why);
        }
        let is_signed_update = held.is_some_and(|held| {
            held.level == Level::Signed
                && gate::signature::covers_change(
                    seen,
                    held,
                    &Terms::of(lock),
                    self.inventory.project.now,
                )
                .is_ok()
        });
        let is_asked_for = match why {
            // Bytes that its source does not have would mark it as patched, which needs approval.
            Why::Local => is_signed_update && item.source().is_none(),
            Why::Moved(_) => lock.policy.unknown == UnknownPolicy::AllowRemember,
            Why::AlreadyNewer => is_signed_update || self.is_asked_for(id),
            Why::Newer(_) | Why::Registry { .. } | Why::Bom => self.is_asked_for(id),
            Why::Gone(_) | Why::Withdrawn => false,
        };
        self.plan.proposals.push(Proposal {
            id: id.to_owned(),
            item,
            why,
            change,
            is_asked_for,
            files,
        });
    }

    /// The text of each gain, and for a person who is asked, the files' differences.
    fn add_files(&self, change: &mut Change, held: Option<&Item>, item: &Item, why: &Why) {
        let (project, id) = (self.inventory.project, change.name.clone());
        let new = match (why, item.source()) {
            (Why::Newer(upstream), Some(source)) => {
                Version::in_snapshot(project, upstream, &source.path, &item.pin)
            }
            (Why::Registry { acquired, .. }, Some(source)) => {
                Version::in_snapshot(project, &acquired.located.snapshot, &source.path, &item.pin)
            }
            _ => Version::in_inventory(self.inventory, &id, &item.pin),
        };
        new.iter().for_each(|new| quotes::add_from(&mut change.gains, &id, new));
        if !self.manner.asks {
            return;
        }
        let old = held.and_then(|held| {
            let earlier = || self.earlier.get(&id).map(|(entry, _)| Version::Entry(entry.clone()));
            Version::in_inventory(self.inventory, &id, &held.pin)
                .or_else(earlier)
                .or_else(|| Version::recalled(project, &id, held))
        });
        if held.is_some() && old.is_none() {
            change.note("git does not have its old files, so every file shows as added");
        }
        change.files = pinned_bytes::compare(&id, old.as_ref(), new.as_ref());
    }
}
