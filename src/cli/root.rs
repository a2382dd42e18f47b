use std::path::PathBuf;

use git_trust::binary_only::commands::root;
use git_trust::binary_only::render::registry;

use super::console::{Console, Output};
use super::flags::RootFlag;
use super::{Status, here};

/// Look at or refresh the Sigstore trusted root
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print its age; exit 0 if fresh, 1 if getting old, 2 if unusable
    Status {
        #[command(flatten)]
        root: RootFlag,
        #[command(flatten)]
        output: Output,
    },
    /// Fetch the current one through TUF, and record it in the lock
    Update {
        /// The TUF repository [default: Sigstore's public one]
        #[arg(long, value_name = "URL")]
        mirror: Option<String>,
        /// The TUF root.json to start from, for a private Sigstore
        #[arg(long, value_name = "FILE", requires = "mirror")]
        tuf_root: Option<PathBuf>,
        #[command(flatten)]
        output: Output,
    },
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        match self.action {
            Action::Status { root, output } => {
                let status = root::status(here(), root.trusted_root.as_deref(), console);
                console
                    .result(&output, Ok(status), registry::root_status)
                    .map(|status| status.exit_code)
            }
            Action::Update { mirror, tuf_root, output } => console.outcome(
                &output,
                root::update(here(), mirror.as_deref(), tuf_root.as_deref(), console),
            ),
        }
    }
}
