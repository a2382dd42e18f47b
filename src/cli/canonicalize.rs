use std::path::PathBuf;

use git_trust::binary_only::commands::canonicalize::canonicalize;

use super::Status;
use super::console::Console;

/// Print a JSON or YAML file as RFC 8785 JSON, with no line end
#[derive(clap::Args)]
pub struct Args {
    /// YAML may use only what JSON has too
    file: PathBuf,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.print_exactly(&canonicalize(&self.file)?);
        Ok(0)
    }
}
