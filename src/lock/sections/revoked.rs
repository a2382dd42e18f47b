//! `[revoked.HASH]`: bytes that must not be loaded, whatever their path or source.

use std::collections::BTreeMap;

use super::Rules;
use crate::lock::Lock;
use crate::lock::change::{ChangedKey, Edit, Effect};
use crate::lock::facts::{Facts, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::{Bases, Merger};
use crate::lock::values::{any, content};
use crate::model::digest::ContentHash;
use crate::util::words::{parse as word, word_enum};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Revocation {
    pub source: Revoker,
    pub issuer: Option<String>,
    /// The import that brought it here.
    pub import: Option<String>,
    /// Free text, because registries may give reasons outside [`Reason`].
    pub reason: String,
    pub details: Option<String>,
}

impl Revocation {
    /// A publisher's revocation asks a person; any other blocks outright.
    pub fn blocks(&self) -> bool {
        self.source != Revoker::Publisher
    }

    pub fn outweighs(&self, held: Option<&Self>) -> bool {
        held.is_none_or(|held| self.blocks() && !held.blocks())
    }

    pub fn facts(&self) -> Facts {
        let Self { source, issuer, import, reason, details } = self;
        present([
            ("source", text(source)),
            ("issuer", optional(issuer)),
            ("import", optional(import)),
            ("reason", text(reason)),
            ("details", optional(details)),
        ])
    }
}

word_enum! {
    Revoker {
        Registry = "registry",
        Publisher = "publisher",
        Local = "local",
    }
}

word_enum! {
    /// The reasons that `revoke` takes.
    Reason {
        Malicious = "malicious",
        Compromised = "compromised",
        Deprecated = "deprecated",
        PolicyViolation = "policy_violation",
    }
}

type Revocations = BTreeMap<ContentHash, Revocation>;

impl Lock {
    /// Records a revocation unless one as strong is there. Returns whether it did.
    pub fn revoke(&mut self, hash: ContentHash, revocation: Revocation) -> bool {
        keep_stronger(&mut self.revoked, hash, revocation)
    }
}

fn keep_stronger(revoked: &mut Revocations, hash: ContentHash, revocation: Revocation) -> bool {
    let is_stronger = revocation.outweighs(revoked.get(&hash));
    if is_stronger {
        revoked.insert(hash, revocation);
    }
    is_stronger
}

pub fn parse_revocation(hash: &str, fields: &mut Fields<'_>) -> Parsed<(ContentHash, Revocation)> {
    let hash = content(hash).map_err(|why| fields.problem(why))?;
    let revocation = Revocation {
        source: fields.required("source", word)?,
        issuer: fields.optional("issuer", any)?,
        import: fields.optional("import", any)?,
        reason: fields.required("reason", any)?,
        details: fields.optional("details", any)?,
    };
    Ok((hash, revocation))
}

impl Rules for Revocations {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_revocation)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.to_string(), it.facts()))
    }

    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let blocks = |side: &Self| Some(side.get(&ContentHash::parse(change.name)?)?.blocks());
        let is_stronger = match change.edit {
            Edit::Added => true,
            Edit::Changed => blocks(old) == Some(false) && blocks(new) == Some(true),
            Edit::Removed => false,
        };
        let is_known = matches!(change.key, "source" | "issuer" | "import" | "reason" | "details");
        Effect::tightens_if(is_known && is_stronger)
    }

    /// A merge never drops a revocation, and two revocations never conflict.
    fn merge([base, ours, theirs]: [&Self; 3], _: &mut Merger) -> Self {
        // The first of equal strength is kept, so theirs comes first where ours is unedited.
        let preferred = theirs.iter().filter(|(hash, _)| ours.get(hash) == base.get(hash));
        let mut merged = Self::new();
        for (hash, revocation) in preferred.chain(ours).chain(theirs).chain(base) {
            keep_stronger(&mut merged, *hash, revocation.clone());
        }
        merged
    }

    fn as_merged(&mut self, bases: &Bases<'_, Self>) {
        for (hash, revocation) in bases.all().flatten() {
            keep_stronger(self, *hash, revocation.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::effect_of;

    #[test]
    fn only_a_new_or_stronger_revocation_tightens() {
        let blocks = "[revoked.'HASH_A']\nsource = 'local'\nreason = 'malicious'";
        let asks = blocks.replace("local", "publisher");
        assert_eq!(effect_of("source", "", &asks), Tightens);
        assert_eq!(effect_of("source", &asks, blocks), Tightens);
        assert_eq!(effect_of("source", blocks, &asks), Loosens);
        assert_eq!(effect_of("source", blocks, ""), Loosens);
        assert_eq!(
            effect_of("reason", blocks, &blocks.replace("malicious", "deprecated")),
            Loosens
        );
    }
}
