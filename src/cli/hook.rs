use git_trust::binary_only::commands::hook;

use super::console::{Console, Output};
use super::flags::Agent;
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
    /// In place of those, the hook that checks what this agent loads
    #[arg(long)]
    agent: Option<Agent>,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let outcome = match (self.action, self.agent) {
            (Action::Install, None) => hook::git::install(here()),
            (Action::Uninstall, None) => hook::git::uninstall(here()),
            (action, Some(Agent::ClaudeCode)) => {
                hook::agent::set(here(), matches!(action, Action::Install))
            }
        };
        console.outcome(&self.output, outcome)
    }
}
