//! `[import.NAME]`: another repository's lock that this one follows.

use std::collections::BTreeMap;

use super::Rules;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Facts, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::source;
use crate::lock::three_way::Merger;
use crate::lock::values::checked;
use crate::util::paths;

/// Another repository's lock, whose revocations and audits `sync` copies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import {
    pub url: String,
    pub reference: Option<String>,
    pub path: Option<String>,
}

impl Import {
    fn facts(&self) -> Facts {
        let Self { url, reference, path } = self;
        present([("url", text(url)), ("ref", optional(reference)), ("path", optional(path))])
    }
}

fn parse_import(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Import)> {
    let import = Import {
        url: fields.required("url", checked(source::check_url))?,
        reference: fields.optional("ref", checked(source::check_ref))?,
        path: fields.optional("path", checked(paths::check))?,
    };
    Ok((name.to_owned(), import))
}

impl Rules for BTreeMap<String, Import> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_import)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    /// No change is safe: an import brings audits, which grant, and revocations, which block.
    fn effect(_: &Self, _: &Self, _: &ChangedKey<'_>) -> Effect {
        Effect::Loosens
    }

    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        merger.entries(sides)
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
