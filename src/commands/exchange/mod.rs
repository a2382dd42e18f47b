//! `export` and `import`: the trust registry's JSON, MOAT's JSON lock, and other installers' locks.

mod moat_lock;
mod registry_json;

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use crate::content::Target;
use crate::content::disk::read_file;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::plain_hash;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::Outcome;
use crate::engine::pin::origins;
use crate::engine::project::Project;
use crate::engine::write::transaction::Transaction;
use crate::gate::{self, Observation, Terms};
use crate::lock::{Item, Lock};
use crate::model::code::Code;
use crate::model::digest::Digest;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::item::{Kind, Level};
use crate::model::item_id::ItemId;
use crate::model::report::{Finding, Severity};
use crate::util::text;
use crate::util::words::word_enum;

word_enum! {
    /// The JSON that [`TrustRegistry::export`](crate::TrustRegistry::export) writes.
    ExportFormat {
        /// The trust registry specification's `RegistryExport`.
        Registry = "registry",
        /// The lock file of other MOAT clients.
        Moat = "moat",
    }
}

word_enum! {
    /// What an import does with the entries and keys that the lock has. No revocation is ever dropped.
    ImportMode {
        /// They stay, and one that the import contradicts is a conflict.
        Merge = "merge",
        /// Those of the import take their place.
        Replace = "replace",
    }
}

/// The files of other installers, which are read where they lie.
const FOREIGN_LOCKS: [&str; 3] = ["skills-lock.json", "apm.lock.yaml", "apm.lock"];

pub fn export(directory: &Path, format: ExportFormat, now: jiff::Timestamp) -> Result<Value> {
    let project = Project { now, ..Project::find(directory, &Target::WorkTree)? };
    let (lock, snapshot) = (project.lock_file()?.lock, project.snapshot(&Target::WorkTree)?);
    let inventory = Inventory::of(&project, &snapshot);
    match format {
        ExportFormat::Registry => Ok(registry_json::write(&inventory, &lock)),
        ExportFormat::Moat => moat_lock::write(&inventory, &lock),
    }
}

/// With no `file`, the origins that other installers recorded in the project.
pub fn import_file(directory: &Path, file: Option<&Path>, mode: ImportMode) -> Result<Outcome> {
    let is_foreign = |file: &&Path| {
        file.file_name().is_some_and(|name| FOREIGN_LOCKS.iter().any(|it| name == *it))
    };
    if let Some(file) = file.filter(|it| !is_foreign(it)) {
        return import(directory, &read_file(&directory.join(file), Code::Usage)?, mode);
    }
    let mut transaction = Transaction::open(directory)?;
    let (project, mut lock, mut outcome) =
        (&transaction.project, transaction.file.lock.clone(), Outcome::default());
    let is_outside = file.is_some_and(|it| {
        !directory.join(it).canonicalize().is_ok_and(|it| it.starts_with(project.folder()))
    });
    if is_outside || mode == ImportMode::Replace {
        return Err(Error::usage(
            "another installer's lock is read only inside this project, and only adds to trust.lock",
            "run `git trust import` with no argument",
        ));
    }
    let snapshot = project.snapshot(&Target::WorkTree)?;
    origins::adopt(&Inventory::of(project, &snapshot), &mut lock, &mut outcome);
    outcome
        .hints
        .extend((lock == transaction.file.lock).then(|| "No new origin was found.".to_owned()));
    transaction.save(&lock).map(|()| outcome)
}

pub fn import(directory: &Path, bytes: &[u8], mode: ImportMode) -> Result<Outcome> {
    let json: Value =
        serde_json::from_str(text::decode(bytes).map_err(malformed)?.trim_start_matches(text::BOM))
            .map_err(malformed)?;
    let mut transaction = Transaction::open(directory)?;
    let (project, held) = (&transaction.project, &transaction.file.lock);
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let mut intake = Intake::new(&inventory, held)?;
    if json.get(moat_lock::VERSION_KEY).is_some() {
        // A replace leaves alone what this format has no place for.
        let mut others = Lock {
            keys: held.keys.clone(),
            runtime: held.runtime.clone(),
            items: held.items.clone(),
            ..Lock::default()
        };
        others.items.retain(|_, it| it.origin().is_none());
        intake.offered = others;
        moat_lock::read(json, &mut intake)
    } else {
        registry_json::read(json, &mut intake)
    }?;
    let (lock, mut outcome) = intake.finish(mode)?;
    outcome.hints.extend((lock == *held).then(|| format!("{LOCK_FILE} is as it was.")));
    transaction.save(&lock).map(|()| outcome)
}

