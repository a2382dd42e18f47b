use git_trust::binary_only::ops::look;
use git_trust::binary_only::render::terminal;

use super::console::{Console, Output};
use super::{Status, here};

/// List the items and their state
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.result(&self.output, look::list(here()), terminal::listing).map(|_| 0)
    }
}
