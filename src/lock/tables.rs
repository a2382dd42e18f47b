//! Reads each kind of table in a lock.

use std::collections::BTreeSet;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use super::fields::{Fields, Parsed};
use super::registry::{FORMER, PINNED, PROPOSED, ProfileKeys};
use super::{
    AdvisoryKey, AdvisoryPolicy, Evidence, Exception, Import, Item, Key, Lead, Material, Origin,
    Override, Policy, Profile, Recorded, Registry, Revocation, RuntimeEntry, SignedBy, Source,
    UpdatedRoot, Versions, source,
};
use crate::model::advisory::{Severity, Source as Service};
use crate::model::digest::{ContentHash, Digest, Form, Pin, parse_object};
use crate::model::error::Error;
use crate::model::item::{Level, Tier};
use crate::util::paths;
use crate::util::words::{Word, parse as word};

pub fn policy(fields: &mut Fields<'_>) -> Parsed<Policy> {
    Ok(Policy {
        unknown: fields.optional("unknown", word)?.unwrap_or(Policy::default().unknown),
        min_tier: fields.optional("min-tier", tier)?.unwrap_or(Policy::default().min_tier),
        require_signatures: fields.flag("require-signatures")?,
        own: fields.list("own")?,
        deny: fields.list_of("deny", word)?,
        pin_on_first_use: fields.flag("pin-on-first-use")?,
        advisories: advisory_policy(fields)?,
        requirements: super::Requirements::read(fields)?,
        root: match fields.optional("trusted-root", content)? {
            Some(digest) => Some(UpdatedRoot {
                digest,
                refreshed: fields.required("trusted-root-refreshed", time)?,
            }),
            None => None,
        },
    })
}

fn advisory_policy(fields: &mut Fields<'_>) -> Parsed<AdvisoryPolicy> {
    let service = |text: &str| {
        word(text)
            .ok()
            .filter(|it| *it != Service::Folder)
            .ok_or("expected any of: osv, github, nvd".to_owned())
    };
    let threshold = |text: &str| match Severity::from_word(text) {
        _ if text == "never" => Ok(None),
        Some(severity) if severity != Severity::Unknown => Ok(Some(severity)),
        _ => Err("expected one of: low, medium, high, critical, never".to_owned()),
    };
    let (usual, sources) =
        (AdvisoryPolicy::default(), fields.list_of("advisory-sources", service)?);
    Ok(AdvisoryPolicy {
        sources: if fields.has("advisory-sources") { sources } else { usual.sources },
        folder: fields.optional("advisory-folder", not_blank)?,
        interval: fields.optional("advisory-interval", time)?,
        block: fields.optional("block-severity", threshold)?.unwrap_or(usual.block),
        warn: fields.optional("warn-severity", threshold)?.unwrap_or(usual.warn),
    })
}

pub fn advisory(name: &str, fields: &mut Fields<'_>) -> Parsed<(AdvisoryKey, Recorded)> {
    let (subject, id) = name
        .rsplit_once(' ')
        .ok_or_else(|| fields.problem("expected a package or an item, a space, and an id"))?;
    let advisory = Recorded {
        severity: fields.required("severity", word)?,
        is_malware: fields.flag("malware")?,
        is_only_possible: fields.flag("possible")?,
        score: fields.optional("score", any)?,
        aliases: fields.list_of("aliases", any)?,
        summary: fields.optional("summary", any)?,
        range: fields.optional("affected", any)?,
        fixed: fields.optional("fixed", any)?,
        url: fields.optional("url", any)?,
    };
    Ok(((subject.to_owned(), id.to_owned()), advisory))
}

pub fn leave(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, Override)> {
    Ok((
        id.to_owned(),
        Override {
            reason: fields.required("reason", not_blank)?,
            expires: fields.required("expires", time)?,
        },
    ))
}

fn versions(fields: &mut Fields<'_>) -> Parsed<Versions> {
    Ok(Versions {
        current: fields.optional("version", not_blank)?,
        pinned: fields.optional("pinned-version", not_blank)?,
        range: fields.optional("allowed-range", not_blank)?,
    })
}

