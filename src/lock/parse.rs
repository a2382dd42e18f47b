//! Text to [`Lock`]. Anything that this version does not understand is an error with its place.

use std::collections::{BTreeMap, BTreeSet};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use toml_edit::{Document, Table};

use super::fields::{Fields, MEND, Parsed, Problem, UPGRADE, problem};
use super::registry::{FORMER, PINNED, PROPOSED, ProfileKeys};
use super::{
    Evidence, Exception, Import, Item, Key, Lock, Material, Origin, Policy, Profile, Registry,
    Revocation, SignedBy, Source, UpdatedRoot, source,
};
use crate::code::Code;
use crate::digest::{ContentHash, Form, Pin, parse_object};
use crate::error::{Error, Excerpt};
use crate::words::{Level, Tier, Word, parse as word};
use crate::{paths, text};

const VERSION: i64 = 1;

impl Problem {
    fn into_error(self, name: &str, text: &str) -> Error {
        let line = text::line_at(text, self.span.start);
        let mut error =
            Error::new(Code::LockInvalid, format!("{name}, line {line}: {}", self.message));
        error.excerpt = Some(Box::new(Excerpt {
            name: name.to_owned(),
            text: text.to_owned(),
            span: self.span,
        }));
        error.with_remedy(self.remedy)
    }
}

pub fn decode<'a>(name: &str, bytes: &'a [u8]) -> Result<&'a str, Error> {
    text::decode(bytes)
        .map_err(|why| Error::new(Code::LockInvalid, format!("cannot read {name}: {why}")))
}

pub fn parse(name: &str, text: &str) -> Result<Lock, Error> {
    let text = text.trim_start_matches(text::BOM);
    document(text)
        .and_then(|document| lock(document.as_table()))
        .map_err(|problem| problem.into_error(name, text))
}

/// The revocations of another repository's lock. Other keys are passed over, since a newer
/// release may have written it and they can grant nothing here.
pub fn revocations_of(
    name: &str,
    bytes: &[u8],
) -> Result<BTreeMap<ContentHash, Revocation>, Error> {
    let text = decode(name, bytes)?.trim_start_matches(text::BOM);
    let read = |document: Document<&str>| {
        let mut top = Fields::new(document.as_table(), None);
        check_version(&mut top)?;
        top.section("revoked", revocation)
    };
    document(text).and_then(read).map_err(|problem| problem.into_error(name, text))
}

fn document(text: &str) -> Parsed<Document<&str>> {
    if text.trim().is_empty() {
        return Err(problem(
            "the file is empty",
            "restore it from git, or delete it and run `git trust init`",
            None,
        ));
    }
    Document::parse(text).map_err(|error| match conflict_marker(text) {
        Some(at) => problem(
            "it has merge conflict markers",
            "keep one side of each conflict, then run `git trust verify`",
            Some(at..at + 7),
        ),
        None => problem(format!("it is not valid TOML: {}", error.message()), MEND, error.span()),
    })
}

fn conflict_marker(text: &str) -> Option<usize> {
    let starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1));
    let markers = ["<<<<<<<", "|||||||", "=======", ">>>>>>>"];
    starts.into_iter().find(|at| markers.iter().any(|marker| text[*at..].starts_with(marker)))
}

fn check_version(top: &mut Fields<'_>) -> Parsed<()> {
    match top.take("version") {
        Some(version) if version.as_integer() == Some(VERSION) => Ok(()),
        Some(version) => Err(problem(
            format!("this git-trust reads only `version = {VERSION}`"),
            UPGRADE,
            version.span(),
        )),
        None => Err(problem("`version` is missing", "add `version = 1` as the first line", None)),
    }
}

fn lock(table: &Table) -> Parsed<Lock> {
    let mut top = Fields::new(table, None);
    check_version(&mut top)?;
    let lock = Lock {
        policy: match top.table("policy")? {
            Some(mut fields) => policy(&mut fields).and_then(|it| fields.finish(it))?,
            None => Policy::default(),
        },
        registries: top.section("registry", |name, fields| {
            registry(name, fields).and_then(|it| fields.finish(it))
        })?,
        keys: top
            .section("key", |name, fields| key(name, fields).and_then(|it| fields.finish(it)))?,
        imports: top.section("import", |name, fields| {
            import(name, fields).and_then(|it| fields.finish(it))
        })?,
        items: top
            .section("item", |id, fields| item(id, fields).and_then(|it| fields.finish(it)))?,
        revoked: top.section("revoked", |hash, fields| {
            revocation(hash, fields).and_then(|it| fields.finish(it))
        })?,
    };
    top.finish(lock)
}

fn policy(fields: &mut Fields<'_>) -> Parsed<Policy> {
    Ok(Policy {
        unknown: fields.optional("unknown", word)?.unwrap_or(Policy::default().unknown),
        min_tier: fields.optional("min-tier", tier)?.unwrap_or(Policy::default().min_tier),
        require_signatures: fields.flag("require-signatures")?,
        own: fields.list("own")?,
        deny: fields.list_of("deny", word)?,
        root: match fields.optional("trusted-root", content)? {
            Some(digest) => Some(UpdatedRoot {
                digest,
                refreshed: fields.required("trusted-root-refreshed", time)?,
            }),
            None => None,
        },
    })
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

fn registry(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Registry)> {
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

fn key(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Key)> {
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

fn import(name: &str, fields: &mut Fields<'_>) -> Parsed<(String, Import)> {
    let import = Import {
        url: fields.required("url", checked(source::check_url))?,
        reference: fields.optional("ref", checked(source::check_ref))?,
        path: fields.optional("path", checked(paths::check))?,
    };
    Ok((name.to_owned(), import))
}

fn item(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, Item)> {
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
    let source = match fields.optional("source", checked(source::check_url))? {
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
    let path = id.split_inclusive('#').next().filter(|_| source.is_none()).unwrap_or(id);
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
    Ok((
        id.to_owned(),
        Item {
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
        },
    ))
}

fn revocation(hash: &str, fields: &mut Fields<'_>) -> Parsed<(ContentHash, Revocation)> {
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

fn any(text: &str) -> Result<String, String> {
    Ok(text.to_owned())
}

fn not_blank(text: &str) -> Result<String, String> {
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

fn time<T: std::str::FromStr<Err = jiff::Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|cause: jiff::Error| cause.to_string())
}

fn object(text: &str) -> Result<gix::ObjectId, String> {
    parse_object(text).ok_or_else(|| "expected a whole git object id in lower case".to_owned())
}

fn content(text: &str) -> Result<ContentHash, String> {
    ContentHash::parse(text)
        .ok_or_else(|| "expected `sha256:` and 64 lower-case hex digits".to_owned())
}
