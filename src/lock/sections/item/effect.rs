//! Which changes to an item are known to be safe.

use std::collections::BTreeSet;

use super::{Exception, Item};
use crate::lock::change::Effect;
use crate::lock::facts::fact;
use crate::model::item::Level;

/// The keys of an item that cannot excuse it from a check.
const PLAIN_KEYS: &[&str] = &[
    "kind",
    "level",
    "object",
    "content",
    "executable",
    "link",
    "source",
    "ref",
    "commit",
    "path",
    "patched",
    "reason",
    "registry",
    "entry",
    "tier",
    "publisher",
    "private",
    "manifest-date",
    "manifest",
    "manifest-bundle",
    "registry-bundle",
    "publisher-bundle",
    "signer",
    "signed-as",
    "unsigned-parts",
    "capabilities",
    "packages",
    "hosts",
    "secrets",
    "grants",
    "bom",
    "provenance",
    "sha512",
    "version",
    "pinned-version",
    "allowed-range",
    "installer",
    "tree",
];

pub fn of_key(old: Option<&Item>, new: Option<&Item>, key: &str) -> Effect {
    match (old, new) {
        (Some(old), Some(new)) => of_changed_key(old, new, key),
        (Some(_), None) => Effect::Content,
        (None, Some(_)) if PLAIN_KEYS.contains(&key) => Effect::Content,
        _ => Effect::Loosens,
    }
}

