use std::path::PathBuf;

use git_trust::binary_only::commands::bom;
use git_trust::binary_only::render::{self, terminal};

use super::console::{Console, Output};
use super::{Status, here};

/// Print the ingredients of items as CycloneDX
#[derive(clap::Args)]
pub struct Args {
    /// Whatever `scan` takes [default: every item of the project]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Keep each item's BOM under .trust, where a change makes it stale
    #[arg(long)]
    store: bool,
    /// Fetch labels for the project's hosts from DefiLlama and L2BEAT, for later BOMs
    #[arg(long, conflicts_with_all = ["store", "paths"])]
    labels: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        if self.store {
            return console.outcome(&self.output, bom::store(here(), &self.paths));
        }
        if self.labels {
            return console.outcome(&self.output, bom::fetch_labels(here(), console));
        }
        let printed = bom::print(here(), &self.paths)?;
        console.print(&render::json(&printed.document));
        console.complain(&terminal::findings(&printed.outcome.findings, console.is_quiet));
        console.name_failures(&printed.outcome.findings);
        Ok(printed.outcome.exit_code())
    }
}
