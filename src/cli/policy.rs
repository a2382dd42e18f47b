use git_trust::binary_only::commands::policy::{self, Edit, FollowOptions};
use git_trust::binary_only::render;

use super::console::{Console, Output};
use super::{Status, here};

/// Show the policy, set a key, or follow another repository's policy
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
    /// Print what is in force, and where each line comes from
    Show(Output),
    /// Set one key, and say which items then fail
    Set {
        /// Such as allow-hosts, deny or unknown
        key: String,
        /// One value, or several for a list; `[]` is the empty list
        #[arg(value_name = "VALUE", required_unless_present = "unset")]
        values: Vec<String>,
        /// Add the values to the list
        #[arg(long, group = "how")]
        add: bool,
        /// Take the values out of the list
        #[arg(long, group = "how")]
        remove: bool,
        /// Go back to the key's default
        #[arg(long, group = "how", conflicts_with = "values")]
        unset: bool,
        #[command(flatten)]
        output: Output,
    },
    /// Make another repository's policy this one's floor, and take its revocations
    Follow {
        /// A git URL, owner/repo or a path
        source: String,
        /// What the lock calls it [default: the repository's name]
        #[arg(long)]
        name: Option<String>,
        /// Its branch or tag [default: HEAD]
        #[arg(long, value_name = "REV")]
        rev: Option<String>,
        /// Its lock, or that lock's folder [default: trust.lock]
        #[arg(long, value_name = "PATH")]
        path: Option<String>,
        #[command(flatten)]
        output: Output,
    },
    /// Stop following a policy; its revocations still arrive
    Unfollow {
        /// As `git trust policy show` prints it
        name: String,
        #[command(flatten)]
        output: Output,
    },
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        match self.action.unwrap_or(Action::Show(self.output)) {
            Action::Show(output) => {
                console.result(&output, policy::show(here()), render::policy::in_force).map(|_| 0)
            }
            Action::Set { key, values, add, remove, unset, output } => {
                let edit = match () {
                    () if add => Edit::Add(values),
                    () if remove => Edit::Remove(values),
                    () if unset => Edit::Unset,
                    () => Edit::Replace(values),
                };
                console.outcome(&output, policy::set(here(), &key, &edit))
            }
            Action::Follow { source, name, rev, path, output } => {
                let options = FollowOptions { source, name, rev, path };
                console.outcome(&output, policy::follow(here(), &options, console))
            }
            Action::Unfollow { name, output } => {
                console.outcome(&output, policy::unfollow(here(), &name))
            }
        }
    }
}
