//! A lock with its text, and edits that touch only the lines whose facts change.

use std::collections::BTreeMap;

use toml_edit::{DocumentMut, Key, RawString, Table, Value};

use super::facts::{Facts, Tables, fact, quoted};
use super::{Fact, Lock, Section, TableKey, parse, size};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::format::Format;
use crate::util::text::{self, BOM};
use crate::util::words::Word;

const TEMPLATE: &str = "\
# The agent content that this repository trusts. `git trust diff` explains a change to it.
version = 1

[policy]
unknown = \"prompt\" # block | prompt | allow-once | allow-remember
min-tier = \"unsigned\" # for items from a registry: unsigned | signed | dual-attested
own = [] # globs for content that this team writes, which needs no pin
";

#[derive(Clone, Debug)]
pub struct LockFile {
    pub text: String,
    pub lock: Lock,
}

impl LockFile {
    pub fn blank() -> Self {
        Self { text: TEMPLATE.to_owned(), lock: Lock::default() }
    }

    /// `name` is how errors refer to the file.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self> {
        let text = parse::decode(name, bytes)?;
        Ok(Self { lock: parse::parse(name, text)?, text: text.to_owned() })
    }

    /// A lock with one table, whose facts are checked as those of any lock are.
    pub fn of_facts(key: &TableKey, facts: &BTreeMap<String, Fact>) -> Result<Lock> {
        let lines = facts.iter().map(|(name, fact)| format!("{} = {fact}\n", quoted(name)));
        let text = format!(
            "version = {}\n[{}.{}]\n{}",
            // Only format 2 can revoke a package or a source.
            if key.section == Section::Revoked { 2 } else { 1 },
            key.section,
            quoted(&key.name),
            String::from_iter(lines)
        );
        parse::parse(&key.name, &text)
    }

    /// This file, changed to say `lock`. Not a byte changes if it says so already.
    pub fn with_lock(&self, lock: &Lock) -> Result<Self> {
        if *lock == self.lock {
            return Ok(self.clone());
        }
        let mut draft = self.draft()?;
        if lock.format != self.lock.format {
            draft.set_format(lock.format)?;
        }
        draft.apply(&self.lock.tables(), &lock.tables())?;
        let edited = self.with_draft(draft)?;
        if edited.lock != *lock {
            return Err(unwritable("it would not read back as written"));
        }
        Ok(edited)
    }

    /// Fails if it is too large to be held beside other versions of itself.
    pub fn check_comparable(&self) -> Result<()> {
        size::check_held(&self.text, "is compared with another").map_err(|why| {
            Error::new(Code::LockInvalid, format!("cannot compare {LOCK_FILE}: {why}"))
                .with_remedy(size::SHRINK)
        })
    }

    pub(super) fn draft(&self) -> Result<Draft> {
        size::check_held(&self.text, "is edited or merged")
            .map_err(|why| unwritable(why).with_remedy(size::SHRINK))?;
        let text = self.text.trim_start_matches(BOM).replace("\r\n", "\n");
        text.parse().map(Draft).map_err(unwritable)
    }

    /// Keeps this file's byte-order mark and line endings.
    pub(super) fn with_draft(&self, draft: Draft) -> Result<Self> {
        let mut text = draft.into_sorted_text();
        if self.text.contains("\r\n") {
            text = text.replace('\n', "\r\n");
        }
        if self.text.starts_with(BOM) {
            text.insert_str(0, BOM);
        }
        Self::parse(LOCK_FILE, text.as_bytes())
    }

    /// The line of each table's header.
    pub fn lines(&self) -> BTreeMap<TableKey, usize> {
        let text = self.text.trim_start_matches(BOM);
        let mut starts = parse::headers(text);
        starts.sort();
        let (mut line, mut counted_to) = (1, 0);
        let numbered = starts.into_iter().map(|(start, key)| {
            line += text::line_at(&text[counted_to..], start - counted_to) - 1;
            counted_to = start;
            (key, line)
        });
        numbered.collect()
    }
}

fn unwritable(cause: impl std::fmt::Display) -> Error {
    Error::new(Code::LockInvalid, format!("cannot edit {LOCK_FILE}: {cause}"))
}

fn tables(top: &Table) -> impl Iterator<Item = (TableKey, &Table)> {
    let sections = Section::ALL
        .iter()
        .filter_map(|section| Some((*section, top.get(section.word())?.as_table()?)));
    sections.flat_map(|(section, table)| {
        let own = (section == Section::Policy).then(|| (TableKey::new(section, ""), table));
        let named = table
            .iter()
            .filter_map(move |(name, item)| Some((TableKey::new(section, name), item.as_table()?)));
        own.into_iter().chain(named)
    })
}

pub(super) fn leading_text(table: &Table) -> &str {
    table.decor().prefix().and_then(RawString::as_str).unwrap_or("\n")
}

/// A lock's syntax tree while it is edited.
pub(super) struct Draft(DocumentMut);

impl Draft {
    pub fn tables(&self) -> BTreeMap<TableKey, &Table> {
        tables(self.0.as_table()).collect()
    }

