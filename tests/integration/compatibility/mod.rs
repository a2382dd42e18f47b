//! What release 0.1.0 printed, accepted and stored must keep working in every later release.
//!
//! The data under `fixtures/release-0.1.0` was made by that release's binary. When `RECORD_WITH`
//! names a binary, these tests run it in place of the one under test and write the recordings
//! again. They also make `project`, `git` and `remotes` again, if `project` has been deleted.

mod compare;
mod flags;
mod layout;
mod library;
mod names;
mod node;
mod project;
mod recipe;
mod reports;
mod stored;

use std::path::PathBuf;

fn fixture(path: &str) -> PathBuf {
    crate::manual::in_project("fixtures/release-0.1.0").join(path)
}

/// The released binary to record with, if this run records.
fn recorder() -> Option<PathBuf> {
    std::env::var_os("RECORD_WITH").map(|path| std::fs::canonicalize(path).unwrap())
}

/// A shell line that makes `git trust` run the released binary, if this run records.
fn choose_binary() -> String {
    let to_line = |binary: PathBuf| {
        assert!(binary.ends_with("git-trust"), "RECORD_WITH must name a file called git-trust");
        format!("export PATH='{}':$PATH\n", binary.parent().unwrap().display())
    };
    recorder().map(to_line).unwrap_or_default()
}
