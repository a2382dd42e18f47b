//! Compares an item's files with a signature, and says what the signature leaves out.

use super::SignedFiles;
use crate::content::files::Mode;
use crate::content::{HashType, Hashing, Measurer, Node, PlainFile, hash_skips};
use crate::gate::signature::Vouch;
use crate::model::error::Result;
use crate::signing::oms::Listing;
use crate::util::paths;

const EXECUTABLE: &str = "executable ";

pub fn files(
    measurer: &Measurer<'_>,
    signed: &SignedFiles<'_>,
    node: &Node,
    listing: Option<&Listing>,
) -> Result<Vec<PlainFile>> {
    let hashing = listing.map_or(Hashing::WHOLE_SHA256, |it| it.hashing);
    let (object, files) = measurer.plain_files(node, hashing)?;
    // The result is remembered under the object id.
    if object == signed.pin.object { Ok(files) } else { Err(node.changed_meanwhile()) }
}

fn shown(file: &PlainFile) -> &str {
    if file.id.path.is_empty() { "." } else { &file.id.path }
}

/// No signature sees a mode, or tells a link from a file.
fn unsigned_parts(file: &PlainFile, is_signed: bool) -> impl Iterator<Item = String> {
    let (path, blob) = (shown(file), file.id.blob);
    let bytes = match file.id.mode {
        Mode::Link => Some(format!("link {path} {blob}")),
        _ => (!is_signed).then(|| format!("file {path} {blob}")),
    };
    bytes
        .into_iter()
        .chain((file.id.mode == Mode::Executable).then(|| format!("{EXECUTABLE}{path}")))
}

/// Why `listing` cannot be compared with `files` at all. Calling the file changed would mislead.
pub fn obstacle(listing: &Listing, files: &[PlainFile]) -> Option<String> {
    let hash_type = Some(listing.hashing.hash_type).filter(|it| *it != HashType::Sha256)?;
    let differs = |it: &PlainFile| listing.files.get(&it.id.path).is_some_and(|d| *d != it.digests);
    let path = &files.iter().find(|file| file.is_pointer && differs(file))?.id.path;
    Some(format!(
        "it hashes {path} with {hash_type}, and a Git LFS pointer gives only SHA-256; take the file out of LFS, or have it signed with sha256"
    ))
}

pub fn of_listing(
    signed: &SignedFiles<'_>,
    listing: &Listing,
    own_name: &str,
    files: &[PlainFile],
    mut vouch: Vouch,
) -> Vouch {
    let at = |path: &str| {
        files.binary_search_by(|file| file.id.path.as_str().cmp(path)).ok().map(|at| &files[at])
    };
    let behind = |link: &PlainFile| {
        let folder = &signed.node?.path;
        let end = signed.snapshot.follow(&paths::join(folder, &link.id.path)).ok()?.0?;
        at(end.path.strip_prefix(folder)?.trim_start_matches('/')).filter(|_| listing.follows_links)
    };
    for file in files {
        let (path, signed) = (&file.id.path, listing.files.get(&file.id.path));
        let read = if file.id.mode == Mode::Link { behind(file) } else { Some(file) };
        match signed {
            Some(signed) if read.is_some_and(|it| it.digests == *signed) => {}
            Some(_) => vouch.changed.push(path.clone()),
            None if path == own_name => {}
            // A list of shards has no place for an empty file.
            None if listing.exempts(path) || file.digests.is_empty() => {
                vouch.exempt.push(path.clone())
            }
            None => vouch.added.push(path.clone()),
        }
        vouch.unsigned_parts.extend(unsigned_parts(file, signed.is_some() || path == own_name));
    }
    vouch.has_pointers = files.iter().any(|file| file.is_pointer);
    vouch.missing.extend(listing.files.keys().filter(|path| at(path).is_none()).cloned());
    vouch
}

pub fn of_content_hash(files: &[PlainFile], mut vouch: Vouch) -> Vouch {
    for file in files {
        let is_skipped = hash_skips(&file.id.path);
        vouch.exempt.extend(is_skipped.then(|| file.id.path.clone()));
        vouch.unsigned_parts.extend(unsigned_parts(file, !is_skipped));
        let is_normalised = file.is_normalised && !is_skipped;
        vouch.unsigned_parts.extend(
            is_normalised.then(|| format!("CR or BOM in {} {}", shown(file), file.id.blob)),
        );
    }
    vouch
}

/// A program that is gone was signed away, so its mode is no difference.
pub fn first_change(signed: &SignedFiles<'_>, old: &[String], new: &[String]) -> Option<String> {
    let is_gone = |part: &str| {
        let place = signed.node.zip(part.strip_prefix(EXECUTABLE));
        let path = place.and_then(|(node, path)| paths::normalize(&node.path, path));
        path.is_some_and(|path| matches!(signed.snapshot.get(&path), Ok(None)))
    };
    let gained =
        new.iter().find(|part| !old.contains(part)).map(|part| format!("it has the {part}"));
    let lost = || old.iter().find(|part| !new.contains(part) && !is_gone(part));
    gained.or_else(|| lost().map(|part| format!("it had the {part}")))
}
