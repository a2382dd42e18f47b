//! Copies revocations from other repositories' locks. Nothing else in them counts.

use std::collections::BTreeMap;

use crate::code::Code;
use crate::digest::ContentHash;
use crate::error::{Error, Result};
use crate::lock::{self, FILE_NAME, Import, Lock, Revocation};
use crate::ops::outcome::Outcome;
use crate::ops::parcel;
use crate::ops::upstreams::Upstreams;
use crate::remote::Fetched;
use crate::report::Finding;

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
                    FILE_NAME,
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

fn read(fetched: &Fetched, import: &Import) -> Result<BTreeMap<ContentHash, Revocation>> {
    let (snapshot, _) = parcel::upstream_at(fetched, &import.url, reference(import))?;
    let path = import.path.as_deref().unwrap_or(FILE_NAME);
    let node = snapshot
        .get(path)?
        .ok_or_else(|| Error::new(Code::UpstreamGone, format!("{} has no {path}", import.url)))?;
    lock::revocations_of(path, &node.child(FILE_NAME)?.unwrap_or(node).read(lock::MAX_BYTES)?)
}
