//! `[revoked.SUBJECT]`: bytes, a package or a source that no item may have.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};

use super::Rules;
use crate::lock::address::SourcePattern;
use crate::lock::change::{ChangedKey, Edit, Effect};
use crate::lock::facts::{Facts, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::{Bases, Merger};
use crate::lock::values::{any, content};
use crate::lock::{Lock, Name};
use crate::model::digest::ContentHash;
use crate::model::package::pattern::PackagePattern;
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

/// It stands for the revoked hashes where a map is wanted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Revocations {
    pub hashes: BTreeMap<ContentHash, Revocation>,
    /// Packages and sources. Each of these blocks.
    pub names: BTreeMap<Name, Revocation>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Hash(ContentHash),
    Name(Name),
}

impl Deref for Revocations {
    type Target = BTreeMap<ContentHash, Revocation>;

    fn deref(&self) -> &Self::Target {
        &self.hashes
    }
}

impl DerefMut for Revocations {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.hashes
    }
}

impl Revocations {
    pub(in crate::lock) fn of(all: BTreeMap<Subject, Revocation>) -> Self {
        let mut revoked = Self::default();
        for (subject, revocation) in all {
            match subject {
                Subject::Hash(hash) => revoked.hashes.insert(hash, revocation),
                Subject::Name(name) => revoked.names.insert(name, revocation),
            };
        }
        revoked
    }

    /// Each with the name of its table.
    pub fn all(&self) -> impl Iterator<Item = (String, &Revocation)> {
        let names = self.names.iter().map(|(name, it)| (name.to_string(), it));
        self.hashes.iter().map(|(hash, it)| (hash.to_string(), it)).chain(names)
    }

    /// Takes each of `other` that is new or stronger.
    pub fn take_in(&mut self, other: &Self) {
        other
            .hashes
            .iter()
            .for_each(|(hash, it)| _ = keep_stronger(&mut self.hashes, *hash, it.clone()));
        other
            .names
            .iter()
            .for_each(|(name, it)| _ = keep_stronger(&mut self.names, name.clone(), it.clone()));
    }
}

impl Lock {
    /// Records a revocation unless one as strong is there. Returns whether it did.
    pub fn revoke(&mut self, hash: ContentHash, revocation: Revocation) -> bool {
        keep_stronger(&mut self.revoked.hashes, hash, revocation)
    }

    /// Like [`Self::revoke`], for a package or a source.
    pub fn revoke_name(&mut self, name: Name, revocation: Revocation) -> bool {
        keep_stronger(&mut self.revoked.names, name, revocation)
    }
}

fn keep_stronger<K: Ord>(
    revoked: &mut BTreeMap<K, Revocation>,
    key: K,
    revocation: Revocation,
) -> bool {
    let is_stronger = revocation.outweighs(revoked.get(&key));
    if is_stronger {
        revoked.insert(key, revocation);
    }
    is_stronger
}

fn parse_subject(text: &str) -> Result<Subject, String> {
    Ok(match text {
        _ if text.starts_with("pkg:") => Subject::Name(Name::Package(PackagePattern::parse(text)?)),
        _ if text.contains('/') || text == ".." => {
            Subject::Name(Name::Source(SourcePattern::parse(text)?))
        }
        _ => Subject::Hash(content(text)?),
    })
}

pub fn parse_revocation(name: &str, fields: &mut Fields<'_>) -> Parsed<(Subject, Revocation)> {
    let subject = parse_subject(name).map_err(|why| fields.problem(why))?;
    let revocation = Revocation {
        source: fields.required("source", word)?,
        issuer: fields.optional("issuer", any)?,
        import: fields.optional("import", any)?,
        reason: fields.required("reason", any)?,
        details: fields.optional("details", any)?,
    };
    if matches!(subject, Subject::Name(_)) && !revocation.blocks() {
        return Err(fields.problem("a publisher can revoke only a hash"));
    }
    Ok((subject, revocation))
}

impl Rules for Revocations {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_revocation).map(Self::of)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.all().map(|(name, it)| (name, it.facts()))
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
    fn merge(sides: [&Self; 3], _: &mut Merger) -> Self {
        Self {
            hashes: merged(sides.map(|it| &it.hashes)),
            names: merged(sides.map(|it| &it.names)),
        }
    }

    fn as_merged(&mut self, bases: &Bases<'_, Self>) {
        bases.all().for_each(|it| self.take_in(it));
    }
}

fn merged<K: Ord + Clone>(
    [base, ours, theirs]: [&BTreeMap<K, Revocation>; 3],
) -> BTreeMap<K, Revocation> {
    // The first of equal strength is kept, so theirs comes first where ours is unedited.
    let preferred = theirs.iter().filter(|(key, _)| ours.get(key) == base.get(key));
    let mut merged = BTreeMap::new();
    for (key, revocation) in preferred.chain(ours).chain(theirs).chain(base) {
        keep_stronger(&mut merged, key.clone(), revocation.clone());
    }
    merged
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
