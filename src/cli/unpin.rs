use git_trust::binary_only::commands::pin;

use super::console::{Console, Output};
use super::{Status, here};

/// Lower items to the level `known`, or take them out of the lock
#[derive(clap::Args)]
pub struct Args {
    /// An item, or a folder or config that holds items
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<String>,
    /// Take them out of the lock, and leave their files
    #[arg(long)]
    forget: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.outcome(&self.output, pin::unpin(here(), &self.paths, self.forget))
    }
}
