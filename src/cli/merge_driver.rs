use std::path::PathBuf;

use git_trust::binary_only::commands::merge_driver;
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
        let merged = merge_driver::merge_files(&self.base, &self.ours, &self.theirs)?;
        for subject in merged.kept.iter().map(|it| git_trust::binary_only::visible(it)) {
            console.complain(&format!(
                "trust.lock: kept the revocation of {subject}, which one side dropped. If that was meant, delete its table again.\n"
            ));
        }
        for name in &merged.conflicts {
            console.complain(&format!("trust.lock: both sides changed {}\n", visible(name)));
        }
        Ok(u8::from(!merged.conflicts.is_empty()))
    }
}
