//! The verdict on bytes that an agent's runtime hands over.

use jiff::Timestamp;

use super::advisory::{self, Exposure};
use super::signature::{Vouch, lapse};
use super::{Terms, item};
use crate::lock::RuntimeEntry;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::item::{Kind, Level};
use crate::model::report::{Finding, Signature};

/// What was found out about the bytes.
pub struct Handed<'a> {
    pub id: &'a str,
    /// What a revocation could call them.
    pub hashes: &'a [ContentHash],
    /// `None` if the entry has no hash.
    pub is_as_recorded: Option<bool>,
    /// Whether its signer's key made the signature; `None` if there is no signature.
    pub is_signed: Option<bool>,
}

pub fn judge(
    handed: &Handed<'_>,
    entry: Option<&RuntimeEntry>,
    terms: &Terms<'_>,
    now: Timestamp,
) -> (Signature, Vec<Finding>) {
    let id = handed.id;
    let say = |code, message: String| Finding::new(code, id, message).about(id);
    let mut findings =
        Vec::from_iter(handed.hashes.iter().find_map(|hash| terms.revoked(id, id, hash)));
    let Some(entry) = entry else {
        findings.push(item::under_policy(
            say(Code::UnknownItem, format!("{id} is not in the lock")),
            terms,
        ));
        // Nothing says what it is, and it may be a skill.
        findings.extend(terms.requires_signatures().then(|| {
            say(
                Code::SignatureMissing,
                format!("{id} has no signer, and the policy has `require-signatures`"),
            )
        }));
        return (Signature::None, findings);
    };
    match (entry.level, handed.is_as_recorded) {
        (Level::Pinned, Some(false)) => {
            findings.push(say(Code::ContentChanged, format!("{id} differs from its pin")))
        }
        (Level::Known, Some(false)) => {
            findings.push(say(Code::KnownChanged, format!("{id} changed since it was last seen")))
        }
        _ => {}
    }
    let is_required =
        terms.requires_signatures() && matches!(entry.kind, Kind::Skill | Kind::Plugin);
    let refusal = match (&entry.signer, handed.is_signed) {
        (None, _) => is_required.then(|| {
            (
                Code::SignatureMissing,
                "has no signer, and the policy has `require-signatures`".to_owned(),
            )
        }),
        (Some(signer), _)
            if !terms.lock.keys.get(signer).is_some_and(|key| key.may_sign(id, id)) =>
        {
            Some((
                Code::SignerUnknown,
                format!("names the signer {signer}, but no such key may sign for it"),
            ))
        }
        (Some(signer), None) => {
            Some((Code::SignatureMissing, format!("has no signature by {signer}")))
        }
        (Some(signer), Some(false)) => {
            Some((Code::SignatureInvalid, format!("is not what {signer} signed")))
        }
        (Some(signer), Some(true)) => {
            let vouch = Vouch { signer: signer.clone(), ..Vouch::default() };
            lapse(&vouch, terms.lock, now)
                .map(|(code, why)| (code, format!("is signed by {signer}, {why}")))
        }
    };
    let state = match (&entry.signer, &refusal) {
        (None, _) => Signature::None,
        (_, None) => Signature::Valid,
        _ => Signature::Invalid,
    };
    findings.extend(refusal.map(|(code, why)| say(code, format!("{id} {why}"))));
    findings.extend(advisory::judge(
        &Exposure { id, path: id, versions: &entry.versions, packages: &entry.packages },
        terms,
        now,
    ));
    (state, findings)
}