fn malformed(why: impl std::fmt::Display) -> Error {
    Error::usage(
        format!("cannot import this file: {why}"),
        "give the JSON of a trust registry or a MOAT client, as `git trust export` writes them",
    )
}

fn conflict(name: &str, what: &str) -> Finding {
    let mut finding = Finding::new(
        Code::ImportConflict,
        name,
        format!("{name} stays as it is: the import has {what}"),
    )
    .about(name);
    finding.advise("to take the import's, forget it and import again, or pass --replace");
    finding.graded(Severity::Warning)
}

/// What an import offers, while it is read.
struct Intake<'a> {
    inventory: &'a Inventory<'a>,
    held: &'a Lock,
    /// The items that are here.
    here: BTreeMap<String, Observation>,
    offered: Lock,
    outcome: Outcome,
}

impl<'a> Intake<'a> {
    fn new(inventory: &'a Inventory<'a>, held: &'a Lock) -> Result<Self> {
        let observations = observe(inventory, held, inventory.ids(held), Needs::BASIC)?
            .into_iter()
            .filter(|seen| seen.pin().is_some());
        let here = observations.map(|seen| (seen.id.clone(), seen)).collect();
        Ok(Self { inventory, held, here, offered: Lock::default(), outcome: Outcome::default() })
    }

    /// The items with this id, or else with this last name.
    fn named(&self, name: &str) -> Vec<String> {
        let is_called = |it: &&Observation| ItemId::parse(&it.id, it.kind).name() == name;
        let others = self
            .here
            .values()
            .filter(|it| it.kind != Kind::Alias)
            .filter(is_called)
            .map(|it| &it.id);
        self.here.get(name).map_or_else(|| others.cloned().collect(), |it| vec![it.id.clone()])
    }

    /// An entry for the bytes that are here, if they have one of `hashes` or none is given.
    fn confirmed(&mut self, id: &str, level: Level, hashes: &[Digest]) -> Option<Item> {
        let seen = self.here.get(id)?;
        let pin = seen.pin()?;
        if !hashes.iter().all(|hash| plain_hash::confirms(self.inventory, id, pin, hash))
            || (hashes.is_empty() && level == Level::Pinned)
        {
            let message = format!(
                "{id} is left as it is: the import has no hash for it that its files give here"
            );
            let mut finding = Finding::new(Code::Unconfirmed, id, message).about(id);
            finding.advise(
                "tools hash differently, so this need not be tampering; review it, and pin it",
            );
            self.outcome.findings.push(finding.graded(Severity::Warning));
            // A replace must not drop a pin over it.
            self.offered
                .items
                .extend(self.held.items.get_key_value(id).map(|(id, it)| (id.clone(), it.clone())));
            return None;
        }
        Some(Item {
            sha512: hashes.iter().find(|it| it.is_sha512()).cloned(),
            ..Item::new(seen.kind, level, pin.clone())
        })
    }

