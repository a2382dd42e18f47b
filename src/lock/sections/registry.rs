//! `[registry.NAME]`: a MOAT registry, and who signs its manifests.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::Rules;
use crate::lock::change::{ChangedKey, Edit, Effect};
use crate::lock::facts::{Fact, Facts, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::profile::{PINNED, PROPOSED, Profile, parse_profile, profile_facts};
use crate::lock::source;
use crate::lock::three_way::Merger;
use crate::lock::values::{checked, content, time};
use crate::model::digest::ContentHash;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Registry {
    pub url: String,
    /// `None` in the unsigned mode.
    pub profile: Option<Profile>,
    /// Grants nothing until `registry approve`.
    pub proposed: Option<Profile>,
    pub trusted_root: Option<ContentHash>,
    /// The date of the manifest that last changed the lock. No older manifest is accepted.
    pub manifest_date: Option<Timestamp>,
}

impl Registry {
    fn facts(&self) -> Facts {
        let Self { url, profile, proposed, trusted_root, manifest_date } = self;
        let first = present([
            ("url", text(url)),
            ("unsigned", profile.is_none().then_some(Fact::Flag(true))),
        ]);
        let later = present([
            ("trusted-root", trusted_root.and_then(text)),
            ("manifest-date", manifest_date.and_then(text)),
        ]);
        [
            first,
            profile_facts(profile.as_ref(), PINNED),
            later,
            profile_facts(proposed.as_ref(), PROPOSED),
        ]
        .concat()
    }
}

fn parse_registry(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Registry)> {
    let registry = Registry {
        url: fields.required("url", checked(source::check_url))?,
        profile: parse_profile(fields, PINNED)?,
        proposed: parse_profile(fields, PROPOSED)?,
        trusted_root: fields.optional("trusted-root", content)?,
        manifest_date: fields.optional("manifest-date", time)?,
    };
    // Deleting a profile must never be enough to turn verification off.
    if fields.flag("unsigned")? == registry.profile.is_some() {
        return Err(
            fields.problem("a registry has either `issuer` and `subject`, or `unsigned = true`")
        );
    }
    Ok((name.to_owned(), registry))
}

impl Rules for BTreeMap<String, Registry> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_registry)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let date = |side: &Self| side.get(change.name)?.manifest_date;
        let is_date = change.edit == Edit::Changed && change.key == "manifest-date";
        Effect::tightens_if(is_date && date(new) > date(old))
    }

    /// Two manifest dates never conflict: keep the later one.
    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        let undated = sides.map(|side| {
            let mut side = side.clone();
            side.values_mut().for_each(|it| it.manifest_date = None);
            side
        });
        let mut merged = merger.entries(undated.each_ref());
        let [_, ours, theirs] = sides;
        for (name, registry) in &mut merged {
            let same = [ours, theirs]
                .into_iter()
                .filter_map(|side| side.get(name))
                .filter(|it| it.url == registry.url);
            registry.manifest_date = same.filter_map(|it| it.manifest_date).max();
        }
        merged
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::effect_of;

    #[test]
    fn only_a_later_manifest_date_is_safe() {
        let undated = "[registry.r]\nurl = 'https://r.test'\nunsigned = true\n";
        let [early, late] =
            [1, 2].map(|day| format!("{undated}manifest-date = '2026-01-0{day}T00:00:00Z'"));
        assert_eq!(effect_of("manifest-date", &early, &late), Tightens);
        assert_eq!(effect_of("manifest-date", &late, &early), Loosens);
        assert_eq!(effect_of("manifest-date", &late, undated), Loosens);
        assert_eq!(effect_of("manifest-date", "", &late), Loosens);
        assert_eq!(effect_of("url", undated, &undated.replace("r.test", "s.test")), Loosens);
    }
}
