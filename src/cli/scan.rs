use std::path::PathBuf;

use git_trust::binary_only::commands::scan;
use git_trust::binary_only::render::{self, scan::Extent};

use super::console::{Console, Output};
use super::{Status, here};

/// Say what an agent would run, be permitted and reach here; needs no lock
#[derive(clap::Args)]
pub struct Args {
    /// A skill, a file, a config, FILE#NAME, or a folder that holds many [default: the whole repository]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Read a commit, with no checkout
    #[arg(long, value_name = "REV")]
    rev: Option<String>,
    /// Read what agents load from your home folder, in place of a repository
    #[arg(long, conflicts_with_all = ["paths", "rev"])]
    user: bool,
    /// Leave nothing out, and describe each item in full
    #[arg(short, long, conflicts_with_all = ["manifest", "json"])]
    verbose: bool,
    /// Print a TRUST.auto.yaml for each item
    #[arg(long, conflicts_with_all = ["format", "json"])]
    manifest: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let extent = match () {
            () if console.is_quiet => Extent::Failures,
            () if self.verbose => Extent::Everything,
            () if self.paths.is_empty() => Extent::Overview,
            () => Extent::Items,
        };
        let scans = if self.user {
            scan::scan_home()
        } else {
            scan::scan(here(), &self.paths, self.rev.as_deref())
        };
        let scans = console.result(&self.output, scans, |scans| {
            if self.manifest {
                render::scan::manifests(scans)
            } else {
                render::scan::scans(scans, extent)
            }
        })?;
        console.name_failures(&scans.findings);
        Ok(scans.exit_code())
    }
}