    /// The table at `key`, made if need be.
    pub fn table(&mut self, key: &TableKey) -> Result<&mut Table> {
        let not_a_table = || unwritable("a section is not a table");
        let section = self.0.entry(key.section.word()).or_insert_with(|| {
            let mut section = Table::new();
            section.set_implicit(key.section != Section::Policy);
            section.into()
        });
        let section = section.as_table_mut().ok_or_else(not_a_table)?;
        if key.section == Section::Policy {
            return Ok(section);
        }
        let name: Key = quoted(&key.name).parse().map_err(unwritable)?;
        section
            .entry_format(&name)
            .or_insert_with(toml_edit::table)
            .as_table_mut()
            .ok_or_else(not_a_table)
    }

    pub fn top_mut(&mut self) -> &mut DocumentMut {
        &mut self.0
    }

    fn set_format(&mut self, format: Format) -> Result<()> {
        let held = self.0.get_mut("version").and_then(toml_edit::Item::as_value_mut);
        replace_value(
            held.ok_or_else(|| unwritable("`version` is missing"))?,
            format.number().into(),
        );
        Ok(())
    }

    fn apply(&mut self, old: &Tables, new: &Tables) -> Result<()> {
        for (key, facts) in new {
            if old.get(key) != Some(facts) {
                write_facts(self.table(key)?, old.get(key).unwrap_or(&Vec::new()), facts)?;
            }
        }
        for key in old.keys().rev().filter(|key| !new.contains_key(key)) {
            let section =
                self.0.get_mut(key.section.word()).and_then(toml_edit::Item::as_table_mut);
            let Some(toml_edit::Item::Table(removed)) =
                section.and_then(|section| section.remove(&key.name))
            else {
                continue;
            };
            // A comment that a blank line sets apart is not about the table, so it stays.
            let Some((apart, _)) =
                leading_text(&removed).rsplit_once("\n\n").filter(|(apart, _)| apart.contains('#'))
            else {
                continue;
            };
            match new.range(key..).next() {
                Some((next, _)) => {
                    let next = self.table(next)?;
                    let prefix = format!("{apart}\n{}", leading_text(next));
                    next.decor_mut().set_prefix(prefix);
                }
                None => {
                    let trailing =
                        format!("{apart}\n{}", self.0.trailing().as_str().unwrap_or_default());
                    self.0.set_trailing(trailing);
                }
            }
        }
        Ok(())
    }

    fn into_sorted_text(mut self) -> String {
        let mut positions = 1..;
        for section in Section::ALL {
            let Some(section) =
                self.0.get_mut(section.word()).and_then(toml_edit::Item::as_table_mut)
            else {
                continue;
            };
            section.set_position(positions.next());
            let mut named: Vec<_> = section
                .iter_mut()
                .filter_map(|(key, item)| Some((key.get().to_owned(), item.as_table_mut()?)))
                .collect();
            named.sort_by(|a, b| a.0.cmp(&b.0));
            for (_, table) in named {
                table.set_position(positions.next());
            }
        }
        self.0.to_string()
    }
}

/// Keeps the spacing and the comment around the value.
fn replace_value(held: &mut Value, mut value: Value) {
    *value.decor_mut() = held.decor().clone();
    *held = value;
}

fn write_facts(table: &mut Table, old: &Facts, new: &Facts) -> Result<()> {
    for (key, _) in old.iter().filter(|(key, _)| fact(new, key).is_none()) {
        table.remove(key);
    }
    let mut grew = false;
    for (key, value) in new.iter().filter(|(key, value)| fact(old, key) != Some(value)) {
        let mut value: Value = value.to_string().parse().map_err(unwritable)?;
        value.decor_mut().clear();
        match table.get_mut(key).and_then(toml_edit::Item::as_value_mut) {
            Some(held) => replace_value(held, value),
            None => grew |= table.insert(key, value.into()).is_none(),
        }
    }
    if grew {
        let rank = |key: &Key| new.iter().position(|(name, _)| *name == key.get());
        table.sort_values_by(|a, _, b, _| rank(a).cmp(&rank(b)));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_of_format_rewrites_only_the_number() {
        let commented = "\u{feff}# Ours.\r\nversion  =  1 # why\r\n\r\n[policy]\r\nown = ['a']\r\n";
        for text in [TEMPLATE, commented, "version = 1\n"] {
            let one = LockFile::parse("lock", text.as_bytes()).unwrap();
            let two = one.with_lock(&Lock { format: Format::Two, ..one.lock.clone() }).unwrap();
            assert_eq!(two.text, text.replacen('1', "2", 1));
            assert_eq!(two.with_lock(&one.lock).unwrap().text, text);
        }
    }

    #[test]
    fn a_blank_lock_is_format_1() {
        let blank = LockFile::blank();
        assert_eq!(blank.lock.format, Format::One);
        assert_eq!(LockFile::parse("lock", blank.text.as_bytes()).unwrap().lock, blank.lock);
    }
}
