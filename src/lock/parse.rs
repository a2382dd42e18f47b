//! Text to [`Lock`]. Anything that this version does not understand is an error with its place.

use std::collections::BTreeMap;

use toml_edit::Document;

use super::fields::{Fields, MEND, Parsed, Problem, UPGRADE, problem};
use super::sections::audit::parse_audit;
use super::sections::revoked::parse_revocation;
use super::tree::{self, Value};
use super::{Audit, Lock, Policy, Revocations, Section, TableKey, quick, sections, size};
use crate::model::code::Code;

use crate::model::error::{Error, Excerpt};
use crate::model::format::Format;
use crate::util::text;
use crate::util::words::Word;

impl Problem {
    fn into_error(self, name: &str, text: &str) -> Error {
        let line = text::line_at(text, self.span.start);
        let mut error =
            Error::new(Code::LockInvalid, format!("{name}, line {line}: {}", self.message));
        if self.remedy != size::SHRINK && size::is_quotable(text, self.span.start) {
            let (name, text) = (name.to_owned(), text.to_owned());
            error.excerpt = Some(Box::new(Excerpt { name, text, span: self.span }));
        }
        error.with_remedy(self.remedy)
    }
}

pub fn decode<'a>(name: &str, bytes: &'a [u8]) -> Result<&'a str, Error> {
    text::decode(bytes)
        .map_err(|why| Error::new(Code::LockInvalid, format!("cannot read {name}: {why}")))
}

pub fn parse(name: &str, text: &str) -> Result<Lock, Error> {
    let text = text.trim_start_matches(text::BOM);
    with_top(text, parse_lock).map_err(|problem| problem.into_error(name, text))
}

/// The format of a lock, from as little of it as holds `version`.
pub fn format_of(bytes: &[u8]) -> Option<Format> {
    let text = text::decode(bytes).ok()?.trim_start_matches(text::BOM);
    let top = text.find("\n[").map_or(text, |end| &text[..=end]);
    with_top(top, parse_format).or_else(|_| with_top(text, parse_format)).ok()
}

/// The revocations of another repository's lock. Other keys are passed over, since a newer
/// release may have written it and they can grant nothing here.
pub fn revocations_of(name: &str, bytes: &[u8]) -> Result<Revocations, Error> {
    let text = decode(name, bytes)?.trim_start_matches(text::BOM);
    let read = |top: &mut Fields<'_>| {
        parse_format(top)?;
        top.open_section("revoked", parse_revocation).map(Revocations::of)
    };
    with_top(text, read).map_err(|problem| problem.into_error(name, text))
}

/// The policy of another repository's lock, as a follower takes it. An unknown key in it is an error,
/// since it may be a rule.
pub fn policy_of(name: &str, bytes: &[u8]) -> Result<Policy, Error> {
    let text = decode(name, bytes)?.trim_start_matches(text::BOM);
    let read =
        |top: &mut Fields<'_>| parse_format(top).and_then(|_| sections::parse_for_follower(top));
    with_top(text, read).map_err(|problem| problem.into_error(name, text))
}

/// The audits of another repository's lock. An unreadable one is skipped, since it could only grant.
pub fn audits_of(bytes: &[u8]) -> BTreeMap<String, Audit> {
    let read = |top: &mut Fields<'_>| {
        top.open_section("audit", |id, fields| Ok((id.to_owned(), parse_audit(id, fields).ok())))
    };
    let text = text::decode(bytes).unwrap_or_default().trim_start_matches(text::BOM);
    with_top(text, read).unwrap_or_default().into_values().flatten().collect()
}

/// An offset in the header of each table. `text` has no byte-order mark.
pub fn headers(text: &str) -> Vec<(usize, TableKey)> {
    let read = |top: &mut Fields<'_>| {
        let mut found = Vec::new();
        for section in Section::ALL {
            let Some(entry) = top.take(section.word()) else { continue };
            let Value::Table(tables) = &entry.value else { continue };
            if *section == Section::Policy {
                found.push((entry.value_span.start, TableKey::new(*section, "")));
            }
            let named = tables.iter().filter(|it| matches!(it.value, Value::Table(_)));
            found.extend(named.map(|it| (it.value_span.start, TableKey::new(*section, &it.key))));
        }
        Ok(found)
    };
    with_top(text, read).unwrap_or_default()
}

