//! Fetches a registry's manifest and judges it against the lock's pin.

use std::path::Path;

use super::download::{self, Download};
use super::seen::{Counts, Seen};
use crate::engine::evidence::root::{Chosen, choose, marker};
use crate::engine::evidence::{parse_manifest, signed_manifest};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::lock::{Lock, Profile, Registry};
use crate::moat::{self, Likeness, Manifest};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::item::Tier;
use crate::model::report::{Finding, Severity};
use crate::remote::Fetcher;
use crate::signing::Signer;
use crate::util::text::shell_word;

pub struct Client<'a> {
    pub project: &'a Project,
    pub host: &'a dyn Host,
    /// `--trusted-root`
    pub root_flag: Option<&'a Path>,
    /// Whether the fetch is noted under the git directory.
    pub takes_note: bool,
}

/// A registry's manifest as it is now.
pub struct Current {
    pub manifest: Manifest,
    /// `None` in the unsigned mode.
    pub signed: Option<Signed>,
}

pub struct Signed {
    pub manifest: Vec<u8>,
    pub bundle: Vec<u8>,
    pub signer: Signer,
    pub root: Chosen,
}

impl Current {
    /// In the unsigned mode nothing that the manifest claims counts.
    pub fn tier_of(&self, entry: &moat::Entry) -> Tier {
        if self.signed.is_some() { entry.claimed_tier() } else { Tier::Unsigned }
    }

    pub fn label(&self, name: &str) -> String {
        let label = match &self.signed {
            Some(signed) => {
                format!("Trust: signed (registry {name}, root: {})", signed.root.source)
            }
            None => format!("Trust: unsigned (registry {name}, legacy mode: nothing is verified)"),
        };
        if self.manifest.self_published { label + ", self-published" } else { label }
    }
}

pub fn unknown_registry(name: &str) -> Error {
    Error::usage(
        format!("the lock has no registry {name}"),
        "`git trust registry list` shows them, and `git trust registry add` adds one",
    )
}

pub fn stale(name: &str, why: impl std::fmt::Display) -> Finding {
    let mut finding = Finding::new(
        Code::ManifestStale,
        LOCK_FILE,
        format!("registry {name} may lack new revocations: {why}"),
    );
    finding
        .suggest("try again once the registry has a current manifest", "git trust sync".to_owned());
    finding
}

/// Names the registry, the outcome in MOAT's words, and what to do.
pub fn blame(name: &str, error: Error) -> Error {
    let (outcome, remedy) = match error.code {
        Code::Moat003 => (
            " (MOAT_IDENTITY_MISMATCH)",
            "confirm the identity with the registry's operator; only then remove the registry and add it again",
        ),
        Code::Moat004 | Code::Moat006 => {
            (" (MOAT_INVALID)", "check the registry's address, or tell its operator")
        }
        _ => ("", "run the command again"),
    };
    Error {
        message: format!("registry {name}: {error}{outcome}"),
        remedy: error.remedy.clone().or_else(|| Some(remedy.to_owned())),
        ..error
    }
}

