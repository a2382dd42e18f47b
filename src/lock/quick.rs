//! Reads a lock in the form that this program writes, several times as fast as a full TOML parser.
//!
//! It declines all else, valid or not, so `toml_edit` alone says what is wrong with a text.

use std::borrow::Cow;
use std::ops::Range;

use gix::bstr::ByteSlice;
use jiff::civil::Date;

use super::tree::{Entry, Value};

/// More than any table has. It bounds the search for a repeated key.
const MAX_KEYS: usize = 64;

pub fn read(text: &str) -> Option<Vec<Entry<'_>>> {
    let mut reader = Reader { text, at: 0 };
    let mut top = reader.facts()?;
    while reader.take("[") {
        let section = reader.spanned(Reader::bare_key)?;
        let name = if reader.take(".") { Some(reader.spanned(Reader::string)?) } else { None };
        reader.take("]").then_some(())?;
        reader.end_line()?;
        let facts = reader.facts()?;
        match name {
            Some(name) => add_named(&mut top, section, table(name, facts))?,
            None => add(&mut top, table(section, facts))?,
        }
    }
    (reader.at == text.len()).then_some(top)
}

type Spanned<T> = (T, Range<usize>);

fn table<'t>((key, key_span): Spanned<Cow<'t, str>>, entries: Vec<Entry<'t>>) -> Entry<'t> {
    Entry { key, value_span: key_span.clone(), key_span, value: Value::Table(entries) }
}

fn add<'t>(entries: &mut Vec<Entry<'t>>, entry: Entry<'t>) -> Option<()> {
    let is_new = entries.len() < MAX_KEYS && entries.iter().all(|it| it.key != entry.key);
    is_new.then(|| entries.push(entry))
}

/// Names must rise within a section, which also shows that none is repeated.
fn add_named<'t>(
    top: &mut Vec<Entry<'t>>,
    section: Spanned<Cow<'t, str>>,
    named: Entry<'t>,
) -> Option<()> {
    match top.last_mut().filter(|it| it.key == section.0).map(|it| &mut it.value) {
        Some(Value::Table(tables)) => {
            let last = tables.last().filter(|it| matches!(it.value, Value::Table(_)))?;
            (last.key < named.key).then(|| tables.push(named))
        }
        _ => add(top, table(section, vec![named])),
    }
}

struct Reader<'t> {
    text: &'t str,
    at: usize,
}

/// Whether TOML allows it in both a comment and a string.
fn is_printable(byte: u8) -> bool {
    !byte.is_ascii_control()
}

impl<'t> Reader<'t> {
    fn rest(&self) -> &'t [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn take(&mut self, expected: &str) -> bool {
        let is_next = self.rest().starts_with(expected.as_bytes());
        self.at += if is_next { expected.len() } else { 0 };
        is_next
    }

    /// `belongs` must give one answer for all bytes that are not ASCII.
    fn take_while(&mut self, belongs: impl Fn(u8) -> bool) -> &'t str {
        let (start, rest) = (self.at, self.rest());
        self.at += rest.iter().position(|byte| !belongs(*byte)).unwrap_or(rest.len());
        &self.text[start..self.at]
    }

    fn spanned<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<Spanned<T>> {
        let start = self.at;
        read(self).map(|it| (it, start..self.at))
    }

    fn end_line(&mut self) -> Option<()> {
        self.take_while(|byte| byte == b' ');
        if self.take("#") {
            self.take_while(is_printable);
        }
        (self.take("\n") || self.take("\r\n") || self.rest().is_empty()).then_some(())
    }

    /// The lines up to the next header.
    fn facts(&mut self) -> Option<Vec<Entry<'t>>> {
        let mut entries = Vec::with_capacity(8);
        while self.rest().first().is_some_and(|byte| *byte != b'[') {
            if let Some((key, key_span)) = self.spanned(Self::bare_key) {
                self.take(" = ").then_some(())?;
                let (value, value_span) = self.spanned(Self::value)?;
                add(&mut entries, Entry { key, key_span, value, value_span })?;
            }
            self.end_line()?;
        }
        Some(entries)
    }

    fn bare_key(&mut self) -> Option<Cow<'t, str>> {
        let key = self.take_while(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        (!key.is_empty()).then_some(key.into())
    }

    fn value(&mut self) -> Option<Value<'t>> {
        match () {
            () if self.take("true") => Some(Value::Flag(true)),
            () if self.take("false") => Some(Value::Flag(false)),
            () if matches!(self.rest().first(), Some(b'1'..=b'9')) => {
                let text = self.take_while(|byte| byte.is_ascii_digit() || byte == b'-');
                let date = || text.parse().ok().filter(|it: &Date| it.to_string() == text);
                text.parse().ok().map(Value::Integer).or_else(|| date().map(Value::Date))
            }
            () if self.take("[]") => Some(Value::List(Vec::new())),
            () if self.take("[") => {
                let mut list = vec![self.string()?];
                while self.take(", ") {
                    list.push(self.string()?);
                }
                self.take("]").then_some(Value::List(list))
            }
            () => self.string().map(Value::Text),
        }
    }

    fn string(&mut self) -> Option<Cow<'t, str>> {
        self.take("\"").then_some(())?;
        let mut text = Cow::from(self.plain()?);
        while !self.take("\"") {
            let escapes = [("\\\"", '"'), ("\\\\", '\\'), ("\\n", '\n')];
            let (_, meant) = escapes.into_iter().find(|(written, _)| self.take(written))?;
            text.to_mut().push(meant);
            text.to_mut().push_str(self.plain()?);
        }
        Some(text)
    }

    /// A string's text up to its end or its next escape.
    fn plain(&mut self) -> Option<&'t str> {
        let start = self.at;
        self.at += self.rest().find_byteset(b"\"\\")?;
        let text = &self.text[start..self.at];
        // With no early end, many bytes are tested at once.
        text.bytes().fold(true, |all, byte| all & is_printable(byte)).then_some(text)
    }
}

