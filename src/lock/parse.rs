//! Text to [`Lock`]. Anything that this version does not understand is an error with its place.

use std::collections::BTreeMap;
use std::ops::Range;

use toml_edit::{Document, Table};

use super::{Import, Item, Lock, Policy, Revocation, Source, source};
use crate::code::Code;
use crate::digest::{ContentHash, Form, Pin, parse_object};
use crate::error::{Error, Excerpt};
use crate::words::{Level, Word};
use crate::{paths, text};

const VERSION: i64 = 1;
const MEND: &str = "correct the line, or restore trust.lock from git";
const UPGRADE: &str = "if a newer git-trust wrote this, upgrade; otherwise correct the line";

struct Problem {
    message: String,
    remedy: &'static str,
    span: Range<usize>,
}

type Parsed<T> = Result<T, Problem>;

fn problem(
    message: impl Into<String>,
    remedy: &'static str,
    span: Option<Range<usize>>,
) -> Problem {
    Problem { message: message.into(), remedy, span: span.unwrap_or_default() }
}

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
        own: fields.list("own")?,
    })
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
        _ => Err("expected one of: pinned, known".to_owned()),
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
    let reason = fields.optional("reason", any)?;
    Ok((id.to_owned(), Item { kind, level, pin, source, reason }))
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

fn checked(check: fn(&str) -> Result<(), &'static str>) -> impl Fn(&str) -> Result<String, String> {
    move |text| check(text).map(|()| text.to_owned()).map_err(str::to_owned)
}

fn word<W: Word>(text: &str) -> Result<W, String> {
    W::from_word(text).ok_or_else(|| format!("expected one of: {}", W::choices()))
}

fn object(text: &str) -> Result<gix::ObjectId, String> {
    parse_object(text).ok_or_else(|| "expected a whole git object id in lower case".to_owned())
}

fn content(text: &str) -> Result<ContentHash, String> {
    ContentHash::parse(text)
        .ok_or_else(|| "expected `sha256:` and 64 lower-case hex digits".to_owned())
}

/// Reads a table's keys, and remembers which were asked for.
struct Fields<'a> {
    table: &'a Table,
    header: Option<Range<usize>>,
    asked: Vec<&'static str>,
}

impl<'a> Fields<'a> {
    fn new(table: &'a Table, header: Option<Range<usize>>) -> Self {
        Self { table, header, asked: Vec::with_capacity(12) }
    }

    /// Inline and dotted tables are refused: a reviewer looks for one header an entry.
    fn below(parent: &'a Table, name: &str, item: &'a toml_edit::Item) -> Parsed<Self> {
        let header = parent.key(name).and_then(|key| key.span());
        match item.as_table().filter(|table| !table.is_dotted()) {
            Some(table) => Ok(Self::new(table, header)),
            None => Err(problem(
                format!("`{name}` must be a table with its own [header]"),
                MEND,
                header,
            )),
        }
    }

    fn problem(&self, message: impl Into<String>) -> Problem {
        problem(message, MEND, self.header.clone())
    }

    fn take(&mut self, key: &'static str) -> Option<&'a toml_edit::Item> {
        self.asked.push(key);
        self.table.get(key)
    }

    fn table(&mut self, key: &'static str) -> Parsed<Option<Self>> {
        self.take(key).map(|item| Self::below(self.table, key, item)).transpose()
    }

    fn section<K: Ord, V>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str, &mut Self) -> Parsed<(K, V)>,
    ) -> Parsed<BTreeMap<K, V>> {
        let Some(Self { table, .. }) = self.table(key)? else {
            return Ok(BTreeMap::new());
        };
        table.iter().map(|(name, item)| read(name, &mut Self::below(table, name, item)?)).collect()
    }

    fn optional<T>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Parsed<Option<T>> {
        let Some(item) = self.take(key) else { return Ok(None) };
        let value = item.as_str().ok_or_else(|| "expected a string".to_owned()).and_then(read);
        value.map(Some).map_err(|why| problem(format!("bad `{key}`: {why}"), MEND, item.span()))
    }

    fn required<T>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Parsed<T> {
        self.optional(key, read)?
            .ok_or_else(|| self.problem(format!("`{key}` is missing from this table")))
    }

    fn flag(&mut self, key: &'static str) -> Parsed<bool> {
        let Some(item) = self.take(key) else { return Ok(false) };
        item.as_bool().ok_or_else(|| {
            problem(format!("bad `{key}`: expected true or false"), MEND, item.span())
        })
    }

    fn list(&mut self, key: &'static str) -> Parsed<Vec<String>> {
        let Some(item) = self.take(key) else { return Ok(Vec::new()) };
        let texts = |list: &toml_edit::Array| {
            list.iter().map(|it| it.as_str().map(str::to_owned)).collect()
        };
        item.as_array().and_then(texts).ok_or_else(|| {
            problem(format!("bad `{key}`: expected a list of strings"), MEND, item.span())
        })
    }

    fn finish<T>(&self, value: T) -> Parsed<T> {
        match self.table.iter().find(|(key, _)| !self.asked.contains(key)) {
            Some((key, _)) => Err(problem(
                format!("unknown key `{key}`; expected one of: {}", self.asked.join(", ")),
                UPGRADE,
                self.table.key(key).and_then(|key| key.span()),
            )),
            None => Ok(value),
        }
    }
}
