//! The MOAT content hash.

use gix::bstr::ByteSlice;
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

use crate::model::digest::ContentHash;
use crate::util::{paths, text};

const TEXT_EXTENSIONS: &[&str] = &[
    "bash", "cfg", "cjs", "conf", "css", "csv", "fish", "go", "htm", "html", "ini", "js", "json",
    "jsx", "less", "lock", "lua", "md", "mjs", "mod", "py", "rb", "rs", "rst", "scss", "sh", "sql",
    "sum", "svg", "toml", "ts", "tsv", "tsx", "txt", "xml", "yaml", "yml", "zsh",
];
const VERSION_CONTROL_NAMES: &[&str] = &[".git", ".svn", ".hg", ".bzr", "_darcs", ".fossil"];
const SNIFFED_BYTES: usize = 8192;

/// Digests one file. The first piece must reach past the sniffed bytes, or be the whole file.
pub struct FileHasher {
    hasher: Sha256,
    is_text: bool,
    has_started: bool,
}

impl FileHasher {
    pub fn for_file(path: &str) -> Self {
        let is_text = paths::extension(path)
            .is_some_and(|extension| TEXT_EXTENSIONS.contains(&extension.as_str()));
        Self { is_text, ..Self::verbatim() }
    }

    pub fn verbatim() -> Self {
        Self { hasher: Sha256::new(), is_text: false, has_started: false }
    }

    pub fn update(&mut self, mut piece: &[u8]) {
        if !std::mem::replace(&mut self.has_started, true) {
            self.is_text &= piece[..piece.len().min(SNIFFED_BYTES)].find_byte(0).is_none();
            piece =
                piece.strip_prefix(text::BOM.as_bytes()).filter(|_| self.is_text).unwrap_or(piece);
        }
        while self.is_text
            && let Some(at) = piece.find_byte(b'\r')
        {
            self.hasher.update(&piece[..at]);
            piece = &piece[at + 1..];
            if !piece.starts_with(b"\n") {
                self.hasher.update(b"\n");
            }
        }
        self.hasher.update(piece);
    }

    pub fn finish(self) -> ContentHash {
        ContentHash(self.hasher.finalize().into())
    }
}

pub fn skips(path: &str) -> bool {
    path == "moat-attestation.json"
        || path.split('/').any(|part| VERSION_CONTROL_NAMES.contains(&part))
}

/// The hash of a folder from the digests of its files, or why it has none.
pub fn folder_hash<'a>(
    files: impl Iterator<Item = (&'a str, ContentHash)>,
) -> Result<ContentHash, String> {
    let mut lines: Vec<(String, ContentHash)> = files
        .filter(|(path, _)| !skips(path))
        .map(|(path, digest)| {
            (if path.is_ascii() { path.to_owned() } else { path.nfc().collect() }, digest)
        })
        .collect();
    lines.sort();
    if lines.is_empty() {
        return Err("holds no file that can be hashed".to_owned());
    }
    if let Some([(path, _), _]) = lines.array_windows().find(|[a, b]| a.0 == b.0) {
        return Err(format!("holds two files named {path}, in different Unicode forms"));
    }
    let mut hasher = Sha256::new();
    for (path, digest) in lines {
        if path.contains('\n') {
            return Err(format!("holds a file with a line break in its name: {path}"));
        }
        hasher.update(format!("{}  {path}\n", digest.hex()));
    }
    Ok(ContentHash(hasher.finalize().into()))
}

/// The content hash that `bytes` have as a file called `path`.
pub fn file_hash(path: &str, bytes: &[u8]) -> ContentHash {
    let mut hasher = FileHasher::for_file(path);
    hasher.update(bytes);
    hasher.finish()
}
