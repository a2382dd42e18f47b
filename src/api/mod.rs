//! The library for agents' runtimes.

mod store;
mod types;
mod view;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use jiff::Timestamp;

use self::view::View;
use crate::commands::check::{Query, check};
use crate::commands::keys::{self, KeyOptions};
use crate::content::{Target, file_content_hash, files};
use crate::engine::outcome::{Outcome, Unattended};
use crate::engine::project::Project;
use crate::engine::sources::advisories::{Advisory, of};
use crate::engine::sources::advisories::{Purpose, refresh};
use crate::engine::verdict::timestamp;
use crate::engine::write::transaction::Transaction;
use crate::gate::Terms;
use crate::gate::runtime::{self, Handed};
use crate::lock::{Lock, Material, RuntimeEntry, UnknownPolicy};
use crate::model::code::Code;
use crate::model::digest::{ContentHash, Digest};
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::item::{Kind, Level};
use crate::model::report::{Finding, ItemReport, Signature};
use crate::signing::PublicKey;
use crate::util::base64::from_base64;
pub use types::{Changes, Entry, Filter, PinCheck, Publisher, TrustContext, Verdict};

/// A project's `trust.lock`, for a runtime that asks before it loads.
///
/// It is `Send + Sync`. Each call sees the lock as it is on disk, and parses it again only after
/// a change. Each change is written at once, and waits for other writers.
///
/// ```
/// use git_trust::{Action, Digest, Entry, Kind, Level, TrustRegistry};
/// # let folder = tempfile::tempdir().unwrap();
/// # std::fs::write(folder.path().join("trust.lock"), "version = 1\n").unwrap();
///
/// let registry = TrustRegistry::open(&folder)?;
/// let tool = b"print('hello')";
/// assert_eq!(registry.verify_content("greeter", tool, None)?.action, Action::Prompt);
///
/// // A person said yes.
/// let mut entry = Entry::new("greeter", Kind::Tool, Level::Pinned);
/// entry.hash = Some(Digest::sha512(tool));
/// registry.set_entry(entry)?;
///
/// assert!(registry.verify_content("greeter", tool, None)?.is_allowed());
/// assert_eq!(registry.verify_content("greeter", b"evil()", None)?.action, Action::Block);
/// # Ok::<(), git_trust::Error>(())
/// ```
pub struct TrustRegistry {
    folder: PathBuf,
    view: View,
    clock: Arc<dyn Fn() -> SystemTime + Send + Sync>,
}

impl std::fmt::Debug for TrustRegistry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TrustRegistry").field("folder", &self.folder).finish_non_exhaustive()
    }
}

fn stored(lock: &Lock, id: &str) -> Option<RuntimeEntry> {
    let watched = || lock.items.watched.get(id).map(RuntimeEntry::like_watched);
    lock.items
        .get(id)
        .map(RuntimeEntry::like)
        .or_else(watched)
        .or_else(|| lock.runtime.get(id).cloned())
}

