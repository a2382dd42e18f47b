use std::path::PathBuf;

use git_trust::binary_only::commands::audit::reviewers::{self, Assignment};
use git_trust::binary_only::{ReviewerTier, Word, render};

use super::console::{Console, Output};
use super::flags::IdentityFlags;
use super::{Status, here, one_of};

#[derive(clap::Subcommand)]
pub enum Action {
    /// Give a reviewer a tier for 24 months; again, to change, confirm or end it
    Add(Box<Add>),
    /// List the reviewers
    List(Output),
    /// Take in a reviewer-tiers.yaml, and keep it as a snapshot
    Import {
        /// That file, or what `export` printed in another repository
        file: PathBuf,
        /// End the tier of every reviewer that the file lacks
        #[arg(long)]
        replace: bool,
        /// The trusted root of its identities' own Sigstore
        #[arg(long, value_name = "FILE")]
        trusted_root: Option<PathBuf>,
        #[command(flatten)]
        output: Output,
    },
    /// Print the policy that a new audit names
    Export,
}

#[derive(clap::Args)]
pub struct Add {
    /// Their name in the lock
    name: String,
    /// Their public key
    #[arg(conflicts_with_all = ["signing_identity", "trusted_root"])]
    file: Option<PathBuf>,
    /// 1 is a firm, 2 this team, 3 an independent reviewer
    #[arg(long, value_parser = one_of(ReviewerTier::ALL))]
    tier: ReviewerTier,
    #[command(flatten)]
    identity: IdentityFlags,
    /// The trusted root of the identity's own Sigstore
    #[arg(long, value_name = "FILE")]
    trusted_root: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

impl Action {
    pub fn run(self, console: &Console) -> Status {
        match self {
            Self::Add(add) => {
                let Add { name, file: key, tier, identity, trusted_root, output } = *add;
                let assignment =
                    Assignment { name, tier, key, identity: identity.into(), trusted_root };
                console.outcome(&output, reviewers::assign(here(), &assignment))
            }
            Self::List(output) => console
                .result(&output, reviewers::list(here()), render::audit::reviewers)
                .map(|_| 0),
            Self::Import { file, replace, trusted_root, output } => console.outcome(
                &output,
                reviewers::import(here(), &file, trusted_root.as_deref(), replace),
            ),
            Self::Export => {
                console.print_exactly(&reviewers::export(here())?);
                Ok(0)
            }
        }
    }
}
