use std::path::PathBuf;

use git_trust::binary_only::render::json::Hashed;

use super::Status;
use super::console::{Console, Output};

/// Print the MOAT content hash of a folder, or the digest of a file
#[derive(clap::Args)]
pub struct Args {
    /// It is read as it is on disk; git plays no part
    #[arg(value_name = "DIR")]
    path: PathBuf,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let hash = git_trust::hash_path(&self.path).map(|content| Hashed { content });
        console.result(&self.output, hash, |hash| format!("{}\n", hash.content)).map(|_| 0)
    }
}