fn of_changed_key(old: &Item, new: &Item, key: &str) -> Effect {
    // New bytes under the old commit did not come from the source, whatever the lock says.
    let is_from_same_source = match (old.source(), new.source()) {
        (Some(old), Some(new)) => !new.patched && old.commit != new.commit,
        _ => true,
    };
    let tier = |item: &Item| item.origin().map(|origin| origin.tier);
    let is_better_attested = tier(new) > tier(old);
    // A signer that was replaced vouches only for what it had signed by then.
    let has_former_signer = new.origin().is_some_and(|origin| origin.former.is_some());
    let date = |item: &Item| item.origin()?.manifest_date;
    let gained_a_source = old.installer().is_some() && new.source().is_some_and(|it| !it.patched);
    let allowed =
        |item: &Item| BTreeSet::from_iter(item.exception.iter().flat_map(Exception::values));
    match key {
        "object" | "content" | "manifest" | "manifest-bundle" if has_former_signer => {
            Effect::Loosens
        }
        "manifest-date" if date(new) > date(old) => Effect::Content,
        // Attestations cover `content` only, so a change to `object` alone is not attested.
        "object" if new.origin().is_some() && new.pin.content == old.pin.content => Effect::Loosens,
        "tier" | "registry" | "entry" | "publisher"
            if is_better_attested && (key == "tier" || fact(&old.facts(), key).is_none()) =>
        {
            Effect::Tightens
        }
        "manifest" | "manifest-bundle" | "registry-bundle" | "publisher-bundle"
            if tier(new) >= tier(old) =>
        {
            Effect::Content
        }
        "acknowledged"
        | "private"
        | "former-issuer"
        | "former-subject"
        | "former-repository-id"
        | "former-repository-owner-id"
            if tier(new) >= tier(old) && fact(&new.facts(), key).is_none() =>
        {
            Effect::Tightens
        }
        "level" if new.level < old.level => Effect::Tightens,
        // New bytes are scanned, which checks these lists. For the same bytes, they may only grow.
        "capabilities" | "packages" | "hosts" | "secrets" | "grants" if old.pin != new.pin => {
            Effect::Content
        }
        "capabilities" if new.capabilities.is_superset(&old.capabilities) => Effect::Tightens,
        "packages" if new.packages.is_superset(&old.packages) => Effect::Tightens,
        "hosts" if new.access.hosts.is_superset(&old.access.hosts) => Effect::Tightens,
        "secrets" if new.access.secrets.is_superset(&old.access.secrets) => Effect::Tightens,
        "grants" if new.access.grants.is_superset(&old.access.grants) => Effect::Tightens,
        "allow" if allowed(new).is_subset(&allowed(old)) => Effect::Tightens,
        "allow-reason" => Effect::Neutral,
        "version" | "sha512" if old.pin != new.pin => Effect::Content,
        "version" | "sha512" | "pinned-version" | "allowed-range"
            if fact(&old.facts(), key).is_none() =>
        {
            Effect::Tightens
        }
        // An installer's record may be replaced by an exact commit of the same source.
        "installer" | "tree" | "commit" if gained_a_source => Effect::Content,
        "path"
            if gained_a_source
                && old.installer().is_some_and(|it| {
                    it.path
                        .as_ref()
                        .is_none_or(|path| Some(path) == new.source().map(|it| &it.path))
                }) =>
        {
            Effect::Content
        }
        "bom" if new.bom.is_some() => Effect::Content,
        "provenance" => Effect::Content,
        "signer" if old.signed_by.is_none() => Effect::Tightens,
        "signed-as" | "unsigned-parts"
            if old.level != Level::Signed || new.level != Level::Signed =>
        {
            Effect::Neutral
        }
        "unsigned-parts" if old.pin != new.pin => Effect::Content,
        "object" | "content" | "executable" | "commit" | "patched" if is_from_same_source => {
            Effect::Content
        }
        "reason" => Effect::Neutral,
        _ => Effect::Loosens,
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::{ITEM, effect_of};

    const SOURCE: &str = "source = 'https://a.test'\nref = 'main'\ncommit = 'OID_A'\n";
    const REGISTRY: &str = "registry = 'r'\nentry = 'skill/a'\ntier = 'signed'\n";
    const EXCEPTION: &str = "allow = ['can_move_funds']\nallow-reason = 'pays'\n";

    fn with(lines: &str) -> String {
        format!("{ITEM}{lines}")
    }

    fn with_new_bytes(lines: &str) -> String {
        ITEM.replace("_A", "_B") + lines
    }

    #[test]
    fn an_item_may_come_go_and_change_but_not_bring_an_exception() {
        assert_eq!(effect_of("content", "", ITEM), Content);
        assert_eq!(effect_of("content", ITEM, &with_new_bytes("")), Content);
        assert_eq!(effect_of("allow", &with(EXCEPTION), ""), Content);
        assert_eq!(effect_of("allow", "", &with(EXCEPTION)), Loosens);
        assert_eq!(effect_of("reason", ITEM, &with("reason = 'read'")), Neutral);
    }

    #[test]
    fn stricter_terms_for_the_same_bytes_tighten_and_going_back_loosens() {
        for (key, lax, strict) in [
            ("level", ITEM.replace("pinned", "known"), with("")),
            ("allow", with(EXCEPTION), with("")),
            ("tier", with(""), with(REGISTRY)),
            ("signer", with(""), with("signer = 'k'")),
            ("capabilities", with(""), with("capabilities = ['can_move_funds']")),
            ("packages", with(""), with("packages = ['pkg:npm/a@1']")),
            ("hosts", with(""), with("hosts = ['a.test']")),
            ("secrets", with(""), with("secrets = ['A_TOKEN']")),
            ("grants", with(""), with("grants = ['Bash']")),
            ("pinned-version", with(""), with("pinned-version = '1'")),
            ("acknowledged", with("acknowledged = 'HASH_A'"), with("")),
        ] {
            assert_eq!(effect_of(key, &lax, &strict), Tightens, "{key}");
            assert_eq!(effect_of(key, &strict, &lax), Loosens, "{key}");
        }
    }

    #[test]
    fn new_bytes_of_a_vendored_item_need_a_new_commit() {
        let (old, moved) = (with(SOURCE), SOURCE.replace("OID_A", "OID_B"));
        assert_eq!(effect_of("content", &old, &with_new_bytes(&moved)), Content);
        assert_eq!(effect_of("content", &old, &with_new_bytes(SOURCE)), Loosens);
        assert_eq!(
            effect_of("content", &old, &with_new_bytes(&(moved + "patched = true"))),
            Loosens
        );
    }

    #[test]
    fn new_bytes_that_the_registry_does_not_vouch_for_loosen() {
        let old = with(REGISTRY);
        let former = format!("{REGISTRY}former-issuer = 'i'\nformer-subject = 's'");
        assert_eq!(effect_of("object", &old, &with_new_bytes(REGISTRY)), Content);
        assert_eq!(effect_of("object", &old, &old.replace("OID_A", "OID_B")), Loosens);
        assert_eq!(effect_of("object", &with(&former), &with_new_bytes(&former)), Loosens);
    }
}
