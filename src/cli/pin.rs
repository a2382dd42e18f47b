use clap::builder::NonEmptyStringValueParser;
use git_trust::Level;
use git_trust::binary_only::Versions;
use git_trust::binary_only::commands::pin::{self, PinOptions};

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
    /// Its version, if it states none itself
    #[arg(long = "version", value_name = "VERSION", value_parser = NonEmptyStringValueParser::new())]
    current: Option<String>,
    /// Refuse any other version from now on
    #[arg(long, value_name = "VERSION", value_parser = NonEmptyStringValueParser::new())]
    pinned_version: Option<String>,
    /// Refuse a version outside this range, such as ^1.2 or '>=1, <2'
    #[arg(long, value_name = "RANGE", value_parser = NonEmptyStringValueParser::new())]
    allowed_range: Option<String>,
    #[command(flatten)]
    allow: super::flags::AllowFlags,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let options = PinOptions {
            paths: self.paths,
            level: self.level,
            allow: self.allow.into(),
            versions: Versions {
                current: self.current,
                pinned: self.pinned_version,
                range: self.allowed_range,
            },
            ..PinOptions::default()
        };
        console.outcome(&self.output, pin::pin(here(), &options))
    }
}
