use std::path::PathBuf;

use git_trust::binary_only::commands::sign::{self, SignOptions};

use super::console::{Console, Output};
use super::flags::KeylessFlags;
use super::{Status, here};

/// Sign an item, with a key or keyless through Sigstore
#[derive(clap::Args)]
pub struct Args {
    /// A folder, a file, or FILE#NAME
    path: String,
    /// A private key, from outside the repository [default: keyless]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["identity_token", "trusted_root"])]
    key: Option<PathBuf>,
    /// The key's certificate, followed by its chain
    #[arg(long, value_name = "FILE", requires = "key", conflicts_with = "detached")]
    certificate: Vec<PathBuf>,
    /// Sign the MOAT payload, in PATH.sig [default for a folder: OMS, in PATH/skill.oms.sig]
    #[arg(long)]
    detached: bool,
    #[command(flatten)]
    keyless: KeylessFlags,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let Self { path, key, certificate, detached, keyless, output } = self;
        let options =
            SignOptions { path, key, certificates: certificate, detached, keyless: keyless.into() };
        console.outcome(&output, sign::sign(here(), &options, console))
    }
}