impl Client<'_> {
    pub fn fetcher(&self) -> Fetcher {
        Fetcher::new(self.project.folder(), &self.project.store, self.host.is_attended())
    }

    /// The manifest, with a valid signature by somebody unless `is_signed` is false.
    pub fn fetch_unjudged(
        &self,
        lock: &Lock,
        name: &str,
        registry: &Registry,
        is_signed: bool,
    ) -> Result<Current> {
        let root = is_signed
            .then(|| choose(Some((self.project, lock)), registry.trusted_root, self.root_flag))
            .transpose()?;
        if let Some(root) = &root {
            root.path
                .iter()
                .filter(|_| root.refreshed.is_none())
                .for_each(|path| self.host.notice(&marker(path, name)));
            root.require_fresh(self.host)?;
        }
        self.host.progress(Some(&format!("Fetching registry {name}")));
        let downloaded = download::download(self.project, &self.fetcher(), &registry.url);
        self.host.progress(None);
        let missing = |file: &str| {
            Err(Error::new(
                Code::Moat006,
                format!(
                    "{} has no {file}, and a signed registry never falls back to unsigned",
                    registry.url
                ),
            ))
        };
        match (downloaded?, root) {
            (Download { manifest: Some(bytes), bundle: Some(bundle) }, Some(root)) => {
                let (manifest, signer) = signed_manifest(&root.root, &bytes, &bundle)?;
                Ok(Current {
                    manifest,
                    signed: Some(Signed { manifest: bytes, bundle, signer, root }),
                })
            }
            (Download { manifest: None, .. }, Some(_)) => missing("registry.json"),
            (_, Some(_)) => missing("bundle, registry.json.sigstore"),
            (Download { manifest: Some(bytes), .. }, None) => {
                Ok(Current { manifest: parse_manifest(&bytes)?, signed: None })
            }
            (_, None) => Ok(Current {
                manifest: download::from_layout(&self.fetcher(), &registry.url)?,
                signed: None,
            }),
        }
    }

    /// Brings what a registry says into `lock`: its revocations, or a proposed profile. Returns
    /// the manifest only if new content may be taken from it; otherwise `outcome` says why not.
    pub fn consult(&self, lock: &mut Lock, name: &str, outcome: &mut Outcome) -> Option<Current> {
        let registry = lock.registries.get(name)?.clone();
        let fetched = self.fetch_unjudged(lock, name, &registry, registry.profile.is_some());
        fetched.and_then(|current| self.judge(lock, name, current, outcome)).unwrap_or_else(
            |error| {
                let is_down = error.code == Code::RemoteFailed;
                outcome
                    .findings
                    .push(Finding::of_error(&blame(name, Error { path: None, ..error })));
                if let Some(seen) = Seen::load(self.project, &registry)
                    .filter(|seen| is_down && seen.is_stale(self.host.now()))
                {
                    outcome.findings.push(stale(
                        name,
                        format_args!("it was last fetched at {:.0}", seen.fetched_at),
                    ));
                }
                None
            },
        )
    }

    /// The part of [`Self::consult`] that follows the fetch.
    pub fn judge(
        &self,
        lock: &mut Lock,
        name: &str,
        current: Current,
        outcome: &mut Outcome,
    ) -> Result<Option<Current>> {
        let mut registry = lock.registries.get(name).ok_or_else(|| unknown_registry(name))?.clone();
        let manifest = &current.manifest;
        let (is_authentic, proposed) = match (&registry.profile, &current.signed) {
            (Some(pinned), Some(signed)) => {
                identify(name, pinned, &signed.signer, manifest, outcome)?
            }
            _ => (true, None),
        };
        let newest = Seen::load(self.project, &registry)
            .map(|seen| seen.updated_at)
            .max(registry.manifest_date);
        if let Some(newest) = newest.filter(|newest| manifest.updated_at < *newest) {
            let mut remedy = "an old copy could hide a revocation; wait for a stale mirror to catch up, or tell the operator";
            // A date that cannot be true must not keep revocations out.
            if newest > self.host.now() && is_authentic {
                take_revocations(lock, name, manifest, outcome);
                remedy = "that date is in the future; check this machine's clock, and `manifest-date` in trust.lock";
            }
            let message = format!(
                "its manifest is of {}, and one of {newest} was already seen",
                manifest.updated_at
            );
            return Err(Error::new(Code::ManifestRollback, message).with_remedy(remedy));
        }
        let mut has_changed_lock =
            std::mem::replace(&mut registry.proposed, proposed.clone()) != proposed;
        let mut findings = Vec::from_iter(proposed.map(|proposed| {
            let mut finding = Finding::new(
                Code::SigningProfileChange,
                LOCK_FILE,
                format!("registry {name} now names another signer: {proposed}"),
            );
            finding.suggest(
                "accept it, after `git trust sync` and once its operator has confirmed it",
                format!("git trust registry approve {}", shell_word(name)),
            );
            finding
        }));
        if is_authentic {
            has_changed_lock |= take_revocations(lock, name, manifest, outcome);
            if has_changed_lock {
                registry.manifest_date = date_of(manifest);
            }
            if self.takes_note {
                self.summary(lock, &current).save(self.project, &registry);
            }
            findings.extend(
                manifest
                    .expires
                    .filter(|expires| self.host.now() > *expires)
                    .map(|expires| stale(name, format_args!("its manifest expired at {expires}"))),
            );
        }
        lock.registries.insert(name.to_owned(), registry);
        let is_usable = findings.is_empty();
        outcome.findings.append(&mut findings);
        Ok(is_usable.then_some(current))
    }

    fn summary(&self, lock: &Lock, current: &Current) -> Seen {
        let manifest = &current.manifest;
        let count = |is_counted: &dyn Fn(&moat::Entry) -> bool| {
            manifest.content.iter().filter(|entry| is_counted(entry)).count()
        };
        let is_recalled =
            |entry: &moat::Entry| entry.hash().is_some_and(|hash| lock.revoked.contains_key(&hash));
        Seen {
            fetched_at: self.host.now(),
            updated_at: manifest.updated_at,
            expires: manifest.expires,
            operator: manifest.operator.clone(),
            self_published: Some(manifest.self_published),
            manifest_uri: manifest.manifest_uri.clone(),
            items: Counts {
                total: manifest.content.len(),
                verified: count(&|entry| {
                    current.tier_of(entry) >= Tier::Signed && !is_recalled(entry)
                }),
                recalled: count(&is_recalled),
                private: count(&|entry| entry.private_repo),
            },
            revoked: manifest
                .revocations
                .iter()
                .filter_map(|withdrawal| {
                    Some((withdrawal.hash()?.to_string(), withdrawal.to_revocation("").blocks()))
                })
                .collect(),
        }
    }
}

