use git_trust::binary_only::commands::advisories;
use git_trust::binary_only::render;

use super::console::{Console, Output};
use super::{Status, here};

/// List the advisories that `sync` has recorded, or override one
#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List them with their fixed versions, as without a command
    List(Output),
    /// Go on in spite of one advisory, for a time
    Override {
        /// Its id, or an alias
        id: String,
        /// Why that is safe, for reviewers
        #[arg(long, value_name = "TEXT")]
        reason: String,
        /// The last day on which the override counts
        #[arg(long, value_name = "DATE")]
        expires: String,
        #[command(flatten)]
        output: Output,
    },
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        match self.action.unwrap_or(Action::List(self.output)) {
            Action::List(output) => console
                .result(&output, advisories::list(here()), render::advisories::overview)
                .map(|_| 0),
            Action::Override { id, reason, expires, output } => {
                console.outcome(&output, advisories::set_override(here(), &id, &reason, &expires))
            }
        }
    }
}
