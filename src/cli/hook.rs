use git_trust::binary_only::ops::hook;

use super::console::{Console, Output};
use super::{Status, here};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    Install,
    Uninstall,
}

/// Install or remove the pre-commit hook and the merge driver
#[derive(clap::Args)]
pub struct Args {
    /// What to do
    action: Action,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let outcome = match self.action {
            Action::Install => hook::install(here()),
            Action::Uninstall => hook::uninstall(here()),
        };
        console.outcome(&self.output, outcome)
    }
}
