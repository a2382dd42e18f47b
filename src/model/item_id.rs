//! The id of an item: a path from the lock, and for an entry of a config `#` and its name.

use std::fmt;

use super::item::Kind;
use crate::util::paths;

const TASK_FILES: &[&str] = &["Makefile", "GNUmakefile", "justfile", ".justfile"];

/// An id, split once. It prints and sorts as its text does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ItemId<'a> {
    text: &'a str,
    path_length: usize,
}

impl<'a> ItemId<'a> {
    /// A folder's name may hold `#` too, so only the kinds that configs hold are split.
    pub fn parse(text: &'a str, kind: Kind) -> Self {
        match kind {
            Kind::McpServer | Kind::Hook | Kind::Setting => Self::guess(text),
            Kind::Task => match Self::guess(text) {
                id if id.entry().is_some() => id,
                _ => Self { text, path_length: text.rfind('#').unwrap_or(text.len()) },
            },
            _ => Self { text, path_length: text.len() },
        }
    }

    /// For an id whose kind is not known: it is split after the first name that has an extension
    /// or is that of a file of tasks.
    pub fn guess(text: &'a str) -> Self {
        let mut marks = text.match_indices('#').map(|(at, _)| at);
        let path_length = marks.find(|at| {
            let name = paths::file_name(&text[..*at]);
            paths::extension(name).is_some()
                || TASK_FILES.iter().any(|it| it.eq_ignore_ascii_case(name))
        });
        Self { text, path_length: path_length.unwrap_or(text.len()) }
    }

    /// The text of the id of an entry.
    pub fn of_entry(config: &str, name: &str) -> String {
        format!("{config}#{name}")
    }

    /// The item itself, or the config that holds it.
    pub fn path(self) -> &'a str {
        &self.text[..self.path_length]
    }

    pub fn entry(self) -> Option<&'a str> {
        self.text.get(self.path_length + 1..)
    }

    /// The entry's name or the last name of the path, which stays the same wherever it is vendored.
    pub fn name(self) -> &'a str {
        self.entry().unwrap_or_else(|| paths::file_name(self.text))
    }

    /// The id without its folders, by which people know the item.
    pub fn label(self) -> &'a str {
        &self.text[self.path_length - paths::file_name(self.path()).len()..]
    }
}

impl fmt::Display for ItemId<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(id: ItemId<'_>) -> (&str, Option<&str>, &str, &str) {
        (id.path(), id.entry(), id.name(), id.label())
    }

    #[test]
    fn an_entry_is_split_after_its_config_whatever_its_name_holds() {
        let id = ItemId::parse("c#/.mcp.json#a/b.js#c", Kind::McpServer);
        assert_eq!(parts(id), ("c#/.mcp.json", Some("a/b.js#c"), "a/b.js#c", ".mcp.json#a/b.js#c"));
        assert_eq!(id.to_string(), "c#/.mcp.json#a/b.js#c");
    }

    #[test]
    fn a_task_is_split_from_a_file_with_no_extension() {
        assert_eq!(ItemId::parse("c#/Makefile#out/a.o", Kind::Task).path(), "c#/Makefile");
        assert_eq!(ItemId::parse("c#/rules#lint", Kind::Task).entry(), Some("lint"));
    }

    #[test]
    fn a_folder_with_a_hash_sign_is_not_split() {
        let id = ItemId::parse("skills/v1.0#beta", Kind::Skill);
        assert_eq!(parts(id), ("skills/v1.0#beta", None, "v1.0#beta", "v1.0#beta"));
        assert_eq!(ItemId::guess("skills/c#").name(), "c#");
    }
}
