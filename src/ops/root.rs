//! Which trusted root new evidence is judged by: `root status`, `root update`, `verify-bundle`.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use jiff::civil::Date;
use serde::Serialize;

use super::evidence;
use super::outcome::{Host, Outcome};
use super::project::Project;
use super::session::Session;
use crate::code::Code;
use crate::content::Target;
use crate::digest::ContentHash;
use crate::error::{Error, Result};
use crate::lock::{Lock, UpdatedRoot};
use crate::remote::tuf;
use crate::signing::{BUNDLED_ON, Band, Bundle, Expected, Root, Subject};

/// A root, and why it is the one.
pub(super) struct Chosen {
    pub root: Root,
    /// `bundled`, `updated` or `override`.
    pub source: &'static str,
    pub path: Option<String>,
    /// An override has no age: whoever supplies it keeps it fresh.
    pub refreshed: Option<Date>,
}

#[derive(Debug, Default, Serialize)]
pub struct Status {
    pub status: String,
    pub source: Option<&'static str>,
    pub path: Option<String>,
    pub digest: Option<ContentHash>,
    pub refreshed: Option<Date>,
    pub age_days: Option<i64>,
    pub expires: Option<Date>,
    pub error: Option<String>,
    #[serde(skip)]
    pub exit_code: u8,
}

pub(super) fn read_file(path: &Path, code: Code) -> Result<Vec<u8>> {
    let (mut bytes, limit) = (Vec::new(), evidence::MAX_BYTES);
    let read = File::open(path).and_then(|file| {
        // A pipe has no length until it has been read.
        if file.metadata()?.len() > limit
            || file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit
        {
            return Err(std::io::Error::other(crate::text::over_limit(limit)));
        }
        Ok(bytes)
    });
    read.map_err(|cause| {
        Error::new(code, format!("cannot read {}: {cause}", path.display()))
            .with_remedy("check the path and the file")
    })
}

/// The flag wins over a registry's own root, that over the lock's, and that over the bundled one.
pub(super) fn choose(
    project: Option<(&Project, &Lock)>,
    of_registry: Option<ContentHash>,
    flag: Option<&Path>,
) -> Result<Chosen> {
    if let Some(path) = flag {
        let unusable = |why| {
            Error::new(Code::Moat007, format!("{} is not a trusted root: {why}", path.display()))
                .with_remedy("name a Sigstore trusted_root.json")
        };
        let root = Root::parse(&read_file(path, Code::Moat007)?).map_err(unusable)?;
        return Ok(Chosen {
            root,
            source: "override",
            path: Some(path.display().to_string()),
            refreshed: None,
        });
    }
    let updated = project.and_then(|(_, lock)| lock.policy.root);
    let (Some((project, _)), Some(digest)) =
        (project, of_registry.or(updated.map(|root| root.digest)))
    else {
        let root = Root::parse(Root::bundled_json().as_bytes())
            .map_err(|why| Error::new(Code::Moat007, why))?;
        return Ok(Chosen { root, source: "bundled", path: None, refreshed: Some(BUNDLED_ON) });
    };
    Ok(Chosen {
        root: evidence::read_root(&project.snapshot(&Target::WorkTree)?, Some(digest))?,
        source: if of_registry.is_some() { "override" } else { "updated" },
        path: Some(evidence::File::Root(digest).path()),
        refreshed: updated.filter(|_| of_registry.is_none()).map(|root| root.refreshed),
    })
}

/// The line that tells an auditor of an override.
pub fn marker(path: &str, registry: &str) -> String {
    format!("moat.trusted_root_path={path} (registry={registry})")
}

impl Chosen {
    /// Refuses a root that has expired, and warns of one that is getting old.
    pub fn require_fresh(&self, host: &dyn Host) -> Result<()> {
        let Some((days, band)) = self.refreshed.map(|refreshed| Band::of(refreshed, host.now()))
        else {
            return Ok(());
        };
        let (age, remedy) = (
            format!("the {} trusted root is {days} days old", self.source),
            "run `git trust root update`, and commit the change",
        );
        match band {
            Band::Fresh => {}
            Band::Warn => host.notice(&format!("warning: {age}; {remedy}")),
            Band::Escalated => host.notice(&format!(
                "warning: {age}, and in {} it will be refused; {remedy}",
                crate::text::counted((365 - days) as usize, "day")
            )),
            Band::Expired => {
                return Err(Error::new(
                    Code::Moat005,
                    format!("{age}, so it cannot judge new signatures (MOAT_TRUSTED_ROOT_STALE)"),
                )
                .with_remedy(remedy));
            }
        }
        Ok(())
    }
}

