use git_trust::binary_only::commands::stats;
use git_trust::binary_only::render::registry;

use super::console::{Console, Output};
use super::{Status, here};

/// Count this clone's installs from registries, by tier and by what the gate decided
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.result(&self.output, stats::stats(here()), registry::stats).map(|_| 0)
    }
}
