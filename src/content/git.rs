//! Runs the user's `git`.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::model::code::Code;
use crate::model::error::{Error, Result};

/// What a hook inherits that would point git at the user's repository.
const REPOSITORY_VARIABLES: &[&str] = &[
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_CONFIG",
    "GIT_DEFAULT_HASH",
    "GIT_DIR",
    "GIT_GRAFT_FILE",
    "GIT_IMPLICIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_NAMESPACE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_PREFIX",
    "GIT_QUARANTINE_PATH",
    "GIT_REPLACE_REF_BASE",
    "GIT_SHALLOW_FILE",
    "GIT_WORK_TREE",
];

/// Git for Windows refuses the `\\?\` with which a canonical path starts there.
pub fn spelled(path: &Path) -> &Path {
    dunce::simplified(path)
}

/// Git, on the repository at `git_dir` and no other.
pub fn at(git_dir: &Path) -> Command {
    let mut git = Command::new("git");
    for name in REPOSITORY_VARIABLES {
        git.env_remove(name);
    }
    git.env("GIT_DIR", spelled(git_dir)).stdin(Stdio::null());
    git
}

/// What git printed, or the last thing that it complained of.
pub fn run(git: &mut Command) -> Result<String> {
    let output = git.output().map_err(|cause| {
        Error::new(Code::Repository, format!("cannot run git: {cause}"))
            .with_remedy("install git, and put it on PATH")
    })?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let complaints = String::from_utf8_lossy(&output.stderr);
    let gravest = complaints
        .lines()
        .find_map(|line| line.strip_prefix("fatal: ").or(line.strip_prefix("error: ")));
    let complaint = gravest
        .or(complaints.lines().next_back())
        .map_or_else(|| format!("git ended with {}", output.status), str::to_owned);
    Err(Error::new(Code::Repository, complaint))
}

/// Merges as git would without a driver, leaving conflict markers in `ours`.
pub fn merge_lines(base: &Path, ours: &Path, theirs: &Path) {
    let labels = ["-L", "ours", "-L", "base", "-L", "theirs"];
    let _ = run(Command::new("git")
        .arg("merge-file")
        .args(labels)
        .arg("--")
        .args([ours, base, theirs]));
}

pub fn rev_parse(git_dir: &Path, revision: &str) -> Option<gix::ObjectId> {
    let mut git = at(git_dir);
    git.env("GIT_NO_LAZY_FETCH", "1").args([
        "--no-replace-objects",
        "rev-parse",
        "--verify",
        "--end-of-options",
        revision,
    ]);
    crate::model::digest::parse_object(run(&mut git).ok()?.trim())
}

/// For a `pre-receive` hook, in which the pushed commits are in a folder of objects of their own.
pub fn merge_base(
    git_dir: &Path,
    [own, pushed]: [&Path; 2],
    commits: [gix::ObjectId; 2],
) -> Option<gix::ObjectId> {
    let mut git = at(git_dir);
    git.env("GIT_OBJECT_DIRECTORY", spelled(pushed))
        .env("GIT_ALTERNATE_OBJECT_DIRECTORIES", std::env::join_paths([spelled(own)]).ok()?)
        .args(["--no-replace-objects", "merge-base"])
        .args(commits.map(|it| it.to_string()));
    crate::model::digest::parse_object(run(&mut git).ok()?.trim())
}
