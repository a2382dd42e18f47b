use git_trust::binary_only::commands::init;

use super::console::{Console, Output};
use super::{Status, here};

/// Find the agent content that is here, pin it, and write trust.lock
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.outcome(&self.output, init::init(here()))
    }
}
