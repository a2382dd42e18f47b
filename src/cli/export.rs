use git_trust::ExportFormat;
use git_trust::binary_only::commands::{Host, exchange};
use git_trust::binary_only::{Word, render};

use super::console::Console;
use super::{Status, here, one_of};

/// Print the lock as the JSON of a trust registry or a MOAT client
#[derive(clap::Args)]
pub struct Args {
    /// `moat` holds only items from registries, and revocations
    #[arg(long, default_value = "registry", value_parser = one_of(ExportFormat::ALL))]
    format: ExportFormat,
    /// It is always JSON
    #[arg(long, hide = true)]
    json: bool,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.print(&render::json(&exchange::export(here(), self.format, console.now())?));
        Ok(0)
    }
}
