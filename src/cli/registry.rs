use git_trust::binary_only::commands::registry::look;
use git_trust::binary_only::commands::registry::manage::{self, RegistryOptions};
use git_trust::binary_only::render::registry;

use super::console::{Console, Output};
use super::flags::{IdentityFlags, RootFlag};
use super::{Status, here};

/// Pin, approve, remove and browse MOAT registries
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Verify a registry's manifest, and pin who signs it
    Add(Box<Add>),
    /// Accept the signing profile that `sync` has proposed
    Approve(Named),
    /// Take a registry out of the lock; its items and revocations stay
    Remove(Named),
    /// List the registries
    List(Output),
    /// List what registries offer now
    Items {
        /// Only this registry
        name: Option<String>,
        #[command(flatten)]
        root: RootFlag,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(clap::Args)]
struct Named {
    /// The registry's name in the lock
    name: String,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
struct Add {
    /// A git URL, owner/repo or local repository; the HTTPS URL of a manifest; or a folder
    url: String,
    /// Its name in the lock [default: owner/repo, or the last part of URL]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    identity: IdentityFlags,
    /// Pin whoever signed the manifest, once you have retyped their id
    #[arg(long)]
    trust_on_first_use: bool,
    /// Legacy mode: verify nothing, and give every item the tier `unsigned`
    #[arg(long)]
    unsigned: bool,
    #[command(flatten)]
    root: RootFlag,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        match self.action {
            Action::Add(add) => {
                let options = RegistryOptions {
                    url: add.url,
                    name: add.name,
                    identity: add.identity.into(),
                    trust_on_first_use: add.trust_on_first_use,
                    unsigned: add.unsigned,
                    trusted_root: add.root.trusted_root,
                };
                console.outcome(&add.output, manage::add(here(), &options, console))
            }
            Action::Approve(Named { name, output }) => {
                console.outcome(&output, manage::approve(here(), &name))
            }
            Action::Remove(Named { name, output }) => {
                console.outcome(&output, manage::remove(here(), &name))
            }
            Action::List(output) => {
                console.result(&output, look::list(here(), console), registry::summaries).map(|_| 0)
            }
            Action::Items { name, root, output } => {
                let items =
                    look::items(here(), name.as_deref(), root.trusted_root.as_deref(), console);
                let catalogue = console.result(&output, items, registry::catalogue)?;
                console.name_failures(&catalogue.findings);
                Ok(catalogue.exit_code())
            }
        }
    }
}
