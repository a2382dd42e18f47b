//! `sign`: an OMS signature in a folder, or a detached one over the MOAT payload.

use std::path::{Path, PathBuf};

use super::evidence::{self, File};
use super::outcome::{Host, Outcome};
use super::project::{Project, repository};
use super::root::{self, read_file};
use super::signatures::DETACHED_SUFFIX;
use super::survey::Survey;
use crate::code::Code;
use crate::content::files::Mode;
use crate::content::{Node, Shape, Snapshot, Target, discover};
use crate::digest::ContentHash;
use crate::error::{Error, Result};
use crate::lock::Lock;
use crate::moat::evidence::payload;
use crate::remote::keyless::{Keyless, Person};
use crate::report::{Finding, Severity};
use crate::signing::{self, Bundle, PrivateKey, Refusal, Root, Signer, certificate, oms};
use crate::{atomic, paths, text};

pub struct KeylessOptions {
    pub identity_token: Option<String>,
    pub trusted_root: Option<PathBuf>,
    pub oidc_issuer: Option<String>,
}

pub struct SignOptions {
    pub path: String,
    pub key: Option<PathBuf>,
    pub certificates: Vec<PathBuf>,
    pub detached: bool,
    pub keyless: KeylessOptions,
}

/// Signs keyless, and hands out only what verifies.
pub(super) struct Notary<'a> {
    pub keyless: Keyless,
    pub root: Root,
    host: &'a dyn Host,
}

pub(super) struct Notarised {
    pub bundle: Bundle,
    pub file: Vec<u8>,
    pub signer: Signer,
}

