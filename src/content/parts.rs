//! The hashes by which a revocation can name something inside a folder.

use std::collections::BTreeMap;

use super::moat;
use crate::model::digest::ContentHash;
use crate::model::files::SIGNATURE_FILES;
use crate::util::paths;

/// The content hash that each file and folder would have as an item of its own. A signed folder,
/// the top one included, also has that of its other files: anyone can vary the bytes of a signature
/// and leave it valid.
pub fn of(files: Vec<(&str, ContentHash)>) -> Vec<(String, ContentHash)> {
    let mut folders: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    for (path, digest) in &files {
        for folder in paths::ancestors(path).chain([""]) {
            let inner = path[folder.len()..].trim_start_matches('/');
            folders.entry(folder).or_default().push((inner, *digest));
        }
    }
    let folders = folders.into_iter().flat_map(|(folder, files)| {
        let is_signature = |(path, _): &(&str, _)| SIGNATURE_FILES.contains(path);
        let signed = files
            .iter()
            .any(is_signature)
            .then(|| moat::folder_hash(files.iter().copied().filter(|it| !is_signature(it))));
        let whole = (!folder.is_empty()).then(|| moat::folder_hash(files.iter().copied()));
        whole.into_iter().chain(signed).flatten().map(move |hash| (folder, hash))
    });
    folders.chain(files).map(|(path, hash)| (path.to_owned(), hash)).collect()
}