/// A registry without a manifest has no date.
pub fn date_of(manifest: &Manifest) -> Option<jiff::Timestamp> {
    (manifest.schema_version > 0).then_some(manifest.updated_at)
}

/// Whether the pinned identity signed the manifest, and the profile that it moves to, if any.
fn identify(
    name: &str,
    pinned: &Profile,
    signer: &Signer,
    manifest: &Manifest,
    outcome: &mut Outcome,
) -> Result<(bool, Option<Profile>)> {
    let declared = manifest.registry_signing_profile.as_ref();
    let declares = |profile: &Profile| declared.is_some_and(|declared| declared.admits(profile));
    // Other ids mean a transfer, which is never offered for approval.
    if moat::compare(pinned, signer) == Likeness::Other
        && declares(&signer.profile)
        && signer.profile.check().is_ok()
    {
        return Ok((false, Some(signer.profile.clone())));
    }
    if moat::evidence::require(pinned, signer, "the manifest")? == Likeness::Renamed {
        let message = format!(
            "registry {name} was renamed: it signs as {}, with the same ids and workflow",
            signer.profile.subject
        );
        outcome
            .findings
            .push(Finding::new(Code::RegistryRenamed, LOCK_FILE, message).graded(Severity::Note));
    }
    // The pinned signer may announce its successor.
    let announced =
        declared.filter(|_| !declares(&signer.profile) && !declares(pinned)).and_then(|declared| {
            let (issuer, subject) = (declared.issuer.clone()?, declared.subject.clone()?);
            let (repository_id, owner_id) = if issuer == pinned.issuer {
                (pinned.repository_id.clone(), pinned.owner_id.clone())
            } else {
                (None, None)
            };
            Some(Profile { issuer, subject, repository_id, owner_id })
                .filter(|profile| profile != pinned && profile.check().is_ok())
        });
    Ok((true, announced))
}

fn take_revocations(
    lock: &mut Lock,
    name: &str,
    manifest: &Manifest,
    outcome: &mut Outcome,
) -> bool {
    let mut is_news = false;
    for withdrawal in &manifest.revocations {
        let revocation = withdrawal.to_revocation(name);
        let detail = format!("{}, by the {}, from {name}", revocation.reason, revocation.source);
        match withdrawal.hash() {
            Some(hash) if lock.revoke(hash, revocation) => {
                outcome.did("revoked", hash, detail);
                is_news = true;
            }
            Some(_) => {}
            None => {
                let message = format!(
                    "registry {name} revokes {}, which is not a SHA-256 hash",
                    withdrawal.content_hash
                );
                outcome.findings.push(
                    Finding::new(Code::NotChecked, LOCK_FILE, message).tolerated(Severity::Warning),
                );
            }
        }
    }
    is_news
}

/// Gives the label of a verification that failed.
pub(crate) fn refused(name: &str, error: Error, host: &dyn Host) -> Error {
    if matches!(error.code, Code::Moat003 | Code::Moat004 | Code::Moat006) {
        host.notice(&format!("Trust: invalid (registry {name})"));
    }
    blame(name, error)
}
