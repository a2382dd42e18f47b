//! The verdict on a publisher's signature.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Observation, Terms};
use crate::lock::{Item, KeyStatus, Lock, SignedBy};
use crate::model::code::Code;
use crate::model::file_change::{FileChange, FileEdit};
use crate::model::item::{Level, Tier};
use crate::model::report::{Finding, Severity, Signature};
use crate::signing::certificate::Period;
use crate::util::paths;
use crate::util::text::some_of;

/// What the keys that may sign for an item make of its signatures.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Signing {
    Absent,
    Broken(String),
    /// Says who signed, as far as that can be told.
    ByStranger(String),
    By(Vouch),
}

/// A signature that a key in the lock has made. Paths start at the item.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Vouch {
    pub signer: String,
    /// What the signed bytes call the item.
    pub name: Option<String>,
    /// Of its certificates.
    pub period: Option<Period>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub added: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub changed: Vec<String>,
    /// Files that the signature itself leaves out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub exempt: Vec<String>,
    /// All that could change and leave the signature valid.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unsigned_parts: Vec<String>,
    /// It has LFS pointers, whose meaning hangs on attributes outside the item.
    #[serde(skip)]
    pub has_pointers: bool,
    /// The first difference between those and the ones that the lock has.
    #[serde(skip)]
    pub unsigned_change: Option<String>,
}

impl Signing {
    /// The signature, if it is for exactly the bytes that are there.
    pub fn valid(&self) -> Option<&Vouch> {
        match self {
            Self::By(it)
                if it.added.is_empty() && it.missing.is_empty() && it.changed.is_empty() =>
            {
                Some(it)
            }
            _ => None,
        }
    }
}

impl Observation {
    fn vouch(&self) -> Option<&Vouch> {
        self.signing()?.valid()
    }

    /// What the lock should say of its signature, if that is valid.
    pub fn signed_by(&self, level: Level) -> Option<SignedBy> {
        let vouch = self.vouch()?;
        let terms = (level == Level::Signed).then_some(vouch);
        Some(SignedBy {
            signer: vouch.signer.clone(),
            name: terms
                .and_then(|it| it.name.clone())
                .filter(|it| it != paths::file_name(&self.id)),
            unsigned_parts: terms.map(|it| it.unsigned_parts.clone()).unwrap_or_default(),
        })
    }
}

/// The state of its own signature, unless one inside it fails.
pub(super) fn judge(
    seen: &Observation,
    item: Option<&Item>,
    terms: &Terms<'_>,
    now: Timestamp,
) -> (Signature, Vec<Finding>) {
    let (mut state, own) = judge_one(seen, item, terms, now);
    let mut findings = Vec::from_iter(own);
    let parts = seen.signatures.known().into_iter().flat_map(|it| &it.parts);
    for (inner, finding) in parts.map(|part| judge_one(part, None, terms, now)) {
        if inner == Signature::Invalid {
            state = inner;
        }
        findings.extend(finding);
    }
    (state, findings)
}

fn judge_one(
    seen: &Observation,
    item: Option<&Item>,
    terms: &Terms<'_>,
    now: Timestamp,
) -> (Signature, Option<Finding>) {
    let (id, claim) = (&seen.id, item.and_then(|item| item.signed_by.as_ref()));
    let refuse = |code, message: String, remedy: &str| {
        let mut finding = Finding::new(code, &seen.path, message).about(id);
        finding.advise(remedy);
        (Signature::Invalid, Some(finding))
    };
    let get_a_copy = "restore it, or get it again from its publisher";
    let vouch = match (seen.signing(), claim) {
        _ if seen.pin().is_none() => return (Signature::None, None),
        (Some(Signing::By(vouch)), _) => vouch,
        (Some(Signing::Broken(why)), _) => {
            return refuse(
                Code::SignatureInvalid,
                format!("the signature of {id} is invalid: {why}"),
                get_a_copy,
            );
        }
        (Some(Signing::ByStranger(who)), _) => {
            return refuse(
                Code::SignerUnknown,
                format!("{id} has an unknown signer: {who}"),
                "if the publisher confirms that signer, add it with `git trust key add`",
            );
        }
        (Some(Signing::Absent), Some(SignedBy { signer, .. })) => {
            return refuse(
                Code::SignatureMissing,
                format!("{id} was signed by {signer}, and its signature is gone"),
                get_a_copy,
            );
        }
        (None, Some(SignedBy { signer, .. })) => {
            return refuse(
                Code::SignerUnknown,
                format!("{id} names the signer {signer}, but no key in the lock may sign for it"),
                "restore the key, or widen its `paths`",
            );
        }
        (_, None) => return (Signature::None, lacks_signature(seen, item, terms)),
    };
    let signer = &vouch.signer;
    if let Some((code, why)) = lapse(vouch, terms.lock, now) {
        return refuse(
            code,
            format!("{id} is signed by {signer}, {why}"),
            "get a version that a current key has signed, or remove it",
        );
    }
    if seen.vouch().is_none() {
        let message = format!(
            "{id} has a valid signature by {signer}, but its content differs from what was signed"
        );
        let (state, finding) = refuse(Code::SignedContentDiffers, message, get_a_copy);
        return (state, finding.map(|it| Finding { files: differences(id, vouch), ..it }));
    }
    if let Some(claim) = claim.filter(|claim| claim.signer != *signer) {
        return refuse(
            Code::SignerUnknown,
            format!("{id} is signed by {signer}, but its pinned signer is {}", claim.signer),
            "if that is expected, accept it with `git trust pin`",
        );
    }
    if item.is_some_and(|it| {
        seen.pin() == Some(&it.pin) && claim.is_some() && it.signed_by != seen.signed_by(it.level)
    }) {
        return refuse(
            Code::DigestMismatch,
            format!(
                "the lock's `signed-as` or `unsigned-parts` for {id} is not what its signature says"
            ),
            "find the edit with `git log -p trust.lock`",
        );
    }
    let exempt = Vec::from_iter(vouch.exempt.iter().map(|path| paths::join(id, path)));
    let warning = exempt.first().map(|first| {
        let message =
            format!("the signature of {id} exempts {}, which nobody signed", some_of(&exempt));
        Finding::new(Code::UnsignedContent, first, message).about(id).graded(Severity::Warning)
    });
    (Signature::Valid, warning)
}

