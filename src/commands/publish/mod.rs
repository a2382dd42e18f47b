//! `publish`: the files of a MOAT registry or publisher. Committing them is left to the caller.

mod attestation;
mod items;
mod registry;
mod visibility;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::content::disk::{self, read_file};
use crate::content::{Snapshot, Store};
use crate::engine::evidence::MAX_BYTES;
use crate::engine::evidence::signatory::{KeylessOptions, Notary};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::repository;
use crate::engine::sources::registry::acquire::log_entry;
use crate::moat::config::REGISTRY_FILE;
use crate::moat::evidence::payload;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::report::{Finding, Severity};
use crate::signing::{Bundle, Signer};
use crate::util::words::word_enum;

word_enum! {
    Role {
        Registry = "registry",
        Publisher = "publisher",
    }
}

pub struct PublishOptions {
    pub role: Option<Role>,
    pub out: Option<PathBuf>,
    pub allow_private_repo: bool,
    pub keyless: KeylessOptions,
}

/// What both roles work with.
struct Press<'a> {
    directory: &'a Path,
    store: Arc<Store>,
    top: PathBuf,
    /// The branch that the files are for.
    branch: &'static str,
    out: PathBuf,
    options: &'a PublishOptions,
    host: &'a dyn Host,
}

/// A signer at work.
struct Stamp<'a> {
    notary: Notary<'a>,
    me: Signer,
}

/// An entry in the transparency log.
struct Logged {
    index: u64,
    log_id: String,
    signer: Signer,
}

pub fn publish(directory: &Path, options: &PublishOptions, host: &dyn Host) -> Result<Outcome> {
    let (store, _) = repository(directory)?;
    let top = store.top.clone().filter(|_| store.is_repository()).ok_or_else(|| {
        Error::usage(
            "this is not the work tree of a git repository",
            "run it in a clone of what you publish",
        )
    })?;
    let by_files = if top.join(REGISTRY_FILE).exists() { Role::Registry } else { Role::Publisher };
    let role = options.role.unwrap_or(by_files);
    let branch = if role == Role::Registry { "moat-registry" } else { "moat-attestation" };
    let out = options.out.as_ref().map_or_else(|| top.join(branch), |out| directory.join(out));
    let press = Press { directory, store, top, branch, out, options, host };
    let mut outcome = match role {
        Role::Registry => registry::publish(&press),
        Role::Publisher => attestation::publish(&press),
    }?;
    if outcome.exit_code() == 0 {
        outcome.hints.push(format!(
            "Commit what was written to the top of the branch {branch}, and push it."
        ));
    }
    Ok(outcome)
}

fn warning(path: &str, message: impl Into<String>) -> Finding {
    Finding::new(Code::NotPublished, path, message).graded(Severity::Warning)
}

fn misconfigured(file: &str, why: impl std::fmt::Display) -> Error {
    Error::usage(format!("cannot use {file}: {why}"), "correct the file").at(file)
}

impl<'a> Press<'a> {
    fn stamp(&self) -> Result<Stamp<'a>> {
        let notary = Notary::open(self.directory, &self.options.keyless, self.host)?;
        Ok(Stamp { me: notary.keyless.signer(self.host.now())?, notary })
    }

    fn now(&self) -> String {
        format!("{:.0}", self.host.now())
    }

    /// Every copy of `name` from earlier runs, the newest first: what they revoke must not be lost.
    fn earlier<T>(&self, name: &str, parse: impl Fn(&[u8]) -> Result<T, String>) -> Result<Vec<T>> {
        let file = self.out.join(name);
        let mut copies =
            Vec::from_iter(file.exists().then(|| read_file(&file, Code::Usage)).transpose()?);
        for start in ["refs/heads", "refs/remotes/origin"] {
            if let Ok(commit) = self.store.resolve(&format!("{start}/{}", self.branch)) {
                let snapshot = Snapshot::of_commit(&self.store, commit, "")?;
                copies.extend(snapshot.get(name)?.map(|file| file.read(MAX_BYTES)).transpose()?);
            }
        }
        let parse = |bytes: &Vec<u8>| {
            parse(bytes).map_err(|why| misconfigured(&format!("the earlier {name}"), why))
        };
        copies.iter().map(parse).collect()
    }

    fn write(&self, name: &str, bytes: &[u8], outcome: &mut Outcome) -> Result<()> {
        let file = self.out.join(name);
        fs::create_dir_all(&self.out).map_err(|cause| Error::write(&self.out, cause))?;
        disk::replace(&file, bytes, None)?;
        outcome.did("wrote", file.strip_prefix(&self.top).unwrap_or(&file).display(), "");
        Ok(())
    }
}

impl Stamp<'_> {
    /// Who attested `hash` in the entry at `index`.
    fn look_up(&self, index: u64, hash: ContentHash) -> Result<Logged> {
        let root = &self.notary.root;
        let bundle = Bundle::parse(&log_entry(&root.rekor_url, index)?).and_then(|bundle| {
            Ok((bundle.unjudged_signer(root, payload(hash).as_bytes())?, bundle))
        });
        let (signer, bundle) = bundle.map_err(|refusal| {
            Error::new(
                Code::BundleInvalid,
                format!("log entry {index} does not attest it: {refusal}"),
            )
        })?;
        logged(&bundle, signer)
    }

    /// An `earlier` entry by the same signer serves again.
    fn attest(&self, hash: ContentHash, earlier: Option<u64>) -> Result<Logged> {
        let held = earlier.and_then(|index| self.look_up(index, hash).ok());
        if let Some(held) = held.filter(|held| held.signer.profile == self.me.profile) {
            return Ok(held);
        }
        let signed = self.notary.sign_bytes(payload(hash).as_bytes())?;
        logged(&signed.bundle, signed.signer)
    }
}

fn logged(bundle: &Bundle, signer: Signer) -> Result<Logged> {
    let (index, log_id) = bundle
        .log_entry()
        .ok_or_else(|| Error::new(Code::RemoteFailed, "the signature was not logged"))?;
    Ok(Logged { index, log_id, signer })
}
