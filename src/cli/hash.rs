use std::path::PathBuf;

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
        let hash = git_trust::hash_path(&self.path)
            .map(|content| serde_json::json!({ "content": content }));
        console
            .result(&self.output, hash, |hash| {
                format!("{}\n", hash["content"].as_str().unwrap_or_default())
            })
            .map(|_| 0)
    }
}
