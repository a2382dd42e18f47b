use git_trust::Capability;
use git_trust::binary_only::commands::show;
use git_trust::binary_only::render::terminal;

use super::console::{Console, Output};
use super::{Status, here};

/// List the items and their state
#[derive(clap::Args)]
pub struct Args {
    /// Only items known not to run shell commands; `unknown` passes no filter
    #[arg(long)]
    cannot_execute_shell: bool,
    /// Only items known not to move funds
    #[arg(long)]
    cannot_move_funds: bool,
    /// Only items known to need no hosted operator
    #[arg(long)]
    no_hosted_operator: bool,
    /// Only items known to run no remote install script
    #[arg(long)]
    no_remote_install_script: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let lacking = [
            self.cannot_execute_shell.then_some(Capability::ExecuteShell),
            self.cannot_move_funds.then_some(Capability::MoveFunds),
            self.no_hosted_operator.then_some(Capability::HostedOperator),
            self.no_remote_install_script.then_some(Capability::RemoteInstallScript),
        ];
        let listing = show::list(here(), &Vec::from_iter(lacking.into_iter().flatten()));
        console.result(&self.output, listing, terminal::listing).map(|_| 0)
    }
}
