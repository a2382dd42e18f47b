//! `key add`, `list`, `revoke` and `generate`.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Time;

use crate::content::{Target, disk};
use crate::engine::evidence::identity::Identity;
use crate::engine::evidence::root::choose;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::pin::signers::{keep_signed_bytes, record_signer};
use crate::engine::project::{Project, repository};
use crate::engine::write::transaction::Transaction;
use crate::engine::{evidence, verdict};
use crate::lock::{Item, Key, KeyStatus, Lock, Material, change};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::item_id::ItemId;
use crate::model::report::{Severity, Signature};
use crate::model::time::moment;
use crate::signing::{self, Algorithm, PrivateKey, PublicKey, certificate};
use crate::util::text::{counted, is_hidden, shell_word, some_of};

#[derive(Default)]
pub struct KeyOptions {
    pub name: String,
    /// What the key is called in errors, and its bytes.
    pub file: Option<(String, Vec<u8>)>,
    pub paths: Vec<String>,
    pub valid_from: Option<String>,
    pub valid_until: Option<String>,
    pub identity: Identity,
    pub trusted_root: Option<PathBuf>,
}

#[derive(Debug)]
pub struct Keys {
    pub keys: Vec<Summary>,
}

#[derive(Debug)]
pub struct Summary {
    pub name: String,
    pub sort: String,
    pub subject: Option<String>,
    pub fingerprint: ContentHash,
    pub status: KeyStatus,
    pub reason: Option<String>,
    pub paths: Vec<String>,
    pub valid_from: Option<Timestamp>,
    pub valid_until: Option<Timestamp>,
    /// How many name it as their signer.
    pub items: usize,
}

pub(crate) const END_OF_DAY: Time = Time::constant(23, 59, 59, 0);

pub fn read(file: &Path) -> Result<(String, Vec<u8>)> {
    Ok((file.display().to_string(), disk::read_file(file, Code::Usage)?))
}

impl KeyOptions {
    /// With the trusted root to store for it.
    fn key(
        &self,
        transaction: &Transaction,
        host: &dyn Host,
    ) -> Result<(Key, Option<signing::Root>)> {
        let (material, own_root) = match (self.identity.profile()?, &self.file) {
            (Some(who), _) => {
                let here = Some((&transaction.project, &transaction.file.lock));
                let chosen = choose(here, None, self.trusted_root.as_deref())?;
                chosen.require_fresh(host)?;
                let own = self.trusted_root.as_ref().map(|_| chosen.root);
                (Material::Keyless(who, own.as_ref().map(|root| root.digest)), own)
            }
            (None, file) => {
                let (file, bytes) = file.clone().unwrap_or_default();
                let material = signing::material_of(&bytes).map_err(|why| {
                    Error::usage(
                        format!("cannot add {file}: {why}"),
                        "give one public key or root certificate; `openssl pkey -in KEY -pubout` prints a public key",
                    )
                })?;
                (material, None)
            }
        };
        let held = transaction.file.lock.keys.get(&self.name);
        let time = |typed: &Option<String>, time_of_day| {
            typed.as_deref().map(|it| moment(it, time_of_day)).transpose()
        };
        let key = Key {
            material: match (material, held.map(|it| &it.material)) {
                (Material::Keyless(who, None), Some(Material::Keyless(_, root))) => {
                    Material::Keyless(who, *root)
                }
                (material, _) => material,
            },
            paths: match held {
                _ if !self.paths.is_empty() => self.paths.clone(),
                Some(held) => held.paths.clone(),
                None => vec!["**".to_owned()],
            },
            valid_from: time(&self.valid_from, Time::MIN)?.or(held.and_then(|it| it.valid_from)),
            valid_until: time(&self.valid_until, END_OF_DAY)?
                .or(held.and_then(|it| it.valid_until)),
            revoked: None,
        };
        if key.valid_until.is_some() && key.valid_from > key.valid_until {
            return Err(Error::usage("--valid-until is before --valid-from", "correct the dates"));
        }
        Ok((key, own_root))
    }
}

