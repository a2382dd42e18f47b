use git_trust::binary_only::commands::upgrade;

use super::console::{Console, Output};
use super::{Status, here};

/// Move trust.lock to format 2, and pin the settings and files that it newly covers
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.outcome(&self.output, upgrade::upgrade(here()))
    }
}
