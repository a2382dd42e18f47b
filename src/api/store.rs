//! Reading and changing entries and pins.

use super::{Changes, Entry, Filter, PinCheck, TrustRegistry, stored};
use crate::commands::exchange::{self, ExportFormat, ImportMode};
use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::plain_hash;
use crate::engine::pin::{Allowance, PinOptions};
use crate::engine::sources::advisories::of;
use crate::engine::write::transaction::Transaction;
use crate::model::code::Code;
use crate::model::digest::Digest;
use crate::model::error::{Error, Result};
use crate::model::item::{Kind, Level};
use crate::model::report::Severity;

fn no_entry(id: &str) -> Error {
    Error::usage(format!("{id} is not in the lock"), "add it with `set_entry` or `pin`")
}

impl TrustRegistry {
    /// What the lock says of `id`.
    pub fn entry(&self, id: &str) -> Result<Option<Entry>> {
        Ok(stored(&self.view.current()?.lock, id).map(|it| Entry::of(id, it)))
    }

    /// The entries that `filter` lets through: the repository's items, then the others.
    ///
    /// ```
    /// use git_trust::{Filter, Kind, TrustRegistry};
    ///
    /// let mut servers = Filter::default();
    /// servers.kind = Some(Kind::McpServer);
    /// assert_eq!(TrustRegistry::open("fixtures/demo")?.entries(&servers)?[0].id, ".mcp.json#handbook");
    /// # Ok::<(), git_trust::Error>(())
    /// ```
    pub fn entries(&self, filter: &Filter) -> Result<Vec<Entry>> {
        let (lock, now) = (&self.view.current()?.lock, self.now()?);
        let all = lock
            .items
            .ids()
            .chain(lock.runtime.keys())
            .filter_map(|id| Some(Entry::of(id, stored(lock, id)?)));
        let is_wanted = |it: &Entry| {
            filter.kind.is_none_or(|kind| kind == it.kind)
                && filter.level.is_none_or(|level| level == it.level)
                && (filter.signer.is_none() || filter.signer == it.signer)
                && filter
                    .has_advisory
                    .is_none_or(|has| has != of(lock, [it.id.as_str()], now).is_empty())
        };
        Ok(all.filter(is_wanted).collect())
    }

    /// The entries whose id, signer, notes or packages hold `text`, in any letter case.
    pub fn search(&self, text: &str) -> Result<Vec<Entry>> {
        let (text, mut all) = (text.to_lowercase(), self.entries(&Filter::default())?);
        all.retain(|it| {
            [&it.id]
                .into_iter()
                .chain(&it.signer)
                .chain(&it.notes)
                .chain(&it.packages)
                .any(|field| field.to_lowercase().contains(&text))
        });
        Ok(all)
    }

    /// Adds or replaces an entry.
    ///
    /// If `id` is an item of the repository, this pins the bytes that are there, through the same
    /// gate as `git trust pin`. They must have the entry's hash, if it has one: their content hash,
    /// or their plain SHA-256 or SHA-512. A folder's plain hash is over a `PATH:HEX` line for each
    /// file, sorted and joined by line feeds. The item's kind, signer and packages come from its bytes.
    pub fn set_entry(&self, entry: Entry) -> Result<()> {
        let (id, entry, mut transaction) =
            (entry.id.clone(), entry.stored(), Transaction::open(&self.folder)?);
        let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
        let is_item = transaction.file.lock.items.names(&id)
            || Inventory::of(&transaction.project, &snapshot).discovery.found.contains_key(&id);
        let refuse =
            |why: &str| Error::usage(format!("cannot set {id}: {why}"), "correct the entry");
        if id.is_empty() || entry.level == Level::Unknown {
            return Err(refuse("it has no id, or the level `unknown`"));
        }
        if !is_item {
            entry.check().map_err(refuse)?;
            return transaction.edit(|lock| _ = lock.set_runtime(&id, entry));
        }
        drop(transaction);
        let options = PinOptions {
            paths: vec![id.clone()],
            level: Some(entry.level),
            allow: Allowance { reason: entry.reason, ..Allowance::default() },
            versions: entry.versions,
            expected: Vec::from_iter(entry.hash.map(|hash| (id, hash))),
            ..PinOptions::default()
        };
        let refusal = crate::engine::pin::pin(&self.folder, &options)?
            .findings
            .into_iter()
            .find(|it| it.severity == Severity::Error);
        refusal.map_or(Ok(()), |it| Err(Error::new(it.code, it.message)))
    }

    /// Takes `id` out of the lock, and deletes no file. Returns whether it was there.
    pub fn remove_entry(&self, id: &str) -> Result<bool> {
        let mut was_there = false;
        Transaction::open(&self.folder)?
            .edit(|lock| was_there = lock.items.forget(id) | lock.runtime.remove(id).is_some())?;
        Ok(was_there)
    }