impl<'a> Notary<'a> {
    pub fn open(directory: &Path, options: &KeylessOptions, host: &'a dyn Host) -> Result<Self> {
        let project = Project::find(directory, &Target::WorkTree).ok();
        let lock = project.as_ref().map(Project::lock_file).transpose()?.map(|file| file.lock);
        let chosen = root::choose(
            project.as_ref().zip(lock.as_ref()),
            None,
            options.trusted_root.as_deref(),
        )?;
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

/// How a statement gets signed.
pub enum Signatory {
    Key(PathBuf),
    Keyless(KeylessOptions),
}

impl Signatory {
    pub(super) fn seal(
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

enum Message {
    /// With its subject's digest.
    Statement(Vec<u8>, ContentHash),
    Payload(ContentHash),
}

/// The project around what was typed, which needs no lock, and its id there.
fn locate(directory: &Path, typed: &str) -> Result<(Project, String)> {
    let Ok(place) = directory.join(typed).canonicalize() else {
        let project = Project::find(directory, &Target::WorkTree)
            .or_else(|_| Project::for_new_lock(directory))?;
        return project.id(typed).map(|id| (project, id));
    };
    let holder = place.parent().filter(|_| !place.join(".git").exists());
    let name = place.file_name().filter(|_| holder.is_some()).unwrap_or_default().to_string_lossy();
    let holder = holder.unwrap_or(&place);
    let project = Project::find(holder, &Target::WorkTree).or_else(|_| {
        repository(holder).map(|(store, cwd)| Project::at(store, String::new(), &cwd))
    })?;
    let id = paths::join(&project.cwd, &name);
    Ok((project, id))
}

pub fn sign(directory: &Path, options: &SignOptions, host: &dyn Host) -> Result<Outcome> {
    let (project, id) = locate(directory, &options.path)?;
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let survey = Survey::of(&project, &snapshot);
    let found = survey.locate(&id)?.ok_or_else(|| {
        Error::usage(format!("there is nothing to sign at {}", options.path), "check the path")
    })?;
    let (location, mut outcome) = (project.folder().join(&id), Outcome::default());
    let is_folder = found.entry.is_none() && found.node.shape == Shape::Folder;
    let message = match &found.entry {
        Some(entry) => Message::Payload(entry.pin(gix::hash::Kind::Sha1)?.content),
        None if is_folder && !options.detached => {
            let name = location.file_name().unwrap_or_default().to_string_lossy();
            statement(&project, found.node, &name, &mut outcome)?
        }
        None => {
            Message::Payload(project.measurer(&Lock::default()).measure(found.node)?.pin.content)
        }
    };
    let (file, signer) = match &options.key {
        Some(key) => {
            refuse_if_exposed(&project, &snapshot, &location, key)?;
            with_key(&message, key, &options.certificates)?
        }
        None => {
            let notary = Notary::open(directory, &options.keyless, host)?;
            let signed = match &message {
                Message::Statement(bytes, subject) => notary.sign_statement(bytes, *subject),
                Message::Payload(hash) => notary.sign_bytes(payload(*hash).as_bytes()),
            }?;
            (signed.file, signed.signer.profile.to_string())
        }
    };
    // Beside a rule or a command, an agent would take the signature for one more.
    let is_in_agent_s_way =
        !is_folder && (found.entry.is_some() || discover::kind_at(&id).is_some());
    let written = match message {
        Message::Payload(hash) if is_in_agent_s_way => {
            evidence::write(&project, &[(File::Detached(hash), file)])?;
            File::Detached(hash).path()
        }
        Message::Payload(_) => {
            let mut beside = location.components().as_path().as_os_str().to_owned();
            beside.push(DETACHED_SUFFIX);
            atomic::replace(beside.as_ref(), &file, None)?;
            Path::new(&beside).file_name().unwrap_or_default().to_string_lossy().into_owned()
        }
        Message::Statement(..) => {
            atomic::replace(&location.join(oms::FILE_NAMES[0]), &file, None)?;
            oms::FILE_NAMES[0].to_owned()
        }
    };
    let path = match is_folder && !options.detached {
        true => paths::join(&id, &written),
        false => paths::join(paths::parent(&id), &written),
    };
    if !is_in_agent_s_way && !found.is_personal && snapshot.excludes(&path)? {
        outcome.hints.push(format!("Git ignores {written}, so it counts only after `git add -f`."));
    }
    outcome.did("signed", &options.path, format_args!("in {written}, as {signer}"));
    if project.lock_file().is_ok_and(|file| file.lock.items.contains_key(&id)) {
        outcome
            .hints
            .push(format!("To record it: git trust pin {}", text::shell_word(&options.path)));
    }
    Ok(outcome)
}

fn statement(
    project: &Project,
    folder: &Node,
    name: &str,
    outcome: &mut Outcome,
) -> Result<Message> {
    let measurer = project.measurer(&Lock::default());
    let (mut listed, mut left_out) = (Vec::new(), measurer.measure(folder)?.ignored);
    for file in measurer.plain_files(folder, None)?.1 {
        let path = paths::join(&folder.path, &file.id.path);
        match (file.id.mode, &file.shards[..]) {
            _ if file.id.path == oms::FILE_NAMES[0] => {}
            _ if oms::is_exempt_by_default(&file.id.path) => left_out.push(path),
            (Mode::Plain | Mode::Executable, [digest]) => listed.push((file.id.path, *digest)),
            _ => {
                return Err(Error::new(
                    Code::ContentUnsupported,
                    format!("{path} is a link, which OMS does not sign"),
                )
                .with_remedy(
                    "replace it with a copy of what it points at, or sign with --detached",
                ));
            }
        }
    }
    if listed.is_empty() {
        return Err(Error::usage(format!("{name} holds no file to sign"), "check the path"));
    }
    outcome.findings.extend(left_out.first().map(|first| {
        let message = format!(
            "the signature leaves out {}, which git ignores or OMS exempts",
            text::some_of(&left_out)
        );
        Finding::new(Code::UnsignedContent, first, message).graded(Severity::Warning)
    }));
    let (bytes, subject) = oms::statement(name, listed);
    Ok(Message::Statement(bytes, subject))
}

fn refuse_if_exposed(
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
fn with_key(message: &Message, path: &Path, certificates: &[PathBuf]) -> Result<(Vec<u8>, String)> {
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
            .map(|it| (signing::to_base64(&it) + "\n").into_bytes()),
    };
    let signer = leaf.map_or_else(
        || format!("{} key {}", public.algorithm, ContentHash::of(public.der())),
        |leaf| leaf.subject.to_string(),
    );
    Ok((file.map_err(unusable)?, signer))
}
