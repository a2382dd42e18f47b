use std::path::PathBuf;

use git_trust::binary_only::Word;
use git_trust::binary_only::commands::publish::{self, PublishOptions, Role};

use super::console::{Console, Output};
use super::flags::KeylessFlags;
use super::{Status, here, one_of};

/// Write the signed files of a MOAT registry or publisher
#[derive(clap::Args)]
pub struct Args {
    /// What to publish as [default: registry if there is a .moat/registry.yml]
    #[arg(long = "as", value_name = "ROLE", value_parser = one_of(Role::ALL))]
    role: Option<Role>,
    /// Where the files go [default: moat-registry or moat-attestation]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Consent to a private repository's name and hashes standing in a public log
    #[arg(long)]
    allow_private_repo: bool,
    #[command(flatten)]
    keyless: KeylessFlags,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let Self { role, out, allow_private_repo, keyless, output } = self;
        let options = PublishOptions { role, out, allow_private_repo, keyless: keyless.into() };
        console.outcome(&output, publish::publish(here(), &options, console))
    }
}
