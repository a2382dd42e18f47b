use git_trust::binary_only::commands::revoke;
use git_trust::binary_only::{Reason, Word};

use super::console::{Console, Output};
use super::{Status, here, one_of};

/// Block an item's bytes for good, wherever they turn up
#[derive(clap::Args)]
pub struct Args {
    /// An item, or a content hash such as sha256:3a4b…
    #[arg(value_name = "ITEM|HASH")]
    subject: String,
    /// Why
    #[arg(long, value_parser = one_of(Reason::ALL))]
    reason: Reason,
    /// A link or a sentence for whoever meets the block
    #[arg(long, value_name = "TEXT")]
    details: Option<String>,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console
            .outcome(&self.output, revoke::revoke(here(), &self.subject, self.reason, self.details))
    }
}
