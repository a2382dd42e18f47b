//! Each reader, on folders laid out as its installer leaves them.

mod apm;
mod gh;
mod skills;

use std::fs;

use tempfile::TempDir;

use super::*;
use crate::content::discover::discover;
use crate::content::{Store, Target};
use crate::model::digest::ContentHash;

const COMMIT: &str = "0123456789abcdef0123456789abcdef01234567";
const SECRET: &str = "s3cret";

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, path: &str, bytes: impl AsRef<[u8]>) -> &Self {
        let path = self.0.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
        self
    }

    fn read(&self) -> Origins {
        let snapshot = Snapshot::open(&Store::plain(self.0.path()), &Target::WorkTree, "").unwrap();
        let origins = read(&snapshot, &discover(&snapshot));
        assert!(!format!("{origins:?}").contains(SECRET), "{origins:?}");
        origins
    }

    /// Checks that there is no origin, and one reason that has these words.
    #[track_caller]
    fn assert_unused(&self, words: &str) {
        let Origins { items, unused } = self.read();
        assert!(items.is_empty(), "{items:?}");
        assert!(matches!(&unused[..], [only] if only.why.contains(words)), "{unused:?}");
    }
}

/// As an editor on Windows might save it.
fn with_bom_and_crlf(text: &str) -> String {
    format!("\u{feff}{}", text.replace('\n', "\r\n"))
}

fn hex_of(text: &str) -> String {
    ContentHash::of(text.as_bytes()).hex()
}

fn git(url: &str) -> Place {
    Place::Git(url.to_owned())
}

fn folder(path: &str) -> Place {
    Place::Folder(path.to_owned())
}
