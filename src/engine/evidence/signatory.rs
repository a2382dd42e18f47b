//! Whoever signs for the user: a private key, or Sigstore with no key.

use std::path::{Path, PathBuf};

use super::root::choose;
use crate::content::disk::read_file;
use crate::content::{Snapshot, Target};
use crate::engine::outcome::Host;
use crate::engine::project::Project;
use crate::moat::evidence::payload;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::remote::keyless::{Keyless, Person};
use crate::signing::{Bundle, PrivateKey, Refusal, Root, Signer, certificate, oms};
use crate::util::base64;

pub struct KeylessOptions {
    pub identity_token: Option<String>,
    pub trusted_root: Option<PathBuf>,
    pub oidc_issuer: Option<String>,
}

/// Signs keyless, and hands out only what verifies.
pub(crate) struct Notary<'a> {
    pub keyless: Keyless,
    pub root: Root,
    host: &'a dyn Host,
}

impl<'a> Notary<'a> {
    pub fn open(directory: &Path, options: &KeylessOptions, host: &'a dyn Host) -> Result<Self> {
        let project = Project::find(directory, &Target::WorkTree).ok();
        let lock = project.as_ref().map(Project::lock_file).transpose()?.map(|file| file.lock);
        let chosen =
            choose(project.as_ref().zip(lock.as_ref()), None, options.trusted_root.as_deref())?;
        chosen.require_fresh(host)?;
        let typed = options
            .identity_token
            .clone()
            .or_else(|| std::env::var("SIGSTORE_ID_TOKEN").ok().filter(|it| !it.is_empty()));
        let token = typed.map(|typed| std::fs::read_to_string(&typed).unwrap_or(typed));
        let person =
            Person { tell: &|line| host.notice(line), ask: &|question| host.ask(question) };
        let keyless = Keyless::open(
            // Only a flag says where a token goes, never the lock.
            options.trusted_root.as_ref().map(|_| &chosen.root),
            options.oidc_issuer.as_deref(),
            token.as_deref().map(str::trim),
            host.is_attended().then_some(&person),
        )?;
        Ok(Self { keyless, root: chosen.root, host })
    }

    fn checked(
        bundle: Bundle,
        check: impl FnOnce(&Bundle) -> Result<Signer, Refusal>,
    ) -> Result<Notarised> {
        let checked = check(&bundle).and_then(|signer| Ok((signer, bundle.to_json()?)));
        let (signer, file) = checked.map_err(|refusal| {
            Error::new(Code::RemoteFailed, format!("Sigstore's answer does not verify: {refusal}"))
                .with_remedy(
                    "check the trusted root; `git trust root update` fetches the current one",
                )
        })?;
        Ok(Notarised { bundle, file, signer })
    }

    pub fn sign_bytes(&self, bytes: &[u8]) -> Result<Notarised> {
        Self::checked(self.keyless.sign_bytes(bytes, self.host.now())?, |it| {
            it.unjudged_signer(&self.root, bytes)
        })
    }

    pub fn sign_statement(&self, statement: &[u8], subject: ContentHash) -> Result<Notarised> {
        Self::checked(self.keyless.sign_statement(statement, self.host.now())?, |it| {
            it.unjudged_author(&self.root, subject)
        })
    }
}

pub(crate) struct Notarised {
    pub bundle: Bundle,
    pub file: Vec<u8>,
    pub signer: Signer,
}

/// How a statement gets signed.
pub enum Signatory {
    Key(PathBuf),
    Keyless(KeylessOptions),
}

impl Signatory {
    pub(crate) fn seal(
        &self,
        project: &Project,
        snapshot: &Snapshot,
        statement: &[u8],
        subject: ContentHash,
        host: &dyn Host,
    ) -> Result<Vec<u8>> {
        match self {
            Self::Key(key) => {
                refuse_if_exposed(project, snapshot, &project.folder().join(".trust"), key)?;
                Ok(with_key(&Message::Statement(statement.to_vec(), subject), key, &[])?.0)
            }
            Self::Keyless(options) => Ok(Notary::open(&project.folder(), options, host)?
                .sign_statement(statement, subject)?
                .file),
        }
    }
}

pub enum Message {
    /// With its subject's digest.
    Statement(Vec<u8>, ContentHash),
    Payload(ContentHash),
}

pub fn refuse_if_exposed(
    project: &Project,
    snapshot: &Snapshot,
    item: &Path,
    key: &Path,
) -> Result<()> {
    let Ok(real) = key.canonicalize() else { return Ok(()) };
    let would_be_committed =
        project.store.top.as_ref().filter(|_| project.store.is_repository()).is_some_and(|top| {
            let whole = Snapshot::open(snapshot.root.store(), &Target::WorkTree, "");
            let path = real.strip_prefix(top).ok().and_then(Path::to_str);
            path.zip(whole.ok()).is_some_and(|(path, whole)| {
                whole
                    .get(path)
                    .is_ok_and(|node| node.is_some_and(|it| !it.is_ignored().unwrap_or(false)))
            })
        });
    if would_be_committed || real.starts_with(item) {
        return Err(Error::usage(
            format!(
                "{} is inside the repository, where a private key must never be",
                key.display()
            ),
            "move it out; if it was ever pushed, make a new key",
        ));
    }
    Ok(())
}

/// The signature file, and who signed.
pub fn with_key(
    message: &Message,
    path: &Path,
    certificates: &[PathBuf],
) -> Result<(Vec<u8>, String)> {
    let unusable = |why: String| {
        Error::usage(
            format!("cannot sign with {}: {why}", path.display()),
            "`git trust key generate` makes a key",
        )
    };
    let key = PrivateKey::parse(&read_file(path, Code::Usage)?).map_err(unusable)?;
    let public = key.public_key().map_err(unusable)?;
    let mut chain = Vec::new();
    for file in certificates {
        chain.extend(
            certificate::all_in(&String::from_utf8_lossy(&read_file(file, Code::Usage)?))
                .map_err(unusable)?,
        );
    }
    let leaf = chain
        .first()
        .and_then(|der| certificate::describe(der).ok())
        .filter(|leaf| leaf.key == public);
    if !certificates.is_empty() && (leaf.is_none() || matches!(message, Message::Payload(_))) {
        return Err(Error::usage(
            "--certificate does not start with this key's certificate, or the item is not a folder",
            "give the key's own certificate first, in PEM; a single file is signed with the key alone",
        ));
    }
    let file = match message {
        Message::Statement(bytes, _) => oms::seal(bytes, &key, &chain),
        Message::Payload(hash) => key
            .sign(payload(*hash).as_bytes())
            .map(|it| (base64::to_base64(&it) + "\n").into_bytes()),
    };
    let signer = leaf.map_or_else(
        || format!("{} key {}", public.algorithm, ContentHash::of(public.der())),
        |leaf| leaf.subject.to_string(),
    );
    Ok((file.map_err(unusable)?, signer))
}