fn lacks_signature(seen: &Observation, item: Option<&Item>, terms: &Terms<'_>) -> Option<Finding> {
    let is_attested = matches!(seen.proof(), Some(Ok(tier)) if *tier >= Tier::Signed);
    let is_own = terms.owns(&seen.id, &seen.path);
    let demand = match item {
        Some(item) if item.level == Level::Signed => "level `signed` needs one",
        _ if terms.requires_signatures()
            && seen.is_skill
            && !is_attested
            && (!is_own || item.is_some_and(|it| it.upstream.is_some())) =>
        {
            "the policy has `require-signatures`"
        }
        _ => return None,
    };
    let (lack, remedy) = match seen.signing() {
        Some(_) => ("has no signature", "get a signed copy, or sign it with `git trust sign`"),
        None => (
            "has no signature that a key in the lock may vouch for",
            "add its publisher's key with `git trust key add`",
        ),
    };
    let message = format!("{} {lack}, and {demand}", seen.id);
    let mut finding = Finding::new(Code::SignatureMissing, &seen.path, message).about(&seen.id);
    finding.advise(remedy);
    // What came from a third party is not the team's own, whatever its name.
    let is_new_rule = is_own && item.is_some_and(|it| it.level != Level::Signed);
    Some(if is_new_rule { terms.since_format_2(finding) } else { finding })
}

/// Why a signature that verifies does not count now.
pub fn lapse(vouch: &Vouch, lock: &Lock, now: Timestamp) -> Option<(Code, String)> {
    let key = lock.keys.get(&vouch.signer)?;
    if let Some((_, reason)) = lock.key_revocation(&key.material) {
        return Some((Code::KeyRevoked, format!("whose key was revoked: {reason}")));
    }
    let why = match (key.status(now), vouch.period.map(Period::bounds)) {
        (KeyStatus::Expired, _) => format!("whose key expired at {:.0}", key.valid_until?),
        (KeyStatus::NotYetValid, _) => {
            format!("whose key is not valid before {:.0}", key.valid_from?)
        }
        (_, Some((_, end))) if now > end => format!("with a certificate that expired at {end}"),
        (_, Some((start, _))) if now < start => {
            format!("with a certificate that is not valid before {start}")
        }
        _ => return None,
    };
    Some((Code::KeyExpired, why))
}

fn differences(id: &str, vouch: &Vouch) -> Vec<FileChange> {
    let lists = [
        (FileEdit::Added, &vouch.added),
        (FileEdit::Removed, &vouch.missing),
        (FileEdit::Changed, &vouch.changed),
    ];
    let files = lists.into_iter().flat_map(|(change, list)| {
        list.iter().map(move |path| FileChange {
            path: paths::join(id, path),
            change,
            old_mode: None,
            new_mode: None,
            diff: None,
            withheld: None,
        })
    });
    files.collect()
}

/// Whether the pinned signer vouches for all that differs from the pin, or else why not.
pub fn covers_change(
    seen: &Observation,
    item: &Item,
    terms: &Terms<'_>,
    now: Timestamp,
) -> Result<(), String> {
    let (Some(claim), Some(vouch), (Signature::Valid, _)) =
        (item.signed_by.as_ref(), seen.vouch(), judge(seen, Some(item), terms, now))
    else {
        return Err("its signer did not sign this version".to_owned());
    };
    let is_other_item = |(id, other): (&String, &Item)| {
        *id != seen.id && other.signed_by.as_ref().is_some_and(|it| it.signer == claim.signer)
    };
    match (&vouch.name, &vouch.unsigned_change) {
        (Some(name), _) if name != claim.name_for(&seen.id) => {
            Err(format!("the signature is for `{name}`, not `{}`", claim.name_for(&seen.id)))
        }
        (None, _) if claim.name.is_some() || terms.lock.items.iter().any(is_other_item) => {
            Err("the signature does not say which of its signer's items it is for".to_owned())
        }
        (_, Some(part)) => Err(format!("no signature covers this difference: {part}")),
        _ => Ok(()),
    }
}
