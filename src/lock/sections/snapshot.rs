//! `[snapshot.DIGEST]`: a reviewer policy that this repository has had, which audits name.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::Rules;
use crate::lock::Lock;
use crate::lock::change::{ChangedKey, Edit, Effect};
use crate::lock::facts::{Facts, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::Merger;
use crate::lock::values::{content, time};
use crate::model::digest::ContentHash;

fn parse_snapshot(digest: &str, fields: &mut Fields<'_>) -> Parsed<(ContentHash, Date)> {
    Ok((content(digest).map_err(|why| fields.problem(why))?, fields.required("kept", time)?))
}

impl Rules for BTreeMap<ContentHash, Date> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_snapshot)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.to_string(), present([("kept", text(it))])))
    }

    /// A new snapshot must be of this lock's reviewers, or a signer could add a policy of their own.
    fn effect(_: &Self, _: &Self, change: &ChangedKey<'_>) -> Effect {
        let is_policy_of =
            |lock: &Lock| ContentHash::of(&lock.reviewer_policy()).to_string() == change.name;
        match (change.edit, change.key) {
            (Edit::Added, "kept") if is_policy_of(change.old) || is_policy_of(change.new) => {
                Effect::Neutral
            }
            _ => Effect::Loosens,
        }
    }

    /// Keeps every snapshot that neither side removed. If both have it, our date is kept.
    fn merge([base, ours, theirs]: [&Self; 3], _: &mut Merger) -> Self {
        let is_kept = |digest: &ContentHash| {
            !base.contains_key(digest) || (ours.contains_key(digest) && theirs.contains_key(digest))
        };
        let kept = theirs.iter().chain(ours).filter(|(digest, _)| is_kept(digest));
        kept.map(|(digest, day)| (*digest, *day)).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::{REVIEWER, effect_of, lock};

    #[test]
    fn only_a_snapshot_of_the_old_or_new_reviewers_may_be_added() {
        let digest = super::ContentHash::of(&lock(REVIEWER).reviewer_policy());
        let snapshot = format!("[snapshot.'{digest}']\nkept = '2026-01-01'\n");
        let both = format!("{REVIEWER}{snapshot}");
        assert_eq!(effect_of("kept", "", &both), Neutral);
        assert_eq!(effect_of("kept", REVIEWER, &snapshot), Neutral);
        assert_eq!(effect_of("kept", "", &snapshot), Loosens);
        assert_eq!(effect_of("kept", &both, REVIEWER), Loosens);
    }
}