impl TrustRegistry {
    /// Opens the nearest lock at or above `directory`.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        let folder = Project::find(directory.as_ref(), &Target::WorkTree)?.folder();
        let registry = Self {
            view: View::of(folder.join(LOCK_FILE)),
            folder,
            clock: Arc::new(SystemTime::now),
        };
        registry.view.current().map(|_| registry)
    }

    /// Judges keys and overrides by this clock, and not by the system's.
    pub fn with_clock(self, clock: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self { clock: Arc::new(clock), ..self }
    }

    fn now(&self) -> Result<Timestamp> {
        timestamp((self.clock)())
    }

    /// The verdict on an item as it is in the work tree, as `git trust check` gives it. Under the
    /// policy `allow-remember` it records an unknown item.
    ///
    /// ```
    /// use git_trust::{Action, Capability, TrustRegistry};
    ///
    /// let registry = TrustRegistry::open("fixtures/demo")?;
    /// let id = ".claude/skills/release-notes";
    /// let verdict = registry.verify(id)?;
    /// assert!(verdict.is_allowed());
    /// assert_eq!(registry.context(&verdict)?.grant(Capability::ExecuteShell), Action::Allow);
    /// # Ok::<(), git_trust::Error>(())
    /// ```
    pub fn verify(&self, id: &str) -> Result<Verdict> {
        let report =
            check(&self.folder, &Query::Item(id.to_owned()), false, &Unattended::at(self.now()?))?;
        let is_meant = |it: &&ItemReport| crate::util::paths::has_last_name(&it.id, id);
        let exact = report.items.iter().find(|it| it.id == id);
        let item = exact.or(report.items.iter().find(is_meant)).or(report.items.first());
        let id = item.map_or(id, |it| &it.id);
        let expected = self.view.current()?.lock.items.get(id).map(|it| it.pin.content.into());
        let actual = item.and_then(|it| it.content).map(Into::into);
        let (level, signature) =
            item.map_or((Level::Unknown, Signature::None), |it| (it.level, it.signature));
        Ok(Verdict { expected, actual, ..Verdict::new(id, level, signature, report.findings) })
    }

    /// The verdict on bytes that the caller is about to load. A `signature` over them takes the
    /// place of the entry's. A `known` entry's first bytes are recorded, and so is an unknown id
    /// under the policy `allow-remember`.
    ///
    /// `id` is never taken as a last name. For an item, the bytes must be its one file, or its config entry as
    /// canonical JSON; the item itself is checked too.
    pub fn verify_content(
        &self,
        id: &str,
        content: &[u8],
        signature: Option<&[u8]>,
    ) -> Result<Verdict> {
        let (file, now) = (self.view.current()?, self.now()?);
        let (lock, entry) = (&file.lock, file.lock.runtime.get(id));
        if lock.items.names(id) {
            let item = lock.items.get(id);
            let on_disk = Some(self.folder.join(id))
                .filter(|it| it.is_file())
                .and_then(|it| std::fs::read(it).ok());
            if self.folder.join(id).is_dir() {
                return Err(Error::usage(format!("{id} is a folder"), "call `verify` for it"));
            }
            let is_other = on_disk.as_deref() != Some(content)
                && match item {
                    Some(it) => files::blob_id(it.pin.object.kind(), content)? != it.pin.object,
                    None => true,
                };
            let mut verdict = self.verify(id)?;
            let code = if verdict.level == Level::Known {
                Code::KnownChanged
            } else {
                Code::ContentChanged
            };
            verdict.findings.extend(is_other.then(|| {
                Finding::new(code, id, format!("these are not the pinned bytes of {id}")).about(id)
            }));
            let actual =
                if is_other { Some(file_content_hash(id, content).into()) } else { verdict.actual };
            let judged = Verdict::new(id, verdict.level, verdict.signature, verdict.findings);
            return Ok(Verdict { expected: verdict.expected, actual, ..judged });
        }
        let recorded = entry.and_then(|it| it.hash.as_ref());
        let hashes = if lock.revoked.is_empty() {
            Vec::new()
        } else {
            vec![ContentHash::of(content), file_content_hash(id, content)]
        };
        let key = entry.and_then(|it| match &lock.keys.get(it.signer.as_ref()?)?.material {
            Material::PublicKey(der) => PublicKey::from_der(der).ok(),
            _ => None,
        });
        let in_use = signature
            .map(<[u8]>::to_vec)
            .or_else(|| entry?.signature.as_deref().map(|it| from_base64(it).unwrap_or_default()));
        let actual = recorded.map_or_else(|| Digest::sha256(content), |it| it.like(content));
        let handed = Handed {
            id,
            hashes: &hashes,
            is_as_recorded: recorded.map(|it| *it == actual),
            is_signed: in_use.map(|it| key.is_some_and(|key| key.has_signed(content, &it))),
        };
        let (state, findings) = runtime::judge(&handed, entry, &Terms::live(lock), now);
        let verdict =
            Verdict::new(id, entry.map_or(Level::Unknown, |it| it.level), state, findings);
        let verdict = Verdict { expected: recorded.cloned(), actual: Some(actual), ..verdict };
        let is_first_load = entry
            .map_or(lock.policy.unknown == UnknownPolicy::AllowRemember, |it| {
                it.level == Level::Known && recorded.is_none()
            });
        if !is_first_load || !verdict.is_allowed() {
            return Ok(verdict);
        }
        Transaction::open(&self.folder)?.edit(|lock| {
            let held = lock
                .runtime
                .get(id)
                .cloned()
                .unwrap_or(RuntimeEntry::new(Kind::Tool, lock.policy.first_use_level()));
            lock.set_runtime(
                id,
                RuntimeEntry { hash: held.hash.clone().or(Some(Digest::sha256(content))), ..held },
            );
        })?;
        // Another caller may have recorded other bytes first.
        self.verify_content(id, content, signature)
    }

    /// What other layers need to know of what `verdict` is about.
    pub fn context(&self, verdict: &Verdict) -> Result<TrustContext> {
        let id = verdict.id.as_str();
        let lock = &self.view.current()?.lock;
        let pinned = lock.items.get(id).map(|it| &it.capabilities);
        let recorded = pinned.or(lock.items.watched.get(id).map(|it| &it.behaviour.capabilities));
        let is_excepted =
            |it: &_| lock.items.exception_of(id).is_some_and(|all| all.allowed.contains(it));
        Ok(TrustContext {
            level: if verdict.is_allowed() { verdict.level } else { Level::Unknown },
            has_vulnerabilities: !self.advisories(id)?.is_empty(),
            is_signature_verified: verdict.signature == Signature::Valid,
            capabilities: recorded.cloned().unwrap_or_default(),
            denied: lock
                .policy
                .deny
                .iter()
                .copied()
                .filter(|it| lock.policy.limits.forbid_exceptions || !is_excepted(it))
                .collect(),
        })
    }

    /// The advisories on record for `id`, the gravest first. It asks no service.
    pub fn advisories(&self, id: &str) -> Result<Vec<Advisory>> {
        Ok(of(&self.view.current()?.lock, [id], self.now()?))
    }

    /// Asks the policy's sources, and records their answers. It blocks while it waits for them.
    pub fn sync_advisories(&self) -> Result<Changes> {
        let mut transaction = Transaction::open(&self.folder)?;
        let (mut lock, mut outcome) = (transaction.file.lock.clone(), Outcome::default());
        refresh(
            &transaction.project,
            &mut lock,
            Purpose::Sync,
            &Unattended::at(self.now()?),
            &mut outcome,
        );
        transaction.save(&lock).map(|()| Changes::of(outcome))
    }

    /// Trusts a key to sign.
    pub fn register_publisher(&self, publisher: Publisher) -> Result<()> {
        let Publisher { name, key, paths, valid_from, valid_until } = publisher;
        if paths.is_empty() {
            return Err(Error::usage(
                format!("the key {name} has no paths"),
                "give it a glob, or `**` for all",
            ));
        }
        let time = |it: Option<SystemTime>| {
            it.map(|it| timestamp(it).map(|it| format!("{it:.0}"))).transpose()
        };
        let options = KeyOptions {
            file: Some((name.clone(), key)),
            name,
            paths,
            valid_from: time(valid_from)?,
            valid_until: time(valid_until)?,
            ..KeyOptions::default()
        };
        keys::add(&self.folder, &options, &Unattended::at(self.now()?)).map(drop)
    }

    /// Fails all that this key has signed, for good.
    pub fn revoke_publisher(&self, name: &str, reason: &str) -> Result<()> {
        keys::revoke(&self.folder, name, reason).map(drop)
    }
}
