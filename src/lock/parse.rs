//! Text to [`Lock`]. Anything that this version does not understand is an error with its place.

use std::collections::BTreeMap;

use toml_edit::Document;

use super::fields::{Fields, MEND, Parsed, Problem, UPGRADE, problem};
use super::tree::{self, Value};
use super::{Anchor, Audit, Lock, Policy, Reviewer, Revocation, quick, reviewer, tables};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Excerpt};
use crate::util::text;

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
    with_top(text, lock).map_err(|problem| problem.into_error(name, text))
}

/// The revocations of another repository's lock. Other keys are passed over, since a newer
/// release may have written it and they can grant nothing here.
pub fn revocations_of(
    name: &str,
    bytes: &[u8],
) -> Result<BTreeMap<ContentHash, Revocation>, Error> {
    let text = decode(name, bytes)?.trim_start_matches(text::BOM);
    let read = |top: &mut Fields<'_>| {
        check_version(top)?;
        top.open_section("revoked", tables::revocation)
    };
    with_top(text, read).map_err(|problem| problem.into_error(name, text))
}

/// Likewise its audits. One that cannot be read is passed over, since it could only grant.
pub fn audits_of(bytes: &[u8]) -> BTreeMap<String, Audit> {
    let read = |top: &mut Fields<'_>| {
        top.open_section("audit", |id, fields| Ok((id.to_owned(), Audit::read(id, fields).ok())))
    };
    let text = text::decode(bytes).unwrap_or_default().trim_start_matches(text::BOM);
    with_top(text, read).unwrap_or_default().into_values().flatten().collect()
}

fn with_top<T>(text: &str, read: impl Fn(&mut Fields<'_>) -> Parsed<T>) -> Parsed<T> {
    if text.trim().is_empty() {
        return Err(problem(
            "the file is empty",
            "restore it from git, or delete it and run `git trust init`",
            None,
        ));
    }
    let read = |entries: &[tree::Entry<'_>]| read(&mut Fields::new(entries, None));
    match quick::read(text) {
        Some(entries) => read(&entries),
        None => read(&tree::of_table(document(text)?.as_table())),
    }
}

fn document(text: &str) -> Parsed<Document<&str>> {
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
        Some(version) if version.value == Value::Integer(VERSION) => Ok(()),
        Some(version) => Err(problem(
            format!("this git-trust reads only `version = {VERSION}`"),
            UPGRADE,
            Some(version.value_span.clone()),
        )),
        None => Err(problem("`version` is missing", "add `version = 1` as the first line", None)),
    }
}

fn lock(top: &mut Fields<'_>) -> Parsed<Lock> {
    check_version(top)?;
    let lock = Lock {
        policy: match top.table("policy")? {
            Some(mut fields) => tables::policy(&mut fields).and_then(|it| fields.finish(it))?,
            None => Policy::default(),
        },
        registries: top.section("registry", tables::registry)?,
        keys: top.section("key", tables::key)?,
        imports: top.section("import", tables::import)?,
        items: top.section("item", tables::item)?,
        runtime: top.section("runtime", tables::runtime)?,
        advisories: top.section("advisory", tables::advisory)?,
        overrides: top.section("override", tables::leave)?,
        reviewers: top.section("reviewer", Reviewer::read)?,
        snapshots: top.section("snapshot", reviewer::read_snapshot)?,
        audits: top.section("audit", Audit::read)?,
        anchors: top.section("anchor", Anchor::read)?,
        revoked: top.section("revoked", tables::revocation)?,
    };
    top.finish(lock)
}
