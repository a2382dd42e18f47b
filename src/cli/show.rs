use git_trust::binary_only::ops::look;
use git_trust::binary_only::render::terminal;

use super::console::{Console, Output};
use super::{Status, here};

/// Show one item: its digests, source, files and findings
#[derive(clap::Args)]
pub struct Args {
    /// Its id, or a last name that only one item has
    item: String,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.result(&self.output, look::show(here(), &self.item), terminal::detail).map(|_| 0)
    }
}
