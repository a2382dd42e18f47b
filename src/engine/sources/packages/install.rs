//! Installs a frozen tree into the user's cache, once, and gives the command that starts it.
//!
//! A tree's folder counts only while its seal is beside it, and the seal is written last. So what a
//! killed install leaves is never started, and the next start clears it away.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::machine::output;
use super::seal::Seal;
use super::{Machine, npm, python};
use crate::engine::evidence::frozen::StoredTree;
use crate::engine::outcome::Host;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::scan::launch::{Launch, Manager};
use crate::util::text::{counted, some_of};

/// How npm and uv say that a download is not what the lock has.
const MISMATCHES: [&str; 3] = ["EINTEGRITY", "integrity checksum failed", "Hash mismatch"];

pub struct Frozen<'a> {
    pub stored: &'a StoredTree,
    pub allowed_scripts: &'a BTreeSet<String>,
}

pub(super) struct Installation<'a> {
    pub machine: &'a Machine,
    pub folder: &'a Path,
    pub frozen: &'a Frozen<'a>,
    /// Locked, so that two agents take turns.
    guard: &'a File,
}

pub(super) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    fs::write(path, bytes).map_err(|cause| Error::write(path, cause))
}

impl Frozen<'_> {
    fn name(&self) -> String {
        some_of(&Vec::from_iter(self.stored.tree.roots.iter().cloned()))
    }
}

impl Installation<'_> {
    pub fn run(&self, command: &mut Command) -> Result<()> {
        // As its stdin, the guard stays locked for as long as it runs, even if this process is killed.
        if cfg!(unix) {
            command
                .stdin(self.guard.try_clone().map_err(|cause| Error::write(self.folder, cause))?);
        }
        output(command).map(drop).map_err(|why| {
            match MISMATCHES.iter().any(|it| why.contains(it)) {
                true => self.refusal(&why),
                false => Error::new(
                    Code::RemoteFailed,
                    format!("cannot install {}: {why}", self.frozen.name()),
                )
                .with_remedy(
                    "check the network and your registry settings; only the first start needs them",
                ),
            }
        })
    }

    pub fn refusal(&self, why: &str) -> Error {
        let name = self.frozen.name();
        let message =
            format!("a download for {name} is not what was frozen, so none of it was run: {why}");
        Error::new(Code::PackageChanged, message)
            .with_remedy("find out why the registry serves other bytes")
    }

    fn is_intact(&self, seal: &Path, host: &dyn Host) -> Result<bool> {
        let Some((now, held)) =
            Seal::load(seal).and_then(|held| Some((Seal::of(self.folder, &held).ok()?, held)))
        else {
            return Ok(false);
        };
        let edits = now.edits_since(&held);
        if edits.is_empty() {
            if now != held {
                // Only stamps differ, so a failure costs no more than time.
                let _ = now.save(seal);
            }
            return Ok(
                self.frozen.stored.manager == Manager::Npm || python::has_interpreter(self.folder)
            );
        }
        // Some servers keep their data beside their code.
        let kept = self.folder.with_extension(format!("edited-{}", host.now().as_millisecond()));
        let present = Vec::from_iter(
            edits.iter().filter(|it| self.folder.join(it).symlink_metadata().is_ok()),
        );
        for name in &present {
            let to = kept.join(name);
            fs::create_dir_all(to.with_file_name(""))
                .and_then(|()| fs::rename(self.folder.join(name), &to))
                .map_err(|cause| Error::write(&to, cause))?;
        }
        let whereabouts =
            present.first().map(|_| format!("; the edited files are kept in {}", kept.display()));
        host.notice(&format!(
            "warning: {} of {} changed in the cache, such as {}, so it is installed again{}",
            counted(edits.len(), "file"),
            self.frozen.name(),
            edits[0],
            whereabouts.unwrap_or_default(),
        ));
        Ok(false)
    }

    fn renew(&self, seal: &Path) -> Result<()> {
        let at = |cause| Error::write(self.folder, cause);
        for removed in [fs::remove_file(seal), fs::remove_dir_all(self.folder)] {
            removed.or_else(|it| {
                if it.kind() == std::io::ErrorKind::NotFound { Ok(()) } else { Err(at(it)) }
            })?;
        }
        fs::create_dir(self.folder).map_err(at)?;
        let installed = match self.frozen.stored.manager {
            Manager::Npm => npm::install(self),
            _ => python::install(self),
        };
        installed.inspect_err(|_| _ = fs::remove_dir_all(self.folder))?;
        Seal::of(self.folder, &Seal::default()).map_err(at)?.save(seal)
    }
}

fn installed(machine: &Machine, frozen: &Frozen<'_>, host: &dyn Host) -> Result<PathBuf> {
    let (tree, scripts) = (ContentHash::of(&frozen.stored.bytes), frozen.allowed_scripts);
    let key = format!("{tree} {scripts:?} {} {}", std::env::consts::OS, std::env::consts::ARCH);
    // A script's first line, which names the folder, may not be long.
    let folder = machine.cache("packages")?.join(&ContentHash::of(key.as_bytes()).hex()[..32]);
    let (seal, guard) = (folder.with_extension("seal"), folder.with_extension("lock"));
    let guard = (File::options().create(true).append(true).read(true).open(&guard))
        .and_then(|file| file.lock().map(|()| file))
        .map_err(|cause| Error::write(&guard, cause))?;
    let job = Installation { machine, folder: &folder, frozen, guard: &guard };
    if !job.is_intact(&seal, host)? {
        host.progress(Some(&format!("Installing {}", frozen.name())));
        let renewed = job.renew(&seal);
        host.progress(None);
        renewed?;
    }
    // Something that an install script left running may hold a copy of the guard.
    let _ = guard.unlock();
    Ok(folder)
}

/// The program of `launch`, from exactly the frozen bytes, with no arguments yet.
pub fn command(
    machine: &Machine,
    frozen: &Frozen<'_>,
    launch: &Launch,
    host: &dyn Host,
) -> Result<Command> {
    let folder = installed(machine, frozen, host)?;
    let (program, programs) = match frozen.stored.manager {
        Manager::Npm => (npm::program(&folder, launch), npm::programs(&folder)),
        _ => (python::program(&folder, launch), python::programs(&folder)),
    };
    let mut command = Command::new(program.map_err(|why| {
        Error::usage(
            format!("cannot start {}: {why}", frozen.name()),
            "correct the entry, and freeze it again",
        )
    })?);
    command.env("PATH", machine.path(Some(programs)));
    if frozen.stored.manager == Manager::Uv {
        // New bytecode would be an edit to the cache, and a project's modules would come first.
        command
            .env("PYTHONDONTWRITEBYTECODE", "1")
            .env_remove("PYTHONPATH")
            .env_remove("PYTHONHOME");
    }
    Ok(command)
}
