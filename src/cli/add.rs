use git_trust::binary_only::ops::add::{self, AddOptions};

use super::console::{Console, Output};
use super::{Status, here};

/// Copy an item in from a git repository, and pin it with its source
#[derive(clap::Args)]
pub struct Args {
    /// A git URL, owner/repo on GitHub, or a local repository
    source: String,
    /// The folder or file in the source [default: all of it]
    #[arg(long, value_name = "DIR")]
    path: Option<String>,
    /// A branch or tag to follow, or a commit to stay at [default: the source's HEAD]
    #[arg(long)]
    rev: Option<String>,
    /// The item's own path [default: in the agent folder that is here]
    #[arg(long, value_name = "DIR")]
    to: Option<String>,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let options =
            AddOptions { source: self.source, path: self.path, rev: self.rev, to: self.to };
        console.outcome(&self.output, add::add(here(), &options, console))
    }
}
