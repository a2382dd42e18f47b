use git_trust::binary_only::commands::add::{self, AddOptions};

use git_trust::binary_only::commands::add::from_registry::{AddFromOptions, add_from};

use super::console::{Console, Output};
use super::{Status, here};

/// Copy an item in from a git repository or a registry, and pin it with its source
#[derive(clap::Args)]
pub struct Args {
    /// A git URL, owner/repo on GitHub, or a local repository; with --from, NAME or TYPE/NAME
    source: String,
    /// Take the item from this registry, with its evidence
    #[arg(long, value_name = "REGISTRY", conflicts_with_all = ["path", "rev"])]
    from: Option<String>,
    /// Use this Sigstore trusted root, and store it for the item
    #[arg(long, value_name = "FILE", requires = "from")]
    trusted_root: Option<std::path::PathBuf>,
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
    allow: super::flags::AllowFlags,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        if let Some(registry) = self.from {
            let options = AddFromOptions {
                name: self.source,
                registry,
                to: self.to,
                allow: self.allow.into(),
                trusted_root: self.trusted_root,
            };
            return console.outcome(&self.output, add_from(here(), &options, console));
        }
        let options = AddOptions {
            source: self.source,
            path: self.path,
            rev: self.rev,
            to: self.to,
            allow: self.allow.into(),
        };
        console.outcome(&self.output, add::add(here(), &options, console))
    }
}
