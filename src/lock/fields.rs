//! Reads the keys of one table, and says where any of them is wrong.

use std::collections::BTreeMap;
use std::ops::Range;

use super::tree::{Entry, Value};

pub const MEND: &str = "correct the line, or restore trust.lock from git";
pub const UPGRADE: &str = "if a newer git-trust wrote this, upgrade; otherwise correct the line";

pub struct Problem {
    pub message: String,
    pub remedy: &'static str,
    pub span: Range<usize>,
}

pub type Parsed<T> = Result<T, Problem>;

pub fn problem(
    message: impl Into<String>,
    remedy: &'static str,
    span: Option<Range<usize>>,
) -> Problem {
    Problem { message: message.into(), remedy, span: span.unwrap_or_default() }
}

fn bad(entry: &Entry<'_>, why: &str) -> Problem {
    problem(format!("bad `{}`: {why}", entry.key), MEND, Some(entry.value_span.clone()))
}

/// Reads a table's keys, and remembers which were asked for.
pub struct Fields<'a> {
    table: &'a [Entry<'a>],
    header: Option<Range<usize>>,
    asked: Vec<&'static str>,
}

impl<'a> Fields<'a> {
    pub fn new(table: &'a [Entry<'a>], header: Option<Range<usize>>) -> Self {
        Self { table, header, asked: Vec::with_capacity(40) }
    }

    /// Inline and dotted tables are refused: a reviewer looks for one header an entry.
    fn below(entry: &'a Entry<'a>) -> Parsed<Self> {
        let header = Some(entry.key_span.clone());
        match &entry.value {
            Value::Table(table) => Ok(Self::new(table, header)),
            _ => Err(problem(
                format!("`{}` must be a table with its own [header]", entry.key),
                MEND,
                header,
            )),
        }
    }

    pub fn problem(&self, message: impl Into<String>) -> Problem {
        problem(message, MEND, self.header.clone())
    }

    pub fn take(&mut self, key: &'static str) -> Option<&'a Entry<'a>> {
        self.asked.push(key);
        self.table.iter().find(|entry| entry.key == key)
    }

    pub fn table(&mut self, key: &'static str) -> Parsed<Option<Self>> {
        self.take(key).map(Self::below).transpose()
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.iter().any(|entry| entry.key == key)
    }

    pub fn section<K: Ord, V>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str, &mut Self) -> Parsed<(K, V)>,
    ) -> Parsed<BTreeMap<K, V>> {
        self.open_section(key, |name, fields| read(name, fields).and_then(|it| fields.finish(it)))
    }

    /// Passes over keys that `read` does not ask for.
    pub fn open_section<K: Ord, V>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str, &mut Self) -> Parsed<(K, V)>,
    ) -> Parsed<BTreeMap<K, V>> {
        let mut entries = Vec::new();
        self.each_table(key, |name, fields| read(name, fields).map(|it| entries.push(it)))?;
        Ok(BTreeMap::from_iter(entries))
    }

    /// Hands `read` the name and the keys of each table in a section.
    pub fn each_table(
        &mut self,
        key: &'static str,
        mut read: impl FnMut(&str, &mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        let Some(Self { table, .. }) = self.table(key)? else { return Ok(()) };
        table.iter().try_for_each(|entry| read(&entry.key, &mut Self::below(entry)?))
    }

    pub fn optional<T>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Parsed<Option<T>> {
        let Some(entry) = self.take(key) else { return Ok(None) };
        match &entry.value {
            Value::Text(text) => read(text).map(Some).map_err(|why| bad(entry, &why)),
            _ => Err(bad(entry, "expected a string")),
        }
    }

    pub fn required<T>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Parsed<T> {
        self.optional(key, read)?
            .ok_or_else(|| self.problem(format!("`{key}` is missing from this table")))
    }

    pub fn flag(&mut self, key: &'static str) -> Parsed<bool> {
        let Some(entry) = self.take(key) else { return Ok(false) };
        match entry.value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(bad(entry, "expected true or false")),
        }
    }

    /// A whole number from 0, which is also the default.
    pub fn count(&mut self, key: &'static str) -> Parsed<u32> {
        let Some(entry) = self.take(key) else { return Ok(0) };
        match entry.value {
            Value::Integer(number) if let Ok(count) = number.try_into() => Ok(count),
            _ => Err(bad(entry, "expected a whole number from 0, with no quotes")),
        }
    }

    pub fn date(&mut self, key: &'static str) -> Parsed<Option<jiff::civil::Date>> {
        let Some(entry) = self.take(key) else { return Ok(None) };
        match entry.value {
            Value::Date(date) => Ok(Some(date)),
            _ => Err(bad(entry, "expected a date such as 2026-09-02, with no quotes")),
        }
    }

    pub fn list(&mut self, key: &'static str) -> Parsed<Vec<String>> {
        self.list_of(key, |text| Ok(text.to_owned()))
    }

    pub fn list_of<T, L: FromIterator<T> + Default>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Parsed<L> {
        let Some(entry) = self.take(key) else { return Ok(L::default()) };
        let Value::List(list) = &entry.value else {
            return Err(bad(entry, "expected a list of strings"));
        };
        list.iter().map(|it| read(it).map_err(|why| bad(entry, &why))).collect()
    }

    pub fn finish<T>(&self, value: T) -> Parsed<T> {
        match self.table.iter().find(|entry| !self.asked.contains(&&*entry.key)) {
            Some(Entry { key, key_span, .. }) => Err(problem(
                format!("unknown key `{key}`; expected one of: {}", self.asked.join(", ")),
                UPGRADE,
                Some(key_span.clone()),
            )),
            None => Ok(value),
        }
    }
}
