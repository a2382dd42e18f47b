//! `sign`: an OMS signature in a folder, or a detached one over the MOAT payload.

use std::path::{Path, PathBuf};

use crate::content::disk;
use crate::content::files::Mode;
use crate::content::{Hashing, Node, Shape, Target, discover};
use crate::engine::evidence::signatory::{
    KeylessOptions, Message, Notary, refuse_if_exposed, with_key,
};
use crate::engine::evidence::{self, File};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::signatures::DETACHED_SUFFIX;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::{Project, repository};
use crate::lock::Lock;
use crate::moat::evidence::payload;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::files::SIGNATURE_FILES;
use crate::model::report::{Finding, Severity};
use crate::signing::oms;
use crate::util::{paths, text};

pub struct SignOptions {
    pub path: String,
    pub key: Option<PathBuf>,
    pub certificates: Vec<PathBuf>,
    pub detached: bool,
    pub keyless: KeylessOptions,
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
    let inventory = Inventory::of(&project, &snapshot);
    let found = inventory.locate(&id)?.ok_or_else(|| {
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
            disk::replace(beside.as_ref(), &file, None)?;
            Path::new(&beside).file_name().unwrap_or_default().to_string_lossy().into_owned()
        }
        Message::Statement(..) => {
            disk::replace(&location.join(SIGNATURE_FILES[0]), &file, None)?;
            SIGNATURE_FILES[0].to_owned()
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
    for file in measurer.plain_files(folder, Hashing::WHOLE_SHA256)?.1 {
        let path = paths::join(&folder.path, &file.id.path);
        match (file.id.mode, file.digests[..].try_into().map(ContentHash)) {
            _ if file.id.path == SIGNATURE_FILES[0] => {}
            _ if oms::is_exempt_by_default(&file.id.path) => left_out.push(path),
            (Mode::Plain | Mode::Executable, Ok(digest)) => listed.push((file.id.path, digest)),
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
