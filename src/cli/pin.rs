use clap::builder::NonEmptyStringValueParser;
use git_trust::binary_only::Versions;
use git_trust::binary_only::commands::pin::{self, PinOptions};
use git_trust::binary_only::commands::{Host, pin_all};
use git_trust::binary_only::render::adopt;
use git_trust::binary_only::render::terminal::Depth;
use git_trust::{Level, Severity};

use super::console::{Console, Output};
use super::{DECLINED, Status, here, one_of};

/// Accept the current bytes of items, or of any other path
#[derive(clap::Args)]
pub struct Args {
    /// An item, FILE#NAME, a folder or config that holds items, or any other path
    #[arg(required_unless_present = "all", value_name = "PATH")]
    paths: Vec<String>,
    /// Show every new, changed and deleted item, then accept them, except what is revoked or denied
    #[arg(long, conflicts_with_all = ["paths", "level", "current", "pinned_version", "allowed_range", "allow"])]
    all: bool,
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
        if self.all {
            return pin_all(console, &self.output, pin::Allowance::from(self.allow).reason);
        }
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

fn pin_all(console: &Console, output: &Output, reason: Option<String>) -> Status {
    let pending = match pin_all::pending(here()) {
        Ok(pending) => pending,
        Err(error) => return console.outcome(output, Err(error)),
    };
    if console.is_attended() && pending.count() > 0 {
        console.complain(&adopt::pending(&pending, Depth::Glimpse));
        let question = format!("Accept all {}? d shows the whole diffs [y,N,d]", pending.count());
        loop {
            match console.answer(&question).unwrap_or_default().to_lowercase().as_str() {
                "y" | "yes" => break,
                "d" => console.complain(&adopt::pending(&pending, Depth::Whole)),
                _ => {
                    console.complain("Nothing was pinned.\n");
                    return Ok(DECLINED);
                }
            }
        }
    } else if !output.is_json() && pending.count() > 0 {
        console.print(&adopt::pending(&pending, Depth::Glimpse));
    }
    let outcome = pin_all::accept(here(), &pending, reason).map(|mut outcome| {
        if output.is_json() {
            outcome.findings.extend(pending.changes);
        } else {
            // They have been shown.
            outcome.gains.clear();
            outcome.findings.retain(|it| it.severity == Severity::Error);
        }
        outcome
    });
    console.outcome(output, outcome)
}
