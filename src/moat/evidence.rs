//! Derives an item's tier from signatures. Adding an item and verifying it offline both end here.

use super::{Entry, Likeness, compare};
use crate::lock::Profile;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::item::Tier;
use crate::signing::{Bundle, Root, Signer};

/// What the signatures show.
#[derive(Debug, PartialEq, Eq)]
pub struct Proof {
    pub tier: Tier,
    /// The subject of the publisher's certificate.
    pub publisher: Option<String>,
}

/// The exact bytes that registry and publisher sign for an item.
pub fn payload(hash: ContentHash) -> String {
    format!(r#"{{"_version":1,"content_hash":"{hash}"}}"#)
}

fn signer(root: &Root, bundle: Option<&[u8]>, hash: ContentHash, whose: &str) -> Result<Signer> {
    let invalid =
        |why: String| Error::new(Code::Moat004, format!("the {whose}'s attestation {why}"));
    let bundle = bundle.ok_or_else(|| invalid("is missing".to_owned()))?;
    Bundle::parse(bundle)
        .and_then(|bundle| bundle.unjudged_signer(root, payload(hash).as_bytes()))
        .map_err(|refusal| invalid(format!("does not verify: {refusal}")))
}

/// Fails unless `signer` is `pinned`, if only under a new name.
pub fn require(pinned: &Profile, signer: &Signer, what: &str) -> Result<Likeness> {
    match compare(pinned, signer) {
        likeness @ (Likeness::Same | Likeness::Renamed) => Ok(likeness),
        _ => Err(Error::new(
            Code::Moat003,
            format!("{what} was signed by {}, but the pin names {pinned}", signer.profile),
        )),
    }
}

/// `entry` must come from a manifest that `registry` signed. Its claim must hold in full.
pub fn prove(
    root: &Root,
    registry: &Profile,
    entry: &Entry,
    by_registry: Option<&[u8]>,
    by_publisher: Option<&[u8]>,
) -> Result<Proof> {
    let hash = entry.hash().ok_or_else(|| {
        Error::new(Code::Moat004, format!("{} has a hash that is not SHA-256", entry.key()))
    })?;
    let tier = entry.claimed_tier();
    let attester =
        (tier >= Tier::Signed).then(|| signer(root, by_registry, hash, "registry")).transpose()?;
    attester.iter().try_for_each(|attester| {
        require(registry, attester, "the registry's attestation").map(drop)
    })?;
    let Some(declared) = entry.signing_profile.as_ref().filter(|_| tier == Tier::DualAttested)
    else {
        return Ok(Proof { tier, publisher: None });
    };
    let found = signer(root, by_publisher, hash, "publisher")?.profile;
    if !declared.admits(&found) {
        return Err(Error::new(
            Code::Moat003,
            format!(
                "the publisher's attestation was signed by {found}, whom the manifest does not name"
            ),
        ));
    }
    if attester.is_some_and(|attester| attester.profile == found) {
        return Err(Error::new(
            Code::Moat004,
            "one identity signs for both the registry and the publisher",
        ));
    }
    Ok(Proof { tier, publisher: Some(found.subject) })
}
