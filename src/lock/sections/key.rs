//! `[key.NAME]`: a publisher's key, certificate or keyless identity, and what it may sign.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use jiff::Timestamp;

use super::Rules;
use super::audit::has_standing_failure;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Facts, list, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::profile::{PINNED, Profile, parse_profile, profile_facts};
use crate::lock::three_way::{Bases, Merger};
use crate::lock::values::{any, content, time};
use crate::lock::{Lock, globs};
use crate::model::digest::ContentHash;
use crate::util::words::word_enum;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Key {
    pub material: Material,
    /// Globs for what it may sign.
    pub paths: Vec<String>,
    pub valid_from: Option<Timestamp>,
    pub valid_until: Option<Timestamp>,
    /// Why it was revoked, if it was.
    pub revoked: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Material {
    /// A SubjectPublicKeyInfo, as DER.
    PublicKey(Vec<u8>),
    /// As DER.
    RootCertificate(Vec<u8>),
    /// With the digest of its own trusted root, if it has one.
    Keyless(Profile, Option<ContentHash>),
}

word_enum! {
    KeyStatus {
        Active = "active",
        Revoked = "revoked",
        Expired = "expired",
        NotYetValid = "not-yet-valid",
    }
}

impl Material {
    pub fn fingerprint(&self) -> ContentHash {
        match self {
            Self::PublicKey(der) | Self::RootCertificate(der) => ContentHash::of(der),
            Self::Keyless(Profile { issuer, subject, .. }, _) => {
                ContentHash::of(format!("{issuer}\n{subject}").as_bytes())
            }
        }
    }
}

impl Key {
    pub fn may_sign(&self, id: &str, path: &str) -> bool {
        globs::matches(&self.paths, id, path)
    }

    pub fn status(&self, now: Timestamp) -> KeyStatus {
        match () {
            () if self.revoked.is_some() => KeyStatus::Revoked,
            () if self.valid_until.is_some_and(|end| now > end) => KeyStatus::Expired,
            () if self.valid_from.is_some_and(|start| now < start) => KeyStatus::NotYetValid,
            () => KeyStatus::Active,
        }
    }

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

type Keys = BTreeMap<String, Key>;

impl Lock {
    /// The name and reason under which this key was revoked. Renaming a key does not undo that.
    pub fn key_revocation(&self, material: &Material) -> Option<(&str, &str)> {
        revocation_in(&self.keys, material)
    }

    /// Takes over every key that `other` has revoked.
    pub fn keep_revoked_keys_of(&mut self, other: &Self) {
        keep_revoked(&mut self.keys, &other.keys);
    }
}

fn revocation_in<'a>(keys: &'a Keys, material: &Material) -> Option<(&'a str, &'a str)> {
    keys.iter().find_map(|(name, key)| {
        let reason = key.revoked.as_deref()?;
        (key.material.fingerprint() == material.fingerprint()).then_some((&**name, reason))
    })
}

fn keep_revoked(keys: &mut Keys, other: &Keys) {
    for (name, key) in other.iter().filter(|(_, key)| key.revoked.is_some()) {
        if revocation_in(keys, &key.material).is_some() {
            continue;
        }
        match keys.get_mut(name) {
            Some(held) if held.material == key.material => held.revoked = key.revoked.clone(),
            Some(_) => {
                let name = format!("{name}-{}", &key.material.fingerprint().hex()[..12]);
                keys.insert(name, key.clone());
            }
            None => _ = keys.insert(name.clone(), key.clone()),
        }
    }
}

fn parse_key(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Key)> {
    let der = |text: &str| BASE64.decode(text).map_err(|_| "expected base64".to_owned());
    let (public_key, certificate) =
        (fields.optional("public-key", der)?, fields.optional("certificate", der)?);
    let material = match (public_key, certificate, parse_profile(fields, PINNED)?) {
        (Some(der), None, None) => Material::PublicKey(der),
        (None, Some(der), None) => Material::RootCertificate(der),
        (None, None, Some(who)) => {
            Material::Keyless(who, fields.optional("trusted-root", content)?)
        }
        _ => {
            return Err(fields.problem("a key has one of `public-key`, `certificate` and `issuer`"));
        }
    };
    // The fingerprint must match, since a reviewer reads it and not the key.
    fields.required("fingerprint", |text| match material.fingerprint() {
        actual if content(text)? == actual => Ok(()),
        actual => Err(format!("this key has the fingerprint {actual}")),
    })?;
    let is_revoked = fields.required("status", |text| match text {
        "active" | "revoked" => Ok(text == "revoked"),
        _ => Err("expected one of: active, revoked".to_owned()),
    })?;
    let key = Key {
        material,
        paths: fields.list("paths")?,
        valid_from: fields.optional("valid-from", time)?,
        valid_until: fields.optional("valid-until", time)?,
        revoked: is_revoked.then(|| fields.required("reason", any)).transpose()?,
    };
    if key.paths.is_empty() {
        return Err(fields.problem("`paths` is missing or empty, so the key would check nothing"));
    }
    Ok((name.to_owned(), key))
}

impl Rules for Keys {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_key)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        // Revoking a reviewer's key also cancels the audits that they failed.
        if has_standing_failure(change.new) && revokes_a_reviewer(change.old, change.new) {
            return Effect::Loosens;
        }
        Effect::tightens_if(is_stricter(old.get(change.name), new.get(change.name), change.key))
    }

    /// Revoking a key never conflicts with another change to it, and no merge undoes it.
    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        let unrevoked = sides.map(|side| {
            let mut side = side.clone();
            side.values_mut().for_each(|it| it.revoked = None);
            side
        });
        let mut merged = merger.entries(unrevoked.each_ref());
        let [base, ours, theirs] = sides;
        [ours, theirs, base].into_iter().for_each(|side| keep_revoked(&mut merged, side));
        merged
    }

    /// Takes the keys that the tip has added or changed, since they will check the branch's content.
    fn as_merged(&mut self, bases: &Bases<'_, Self>) {
        for (name, key) in bases.tip.into_iter().flatten() {
            if self.get(name) == bases.old.and_then(|old| old.get(name)) {
                self.insert(name.clone(), key.clone());
            }
        }
        bases.all().for_each(|base| keep_revoked(self, base));
    }
}

