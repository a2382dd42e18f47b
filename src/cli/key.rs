use std::path::PathBuf;

use git_trust::binary_only::commands::keys::{self, KeyOptions};
use git_trust::binary_only::{Algorithm, Word, render};

use super::console::{Console, Output};
use super::flags::IdentityFlags;
use super::{Status, here, one_of};

/// Add, list, revoke and generate publishers' keys
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Trust a public key, a root certificate or a keyless identity to sign
    Add(Box<Add>),
    /// List the keys
    List(Output),
    /// Fail all that a key has signed, for good
    Revoke {
        /// The key's name in the lock, or its fingerprint
        name: String,
        /// Why, for whoever meets the failure
        #[arg(long, value_name = "TEXT", default_value = "unspecified")]
        reason: String,
        #[command(flatten)]
        output: Output,
    },
    /// Write a new private key to FILE, and its public key to FILE.pub
    Generate {
        /// A path outside the repository
        file: PathBuf,
        /// Other OMS tools read only ECDSA
        #[arg(long, default_value = "ecdsa-p256", value_parser = one_of(Algorithm::ALL))]
        algorithm: Algorithm,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(clap::Args)]
struct Add {
    /// Its name in the lock
    name: String,
    /// A public key (PEM, base64 or OpenSSH) or a root certificate
    #[arg(required_unless_present = "signing_identity", conflicts_with_all = ["signing_identity", "trusted_root"])]
    file: Option<PathBuf>,
    /// What it may sign for, from the lock's folder [default: everything]
    #[arg(long, value_name = "GLOB")]
    paths: Vec<String>,
    /// The first day or moment at which it counts
    #[arg(long, value_name = "DATE")]
    valid_from: Option<String>,
    /// The last day or moment at which it counts
    #[arg(long, value_name = "DATE")]
    valid_until: Option<String>,
    #[command(flatten)]
    identity: IdentityFlags,
    /// The trusted root of the identity's own Sigstore
    #[arg(long, value_name = "FILE")]
    trusted_root: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        match self.action {
            Action::Add(add) => {
                let Add {
                    name,
                    file,
                    paths,
                    valid_from,
                    valid_until,
                    identity,
                    trusted_root,
                    output,
                } = *add;
                let added = file.as_deref().map(keys::read).transpose().and_then(|file| {
                    let options = KeyOptions {
                        name,
                        file,
                        paths,
                        valid_from,
                        valid_until,
                        identity: identity.into(),
                        trusted_root,
                    };
                    keys::add(here(), &options, console)
                });
                console.outcome(&output, added)
            }
            Action::List(output) => {
                console.result(&output, keys::list(here()), render::keys::keys).map(|_| 0)
            }
            Action::Revoke { name, reason, output } => {
                console.outcome(&output, keys::revoke(here(), &name, &reason))
            }
            Action::Generate { file, algorithm, output } => {
                console.outcome(&output, keys::generate(here(), &file, algorithm))
            }
        }
    }
}
