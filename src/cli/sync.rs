use git_trust::binary_only::commands::sync::{self, SyncOptions};

use super::console::{Console, Output};
use super::{Status, here};

/// Reconcile the lock with registries, upstreams and local changes
#[derive(clap::Args)]
pub struct Args {
    /// Write nothing, and exit 1 if the lock would change
    #[arg(long)]
    check: bool,
    /// Take the upstream's version of these items, or of all
    #[arg(long, value_name = "ITEM", num_args = 0..)]
    update: Option<Vec<String>>,
    /// Also start each server that has frozen tools, or call its URL, and store them again
    #[arg(long, requires = "update", conflicts_with = "check")]
    tools: bool,
    #[command(flatten)]
    root: super::flags::RootFlag,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let options = SyncOptions {
            check: self.check,
            update: self.update,
            tools: self.tools,
            trusted_root: self.root.trusted_root,
        };
        console.outcome(&self.output, sync::sync(here(), &options, console))
    }
}
