use git_trust::binary_only::commands::verify::user;
use git_trust::binary_only::render::{self, github, sarif, terminal};
use git_trust::{Report, Target, VerifyOptions};

use super::console::Console;
use super::{Status, here};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Sarif,
    Github,
}

/// Check the agent content against trust.lock
#[derive(clap::Args)]
pub struct Args {
    /// Only the items at or below these paths
    #[arg(value_name = "PATH")]
    paths: Vec<String>,
    /// Check the index, with the staged lock
    #[arg(long, conflicts_with = "rev")]
    staged: bool,
    /// Check a commit, with its own lock
    #[arg(long)]
    rev: Option<String>,
    /// Also judge the change to the lock, as a pull request into REV
    #[arg(long, value_name = "REV")]
    base: Option<String>,
    /// A maintainer has approved what the change loosens
    #[arg(long, requires = "base")]
    approved: bool,
    /// Check what agents load from your home folder, by this lock's revocations, advisories and policy
    #[arg(long, conflicts_with_all = ["paths", "staged", "rev", "base", "fresh"])]
    user: bool,
    /// Go online: also check current manifests and imports, and record nothing
    #[arg(long)]
    fresh: bool,
    /// Fail on personal content, ignored files and whatever could not be checked
    #[arg(long)]
    strict: bool,
    /// Read every byte again, and leave the cache alone
    #[arg(long)]
    no_cache: bool,
    /// How to print the result
    #[arg(long, default_value = "text")]
    format: Format,
    /// Short for --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let mut options = VerifyOptions::default();
        options.target = self
            .rev
            .map_or(if self.staged { Target::Staged } else { Target::WorkTree }, Target::Revision);
        options.paths = self.paths;
        options.base = self.base;
        options.approved = self.approved;
        options.fresh = self.fresh;
        options.strict = self.strict;
        options.no_cache = self.no_cache;
        let format = if self.json { Format::Json } else { self.format };
        let print = |report: &Report| {
            console.print(&match format {
                Format::Text if self.user => render::home::report(report, console.is_quiet),
                Format::Text => terminal::report(report, console.is_quiet),
                Format::Json => render::json(report),
                Format::Sarif => sarif::sarif(report),
                Format::Github => github::annotations(report),
            })
        };
        let report = if self.user {
            user::verify(here(), self.strict)
        } else {
            git_trust::verify(here(), &options)
        };
        let report = report.inspect_err(|error| {
            if !matches!(format, Format::Text) {
                print(&render::report_of(error));
            }
        })?;
        print(&report);
        if !console.is_quiet {
            console.complain(&terminal::notices(&report));
        }
        console.name_failures(&report.findings);
        Ok(report.exit_code())
    }
}
