use git_trust::binary_only::commands::remove;

use super::console::{Console, Output};
use super::{Status, here};

/// Delete items and their lock entries
#[derive(clap::Args)]
pub struct Args {
    /// An item of the lock
    #[arg(required = true, value_name = "ITEM")]
    items: Vec<String>,
    /// Delete files even if nothing could bring them back
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.outcome(&self.output, remove::remove(here(), &self.items, self.force))
    }
}
