use git_trust::Level;
use git_trust::binary_only::ops::pin::{self, PinOptions};

use super::console::{Console, Output};
use super::{Status, here, one_of};

/// Accept the current bytes of items, or of any other path
#[derive(clap::Args)]
pub struct Args {
    /// An item, FILE#NAME, a folder or config that holds items, or any other path
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<String>,
    /// What a later change does: `pinned` fails, `signed` passes if its signer signed it, `known` asks a person
    #[arg(long, value_parser = one_of(&[Level::Pinned, Level::Signed, Level::Known]))]
    level: Option<Level>,
    #[command(flatten)]
    allow: super::flags::AllowFlags,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let options = PinOptions { paths: self.paths, level: self.level, allow: self.allow.into() };
        console.outcome(&self.output, pin::pin(here(), &options))
    }
}
