use git_trust::binary_only::commands::install;

use super::console::{Console, Output};
use super::{Status, here};

/// Restore exactly the bytes that the lock names
#[derive(clap::Args)]
pub struct Args {
    /// Only these items [default: all]
    #[arg(value_name = "ITEM")]
    items: Vec<String>,
    /// Discard local edits
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.outcome(&self.output, install::install(here(), &self.items, self.force, console))
    }
}
