//! A lock as tables of plain facts. Writing, comparing and merging all work on this view, so a
//! key that is added here is covered by all three.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use super::registry::{FORMER, PINNED, PROPOSED, ProfileKeys};
use super::{
    AdvisoryPolicy, Anchor, Audit, Import, Item, Key, Lead, Lock, Material, Origin, Override,
    Policy, Profile, Recorded, Registry, Reviewer, Revocation, RuntimeEntry, SignedBy, Versions,
};
use crate::model::digest::Form;
use crate::util::text::is_hidden;
use crate::util::words::{Word, word_enum};

word_enum! {
    /// The sections of a lock, in the order that they are written.
    Section {
        Policy = "policy",
        Registry = "registry",
        Key = "key",
        Import = "import",
        Item = "item",
        Runtime = "runtime",
        Advisory = "advisory",
        Override = "override",
        Reviewer = "reviewer",
        Snapshot = "snapshot",
        Audit = "audit",
        Anchor = "anchor",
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

impl Lock {
    pub fn tables(&self) -> Tables {
        let Self {
            policy,
            registries,
            keys,
            imports,
            items,
            runtime,
            advisories,
            overrides,
            reviewers,
            snapshots,
            audits,
            anchors,
            revoked,
        } = self;
        fn section<K: ToString, V>(
            section: Section,
            tables: &BTreeMap<K, V>,
            facts: fn(&V) -> Facts,
        ) -> impl Iterator<Item = (TableKey, Facts)> {
            tables
                .iter()
                .map(move |(name, it)| (TableKey::new(section, name.to_string()), facts(it)))
        }
        let advisories = advisories.iter().map(|((subject, id), it)| {
            (TableKey::new(Section::Advisory, format!("{subject} {id}")), it.facts())
        });
        [(TableKey::new(Section::Policy, ""), policy.facts())]
            .into_iter()
            .chain(section(Section::Registry, registries, Registry::facts))
            .chain(section(Section::Key, keys, Key::facts))
            .chain(section(Section::Import, imports, Import::facts))
            .chain(section(Section::Item, items, Item::facts))
            .chain(section(Section::Runtime, runtime, RuntimeEntry::facts))
            .chain(advisories)
            .chain(section(Section::Override, overrides, Override::facts))
            .chain(section(Section::Reviewer, reviewers, Reviewer::facts))
            .chain(section(Section::Snapshot, snapshots, |day| present([("kept", text(day))])))
            .chain(section(Section::Audit, audits, Audit::facts))
            .chain(section(Section::Anchor, anchors, Anchor::facts))
            .chain(section(Section::Revoked, revoked, Revocation::facts))
            .collect()
    }
}

impl AdvisoryPolicy {
    /// What is as usual is left out.
    fn facts(&self) -> Facts {
        let (Self { sources, folder, interval, block, warn }, usual) = (self, Self::default());
        let threshold = |it: &Option<_>, usual| {
            (*it != usual).then(|| Fact::Text(it.map_or("never", Word::word).to_owned()))
        };
        present([
            (
                "advisory-sources",
                (*sources != usual.sources)
                    .then(|| list(sources).unwrap_or(Fact::List(Vec::new()))),
            ),
            ("advisory-folder", optional(folder)),
            ("advisory-interval", interval.and_then(|it| text(format_args!("{it:#}")))),
            ("block-severity", threshold(block, usual.block)),
            ("warn-severity", threshold(warn, usual.warn)),
        ])
    }
}

impl Recorded {
    pub fn facts(&self) -> Facts {
        let Self {
            severity,
            is_malware,
            is_only_possible,
            score,
            aliases,
            summary,
            range,
            fixed,
            url,
        } = self;
        present([
            ("severity", text(severity)),
            ("malware", is_malware.then_some(Fact::Flag(true))),
            ("possible", is_only_possible.then_some(Fact::Flag(true))),
            ("score", optional(score)),
            ("aliases", list(aliases)),
            ("summary", optional(summary)),
            ("affected", optional(range)),
            ("fixed", optional(fixed)),
            ("url", optional(url)),
        ])
    }
}

impl Override {
    fn facts(&self) -> Facts {
        let Self { reason, expires } = self;
        present([("reason", text(reason)), ("expires", text(expires))])
    }
}

impl Versions {
    fn facts(&self) -> Facts {
        let Self { current, pinned, range } = self;
        present([
            ("version", optional(current)),
            ("pinned-version", optional(pinned)),
            ("allowed-range", optional(range)),
        ])
    }
}

impl RuntimeEntry {
    pub fn facts(&self) -> Facts {
        let Self { kind, level, hash, signer, signature, versions, packages, reason, revision } =
            self;
        let terms = present([
            ("kind", text(kind)),
            ("level", text(level)),
            ("hash", hash.as_ref().and_then(text)),
            ("signer", optional(signer)),
            ("signature", optional(signature)),
        ]);
        let rest = present([
            ("packages", list(packages)),
            ("reason", optional(reason)),
            ("revision", text(revision)),
        ]);
        [terms, versions.facts(), rest].concat()
    }
}

impl Lead {
    fn facts(&self) -> Facts {
        let Self { installer, url, reference, path, commit, tree } = self;
        present([
            ("installer", text(installer)),
            ("source", text(url)),
            ("ref", text(reference)),
            ("commit", commit.and_then(text)),
            (
                "path",
                path.as_deref().and_then(|path| text(if path.is_empty() { "." } else { path })),
            ),
            ("tree", tree.and_then(text)),
        ])
    }
}

impl Policy {
    fn facts(&self) -> Facts {
        let Self {
            unknown,
            min_tier,
            require_signatures,
            own,
            deny,
            pin_on_first_use,
            advisories,
            requirements,
            root,
        } = self;
        let facts = present([
            ("unknown", text(unknown)),
            ("pin-on-first-use", pin_on_first_use.then_some(Fact::Flag(true))),
            ("min-tier", text(min_tier)),
            ("require-signatures", require_signatures.then_some(Fact::Flag(true))),
            ("own", Some(Fact::List(own.clone()))),
            ("deny", list(deny)),
            ("trusted-root", root.and_then(|root| text(root.digest))),
            ("trusted-root-refreshed", root.and_then(|root| text(root.refreshed))),
        ]);
        [facts, advisories.facts(), requirements.facts()].concat()
    }
}

pub(super) fn profile_facts(profile: Option<&Profile>, keys: ProfileKeys) -> Facts {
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
    pub fn facts(&self) -> Facts {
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
            sha512,
            versions,
            source,
            lead,
            origin,
            signed_by,
            capabilities,
            packages,
            exception,
            bom,
            provenance,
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
            ("sha512", sha512.as_ref().and_then(|it| text(it.hex()))),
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
            ("provenance", provenance.and_then(text)),
            ("allow", exception.as_ref().and_then(|it| list(&it.allowed))),
            ("allow-reason", exception.as_ref().and_then(|it| text(&it.reason))),
            ("acknowledged", acknowledged.and_then(text)),
            ("reason", optional(reason)),
        ]);
        let origin = origin.as_deref().map(Origin::facts).unwrap_or_default();
        [
            pinned,
            lead.as_deref().map(Lead::facts).unwrap_or_default(),
            versions.facts(),
            origin,
            signed_by.as_ref().map(SignedBy::facts).unwrap_or_default(),
            remarks,
        ]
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
