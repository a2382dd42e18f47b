//! Reads the keys of one table, and says where any of them is wrong.

use std::collections::BTreeMap;
use std::ops::Range;

use toml_edit::Table;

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

/// Reads a table's keys, and remembers which were asked for.
pub struct Fields<'a> {
    table: &'a Table,
    header: Option<Range<usize>>,
    asked: Vec<&'static str>,
}

impl<'a> Fields<'a> {
    pub fn new(table: &'a Table, header: Option<Range<usize>>) -> Self {
        Self { table, header, asked: Vec::with_capacity(32) }
    }

    /// Inline and dotted tables are refused: a reviewer looks for one header an entry.
    pub fn below(parent: &'a Table, name: &str, item: &'a toml_edit::Item) -> Parsed<Self> {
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

    pub fn problem(&self, message: impl Into<String>) -> Problem {
        problem(message, MEND, self.header.clone())
    }

    pub fn take(&mut self, key: &'static str) -> Option<&'a toml_edit::Item> {
        self.asked.push(key);
        self.table.get(key)
    }

    pub fn table(&mut self, key: &'static str) -> Parsed<Option<Self>> {
        self.take(key).map(|item| Self::below(self.table, key, item)).transpose()
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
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
        let Some(Self { table, .. }) = self.table(key)? else {
            return Ok(BTreeMap::new());
        };
        table.iter().map(|(name, item)| read(name, &mut Self::below(table, name, item)?)).collect()
    }

    pub fn optional<T>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Parsed<Option<T>> {
        let Some(item) = self.take(key) else { return Ok(None) };
        let value = item.as_str().ok_or_else(|| "expected a string".to_owned()).and_then(read);
        value.map(Some).map_err(|why| problem(format!("bad `{key}`: {why}"), MEND, item.span()))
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
        let Some(item) = self.take(key) else { return Ok(false) };
        item.as_bool().ok_or_else(|| {
            problem(format!("bad `{key}`: expected true or false"), MEND, item.span())
        })
    }

    pub fn list(&mut self, key: &'static str) -> Parsed<Vec<String>> {
        self.list_of(key, |text| Ok(text.to_owned()))
    }

    pub fn list_of<T, L: FromIterator<T> + Default>(
        &mut self,
        key: &'static str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Parsed<L> {
        let Some(item) = self.take(key) else { return Ok(L::default()) };
        let not_strings = || "expected a list of strings".to_owned();
        let each = |list: &toml_edit::Array| {
            list.iter().map(|it| it.as_str().ok_or_else(not_strings).and_then(&read)).collect()
        };
        (item.as_array().ok_or_else(not_strings).and_then(each))
            .map_err(|why| problem(format!("bad `{key}`: {why}"), MEND, item.span()))
    }

    pub fn finish<T>(&self, value: T) -> Parsed<T> {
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
