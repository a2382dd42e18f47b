//! `[import.NAME]`: another repository's lock that this one follows.

use std::collections::BTreeMap;

use super::Rules;
use super::policy::parse_policy;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Fact, Facts, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::{Bases, Merger};
use crate::lock::values::{checked, object};
use crate::lock::{Policy, source};
use crate::model::digest::ObjectId;
use crate::util::paths;

/// Another repository's lock, whose revocations and audits `sync` copies, and perhaps its policy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import {
    pub url: String,
    pub reference: Option<String>,
    pub path: Option<String>,
    /// Its policy is this lock's floor.
    pub is_followed: bool,
    /// `None` until `sync` has run. It binds only while the import is followed.
    pub copy: Option<PolicyCopy>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PolicyCopy {
    /// A commit that has this policy. Later ones may too.
    pub commit: ObjectId,
    pub policy: Policy,
}

impl Import {
    fn facts(&self) -> Facts {
        let Self { url, reference, path, is_followed, copy } = self;
        let facts = present([
            ("url", text(url)),
            ("ref", optional(reference)),
            ("path", optional(path)),
            ("policy", is_followed.then_some(Fact::Flag(true))),
            ("commit", copy.as_ref().and_then(|it| text(it.commit))),
        ]);
        [facts, copy.as_ref().map(|it| it.policy.shared_facts()).unwrap_or_default()].concat()
    }

    /// Whether the two differ at most in the commit of their copy.
    fn says_the_same(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|it| {
            (
                &it.url,
                &it.reference,
                &it.path,
                it.is_followed,
                it.copy.as_ref().map(|it| &it.policy),
            )
        });
        ours == theirs
    }
}

fn parse_import(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Import)> {
    let mut import = Import {
        url: fields.required("url", checked(source::check_url))?,
        reference: fields.optional("ref", checked(source::check_ref))?,
        path: fields.optional("path", checked(paths::check))?,
        is_followed: fields.flag("policy")?,
        copy: None,
    };
    if let Some(commit) = fields.optional("commit", object)? {
        let policy = parse_policy(fields)?;
        if policy != policy.shared() {
            return Err(fields.problem("this copy has a key that only [policy] can have"));
        }
        import.copy = Some(PolicyCopy { commit, policy });
    }
    Ok((name.to_owned(), import))
}

impl Rules for BTreeMap<String, Import> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_import)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    /// An import brings audits, which grant, and revocations, which block. So only a floor that is
    /// new or stricter is safe.
    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let [old, new] = [old, new].map(|it| it.get(change.name));
        let [before, after] = [old, new].map(|it| Some(&it?.copy.as_ref()?.policy));
        match (change.key, after) {
            ("policy", _) => Effect::tightens_if(new.is_some_and(|it| it.is_followed)),
            ("url" | "ref" | "path", _) | (_, None) => Effect::Loosens,
            ("commit", _) => Effect::Neutral,
            (key, Some(after)) => Effect::tightens_if(
                before.is_none_or(|it| !after.falls_short_of(it).contains(&key)),
            ),
        }
    }

    /// Two branches that copied one policy from different commits do not conflict.
    fn merge([base, ours, theirs]: [&Self; 3], merger: &mut Merger) -> Self {
        let mut theirs = theirs.clone();
        for (name, import) in &mut theirs {
            let changed = ours.get(name).filter(|it| base.get(name) != Some(it));
            changed.filter(|it| it.says_the_same(import)).inspect(|it| import.clone_from(it));
        }
        merger.entries([base, ours, &theirs])
    }

    /// A branch need not be rebased when its base has taken a newer copy.
    fn as_merged(&mut self, bases: &Bases<'_, Self>) {
        let Some((old, tip)) = bases.old.zip(bases.tip) else { return };
        for (name, newer) in tip.iter().filter(|(_, it)| it.is_followed) {
            if self.get(name) == old.get(name) {
                self.insert(name.clone(), newer.clone());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::effect_of;

    #[test]
    fn every_change_loosens() {
        let import = "[import.a]\nurl = 'https://a.test'\n";
        assert_eq!(effect_of("url", "", import), Loosens);
        assert_eq!(effect_of("url", import, ""), Loosens);
        assert_eq!(effect_of("ref", import, &format!("{import}ref = 'old'")), Loosens);
    }
}