pub fn runtime(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, RuntimeEntry)> {
    let entry = RuntimeEntry {
        kind: fields.required("kind", word)?,
        level: fields.required("level", word)?,
        hash: fields.optional("hash", digest)?,
        signer: fields.optional("signer", any)?,
        signature: fields.optional("signature", any)?,
        versions: versions(fields)?,
        packages: fields.list_of("packages", any)?,
        reason: fields.optional("reason", any)?,
        revision: fields
            .optional("revision", |text| text.parse().map_err(|_| "expected digits".to_owned()))?
            .unwrap_or(1),
    };
    entry.check().map_err(|why| fields.problem(why))?;
    Ok((id.to_owned(), entry))
}

fn lead(fields: &mut Fields<'_>) -> Parsed<Option<Lead>> {
    let Some(installer) = fields.optional("installer", any)? else { return Ok(None) };
    let path =
        |text: &str| if text == "." { Ok(String::new()) } else { checked(paths::check)(text) };
    Ok(Some(Lead {
        installer,
        url: fields.required("source", checked(source::check_url))?,
        reference: fields.required("ref", checked(source::check_ref))?,
        path: fields.optional("path", path)?,
        commit: fields.optional("commit", object)?,
        tree: fields.optional("tree", object)?,
    }))
}

fn profile(
    fields: &mut Fields<'_>,
    [issuer, subject, repository_id, owner_id]: ProfileKeys,
) -> Parsed<Option<Profile>> {
    let Some(issuer) = fields.optional(issuer, any)? else { return Ok(None) };
    let profile = Profile {
        issuer,
        subject: fields.required(subject, any)?,
        repository_id: fields.optional(repository_id, any)?,
        owner_id: fields.optional(owner_id, any)?,
    };
    profile.check().map_err(|why| fields.problem(why))?;
    Ok(Some(profile))
}

