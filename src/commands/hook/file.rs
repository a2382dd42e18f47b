//! One hook file of git's, and the user's earlier hook that may be kept beside it.
//!
//! At every step the file is the user's hook, or a script that runs it.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::content::disk;
use crate::model::error::{Error, Result};
use crate::util::paths;

pub const SHEBANG: &str = "#!/bin/sh\n";
const KEPT_SUFFIX: &str = ".before-git-trust";

pub struct HookFile {
    pub path: PathBuf,
    /// Where a hook that cannot take our lines waits, to be run after them.
    pub kept: PathBuf,
    name: &'static str,
}

pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub fn read(file: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(file) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map(Some).map_err(|cause| Error::write(file, cause)),
    }
}

pub fn write(file: &Path, bytes: &[u8], permissions: Option<fs::Permissions>) -> Result<()> {
    fs::create_dir_all(file.with_file_name("")).map_err(|cause| Error::write(file, cause))?;
    disk::replace(file, bytes, permissions)
}

impl HookFile {
    pub fn new(folder: &Path, name: &'static str) -> Self {
        Self { path: folder.join(name), kept: folder.join(format!("{name}{KEPT_SUFFIX}")), name }
    }

    /// Like git, these lines skip a hook that cannot run, such as a link to a file of another branch.
    pub fn run_kept(&self) -> String {
        format!(
            "kept=\"$(dirname \"$0\")/{}{KEPT_SUFFIX}\"\n[ ! -x \"$kept\" ] || exec \"$kept\" \"$@\"\n",
            self.name
        )
    }

    /// Whether `lines` do nothing but run the kept hook, in the words of any release.
    pub fn only_runs_kept(&self, lines: &str) -> bool {
        let first_release =
            format!("exec \"$(dirname \"$0\")/{}{KEPT_SUFFIX}\" \"$@\"\n", self.name);
        lines.is_empty() || lines == first_release || lines == self.run_kept()
    }

    /// Whether the kept hook is a copy of this one, as after a command that was killed.
    pub fn is_kept_already(&self) -> bool {
        let content = |path: &Path| match fs::read_link(path) {
            Ok(target) => Some((true, target.into_os_string().into_encoded_bytes())),
            Err(_) => Some((false, fs::read(path).ok()?)),
        };
        content(&self.path).is_some_and(|it| Some(it) == content(&self.kept))
    }

    /// Copies the hook to the kept one's place. It goes on running until it is replaced.
    pub fn keep(&self) -> Result<()> {
        let failed = |cause| Error::write(&self.kept, cause);
        match fs::read_link(&self.path) {
            Ok(_) if self.is_kept_already() => Ok(()),
            Ok(target) => link(&target, &self.kept).map_err(failed),
            Err(_) => {
                let permissions = self.path.metadata().map_err(failed)?.permissions();
                write(&self.kept, &fs::read(&self.path).map_err(failed)?, Some(permissions))
            }
        }
    }

    /// Replaces the hook with a script that can run, and that is no more open than it was.
    pub fn write_program(&self, script: &str) -> Result<()> {
        write(&self.path, script.as_bytes(), program_permissions(&self.path))
    }
}

#[cfg(unix)]
fn link(target: &Path, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, path)
}

#[cfg(not(unix))]
fn link(target: &Path, path: &Path) -> io::Result<()> {
    std::os::windows::fs::symlink_file(target, path)
}

#[cfg(unix)]
fn program_permissions(replaced: &Path) -> Option<fs::Permissions> {
    use std::os::unix::fs::PermissionsExt;
    let mode = replaced.metadata().map_or(0o755, |it| it.permissions().mode() & 0o775);
    let runners = if mode & 0o100 == 0 { (mode & 0o044) >> 2 } else { 0 };
    Some(fs::Permissions::from_mode(mode | runners | 0o500))
}

#[cfg(not(unix))]
fn program_permissions(_: &Path) -> Option<fs::Permissions> {
    None
}

#[cfg(unix)]
pub fn is_executable(file: &Path) -> bool {
    file.metadata().is_ok_and(|it| std::os::unix::fs::MetadataExt::mode(&it) & 0o100 != 0)
}

#[cfg(not(unix))]
pub fn is_executable(file: &Path) -> bool {
    file.exists()
}

/// The first line and the rest, if this is a script for a POSIX shell.
pub fn shell_script(bytes: &[u8]) -> Option<(&str, &str)> {
    let script = str::from_utf8(bytes).ok()?;
    let (first, rest) = script.split_at(script.find('\n')? + 1);
    let mut words = first
        .strip_prefix("#!")
        .filter(|line| !line.contains('\r'))?
        .split_whitespace()
        .map(paths::file_name);
    words
        .any(|word| matches!(word, "sh" | "bash" | "dash" | "zsh" | "ksh"))
        .then_some((first, rest))
}

/// Uses of a script's own path that give the same under another name in the same folder.
const FOLDER_ONLY: &[&str] = &[
    "dirname $0",
    "dirname -- $0",
    "dirname ${0}",
    "${0%/*}",
    "dirname ${BASH_SOURCE[0]}",
    "dirname $BASH_SOURCE",
];
/// Those that give the same if the hook is a link.
const TARGET_ONLY: &[&str] = &["readlink -f $0", "readlink $0", "realpath $0"];
const OWN_NAME: &[&str] = &[
    "$0",
    "${0",
    "BASH_SOURCE",
    "ZSH_ARGZERO",
    "basename",
    "argv[0]",
    "ARGV[0]",
    "process.argv",
    "__file__",
    "__FILE__",
    "__filename",
    "import.meta",
    "PROGRAM_NAME",
    "FindBin",
    "SCRIPT_NAME",
    "status filename",
    "status current-filename",
];

/// One program often serves as several hooks, and tells them apart by name. So may a file that it
/// sources.
pub fn may_read_its_name(program: &[u8], is_link: bool) -> bool {
    let Ok(script) = str::from_utf8(program) else { return true };
    let harmless = FOLDER_ONLY.iter().chain(TARGET_ONLY.iter().filter(|_| is_link));
    let script = harmless.fold(script.replace('"', ""), |script, it| script.replace(it, ""));
    let sources = |line: &str| {
        line.split([';', '&', '|']).any(|command| {
            let mut words = command.split_whitespace().skip_while(|it| matches!(*it, "then" | "do"));
            matches!((words.next(), words.next()), (Some("." | "source"), Some(file)) if file != "=")
        })
    };
    script.contains('\0')
        || (script.lines().filter(|line| !line.trim_start().starts_with('#')))
            .any(|line| sources(line) || OWN_NAME.iter().any(|sign| line.contains(sign)))
}
