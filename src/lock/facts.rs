//! A lock as tables of plain facts. Writing, comparing and merging all work on this view, so a
//! key that is added here is covered by all three.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use super::registry::{FORMER, PINNED, PROPOSED, ProfileKeys};
use super::{
    Import, Item, Key, Lock, Material, Origin, Policy, Profile, Registry, Revocation, SignedBy,
};
use crate::digest::Form;
use crate::text::is_hidden;
use crate::words::word_enum;

word_enum! {
    /// The sections of a lock, in the order that they are written.
    Section {
        Policy = "policy",
        Registry = "registry",
        Key = "key",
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

fn list(values: impl IntoIterator<Item = impl ToString>) -> Option<Fact> {
    let texts = Vec::from_iter(values.into_iter().map(|value| value.to_string()));
    (!texts.is_empty()).then_some(Fact::List(texts))
}

fn present<const N: usize>(facts: [(&'static str, Option<Fact>); N]) -> Facts {
    facts.into_iter().filter_map(|(key, fact)| Some((key, fact?))).collect()
}

impl Lock {
    pub fn tables(&self) -> Tables {
        let Self { policy, registries, keys, imports, items, revoked } = self;
        let mut tables = Tables::from([(TableKey::new(Section::Policy, ""), policy.facts())]);
        tables.extend(
            registries
                .iter()
                .map(|(name, it)| (TableKey::new(Section::Registry, name), it.facts())),
        );
        tables
            .extend(keys.iter().map(|(name, it)| (TableKey::new(Section::Key, name), it.facts())));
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
        let Self { unknown, min_tier, require_signatures, own, deny, root } = self;
        present([
            ("unknown", text(unknown)),
            ("min-tier", text(min_tier)),
            ("require-signatures", require_signatures.then_some(Fact::Flag(true))),
            ("own", Some(Fact::List(own.clone()))),
            ("deny", list(deny)),
            ("trusted-root", root.and_then(|root| text(root.digest))),
            ("trusted-root-refreshed", root.and_then(|root| text(root.refreshed))),
        ])
    }
}

fn profile_facts(profile: Option<&Profile>, keys: ProfileKeys) -> Facts {
    let Some(Profile { issuer, subject, repository_id, owner_id }) = profile else {
        return Facts::new();
    };
    present([
        (keys[0], text(issuer)),
        (keys[1], text(subject)),
        (keys[2], optional(repository_id)),
        (keys[3], optional(owner_id)),
    ])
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

impl Key {
    fn facts(&self) -> Facts {
        let Self { material, paths, valid_from, valid_until, revoked } = self;
        let terms = present([
            ("fingerprint", text(material.fingerprint())),
            ("paths", list(paths)),
            ("valid-from", valid_from.and_then(text)),
            ("valid-until", valid_until.and_then(text)),
            ("status", text(if revoked.is_some() { "revoked" } else { "active" })),
            ("reason", optional(revoked)),
        ]);
        let material = match material {
            Material::PublicKey(der) => present([("public-key", text(BASE64.encode(der)))]),
            Material::RootCertificate(der) => present([("certificate", text(BASE64.encode(der)))]),
            Material::Keyless(who, root) => {
                [profile_facts(Some(who), PINNED), present([("trusted-root", root.and_then(text))])]
                    .concat()
            }
        };
        [terms, material].concat()
    }
}

impl SignedBy {
    fn facts(&self) -> Facts {
        let Self { signer, name, unsigned_parts } = self;
        present([
            ("signer", text(signer)),
            ("signed-as", optional(name)),
            ("unsigned-parts", list(unsigned_parts)),
        ])
    }
}

impl Origin {
    fn facts(&self) -> Facts {
        let Self { registry, entry, tier, publisher, is_private, manifest_date, evidence, former } =
            self;
        let facts = present([
            ("registry", text(registry)),
            ("entry", text(entry)),
            ("tier", text(tier)),
            ("publisher", optional(publisher)),
            ("private", is_private.then_some(Fact::Flag(true))),
            ("manifest-date", manifest_date.and_then(text)),
            ("manifest", evidence.manifest.and_then(text)),
            ("manifest-bundle", evidence.manifest_bundle.and_then(text)),
            ("registry-bundle", evidence.registry_bundle.and_then(text)),
            ("publisher-bundle", evidence.publisher_bundle.and_then(text)),
            ("trusted-root", evidence.trusted_root.and_then(text)),
        ]);
        [facts, profile_facts(former.as_ref(), FORMER)].concat()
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
        let Self {
            kind,
            level,
            pin,
            source,
            origin,
            signed_by,
            capabilities,
            packages,
            exception,
            bom,
            acknowledged,
            reason,
        } = self;
        let source = source.as_ref();
        let link = match &pin.form {
            Form::Link(target) => text(target),
            Form::Plain | Form::Executable => None,
        };
        let pinned = present([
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
        ]);
        let remarks = present([
            ("capabilities", list(capabilities)),
            ("packages", list(packages)),
            ("bom", bom.and_then(text)),
            ("allow", exception.as_ref().and_then(|it| list(&it.allowed))),
            ("allow-reason", exception.as_ref().and_then(|it| text(&it.reason))),
            ("acknowledged", acknowledged.and_then(text)),
            ("reason", optional(reason)),
        ]);
        let origin = origin.as_ref().map(Origin::facts).unwrap_or_default();
        [pinned, origin, signed_by.as_ref().map(SignedBy::facts).unwrap_or_default(), remarks]
            .concat()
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