/// Adding a key again changes only what is given.
pub fn add(directory: &Path, options: &KeyOptions, host: &dyn Host) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (name, mut lock) = (&options.name, transaction.file.lock.clone());
    if name.is_empty() || name.starts_with('-') || name.contains(is_hidden) {
        return Err(Error::usage(format!("`{name}` cannot name a key"), "choose another name"));
    }
    let (key, own_root) = options.key(&transaction, host)?;
    let fingerprint = key.material.fingerprint();
    if let Some((held, reason)) = lock.key_revocation(&key.material) {
        return Err(Error::new(
            Code::KeyRevoked,
            format!("this key was revoked as {held}: {reason}"),
        )
        .with_remedy("ask the publisher for a new key"));
    }
    if lock.keys.get(name).is_some_and(|held| held.material.fingerprint() != fingerprint) {
        return Err(Error::usage(
            format!("the lock has another key called {name}"),
            "choose another name",
        ));
    }
    let mut outcome = Outcome::default();
    let sort = describe(&key.material).0;
    if lock.keys.insert(name.clone(), key).is_none() {
        outcome.did("added", name, format_args!("{sort}, {fingerprint}"));
    } else {
        let changes = change::between(&transaction.file.lock, &lock);
        changes
            .iter()
            .flat_map(|it| &it.facts)
            .for_each(|fact| outcome.did("changed", name, fact.describe()));
    }
    let files = own_root.map(|root| (evidence::File::Root(root.digest), root.json.into_bytes()));
    evidence::write(&transaction.project, files.as_slice())?;
    let checked = record_signers(&transaction.project, &mut lock, &mut outcome)?;
    transaction.save(&lock)?;

    let report = verdict::work_tree(&transaction.project, &transaction.file)?;
    let covered = Vec::from_iter(report.items.iter().filter(|item| checked.contains(&item.id)));
    let [valid, invalid, none] = [Signature::Valid, Signature::Invalid, Signature::None]
        .map(|state| covered.iter().filter(|item| item.signature == state).count());
    let is_passed_over = |(id, item): &(&String, &Item)| {
        let path = ItemId::parse(id, item.kind).path();
        !checked.contains(id) && lock.keys.values().any(|key| key.may_sign(id, path))
    };
    let passed_over =
        Vec::from_iter(lock.items.iter().filter(is_passed_over).map(|it| it.0.clone()));
    if !covered.is_empty() {
        outcome.hints.push(format!(
            "On the keys' paths: {}, {invalid} invalid, {} unsigned.",
            counted(valid, "valid signature"),
            counted(none, "item")
        ));
    } else if passed_over.is_empty() {
        outcome.hints.push("No pinned item is on a key's paths yet.".to_owned());
    }
    outcome.hints.extend((!passed_over.is_empty()).then(|| {
        format!(
            "Not as pinned, so `git trust pin` must record any signer: {}",
            some_of(&passed_over)
        )
    }));
    outcome
        .hints
        .extend((invalid > 0).then(|| "`git trust verify` says what is wrong.".to_owned()));
    Ok(outcome)
}

/// Returns the pinned items that some key checks.
fn record_signers(
    project: &Project,
    lock: &mut Lock,
    outcome: &mut Outcome,
) -> Result<Vec<String>> {
    let look = |lock: &Lock, hints: &mut Vec<String>| -> Result<_> {
        let snapshot = project.snapshot(&Target::WorkTree)?;
        let inventory = Inventory::of(project, &snapshot);
        let mut observations =
            observe(&inventory, lock, lock.items.keys().map(String::as_str), Needs::BASIC)?;
        observations.retain(|seen| seen.pin() == lock.items.get(&seen.id).map(|item| &item.pin));
        Ok((keep_signed_bytes(&inventory, lock, &observations, hints)?, observations))
    };
    let (unconverted, mut observations) = look(lock, &mut outcome.hints)?;
    for (id, pin) in &unconverted {
        lock.items.entry(id.clone()).and_modify(|item| item.accept_local(pin.clone()));
        outcome.did("pinned", id, "with its line endings as signed");
    }
    if !unconverted.is_empty() {
        observations = look(lock, &mut outcome.hints)?.1;
    }
    for seen in &observations {
        // The counts say it in fewer words.
        lock.items
            .entry(seen.id.clone())
            .and_modify(|item| record_signer(seen, item, &mut Outcome::default()));
    }
    Ok(observations
        .into_iter()
        .filter(|seen| seen.signing().is_some())
        .map(|seen| seen.id)
        .collect())
}

