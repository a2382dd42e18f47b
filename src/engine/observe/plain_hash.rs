//! An item's hash as the trust registry specification computes it, in SHA-256 or SHA-512.

use super::inventory::{Inventory, files_if};
use crate::content::{Measurer, Shape};
use crate::gate::Observation;
use crate::lock::Lock;
use crate::model::digest::{Digest, Pin};
use crate::util::paths;

const MAX_FILE_BYTES: u64 = 1 << 30;

/// Of a file or an entry, its bytes. Of a folder, a `PATH:HEX` line for each file. `None` unless
/// the item is exactly `pin`.
pub fn of(
    inventory: &Inventory<'_>,
    id: &str,
    pin: &Pin,
    hash: impl Fn(&[u8]) -> Digest,
) -> Option<Digest> {
    let found = inventory.locate(id).ok()??;
    if let Some(entry) = &found.entry {
        return entry
            .bytes()
            .ok()
            .filter(|_| entry.pin(pin.object.kind()).is_ok_and(|it| it == *pin))
            .map(|it| hash(&it));
    }
    let measurer = inventory.project.measurer(&Lock::default());
    let (mut files, reading) = files_if(&measurer, found.node, pin)?;
    let of_file = |node| {
        Measurer { reading, ..measurer }.bytes(node, MAX_FILE_BYTES).map(|bytes| hash(&bytes))
    };
    if found.node.shape != Shape::Folder {
        return of_file(found.node);
    }
    // As JavaScript sorts.
    files.sort_by(|a, b| a.path.encode_utf16().cmp(b.path.encode_utf16()));
    let lines = files.iter().map(|file| {
        let node = inventory.snapshot.get(&paths::join(&found.node.path, &file.path)).ok()??;
        Some(format!("{}:{}", file.path, of_file(node)?.hex()))
    });
    Some(hash(lines.collect::<Option<Vec<_>>>()?.join("\n").as_bytes()))
}

/// Whether `digest` is the item's content hash, or its hash by the specification.
pub fn confirms(inventory: &Inventory<'_>, id: &str, pin: &Pin, digest: &Digest) -> bool {
    digest.as_content_hash() == Some(pin.content)
        || of(inventory, id, pin, |bytes| digest.like(bytes)).as_ref() == Some(digest)
}

/// Whether the lock has a SHA-512 for the item that its pinned bytes do not.
pub fn has_other_sha512(inventory: &Inventory<'_>, lock: &Lock, seen: &Observation) -> bool {
    let Some((item, digest)) =
        lock.items.get(&seen.id).and_then(|it| Some((it, it.sha512.as_ref()?)))
    else {
        return false;
    };
    let check = || confirms(inventory, &seen.id, &item.pin, digest).then_some(()).ok_or(());
    seen.pin() == Some(&item.pin)
        && inventory
            .project
            .cache
            .memoised(&format!("{digest} {}", item.pin.object), check)
            .is_err()
}
