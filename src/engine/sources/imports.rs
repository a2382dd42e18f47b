//! Reads revocations, audits and a followed policy from other repositories' locks. Nothing else in them counts.

use std::collections::BTreeMap;

use super::item_files;
use super::upstreams::Upstreams;
use crate::content::{Node, Snapshot};
use crate::engine::outcome::Outcome;
use crate::gate::floor;
use crate::lock::{self, Audit, Import, Lock, PolicyCopy, Revocation, Revocations};
use crate::model::code::Code;
use crate::model::digest::{self, ObjectId};
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::format::Format;
use crate::model::report::{Finding, Severity};
use crate::util::text::some_of;

/// The URLs and refs that the imports need.
pub fn wants(lock: &Lock) -> Vec<(&str, String)> {
    lock.imports.values().flat_map(wants_of).collect()
}

pub fn wants_of(import: &Import) -> Vec<(&str, String)> {
    let copied = import.copy.as_ref().map(|it| it.commit.to_string());
    [reference(import).to_owned()].into_iter().chain(copied).map(|it| (&*import.url, it)).collect()
}

fn reference(import: &Import) -> &str {
    import.reference.as_deref().unwrap_or("HEAD")
}

/// Adds the imports' revocations.
pub fn bring_in(lock: &mut Lock, upstreams: &Upstreams, outcome: &mut Outcome) {
    for name in Vec::from_iter(lock.imports.keys().cloned()) {
        bring_in_one(lock, &name, upstreams, outcome);
    }
}

pub fn bring_in_one(lock: &mut Lock, name: &str, upstreams: &Upstreams, outcome: &mut Outcome) {
    let Some(import) = lock.imports.get(name) else { return };
    let Revocations { hashes, names } =
        match read(upstreams, import, reference(import), lock::revocations_of) {
            Ok((revocations, _)) => revocations,
            Err(error) => {
                return outcome.findings.push(unread(
                    name,
                    "its newer revocations are missing",
                    &error,
                ));
            }
        };
    let detail = |it: &Revocation| format!("{}, from import {name}", it.reason);
    let imported = |it: &Revocation| Revocation { import: Some(name.to_owned()), ..it.clone() };
    for (hash, it) in &hashes {
        if lock.revoke(*hash, imported(it)) {
            outcome.did("revoked", hash, detail(it));
        }
    }
    if lock.format == Format::One && !names.is_empty() {
        let names = some_of(&Vec::from_iter(names.keys().map(ToString::to_string)));
        let message =
            format!("import {name} revokes {names}, which a lock of format 1 cannot hold");
        let mut finding = Finding::new(Code::NotChecked, LOCK_FILE, message);
        finding.suggest("take such revocations", "git trust upgrade && git trust sync".to_owned());
        return outcome.findings.push(finding.graded(Severity::Warning));
    }
    for (subject, it) in &names {
        if lock.revoke_name(subject.clone(), imported(it)) {
            outcome.did("revoked", subject, detail(it));
        }
    }
}

fn unread(name: &str, consequence: &str, error: &Error) -> Finding {
    let message = format!("import {name} was not read, so {consequence}: {error}");
    let mut finding = Finding::new(Code::RemoteFailed, LOCK_FILE, message);
    finding.advise(match (error.code, &error.remedy) {
        (Code::RemoteFailed, Some(remedy)) => remedy,
        (Code::LockInvalid, _) => {
            "if a newer git-trust wrote that lock, upgrade; otherwise have it corrected"
        }
        _ => "check the import's url, ref and path, and the lock that they name",
    });
    finding
}

/// A followed import's policy as it is now, with what is wrong with the lock's copy.
fn compare(
    name: &str,
    import: &Import,
    upstreams: &Upstreams,
    outcome: &mut Outcome,
) -> Option<(PolicyCopy, Option<Finding>)> {
    let (policy, commit) = match read(upstreams, import, reference(import), lock::policy_of) {
        Ok(current) => current,
        // [`bring_in`] has said so.
        Err(error) if error.code != Code::LockInvalid => return None,
        Err(error) => {
            outcome.findings.push(unread(name, "its policy may have changed", &error));
            return None;
        }
    };
    let fault = import.copy.as_ref().and_then(|copy| {
        let claimed = read(upstreams, import, &copy.commit.to_string(), lock::policy_of).ok();
        floor::judge(name, copy, claimed.as_ref().map(|(policy, _)| policy), &policy)
    });
    Some((PolicyCopy { commit, policy }, fault))
}

/// Reports each copy of a policy that is forged or out of date.
pub fn check_policies(lock: &Lock, upstreams: &Upstreams, outcome: &mut Outcome) {
    for (name, import) in lock.imports.iter().filter(|(_, it)| it.is_followed) {
        let fault = compare(name, import, upstreams, outcome).and_then(|(_, fault)| fault);
        outcome.findings.extend(fault);
    }
}

pub fn copy_policies(lock: &mut Lock, upstreams: &Upstreams, outcome: &mut Outcome) {
    for name in Vec::from_iter(lock.imports.keys().cloned()) {
        copy_policy(lock, &name, upstreams, outcome);
    }
}

/// A copy that is true and current keeps its commit, so that the lock does not change with every
/// commit upstream.
pub fn copy_policy(lock: &mut Lock, name: &str, upstreams: &Upstreams, outcome: &mut Outcome) {
    let Some(import) = lock.imports.get_mut(name).filter(|it| it.is_followed) else { return };
    let Some((current, fault)) = compare(name, import, upstreams, outcome) else { return };
    let held = import.copy.as_ref().map(|it| &it.policy);
    if fault.is_none() && held == Some(&current.policy) {
        return;
    }
    let weaker = held.map(|it| current.policy.falls_short_of(it).join(", ")).unwrap_or_default();
    if let Some(forged) = fault.filter(|it| it.code == Code::PolicyForged) {
        let message = format!("{}; the true one replaces it", forged.message);
        outcome
            .findings
            .push(Finding::new(forged.code, LOCK_FILE, message).graded(Severity::Warning));
    } else if !weaker.is_empty() {
        let message = format!("the policy of import `{name}` is now weaker in {weaker}");
        let mut finding = Finding::new(Code::NeedsApproval, LOCK_FILE, message);
        finding.advise("have a maintainer approve the pull request that brings this copy");
        outcome.findings.push(finding.graded(Severity::Warning));
    }
    outcome.did(
        "copied",
        format!("the policy of {name}"),
        format!("commit {}", digest::short(current.commit)),
    );
    import.copy = Some(current);
    lock.apply_floors();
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

/// What `parse` makes of the import's lock at `reference`, and the commit that this names.
fn read<T>(
    upstreams: &Upstreams,
    import: &Import,
    reference: &str,
    parse: fn(&str, &[u8]) -> Result<T>,
) -> Result<(T, ObjectId)> {
    let not_asked = || Error::new(Code::UpstreamGone, format!("{} was not fetched", import.url));
    let fetched =
        upstreams.get(&import.url).ok_or_else(not_asked)?.as_ref().map_err(Clone::clone)?;
    let (snapshot, commit) = upstreams.at(fetched, &import.url, reference)?;
    let file = lock_node(&snapshot, import)?;
    Ok((parse(&file.path, &file.read(lock::MAX_BYTES)?)?, commit))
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
