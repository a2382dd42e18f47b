//! Replaces a file so that a reader, or a crash, sees the old bytes or the new ones.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// The caller must be the only writer: the temporary name is fixed, so that the next write
/// clears away what a killed one left. Without `permissions`, those of the old file are kept.
pub fn replace(path: &Path, bytes: &[u8], permissions: Option<Permissions>) -> Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let temporary = path.with_file_name(format!(".{name}.git-trust-new"));
    let permissions = permissions.or_else(|| Some(fs::metadata(path).ok()?.permissions()));
    let _ = fs::remove_file(&temporary);
    let write = || -> io::Result<()> {
        let mut file = File::create_new(&temporary)?;
        file.write_all(bytes)?;
        if let Some(permissions) = permissions {
            file.set_permissions(permissions)?;
        }
        file.sync_all()?;
        drop(file);
        fs::rename(&temporary, path)
    };
    write().map_err(|cause| {
        let _ = fs::remove_file(&temporary);
        Error::write(path, cause)
    })
}