/// Its type, and whom it names.
fn describe(material: &Material) -> (String, Option<String>) {
    match material {
        Material::PublicKey(der) => (
            PublicKey::from_der(der).map_or("unusable".to_owned(), |key| key.algorithm.to_string()),
            None,
        ),
        Material::RootCertificate(der) => (
            "certificate".to_owned(),
            certificate::describe(der).ok().map(|it| it.subject.to_string()),
        ),
        Material::Keyless(who, _) => ("keyless".to_owned(), Some(who.to_string())),
    }
}

pub fn list(directory: &Path) -> Result<Keys> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let lock = project.lock_file()?.lock;
    let keys = lock.keys.iter().map(|(name, key)| {
        let (sort, subject) = describe(&key.material);
        let revoked = lock.key_revocation(&key.material).map(|(_, reason)| reason.to_owned());
        let signers = lock.items.values().filter_map(|item| item.signed_by.as_ref());
        Summary {
            name: name.clone(),
            sort,
            subject,
            fingerprint: key.material.fingerprint(),
            status: if revoked.is_some() { KeyStatus::Revoked } else { key.status(project.now) },
            reason: revoked,
            paths: key.paths.clone(),
            valid_from: key.valid_from,
            valid_until: key.valid_until,
            items: signers.filter(|it| it.signer == *name).count(),
        }
    });
    Ok(Keys { keys: keys.collect() })
}

pub fn revoke(directory: &Path, typed: &str, reason: &str) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (mut lock, mut outcome) = (transaction.file.lock.clone(), Outcome::default());
    let fingerprint =
        lock.keys.get(typed).map(|key| key.material.fingerprint()).or(ContentHash::parse(typed));
    let keys = Vec::from_iter(
        lock.keys.iter_mut().filter(|(_, key)| Some(key.material.fingerprint()) == fingerprint),
    );
    if keys.is_empty() {
        return Err(Error::usage(
            format!("the lock has no key {typed}"),
            "`git trust key list` shows them",
        ));
    }
    for (name, key) in keys.into_iter().filter(|(_, key)| key.revoked.is_none()) {
        key.revoked = Some(reason.to_owned());
        outcome.did("revoked", name, reason);
    }
    transaction.save(&lock)?;
    let findings =
        verdict::work_tree(&transaction.project, &transaction.file)?.findings.into_iter();
    outcome.findings.extend(
        findings.filter(|it| it.code == Code::KeyRevoked).map(|it| it.graded(Severity::Warning)),
    );
    outcome.hints.extend(outcome.steps.is_empty().then(|| "It was revoked already.".to_owned()));
    Ok(outcome)
}

pub fn generate(directory: &Path, file: &Path, algorithm: Algorithm) -> Result<Outcome> {
    let holder = file.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let holder = directory.join(holder);
    let (store, _) = repository(&holder)?;
    // A home folder may be a repository, and a key has to go somewhere.
    let is_home = store.top.is_some()
        && store.top == std::env::home_dir().and_then(|it| it.canonicalize().ok());
    if (store.is_repository() && !is_home) || Project::find(&holder, &Target::WorkTree).is_ok() {
        return Err(Error::usage(
            format!("{} is inside a repository, where a private key must never be", file.display()),
            "name a file elsewhere, such as ~/.ssh/skills.key",
        ));
    }
    let public_file = PathBuf::from(format!("{}.pub", file.display()));
    if let Some(taken) =
        [file, &public_file].into_iter().find(|it| directory.join(it).symlink_metadata().is_ok())
    {
        return Err(Error::usage(
            format!("{} exists already", taken.display()),
            "name another file",
        ));
    }
    let pair =
        PrivateKey::generate(algorithm).and_then(|key| Ok((key.to_pem()?, key.public_key()?)));
    let (private, public) = pair.map_err(|why| Error::write(file, why))?;
    for (path, text, _mode) in [(file, private, 0o600), (&public_file, public.to_pem(), 0o666)] {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, _mode);
        let made = options.write(true).create_new(true).open(directory.join(path));
        made.and_then(|mut it| it.write_all(text.as_bytes()).and_then(|()| it.sync_all()))
            .map_err(|cause| Error::write(path, cause))?;
    }
    let mut outcome = Outcome::default();
    outcome.did("wrote", file.display(), format_args!("{algorithm}, private"));
    outcome.did("wrote", public_file.display(), ContentHash::of(public.der()));
    outcome.hints.push(format!(
        "To trust it: git trust key add NAME {}",
        shell_word(&public_file.to_string_lossy())
    ));
    Ok(outcome)
}
