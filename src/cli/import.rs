use std::path::PathBuf;

use git_trust::ImportMode;
use git_trust::binary_only::commands::exchange;

use super::console::{Console, Output};
use super::{Status, here};

/// Take in an export, or the origins that other installers recorded
#[derive(clap::Args)]
pub struct Args {
    /// Either JSON of `export` [default: skills-lock.json, apm.lock.yaml and `gh skill` frontmatter]
    file: Option<PathBuf>,
    /// Keep what the lock has, and list conflicts [default]
    #[arg(long, conflicts_with = "replace")]
    merge: bool,
    /// Keep only the import's entries and keys, and every revocation
    #[arg(long, requires = "file")]
    replace: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let mode = if self.replace { ImportMode::Replace } else { ImportMode::Merge };
        console.outcome(&self.output, exchange::import_file(here(), self.file.as_deref(), mode))
    }
}