fn revokes_a_reviewer(old: &Lock, new: &Lock) -> bool {
    let mut keys = new.reviewers.values().map(|it| it.credential.material());
    keys.any(|it| old.key_revocation(&it).is_none() && new.key_revocation(&it).is_some())
}

/// A change to `paths` is never stricter: with fewer, less is checked, and with more, the key may
/// sign more.
fn is_stricter(old: Option<&Key>, new: Option<&Key>, key: &str) -> bool {
    match (old, new, key) {
        (None, Some(new), _) => new.revoked.is_some(),
        (_, Some(new), "status" | "reason") => new.revoked.is_some(),
        (Some(old), Some(new), "valid-from") => new.valid_from > old.valid_from,
        (Some(old), Some(new), "valid-until") => {
            new.valid_until.is_some_and(|end| old.valid_until.is_none_or(|before| end < before))
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::*;

    #[test]
    fn revoking_a_key_or_shortening_its_life_tightens() {
        assert_eq!(effect_of("status", KEY, &revoked_key()), Tightens);
        assert_eq!(effect_of("status", &revoked_key(), KEY), Loosens);
        assert_eq!(effect_of("fingerprint", "", &revoked_key()), Tightens);
        for key in ["valid-from", "valid-until"] {
            let limited = format!("{KEY}{key} = '2026-01-01T00:00:00Z'");
            assert_eq!(effect_of(key, KEY, &limited), Tightens);
            assert_eq!(effect_of(key, &limited, KEY), Loosens);
        }
    }

    #[test]
    fn adding_or_removing_a_key_or_a_path_loosens() {
        for (one, other) in [("", KEY), (KEY, &KEY.replace("['a']", "['a', 'b']"))] {
            assert_eq!(effect_of("paths", one, other), Loosens);
            assert_eq!(effect_of("paths", other, one), Loosens);
        }
    }

    #[test]
    fn revoking_the_key_behind_a_failed_audit_loosens() {
        let rest = [REQUIRE_AUDIT, ITEM, REVIEWER, FAILED_AUDIT].concat();
        assert_eq!(effect_of("status", &(rest.clone() + KEY), &(rest + &revoked_key())), Loosens);
    }
}