    /// Pins `id` to `hash`, and to `version` if one is given. Another hash for an id that is
    /// pinned already needs [`Self::update_pin`].
    ///
    /// ```
    /// use git_trust::{Digest, TrustRegistry};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # std::fs::write(folder.path().join("trust.lock"), "version = 1\n").unwrap();
    ///
    /// let registry = TrustRegistry::open(&folder)?;
    /// let (old, new) = (Digest::sha256(b"one"), Digest::sha256(b"two"));
    /// registry.pin("weather", &old, Some("1.0.0"))?;
    /// assert!(registry.pin("weather", &new, None).is_err());
    /// registry.update_pin("weather", &new, Some("1.1.0"), "read the new release")?;
    /// assert!(registry.verify_pin("weather", &new)?.is_valid);
    /// # Ok::<(), git_trust::Error>(())
    /// ```
    pub fn pin(&self, id: &str, hash: &Digest, version: Option<&str>) -> Result<()> {
        let held = self.entry(id)?;
        if held.as_ref().is_some_and(|it| it.level == Level::Pinned)
            && !self.verify_pin(id, hash)?.is_valid
        {
            return Err(Error::new(Code::NeedsApproval, format!("{id} is pinned to another hash"))
                .with_remedy("call `update_pin`, with a reason"));
        }
        let held = held.unwrap_or(Entry::new(id, Kind::Tool, Level::Pinned));
        let named = |held: &Option<String>| version.map(str::to_owned).or(held.clone());
        let (version, pinned_version) = (named(&held.version), named(&held.pinned_version));
        self.set_entry(Entry {
            level: Level::Pinned,
            hash: Some(hash.clone()),
            version,
            pinned_version,
            ..held
        })
    }

    /// Moves the pin of `id` to `hash` and `version`, and records why.
    pub fn update_pin(
        &self,
        id: &str,
        hash: &Digest,
        version: Option<&str>,
        reason: &str,
    ) -> Result<()> {
        if reason.trim().is_empty() {
            return Err(Error::usage(
                "a new pin needs a reason",
                "say why the new bytes are trusted",
            ));
        }
        let held = self.entry(id)?.ok_or_else(|| no_entry(id))?;
        let (version, notes) = (version.map(str::to_owned), Some(reason.to_owned()));
        let pinned_version = held.pinned_version.clone().map(|it| version.clone().unwrap_or(it));
        self.set_entry(Entry { hash: Some(hash.clone()), version, pinned_version, notes, ..held })
    }

    /// Lowers a pinned entry to `known`; handed-over content that has a signer, to `signed`.
    pub fn unpin(&self, id: &str) -> Result<()> {
        let mut transaction = Transaction::open(&self.folder)?;
        stored(&transaction.file.lock, id).ok_or_else(|| no_entry(id))?;
        transaction.edit(|lock| match (lock.items.get_mut(id), lock.runtime.get(id).cloned()) {
            (Some(item), _) if item.level == Level::Pinned => item.level = Level::Known,
            (None, Some(mut entry)) if entry.level == Level::Pinned => {
                entry.level = if entry.signer.is_some() { Level::Signed } else { Level::Known };
                lock.set_runtime(id, entry);
            }
            _ => {}
        })
    }

    /// Whether `hash` is that of the bytes that the lock names under `id`.
    pub fn verify_pin(&self, id: &str, hash: &Digest) -> Result<PinCheck> {
        let lock = &self.view.current()?.lock;
        let expected = stored(lock, id).and_then(|it| it.hash);
        let mut is_valid = expected.as_ref() == Some(hash);
        if let Some(item) = lock.items.get(id).filter(|_| !is_valid) {
            let project = crate::engine::project::Project::find(&self.folder, &Target::WorkTree)?;
            let snapshot = project.snapshot(&Target::WorkTree)?;
            is_valid =
                plain_hash::confirms(&Inventory::of(&project, &snapshot), id, &item.pin, hash);
        }
        Ok(PinCheck { is_valid, expected })
    }

    /// The entries at level `pinned`.
    pub fn pins(&self) -> Result<Vec<Entry>> {
        self.entries(&Filter { level: Some(Level::Pinned), ..Filter::default() })
    }

    /// The lock as JSON, as `git trust export` prints it.
    pub fn export(&self, format: ExportFormat) -> Result<String> {
        exchange::export(&self.folder, format, self.now()?).map(|json| crate::render::json(&json))
    }

    /// Takes in either JSON of [`Self::export`], whole or not at all.
    pub fn import(&self, json: &str, mode: ImportMode) -> Result<Changes> {
        exchange::import(&self.folder, json.as_bytes(), mode).map(Changes::of)
    }
}
