//! Which trusted root new evidence is judged by: `root status`, `root update`, `verify-bundle`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use jiff::civil::Date;

use crate::content::Target;
use crate::content::disk::read_file;
use crate::engine::evidence;
use crate::engine::evidence::root::{Chosen, choose};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::engine::write::transaction::Transaction;
use crate::lock::UpdatedRoot;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::remote::tuf;
use crate::signing::{Band, Bundle, Expected, Root, Subject};

#[derive(Debug, Default)]
pub struct Status {
    pub status: String,
    pub source: Option<&'static str>,
    pub path: Option<String>,
    pub digest: Option<ContentHash>,
    pub refreshed: Option<Date>,
    pub age_days: Option<i64>,
    pub expires: Option<Date>,
    pub error: Option<String>,
    pub exit_code: u8,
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
    let mut transaction = Transaction::open(directory)?;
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
    let held = choose(Some((&transaction.project, &transaction.file.lock)), None, None)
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
    evidence::write(&transaction.project, &[(file, bytes)])?;
    let refreshed = jiff::tz::Offset::UTC.to_datetime(host.now()).date();
    transaction.edit(|lock| lock.policy.root = Some(UpdatedRoot { digest, refreshed }))?;
    outcome.did("recorded", file.path(), "the trusted root");
    outcome.findings =
        crate::engine::verdict::work_tree(&transaction.project, &transaction.file)?.findings;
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
