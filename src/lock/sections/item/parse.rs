//! Reads an item's table.

use super::items::Entry;
use super::{
    Evidence, Exception, InstallerSource, Item, Origin, SignedBy, Source, Upstream, Watched,
};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::profile::{FORMER, parse_profile};
use crate::lock::source;
use crate::lock::values::{any, checked, content, digest, not_blank, object, tier, time};
use crate::lock::versions::parse_versions;
use crate::model::behaviour::{Access, Behaviour};
use crate::model::digest::{Digest, Form, Pin};
use crate::model::item::{Kind, Level};
use crate::util::paths;
use crate::util::words::{Word, parse as word};

pub(super) fn parse_entry(id: &str, fields: &mut Fields<'_>) -> Parsed<Entry> {
    let kind = fields.required("kind", word)?;
    let level = fields.required("level", |text| match Level::from_word(text) {
        Some(level) if level != Level::Unknown => Ok(level),
        _ => Err("expected one of: pinned, signed, known, watched".to_owned()),
    })?;
    Ok(match level {
        Level::Watched => Entry::Watched(parse_watched(id, kind, fields)?.into()),
        _ => Entry::Pinned(parse_item(id, kind, level, fields)?.into()),
    })
}

fn check_path(path: &str, fields: &Fields<'_>) -> Parsed<()> {
    paths::check(path)
        .map_err(|why| fields.problem(format!("this is not a path below the lock: {why}")))
}

fn parse_watched(id: &str, kind: Kind, fields: &mut Fields<'_>) -> Parsed<Watched> {
    check_path(id, fields)?;
    if let Some(key) = ["object", "content", "source", "signer"].iter().find(|it| fields.has(it)) {
        return Err(fields.problem(format!(
            "a watched item has no `{key}`; restore its level, and run `git trust watch`"
        )));
    }
    Ok(Watched {
        kind,
        behaviour: parse_behaviour(fields)?,
        programs: fields.optional("programs", content)?,
        exception: parse_exception(fields)?,
        reason: fields.optional("reason", any)?,
    })
}

fn parse_item(id: &str, kind: Kind, level: Level, fields: &mut Fields<'_>) -> Parsed<Item> {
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
    let installed = parse_installer(fields)?.map(Box::new);
    let source = match fields
        .optional("source", checked(source::check_url))?
        .filter(|_| installed.is_none())
    {
        Some(url) => Some(Source {
            url,
            reference: fields.required("ref", checked(source::check_ref))?,
            commit: fields.required("commit", object)?,
            path: fields.optional("path", checked(paths::check))?.unwrap_or_default(),
            patched: fields.flag("patched")?,
        }),
        None => None,
    };
    let files = source.map(Upstream::Git).or(installed.map(Upstream::Installer));
    // The name after `#` is free text. But `install` writes a vendored item to its whole id, so
    // there the whole id must be a safe path.
    let path = id.split_inclusive('#').next().filter(|_| files.is_none()).unwrap_or(id);
    check_path(path, fields)?;
    let (origin, acknowledged) = (parse_origin(fields)?, fields.optional("acknowledged", content)?);
    let (signed_by, reason) = (parse_signed_by(fields, level)?, fields.optional("reason", any)?);
    let exception = parse_exception(fields)?;
    let Behaviour { capabilities, packages, access } = parse_behaviour(fields)?;
    let bom = fields.optional("bom", content)?;
    let long = |text: &str| {
        digest(text).ok().filter(Digest::is_sha512).ok_or("expected 128 hex digits".to_owned())
    };
    let (sha512, versions) = (fields.optional("sha512", long)?, parse_versions(fields)?);
    Ok(Item {
        kind,
        level,
        pin,
        sha512,
        versions,
        upstream: Upstream::of(files, origin),
        signed_by,
        capabilities,
        packages,
        access,
        exception,
        bom,
        provenance: fields.optional("provenance", content)?,
        acknowledged,
        reason,
    })
}

pub fn parse_behaviour(fields: &mut Fields<'_>) -> Parsed<Behaviour> {
    Ok(Behaviour {
        capabilities: fields.list_of("capabilities", word)?,
        packages: fields.list_of("packages", any)?,
        access: Access {
            hosts: fields.list_of("hosts", any)?,
            secrets: fields.list_of("secrets", any)?,
            grants: fields.list_of("grants", any)?,
        },
    })
}

fn parse_exception(fields: &mut Fields<'_>) -> Parsed<Option<Exception>> {
    let values: Vec<_> =
        fields.list_of("allow", |it| Exception::of([it]).map(|_| it.to_owned()))?;
    if values.is_empty() {
        return Ok(None);
    }
    let exception =
        Exception::of(values.iter().map(String::as_str)).map_err(|why| fields.problem(why))?;
    Ok(Some(Exception { reason: fields.required("allow-reason", not_blank)?, ..exception }))
}

fn parse_installer(fields: &mut Fields<'_>) -> Parsed<Option<InstallerSource>> {
    let Some(installer) = fields.optional("installer", any)? else { return Ok(None) };
    let path =
        |text: &str| if text == "." { Ok(String::new()) } else { checked(paths::check)(text) };
    Ok(Some(InstallerSource {
        installer,
        url: fields.required("source", checked(source::check_url))?,
        reference: fields.required("ref", checked(source::check_ref))?,
        path: fields.optional("path", path)?,
        commit: fields.optional("commit", object)?,
        tree: fields.optional("tree", object)?,
    }))
}

fn parse_origin(fields: &mut Fields<'_>) -> Parsed<Option<Origin>> {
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
        former: parse_profile(fields, FORMER)?,
    }))
}

fn parse_signed_by(fields: &mut Fields<'_>, level: Level) -> Parsed<Option<SignedBy>> {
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
