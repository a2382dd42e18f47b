//! An item's keys, in the order that they are written.

use super::{InstallerSource, Item, Origin, SignedBy};
use crate::lock::facts::{Fact, Facts, list, optional, present, text};
use crate::lock::profile::{FORMER, profile_facts};
use crate::model::digest::Form;

impl Item {
    pub fn facts(&self) -> Facts {
        let Self {
            kind,
            level,
            pin,
            sha512,
            versions,
            upstream: _,
            signed_by,
            capabilities,
            packages,
            access,
            exception,
            bom,
            provenance,
            acknowledged,
            reason,
        } = self;
        let source = self.source();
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
            ("hosts", list(&access.hosts)),
            ("secrets", list(&access.secrets)),
            ("grants", list(&access.grants)),
            ("bom", bom.and_then(text)),
            ("provenance", provenance.and_then(text)),
            ("allow", exception.as_ref().and_then(|it| list(it.values()))),
            ("allow-reason", exception.as_ref().and_then(|it| text(&it.reason))),
            ("acknowledged", acknowledged.and_then(text)),
            ("reason", optional(reason)),
        ]);
        let origin = self.origin().map(Origin::facts).unwrap_or_default();
        [
            pinned,
            self.installer().map(InstallerSource::facts).unwrap_or_default(),
            versions.facts(),
            origin,
            signed_by.as_ref().map(SignedBy::facts).unwrap_or_default(),
            remarks,
        ]
        .concat()
    }
}

impl InstallerSource {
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