pub fn registry(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Registry)> {
    let registry = Registry {
        url: fields.required("url", checked(source::check_url))?,
        profile: profile(fields, PINNED)?,
        proposed: profile(fields, PROPOSED)?,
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

pub fn key(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Key)> {
    let der = |text: &str| BASE64.decode(text).map_err(|_| "expected base64".to_owned());
    let (public_key, certificate) =
        (fields.optional("public-key", der)?, fields.optional("certificate", der)?);
    let material = match (public_key, certificate, profile(fields, PINNED)?) {
        (Some(der), None, None) => Material::PublicKey(der),
        (None, Some(der), None) => Material::RootCertificate(der),
        (None, None, Some(who)) => {
            Material::Keyless(who, fields.optional("trusted-root", content)?)
        }
        _ => {
            return Err(fields.problem("a key has one of `public-key`, `certificate` and `issuer`"));
        }
    };
    // A reviewer reads the fingerprint, and not the key.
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

fn signed_by(fields: &mut Fields<'_>, level: Level) -> Parsed<Option<SignedBy>> {
    Ok(match (fields.optional("signer", any)?, level) {
        (None, Level::Signed) => return Err(fields.problem("level `signed` needs a `signer`")),
        (None, _) => None,
        (Some(signer), _) => Some(SignedBy {
            signer,
            name: fields.optional("signed-as", any)?,
            unsigned_parts: fields.list("unsigned-parts")?,
        }),
    })
}

fn origin(fields: &mut Fields<'_>) -> Parsed<Option<Origin>> {
    let Some(registry) = fields.optional("registry", any)? else { return Ok(None) };
    Ok(Some(Origin {
        registry,
        entry: fields.required("entry", any)?,
        tier: fields.required("tier", tier)?,
        publisher: fields.optional("publisher", any)?,
        is_private: fields.flag("private")?,
        manifest_date: fields.optional("manifest-date", time)?,
        evidence: Evidence {
            manifest: fields.optional("manifest", content)?,
            manifest_bundle: fields.optional("manifest-bundle", content)?,
            registry_bundle: fields.optional("registry-bundle", content)?,
            publisher_bundle: fields.optional("publisher-bundle", content)?,
            trusted_root: fields.optional("trusted-root", content)?,
        },
        former: profile(fields, FORMER)?,
    }))
}

pub fn import(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Import)> {
    let import = Import {
        url: fields.required("url", checked(source::check_url))?,
        reference: fields.optional("ref", checked(source::check_ref))?,
        path: fields.optional("path", checked(paths::check))?,
    };
    Ok((name.to_owned(), import))
}

pub fn item(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, Item)> {
    let kind = fields.required("kind", word)?;
    let level = fields.required("level", |text| match Level::from_word(text) {
        Some(level) if level != Level::Unknown => Ok(level),
        _ => Err("expected one of: pinned, signed, known".to_owned()),
    })?;
    let pin = Pin {
        object: fields.required("object", object)?,
        content: fields.required("content", content)?,
        form: match (fields.flag("executable")?, fields.optional("link", any)?) {
            (true, Some(_)) => return Err(fields.problem("a link cannot be executable")),
            (true, None) => Form::Executable,
            (false, Some(target)) => Form::Link(target),
            (false, None) => Form::Plain,
        },
    };
    let lead = lead(fields)?.map(Box::new);
    let source =
        match fields.optional("source", checked(source::check_url))?.filter(|_| lead.is_none()) {
            Some(url) => Some(Source {
                url,
                reference: fields.required("ref", checked(source::check_ref))?,
                commit: fields.required("commit", object)?,
                path: fields.optional("path", checked(paths::check))?.unwrap_or_default(),
                patched: fields.flag("patched")?,
            }),
            None => None,
        };
    // An entry's name is free text. A vendored item is written to, so all of its id is a path.
    let path =
        id.split_inclusive('#').next().filter(|_| source.is_none() && lead.is_none()).unwrap_or(id);
    paths::check(path)
        .map_err(|why| fields.problem(format!("this is not a path below the lock: {why}")))?;
    let (origin, acknowledged) = (origin(fields)?, fields.optional("acknowledged", content)?);
    let (signed_by, reason) = (signed_by(fields, level)?, fields.optional("reason", any)?);
    let allowed: BTreeSet<_> = fields.list_of("allow", word)?;
    let exception =
        (!allowed.is_empty()).then(|| fields.required("allow-reason", not_blank)).transpose()?;
    let exception = exception.map(|reason| Exception { allowed, reason });
    let (capabilities, packages) =
        (fields.list_of("capabilities", word)?, fields.list_of("packages", any)?);
    let bom = fields.optional("bom", content)?;
    let long = |text: &str| {
        digest(text).ok().filter(Digest::is_sha512).ok_or("expected 128 hex digits".to_owned())
    };
    let (sha512, versions) = (fields.optional("sha512", long)?, versions(fields)?);
    Ok((
        id.to_owned(),
        Item {
            kind,
            level,
            pin,
            sha512,
            versions,
            source,
            lead,
            origin: origin.map(Box::new),
            signed_by,
            capabilities,
            packages,
            exception,
            bom,
            provenance: fields.optional("provenance", content)?,
            acknowledged,
            reason,
        },
    ))
}

pub fn revocation(hash: &str, fields: &mut Fields<'_>) -> Parsed<(ContentHash, Revocation)> {
    let hash = content(hash).map_err(|why| fields.problem(why))?;
    let revocation = Revocation {
        source: fields.required("source", word)?,
        issuer: fields.optional("issuer", any)?,
        import: fields.optional("import", any)?,
        reason: fields.required("reason", any)?,
        details: fields.optional("details", any)?,
    };
    Ok((hash, revocation))
}

pub(super) fn any(text: &str) -> Result<String, String> {
    Ok(text.to_owned())
}

pub(super) fn not_blank(text: &str) -> Result<String, String> {
    if text.trim().is_empty() { Err("it is empty".to_owned()) } else { any(text) }
}

fn checked(check: fn(&str) -> Result<(), &'static str>) -> impl Fn(&str) -> Result<String, String> {
    move |text| check(text).map(|()| text.to_owned()).map_err(str::to_owned)
}

fn tier(text: &str) -> Result<Tier, String> {
    Tier::from_word(text)
        .filter(|tier| *tier != Tier::Unknown)
        .ok_or_else(|| "expected one of: unsigned, signed, dual-attested".to_owned())
}

pub(super) fn time<T: std::str::FromStr<Err = jiff::Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|cause: jiff::Error| cause.to_string())
}

pub(super) fn object(text: &str) -> Result<gix::ObjectId, String> {
    parse_object(text).ok_or_else(|| "expected a whole git object id in lower case".to_owned())
}

pub(super) fn content(text: &str) -> Result<ContentHash, String> {
    ContentHash::parse(text)
        .ok_or_else(|| "expected `sha256:` and 64 lower-case hex digits".to_owned())
}

fn digest(text: &str) -> Result<Digest, String> {
    text.parse().map_err(|error: Error| error.message)
}