/// Panics if `text` is read here, and `toml_edit` refuses it or reads anything else.
#[cfg(any(test, fuzzing))]
pub fn assert_agrees_with_toml(text: &str) {
    fn same(ours: &[Entry<'_>], theirs: &[Entry<'_>]) {
        assert_eq!(ours.len(), theirs.len());
        for (ours, theirs) in ours.iter().zip(theirs) {
            assert_eq!(ours.key, theirs.key);
            match (&ours.value, &theirs.value) {
                (Value::Table(ours), Value::Table(theirs)) => same(ours, theirs),
                _ => assert_eq!(ours, theirs),
            }
        }
    }
    if let Some(ours) = read(text) {
        let document = toml_edit::Document::parse(text).expect("it is TOML");
        same(&ours, &crate::lock::tree::of_table(document.as_table()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lock::LockFile;

    const SAMPLE: &str = r#"# é
version = 1

[policy]
own = [] # none
flag = false
days = 14
day = 2028-02-29

[item."a"]
flag = true
list = ["x", ""]

[item."b \"é\" \\"]
text = "one\ntwo"

[key."a"]
"#;

    #[test]
    fn what_this_program_writes_is_not_declined() {
        let seeds = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/fuzz/lock");
        let mut locks = 0;
        for seed in std::fs::read_dir(seeds).unwrap() {
            let bytes = std::fs::read(seed.unwrap().path()).unwrap();
            let body = bytes.splitn(2, |byte| *byte == b'\n').last().unwrap();
            let Ok(file) = LockFile::parse("lock", body) else { continue };
            let text = LockFile::blank().with_lock(&file.lock).unwrap().text;
            assert!(read(&text).is_some() && read(&text.replace('\n', "\r\n")).is_some(), "{text}");
            assert_agrees_with_toml(&text);
            locks += 1;
        }
        assert!(locks > 0);
    }

    #[test]
    fn no_edit_of_one_place_is_read_otherwise_than_by_toml() {
        assert!(read(SAMPLE).is_some());
        let ascii = (0..128u8).map(|byte| char::from(byte).to_string());
        let longer = ["", "\"\"", "\r\n", "\u{85}", "\u{feff}", "[item]\n", "[policy.\"own\"]\n"];
        let lines = SAMPLE.split_inclusive('\n').chain(longer).map(str::to_owned);
        for piece in ascii.chain(lines) {
            for (at, old) in SAMPLE.char_indices() {
                for end in [at, at + old.len_utf8()] {
                    assert_agrees_with_toml(&[&SAMPLE[..at], &piece, &SAMPLE[end..]].concat());
                }
            }
        }
    }
}
