use std::path::PathBuf;

use git_trust::binary_only::ops::merge;
use git_trust::binary_only::visible;

use super::Status;
use super::console::Console;

/// Merge two locks entry by entry; git runs this
#[derive(clap::Args)]
pub struct Args {
    /// The common ancestor (%O)
    base: PathBuf,
    /// Our version, which receives the result (%A)
    ours: PathBuf,
    /// Their version (%B)
    theirs: PathBuf,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let conflicts = merge::merge_files(&self.base, &self.ours, &self.theirs)?;
        for name in &conflicts {
            console.complain(&format!("trust.lock: both sides changed {}\n", visible(name)));
        }
        Ok(u8::from(!conflicts.is_empty()))
    }
}