    fn finish(mut self, mode: ImportMode) -> Result<(Lock, Outcome)> {
        let (held, offered) = (self.held, std::mem::take(&mut self.offered));
        let mut lock = held.clone();
        if mode == ImportMode::Replace {
            lock.items.retain(|id, _| offered.items.contains_key(id));
            lock.runtime.retain(|id, _| offered.runtime.contains_key(id));
            lock.keys.retain(|name, _| offered.keys.contains_key(name));
            let names = |lock: &Lock| {
                Vec::from_iter(
                    lock.items.keys().chain(lock.runtime.keys()).chain(lock.keys.keys()).cloned(),
                )
            };
            let kept = std::collections::BTreeSet::from_iter(names(&lock));
            names(held)
                .iter()
                .filter(|it| !kept.contains(*it))
                .for_each(|name| self.outcome.did("forgot", name, "the import does not have it"));
        }
        for (name, revocation) in &offered.revoked.names {
            lock.require_format_2("take a revoked package or source")?;
            if lock.revoke_name(name.clone(), revocation.clone()) {
                self.outcome.did("revoked", name, &revocation.reason);
            }
        }
        for (hash, revocation) in &offered.revoked.hashes {
            if lock.revoke(*hash, revocation.clone()) {
                self.outcome.did("revoked", hash, &revocation.reason);
            }
        }
        for (name, key) in &offered.keys {
            match lock.keys.get(name) {
                Some(ours)
                    if *ours == *key
                        || (ours.material == key.material
                            && (ours.revoked.is_some() || key.revoked.is_some())) => {}
                Some(_) if mode == ImportMode::Merge => {
                    self.outcome.findings.push(conflict(name, "another key, or other terms for it"))
                }
                _ => {
                    lock.keys.insert(name.clone(), key.clone());
                    self.outcome.did("imported", name, "key");
                }
            }
        }
        [held, &offered].into_iter().for_each(|other| lock.keep_revoked_keys_of(other));
        for (id, entry) in offered.runtime {
            let is_other = lock.runtime.get(&id).is_some_and(|ours| {
                *ours != crate::lock::RuntimeEntry { revision: ours.revision, ..entry.clone() }
            });
            if is_other && mode == ImportMode::Merge {
                self.outcome.findings.push(conflict(&id, "another entry for it"));
            } else if lock.set_runtime(&id, entry) {
                self.outcome.did("imported", id, "for a runtime to hand over");
            }
        }
        self.take_items(&mut lock, BTreeMap::clone(&offered.items), mode)?;
        for (key, advisory) in offered.advisories {
            if lock.advisories.get(&key).is_none_or(|ours| advisory.weight() > ours.weight()) {
                self.outcome.did(
                    "recorded",
                    &key.1,
                    format_args!("{}, for {}", advisory.severity, key.0),
                );
                lock.advisories.insert(key, advisory);
            }
        }
        Ok((lock, self.outcome))
    }

    fn take_items(
        &mut self,
        lock: &mut Lock,
        items: BTreeMap<String, Item>,
        mode: ImportMode,
    ) -> Result<()> {
        let observations =
            observe(self.inventory, lock, items.keys().map(String::as_str), Needs::ADMISSION)?;
        for (seen, (id, mut item)) in observations.iter().zip(items) {
            let limits = |it: &Item| [it.versions.pinned.clone(), it.versions.range.clone()];
            let has_other_limits =
                |ours: &Item| limits(&item) != [None, None] && limits(&item) != limits(ours);
            match lock.items.get(&id) {
                Some(ours)
                    if ours.pin == item.pin
                        && ours.level == item.level
                        && !has_other_limits(ours) =>
                {
                    continue;
                }
                Some(ours) if mode == ImportMode::Merge => {
                    let what = match () {
                        () if ours.pin != item.pin => "other bytes".to_owned(),
                        () if ours.level != item.level => format!("the level {}", item.level),
                        () => "other limits on its version".to_owned(),
                    };
                    self.outcome.findings.push(conflict(&id, &what));
                    continue;
                }
                // Its source and its evidence still hold.
                Some(ours) if ours.pin == item.pin => {
                    item = Item { level: item.level, versions: item.versions, ..ours.clone() }
                }
                _ => {}
            }
            item.record(item.behaviour(), lock.format);
            let is_here = seen.pin() == Some(&item.pin);
            let mut admission = if is_here {
                gate::admit(seen, &mut item, lock, self.inventory.project.now)
            } else {
                Default::default()
            };
            admission.refusals.extend(Terms::of(lock).revoked(&id, &seen.path, &item.pin.content));
            admission.refusals =
                admission.refusals.into_iter().map(|it| it.graded(Severity::Warning)).collect();
            if self.outcome.admits(admission) {
                self.outcome.did("imported", &id, item.level);
                lock.items.insert(id, item);
            }
        }
        Ok(())
    }
}
