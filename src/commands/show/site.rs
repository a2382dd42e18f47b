//! The folder of an HTML report. It replaces an earlier report, and nothing else.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::content::disk;
use crate::engine::outcome::Outcome;
use crate::model::error::{Error, Result};
use crate::util::text::counted;

pub const INDEX: &str = "index.html";
pub const PAGES: &str = "pages";
/// Each page names it near its start.
pub const GENERATOR: &str = "git trust report";

pub struct Site {
    folder: PathBuf,
    draft: TempDir,
}

fn is_ours(page: &Path) -> bool {
    let mut start = Vec::new();
    let read = fs::File::open(page).and_then(|it| it.take(256).read_to_end(&mut start));
    read.is_ok() && String::from_utf8_lossy(&start).contains(&format!("content=\"{GENERATOR}\""))
}

impl Site {
    pub fn begin(folder: &Path) -> Result<Self> {
        let taken =
            [INDEX, PAGES].into_iter().find(|it| folder.join(it).symlink_metadata().is_ok());
        let taken = taken.filter(|_| !is_ours(&folder.join(INDEX))).map(|it| folder.join(it));
        let pages = fs::read_dir(folder.join(PAGES)).into_iter().flatten().flatten();
        if let Some(taken) = taken.or_else(|| pages.map(|it| it.path()).find(|it| !is_ours(it))) {
            return Err(Error::usage(
                format!("{} is there already, and is no part of a report", taken.display()),
                "move it, or name a new folder",
            ));
        }
        let draft = fs::create_dir_all(folder)
            .and_then(|()| tempfile::Builder::new().prefix(".git-trust-").tempdir_in(folder))
            .and_then(|draft| fs::create_dir(draft.path().join(PAGES)).map(|()| draft));
        Ok(Self { folder: folder.to_owned(), draft: draft.map_err(|it| Error::write(folder, it))? })
    }

    /// Adds a file to [`PAGES`].
    pub fn add(&self, name: &str, html: &str) -> Result<()> {
        fs::write(self.draft.path().join(PAGES).join(name), html)
            .map_err(|it| Error::write(&self.folder, it))
    }

    pub fn finish(self, index: &str, items: usize) -> Result<Outcome> {
        // The index goes first, since it is what marks the pages as ours.
        let (path, pages) = (self.folder.join(INDEX), self.folder.join(PAGES));
        disk::replace(&path, index.as_bytes(), None)?;
        match fs::rename(&pages, self.draft.path().join("old")) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cause),
            _ => fs::rename(self.draft.path().join(PAGES), &pages),
        }
        .map_err(|cause| Error::write(&pages, cause))?;
        let mut outcome = Outcome::default();
        outcome.did("wrote", path.display(), counted(items, "item"));
        Ok(outcome)
    }
}
