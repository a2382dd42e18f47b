use std::path::PathBuf;

use git_trust::binary_only::commands::scan;
use git_trust::binary_only::render;

use super::console::{Console, Output};
use super::{Status, here};

/// Say what skills, servers and hooks can do; needs no lock
#[derive(clap::Args)]
pub struct Args {
    /// A skill, a file, a config, FILE#NAME, or a folder that holds many
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Print a TRUST.auto.yaml for each item
    #[arg(long, conflicts_with_all = ["format", "json"])]
    manifest: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let scans = console.result(&self.output, scan::scan(here(), &self.paths), |scans| {
            if self.manifest {
                render::scan::manifests(scans)
            } else {
                render::scan::scans(scans, console.is_quiet)
            }
        })?;
        console.name_failures(&scans.findings);
        Ok(scans.exit_code())
    }
}
