//! A lock as tables of plain facts. Writing, comparing and merging all work on this view, so a
//! key that is added here is covered by all three.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use super::{Import, Item, Lock, Policy, Revocation};
use crate::digest::Form;
use crate::text::is_hidden;
use crate::words::word_enum;

word_enum! {
    /// The sections of a lock, in the order that they are written.
    Section {
        Policy = "policy",
        Import = "import",
        Item = "item",
        Revoked = "revoked",
    }
}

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
        if self.section == Section::Revoked {
            "revocation"
        } else {
            crate::words::Word::word(self.section)
        }
    }
}

/// One value. It prints as TOML, on one line.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(untagged)]
pub enum Fact {
    Text(String),
    Flag(bool),
    List(Vec<String>),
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

fn text(value: impl ToString) -> Option<Fact> {
    Some(Fact::Text(value.to_string()))
}

fn optional(value: &Option<String>) -> Option<Fact> {
    value.as_ref().and_then(text)
}

fn present<const N: usize>(facts: [(&'static str, Option<Fact>); N]) -> Facts {
    facts.into_iter().filter_map(|(key, fact)| Some((key, fact?))).collect()
}

impl Lock {
    pub fn tables(&self) -> Tables {
        let Self { policy, imports, items, revoked } = self;
        let mut tables = Tables::from([(TableKey::new(Section::Policy, ""), policy.facts())]);
        tables.extend(
            imports.iter().map(|(name, it)| (TableKey::new(Section::Import, name), it.facts())),
        );
        tables.extend(items.iter().map(|(id, it)| (TableKey::new(Section::Item, id), it.facts())));
        tables.extend(
            revoked.iter().map(|(hash, it)| (TableKey::new(Section::Revoked, hash), it.facts())),
        );
        tables
    }
}

impl Policy {
    fn facts(&self) -> Facts {
        let Self { unknown, own } = self;
        present([("unknown", text(unknown)), ("own", Some(Fact::List(own.clone())))])
    }
}

impl Import {
    fn facts(&self) -> Facts {
        let Self { url, reference, path } = self;
        present([("url", text(url)), ("ref", optional(reference)), ("path", optional(path))])
    }
}

impl Item {
    pub fn facts(&self) -> Facts {
        let Self { kind, level, pin, source, reason } = self;
        let source = source.as_ref();
        let link = match &pin.form {
            Form::Link(target) => text(target),
            Form::Plain | Form::Executable => None,
        };
        present([
            ("kind", text(kind)),
            ("level", text(level)),
            ("object", text(pin.object)),
            ("content", text(pin.content)),
            ("executable", (pin.form == Form::Executable).then_some(Fact::Flag(true))),
            ("link", link),
            ("source", source.and_then(|it| text(&it.url))),
            ("ref", source.and_then(|it| text(&it.reference))),
            ("commit", source.and_then(|it| text(it.commit))),
            ("path", source.filter(|it| !it.path.is_empty()).and_then(|it| text(&it.path))),
            ("patched", source.filter(|it| it.patched).map(|_| Fact::Flag(true))),
            ("reason", optional(reason)),
        ])
    }
}

impl Revocation {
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
