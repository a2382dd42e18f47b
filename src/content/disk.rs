//! Reads and replaces single files, outside any snapshot.

use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::path::Path;

use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::syntax::canonical;

/// Replaces a file so that a reader, or a crash, sees the old bytes or the new ones.
///
/// The caller must be the only writer: the temporary name is fixed, so that the next write
/// clears away what a killed one left. Without `permissions`, those of the old file are kept.
pub fn replace(path: &Path, bytes: &[u8], permissions: Option<Permissions>) -> Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let temporary = path.with_file_name(format!(".{name}.git-trust-new"));
    let permissions = permissions.or_else(|| Some(fs::metadata(path).ok()?.permissions()));
    let _ = fs::remove_file(&temporary);
    let write = || -> io::Result<()> {
        let mut options = File::options();
        // The copy of a private file is private from the start, in case a kill leaves it behind.
        #[cfg(unix)]
        if permissions.is_some() {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let mut file = options.write(true).create_new(true).open(&temporary)?;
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

/// Far above any key, bundle or root that a person names.
const MAX_NAMED_BYTES: u64 = 32 << 20;

/// Reads a file that a person named, which may be a pipe. `code` is that of its error.
pub fn read_file(path: &Path, code: Code) -> Result<Vec<u8>> {
    let (mut bytes, limit) = (Vec::new(), MAX_NAMED_BYTES);
    let read = File::open(path).and_then(|file| {
        // A pipe has no length until it has been read.
        if file.metadata()?.len() > limit
            || file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit
        {
            return Err(std::io::Error::other(crate::util::text::over_limit(limit)));
        }
        Ok(bytes)
    });
    read.map_err(|cause| {
        Error::new(code, format!("cannot read {}: {cause}", path.display()))
            .with_remedy("check the path and the file")
    })
}

/// The canonical JSON of a JSON or YAML file.
pub fn read_canonical(file: &Path) -> Result<Vec<u8>> {
    let (name, bytes) = (file.to_string_lossy(), read_file(file, Code::Usage)?);
    let value = canonical::parse(&name, &bytes);
    value.map(|it| canonical::to_bytes(&it)).map_err(|why| {
        Error::usage(format!("{name} has no canonical form: {why}"), "correct that line")
    })
}
