use git_trust::Level;
use git_trust::binary_only::commands::pin::{self, PinOptions};

use super::console::{Console, Output};
use super::{Status, here};

/// Let the team edit its own prose, and ask only when it can do more
///
/// It records what each item does now: its hosts, packages, secrets, granted tools and programs. Run it again to
/// accept a gain. `git trust pin --level pinned` goes back to exact bytes.
#[derive(clap::Args)]
pub struct Args {
    /// One of the team's own skills, rules, commands or agents, or a folder that holds some
    #[arg(required = true, value_name = "ITEM")]
    items: Vec<String>,
    #[command(flatten)]
    allow: super::flags::AllowFlags,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let options = PinOptions {
            paths: self.items,
            level: Some(Level::Watched),
            allow: self.allow.into(),
            ..PinOptions::default()
        };
        console.outcome(&self.output, pin::pin(here(), &options))
    }
}
