//! The revocations of the locks above a nested one, which hold below them too.

use crate::content::{Snapshot, Target};
use crate::engine::project::Project;
use crate::lock::{self, Lock};
use crate::model::digest::ContentHash;
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::format::Format;
use crate::util::paths;

pub struct Widened {
    pub lock: Lock,
    /// The revocations that only warn, since both locks have format 1.
    pub lenient: Vec<ContentHash>,
}

/// `own` with those revocations, unless they add nothing. Under `--base`, the base's count too.
pub fn widen(
    project: &Project,
    own: &Lock,
    target: &Target,
    base: Option<&str>,
) -> Result<Option<Widened>> {
    if project.prefix.is_empty() {
        return Ok(None);
    }
    let base = base
        .filter(|it| project.store.resolve(it).is_ok())
        .map(|it| Target::Revision(it.to_owned()));
    let (mut found, mut names) = (Vec::new(), Vec::new());
    for target in [target].into_iter().chain(&base) {
        let whole = Snapshot::open(&project.store, target, "")?;
        for folder in paths::ancestors(&project.prefix).chain([""]) {
            let path = paths::join(folder, LOCK_FILE);
            let Some(file) = whole.get(&path)? else { continue };
            let read = file
                .read(lock::MAX_BYTES)
                .and_then(|it| Ok((lock::revocations_of(&path, &it)?, lock::format_of(&it))));
            let (revoked, format) = match read {
                Err(_) if own.format == Format::One => continue,
                read => read?,
            };
            let is_lenient = own.format == Format::One && format == Some(Format::One);
            for (name, mut revocation) in revoked.names {
                revocation.issuer.get_or_insert_with(|| format!("the lock above, {path}"));
                names.push((name, revocation));
            }
            for (hash, mut revocation) in
                revoked.hashes.into_iter().filter(|(hash, it)| it.outweighs(own.revoked.get(hash)))
            {
                revocation.issuer.get_or_insert_with(|| format!("the lock above, {path}"));
                found.push((is_lenient, hash, revocation));
            }
        }
    }
    if found.is_empty() && names.is_empty() {
        return Ok(None);
    }
    found.sort_by_key(|(is_lenient, ..)| *is_lenient);
    let mut widened = Widened { lock: own.clone(), lenient: Vec::new() };
    names.into_iter().for_each(|(name, it)| _ = widened.lock.revoke_name(name, it));
    for (is_lenient, hash, revocation) in found {
        let is_first = !widened.lock.revoked.contains_key(&hash);
        if is_first || !is_lenient {
            widened.lock.revoke(hash, revocation);
        }
        widened.lenient.extend((is_first && is_lenient).then_some(hash));
    }
    Ok(Some(widened))
}

/// `own` with the revocations from above that block, for a command that accepts or writes bytes.
pub fn binding(project: &Project, own: &Lock) -> Result<Option<Lock>> {
    Ok(widen(project, own, &Target::WorkTree, None)?.map(|Widened { mut lock, lenient }| {
        lenient.iter().for_each(|hash| _ = lock.revoked.remove(hash));
        lock
    }))
}