/// With no lock here, it is the bundled root's status.
pub fn status(directory: &Path, flag: Option<&Path>, host: &dyn Host) -> Status {
    let chosen = match Project::find(directory, &Target::WorkTree) {
        Err(error) if error.code == Code::LockMissing => choose(None, None, flag),
        project => project.and_then(|project| {
            let file = project.lock_file()?;
            choose(Some((&project, &file.lock)), None, flag)
        }),
    };
    let Chosen { root, source, path, refreshed } = match chosen {
        Ok(chosen) => chosen,
        Err(error) => {
            let is_missing =
                flag.map_or(error.message.ends_with("is missing"), |path| !path.exists());
            return Status {
                status: if is_missing { "missing" } else { "corrupt" }.to_owned(),
                error: Some(error.message),
                exit_code: 2,
                ..Status::default()
            };
        }
    };
    let age = refreshed.map(|refreshed| Band::of(refreshed, host.now()));
    let band = age.map_or(Band::Fresh, |(_, band)| band);
    Status {
        status: band.to_string(),
        source: Some(source),
        path,
        digest: Some(root.digest),
        refreshed,
        age_days: age.map(|(days, _)| days),
        expires: refreshed
            .and_then(|refreshed| refreshed.checked_add(jiff::Span::new().days(365)).ok()),
        error: None,
        exit_code: u8::from(band > Band::Fresh) + u8::from(band == Band::Expired),
    }
}

pub fn update(
    directory: &Path,
    mirror: Option<&str>,
    tuf_root: Option<&Path>,
    host: &dyn Host,
) -> Result<Outcome> {
    let mut session = Session::open(directory)?;
    let tuf_root = tuf_root.map(|path| read_file(path, Code::Usage)).transpose()?;
    host.progress(Some("Fetching the trusted root"));
    let bytes = tuf::trusted_root(mirror, tuf_root.as_deref(), host.now())?;
    host.progress(None);
    let digest = Root::parse(&bytes)
        .map_err(|why| {
            Error::new(
                Code::RemoteFailed,
                format!("the TUF repository's trusted root cannot be loaded: {why}"),
            )
        })?
        .digest;
    let mut outcome = Outcome::default();
    let held = choose(Some((&session.project, &session.file.lock)), None, None)
        .ok()
        .filter(|held| held.root.digest == digest);
    if held
        .and_then(|held| held.refreshed)
        .is_some_and(|refreshed| Band::of(refreshed, host.now()).1 == Band::Fresh)
    {
        outcome.hints.push("The trusted root is current.".to_owned());
        return Ok(outcome);
    }
    let file = evidence::File::Root(digest);
    evidence::write(&session.project, &[(file, bytes)])?;
    let refreshed = jiff::tz::Offset::UTC.to_datetime(host.now()).date();
    session.edit(|lock| lock.policy.root = Some(UpdatedRoot { digest, refreshed }))?;
    outcome.did("recorded", file.path(), "the trusted root");
    outcome.findings = super::verify::work_tree(&session.project, &session.file)?.findings;
    outcome
        .hints
        .push("Commit it with trust.lock. A maintainer must approve the change.".to_owned());
    Ok(outcome)
}

pub struct BundleOptions {
    pub bundle: PathBuf,
    /// A subject and an issuer.
    pub identity: Option<(String, String)>,
    pub key: Option<PathBuf>,
    pub trusted_root: Option<PathBuf>,
    /// A file, or `sha256:HEX`.
    pub artifact: PathBuf,
}

pub fn verify_bundle(options: &BundleOptions, host: &dyn Host) -> Result<()> {
    let chosen = choose(None, None, options.trusted_root.as_deref())?;
    chosen.require_fresh(host)?;
    let key = options
        .key
        .as_deref()
        .map(|path| read_file(path, Code::Usage))
        .transpose()?
        .map(|pem| String::from_utf8_lossy(&pem).into_owned());
    let expected = match (&options.identity, &key) {
        (Some((subject, issuer)), None) => Expected::Identity { subject, issuer },
        (None, Some(pem)) => Expected::PemKey(pem),
        _ => {
            return Err(Error::usage(
                "no signer is named",
                "give --certificate-identity with --certificate-oidc-issuer, or --key",
            ));
        }
    };
    let artifact = &options.artifact;
    let subject = match artifact
        .to_str()
        .and_then(|text| ContentHash::parse(&text.to_ascii_lowercase()))
        .filter(|_| fs::metadata(artifact).is_err())
    {
        Some(digest) => Subject::Digest(digest),
        None => Subject::File(File::open(artifact).map_err(|cause| {
            Error::usage(
                format!("cannot read {}: {cause}", artifact.display()),
                "name a file, or `sha256:` and its digest",
            )
        })?),
    };
    let bytes = read_file(&options.bundle, Code::Usage)?;
    let bundle = Bundle::parse(&bytes)
        .or_else(|refusal| Bundle::from_rekor(&bytes).map(|(bundle, _)| bundle).or(Err(refusal)));
    bundle.and_then(|bundle| bundle.verify(&chosen.root, subject, &expected)).map_err(|refusal| {
        Error::new(Code::BundleInvalid, refusal.to_string()).with_remedy(
            "check that the bundle, the file, the signer and the trusted root belong together",
        )
    })
}
