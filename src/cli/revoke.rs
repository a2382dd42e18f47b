use git_trust::binary_only::commands::revoke::{self, Subject};
use git_trust::binary_only::{Reason, Word};

use super::console::{Console, Output};
use super::{Status, here, one_of};

/// Block bytes, a package or a source for good, wherever they turn up
#[derive(clap::Args)]
pub struct Args {
    /// An item, a hash such as sha256:3a4b…, or a package such as pkg:npm/a, pkg:npm/a@1.2.3 or 'pkg:npm/a@>=1,<2'
    #[arg(value_name = "ITEM|HASH|PURL", required_unless_present = "source")]
    subject: Option<String>,
    /// A git repository in any spelling, or all of an owner's, as in 'https://github.com/owner/*'
    #[arg(long, value_name = "URL", conflicts_with = "subject")]
    source: Option<String>,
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
        let subject =
            self.source.map_or(Subject::Typed(self.subject.unwrap_or_default()), Subject::Source);
        console.outcome(&self.output, revoke::revoke(here(), &subject, self.reason, self.details))
    }
}
