use git_trust::binary_only::Word;
use git_trust::binary_only::commands::hook;
use git_trust::binary_only::commands::hook::agent::HookedAgent;

use super::console::{Console, Output};

use super::{Status, here, one_of};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    Install,
    Uninstall,
}

/// Install or remove git's hooks and the merge driver, or an agent's hook
#[derive(clap::Args)]
pub struct Args {
    /// What to do
    action: Action,
    /// In place of those, the hook that checks what this agent loads
    #[arg(long, value_parser = one_of(HookedAgent::ALL))]
    agent: Option<HookedAgent>,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let outcome = match (self.action, self.agent) {
            (Action::Install, None) => hook::git::install(here()),
            (Action::Uninstall, None) => hook::git::uninstall(here()),
            (action, Some(agent)) => {
                hook::agent::set(here(), agent, matches!(action, Action::Install))
            }
        };
        console.outcome(&self.output, outcome)
    }
}
