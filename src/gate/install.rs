//! The install gate: whether an item of a registry may come in.

use super::item;
use crate::lock::Lock;
use crate::lock::Registry;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::files::LOCK_FILE;
use crate::model::item::Tier;
use crate::model::report::Finding;
use crate::model::report::Severity;
use crate::util::text::shell_word;
use crate::util::words::word_enum;

word_enum! {
    Gated {
        Proceed = "proceed",
        HardBlock = "hard-block",
        PublisherWarn = "publisher-warn",
        PrivatePrompt = "private-prompt",
        TierBelowPolicy = "tier-below-policy",
    }
}

pub struct Candidate<'a> {
    pub id: &'a str,
    pub hash: ContentHash,
    pub tier: Tier,
    pub is_private: bool,
}

impl Gated {
    /// Whether a person may let it through.
    pub fn is_question(self) -> bool {
        matches!(self, Self::PublisherWarn | Self::PrivatePrompt)
    }
}

/// All that stands in the way, refusals before questions. What the lock already accepts for this
/// item is not asked again.
pub fn obstacles(lock: &Lock, candidate: &Candidate<'_>) -> Vec<(Gated, Finding)> {
    let Candidate { id, hash, tier, is_private } = *candidate;
    let held = lock.items.get(id);
    let mut found = Vec::new();
    if let Some(revocation) = lock
        .revoked
        .get(&hash)
        .filter(|it| it.blocks() || held.is_none_or(|item| item.acknowledged != Some(hash)))
    {
        found.push((
            if revocation.blocks() { Gated::HardBlock } else { Gated::PublisherWarn },
            item::revoked(id, id, revocation),
        ));
    }
    found.extend(
        below_floor(id, tier, lock.policy.min_tier)
            .map(|finding| (Gated::TierBelowPolicy, finding)),
    );
    if is_private && !held.and_then(|item| item.origin()).is_some_and(|origin| origin.is_private) {
        found.push((
            Gated::PrivatePrompt,
            Finding::new(Code::PrivateSource, id, format!("{id} comes from a private repository"))
                .about(id),
        ));
    }
    found.sort_by_key(|(gated, _)| gated.is_question());
    found
}

pub(super) fn below_floor(id: &str, tier: Tier, floor: Tier) -> Option<Finding> {
    (tier < floor).then(|| {
        let mut finding = Finding::new(
            Code::TierBelowPolicy,
            id,
            format!("{id} has the tier {tier}, and the policy asks for {floor}"),
        )
        .about(id);
        finding.advise("choose a better attested item, or lower `min-tier` in trust.lock");
        finding
    })
}

/// A warning if a registry's new signer waits for approval.
pub fn proposed_signer(name: &str, registry: &Registry) -> Option<Finding> {
    let proposed = registry.proposed.as_ref()?;
    let message =
        format!("registry {name} has a proposed signer, which grants nothing yet: {proposed}");
    let mut finding = Finding::new(Code::SigningProfileChange, LOCK_FILE, message);
    let approve = format!("git trust registry approve {}", shell_word(name));
    finding.suggest("accept it, once its operator has confirmed it", approve);
    Some(finding.graded(Severity::Warning))
}
