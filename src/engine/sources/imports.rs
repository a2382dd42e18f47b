//! Reads revocations and audits from other repositories' locks. Nothing else in them counts.

use std::collections::BTreeMap;

use super::item_files;
use super::upstreams::Upstreams;
use crate::content::{Node, Snapshot};
use crate::engine::outcome::Outcome;
use crate::lock::{self, Audit, Import, Lock, Revocation};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::report::Finding;
use crate::remote::Fetched;

/// The URL and ref of each import.
pub fn wants(lock: &Lock) -> Vec<(&str, String)> {
    lock.imports
        .values()
        .map(|import| (import.url.as_str(), reference(import).to_owned()))
        .collect()
}

fn reference(import: &Import) -> &str {
    import.reference.as_deref().unwrap_or("HEAD")
}

pub fn bring_in(lock: &mut Lock, upstreams: &Upstreams, outcome: &mut Outcome) {
    for (name, import) in lock.imports.clone() {
        let Some(fetched) = upstreams.get(&import.url) else { continue };
        match fetched.as_ref().map_err(Clone::clone).and_then(|fetched| read(fetched, &import)) {
            Ok(revocations) => {
                for (hash, revocation) in revocations {
                    let detail = format!("{}, from import {name}", revocation.reason);
                    if lock.revoke(hash, Revocation { import: Some(name.clone()), ..revocation }) {
                        outcome.did("revoked", hash, detail);
                    }
                }
            }
            Err(error) => {
                let mut finding = Finding::new(
                    Code::RemoteFailed,
                    LOCK_FILE,
                    format!(
                        "import {name} was not read, so its newer revocations are missing: {error}"
                    ),
                );
                finding.advise(
                    error.remedy.as_deref().filter(|_| error.code == Code::RemoteFailed).unwrap_or(
                        "check the import's url, ref and path, and the lock that they name",
                    ),
                );
                outcome.findings.push(finding);
            }
        }
    }
}

/// [`bring_in`] reports an import that cannot be read.
pub fn offers(lock: &Lock, upstreams: &Upstreams) -> Vec<Offer> {
    let offer = |(name, import): (&String, &Import)| {
        let fetched = upstreams.get(&import.url)?.as_ref().ok()?;
        let (whole, commit) =
            item_files::upstream_at(fetched, &import.url, reference(import)).ok()?;
        let file = lock_node(&whole, import).ok()?;
        let snapshot =
            Snapshot::of_commit(&fetched.store, commit, crate::util::paths::parent(&file.path))
                .ok()?;
        Some(Offer {
            import: name.clone(),
            snapshot,
            audits: lock::audits_of(&file.read(lock::MAX_BYTES).ok()?),
        })
    };
    lock.imports.iter().filter_map(offer).collect()
}

fn read(fetched: &Fetched, import: &Import) -> Result<BTreeMap<ContentHash, Revocation>> {
    let (snapshot, _) = item_files::upstream_at(fetched, &import.url, reference(import))?;
    let file = lock_node(&snapshot, import)?;
    lock::revocations_of(&file.path, &file.read(lock::MAX_BYTES)?)
}

fn lock_node<'s>(snapshot: &'s Snapshot, import: &Import) -> Result<&'s Node> {
    let path = import.path.as_deref().unwrap_or(LOCK_FILE);
    let node = snapshot
        .get(path)?
        .ok_or_else(|| Error::new(Code::UpstreamGone, format!("{} has no {path}", import.url)))?;
    Ok(node.child(LOCK_FILE)?.unwrap_or(node))
}

/// The signed audits of another repository, whose lock lies at the top of `snapshot`.
pub struct Offer {
    pub import: String,
    pub snapshot: Snapshot,
    pub audits: BTreeMap<String, Audit>,
}
