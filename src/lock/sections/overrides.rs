//! `[override.ID]`: an advisory that a person has accepted for a time.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::Rules;
use crate::lock::change::{ChangedKey, Edit, Effect};
use crate::lock::facts::{Facts, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::{Bases, Merger};
use crate::lock::values::{not_blank, time};
use crate::lock::{Lock, Recorded};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Override {
    pub reason: String,
    /// The last day on which it counts, in UTC.
    pub expires: Date,
}

impl Override {
    fn facts(&self) -> Facts {
        let Self { reason, expires } = self;
        present([("reason", text(reason)), ("expires", text(expires))])
    }
}

impl Lock {
    /// Looks under the advisory's id and its aliases, since its main id may change later.
    pub fn override_of(&self, id: &str, advisory: &Recorded) -> Option<&Override> {
        let ids = [id].into_iter().chain(advisory.aliases.iter().map(String::as_str));
        ids.filter_map(|id| self.overrides.get(id)).max_by_key(|it| it.expires)
    }
}

fn parse_override(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, Override)> {
    Ok((
        id.to_owned(),
        Override {
            reason: fields.required("reason", not_blank)?,
            expires: fields.required("expires", time)?,
        },
    ))
}

impl Rules for BTreeMap<String, Override> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_override)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let expiry = |side: &Self| side.get(change.name).map(|it| it.expires);
        match (change.edit, change.key) {
            (Edit::Removed, _) => Effect::Tightens,
            (Edit::Changed, "reason") => Effect::Neutral,
            (Edit::Changed, "expires") => Effect::tightens_if(expiry(new) < expiry(old)),
            _ => Effect::Loosens,
        }
    }

    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        merger.entries(sides)
    }

    fn as_merged(&mut self, bases: &Bases<'_, Self>) {
        bases.follow_tip(self);
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::effect_of;

    #[test]
    fn adding_or_extending_an_override_loosens() {
        let short = "[override.X-1]\nreason = 'unused'\nexpires = '2026-01-01'";
        let long = short.replace("2026", "2027");
        assert_eq!(effect_of("expires", "", short), Loosens);
        assert_eq!(effect_of("expires", short, &long), Loosens);
        assert_eq!(effect_of("expires", &long, short), Tightens);
        assert_eq!(effect_of("expires", short, ""), Tightens);
        assert_eq!(effect_of("reason", short, &short.replace("unused", "patched")), Neutral);
    }
}
