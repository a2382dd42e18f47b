//! A lock as tables of plain facts. Writing and comparing work on this view, so a
//! key that a section lists among its facts is covered by both.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use super::Section;
use crate::util::text::is_hidden;
use crate::util::words::Word;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TableKey {
    pub section: Section,
    /// Empty for the policy.
    pub name: String,
}

impl TableKey {
    pub fn new(section: Section, name: impl ToString) -> Self {
        Self { section, name: name.to_string() }
    }

    pub fn noun(&self) -> &'static str {
        if self.section == Section::Revoked { "revocation" } else { self.section.word() }
    }
}

/// One value. It prints as TOML, on one line.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(untagged)]
pub enum Fact {
    Text(String),
    Flag(bool),
    List(Vec<String>),
    Number(u32),
    Date(jiff::civil::Date),
}

pub type Facts = Vec<(&'static str, Fact)>;
pub type Tables = BTreeMap<TableKey, Facts>;

pub fn fact<'a>(facts: &'a Facts, key: &str) -> Option<&'a Fact> {
    facts.iter().find(|(name, _)| *name == key).map(|(_, fact)| fact)
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(&quoted(text)),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Date(date) => write!(f, "{date}"),
            Self::List(list) => {
                let texts: Vec<_> = list.iter().map(|text| quoted(text)).collect();
                write!(f, "[{}]", texts.join(", "))
            }
        }
    }
}

/// A TOML string in which a reviewer can see every character.
pub fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        let _ = match c {
            '"' | '\\' => write!(quoted, "\\{c}"),
            '\n' => write!(quoted, "\\n"),
            _ if is_hidden(c) => write!(quoted, "\\U{:08X}", u32::from(c)),
            _ => write!(quoted, "{c}"),
        };
    }
    quoted + "\""
}

pub(super) fn text(value: impl ToString) -> Option<Fact> {
    Some(Fact::Text(value.to_string()))
}

pub(super) fn optional(value: &Option<String>) -> Option<Fact> {
    value.as_ref().and_then(text)
}

pub(super) fn list(values: impl IntoIterator<Item = impl ToString>) -> Option<Fact> {
    let texts = Vec::from_iter(values.into_iter().map(|value| value.to_string()));
    (!texts.is_empty()).then_some(Fact::List(texts))
}

pub(super) fn present<const N: usize>(facts: [(&'static str, Option<Fact>); N]) -> Facts {
    facts.into_iter().filter_map(|(key, fact)| Some((key, fact?))).collect()
}