fn with_top<T>(text: &str, read: impl Fn(&mut Fields<'_>) -> Parsed<T>) -> Parsed<T> {
    if text.trim().is_empty() {
        return Err(problem(
            "the file is empty",
            "restore it from git, or delete it and run `git trust init`",
            None,
        ));
    }
    size::check_readable(text).map_err(|why| problem(why, size::SHRINK, None))?;
    let read = |entries: &[tree::Entry<'_>]| read(&mut Fields::new(entries, None));
    match quick::read(text) {
        Some(entries) => read(&entries),
        None => read(&tree::of_table(document(text)?.as_table())),
    }
}

fn document(text: &str) -> Parsed<Document<&str>> {
    let parsed = size::check_held(text, "is not in the form that `git trust` writes")
        .map_err(|why| problem(why, size::SHRINK, None))
        .and_then(|()| {
            Document::parse(text).map_err(|error| {
                problem(format!("it is not valid TOML: {}", error.message()), MEND, error.span())
            })
        });
    parsed.map_err(|other| match conflict_marker(text) {
        Some(at) => problem(
            "it has merge conflict markers",
            "keep one side of each conflict, then run `git trust verify`",
            Some(at..at + 7),
        ),
        None => other,
    })
}

fn conflict_marker(text: &str) -> Option<usize> {
    let starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1));
    let markers = ["<<<<<<<", "|||||||", "=======", ">>>>>>>"];
    starts.into_iter().find(|at| markers.iter().any(|marker| text[*at..].starts_with(marker)))
}

fn parse_format(top: &mut Fields<'_>) -> Parsed<Format> {
    let Some(version) = top.take("version") else {
        return Err(problem("`version` is missing", "add `version = 1` as the first line", None));
    };
    Format::ALL.into_iter().find(|it| version.value == Value::Integer(it.number())).ok_or_else(
        || {
            let known = Format::ALL.map(|it| format!("`version = {}`", it.number())).join(" or ");
            problem(
                format!("this git-trust reads only {known}"),
                UPGRADE,
                Some(version.value_span.clone()),
            )
        },
    )
}

fn parse_lock(top: &mut Fields<'_>) -> Parsed<Lock> {
    let lock = sections::parse(parse_format(top)?, top)?;
    if lock.items.len() + lock.items.watched.len() > size::MAX_ITEMS {
        let why = format!("it is over the limit of {} items", size::MAX_ITEMS);
        return Err(problem(why, size::SHRINK, None));
    }
    if let Some(purpose) = (lock.format == Format::One).then(|| lock.needs_format_2()).flatten() {
        let why = format!("only a lock of format 2 can {purpose}");
        return Err(problem(why, "take that out, run `git trust upgrade`, and put it back", None));
    }
    top.finish(lock)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lock::LockFile;
    use crate::lock::sections::testing::{FAILED_AUDIT, lock};

    #[test]
    fn both_readers_take_each_format_and_refuse_any_other() {
        for (number, format) in [(1, Format::One), (2, Format::Two)] {
            let (usual, unusual) = (format!("version = {number}\n"), format!("version={number}\n"));
            assert!(quick::read(&usual).is_some() && quick::read(&unusual).is_none());
            assert_eq!([usual, unusual].map(|it| parse("lock", &it).unwrap().format), [format; 2]);
        }
        for value in ["0", "3", "12", "21", "'2'", "2.0"] {
            let error = parse("lock", &format!("version = {value}\n")).unwrap_err();
            assert!(error.message.contains("line 1: this git-trust reads only"), "{value}");
        }
    }

    #[test]
    fn a_format_2_lock_can_be_imported() {
        let tables = format!("{FAILED_AUDIT}[revoked.'HASH_A']\nsource = 'local'\nreason = 'x'");
        let lock = Lock { format: Format::Two, ..lock(&tables) };
        let text = LockFile::blank().with_lock(&lock).unwrap().text;
        assert_eq!(revocations_of("lock", text.as_bytes()).unwrap(), lock.revoked);
        assert_eq!(audits_of(text.as_bytes()), lock.audits);
        assert!(
            revocations_of("lock", text.replace("version = 2", "version = 3").as_bytes()).is_err()
        );
    }
}
