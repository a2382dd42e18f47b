//! Changes the words of an entry's commands in its config's text, and leaves every other byte.

use std::collections::BTreeMap;
use std::ops::Range;

use serde_json::Value as Json;

use crate::content::config::Entry;
use crate::model::item::Kind;
use crate::scan::launch::{Place, Started, WRAPPER, commands};
use crate::syntax::config::{self, Data, Value};
use crate::syntax::shell::Word;
use crate::util::{paths, text};

/// What is to change in one command.
#[derive(Clone, Debug, Default)]
pub struct CommandEdit {
    /// The command as it is.
    pub words: Vec<Word>,
    /// By a word's place: how many bytes at its end go, and what takes their place.
    pub endings: BTreeMap<usize, (usize, String)>,
    /// The word before which `git trust run --` goes.
    pub wrap_at: Option<usize>,
}

type Splice = (Range<usize>, String);

impl CommandEdit {
    pub fn is_empty(&self) -> bool {
        self.endings.is_empty() && self.wrap_at.is_none()
    }

    /// The command as it will be.
    pub fn result(&self) -> Vec<String> {
        let mut words = Vec::from_iter(self.words.iter().map(|it| it.as_str().to_owned()));
        for (at, (length, new)) in &self.endings {
            let start = words[*at].len() - length;
            words[*at].replace_range(start.., new);
        }
        if let Some(at) = self.wrap_at {
            words.splice(at..at, WRAPPER.map(str::to_owned));
        }
        words
    }
}

fn spliced(text: &str, mut splices: Vec<Splice>) -> String {
    splices.sort_by_key(|(range, _)| std::cmp::Reverse((range.start, range.end)));
    splices.into_iter().fold(text.to_owned(), |mut text, (range, new)| {
        text.replace_range(range, &new);
        text
    })
}

/// The config's text with `edits` made to `entry`. The error says why they cannot be.
pub fn rewritten(
    path: &str,
    old: &str,
    entry: &Entry,
    edits: &[CommandEdit],
) -> Result<String, String> {
    let source = old.trim_start_matches(text::BOM);
    let top = config::parse(path, source).map_err(|it| it.describe(source))?;
    let mut nodes = Vec::new();
    locate(&top, "", entry, &mut nodes);
    let mut splices = Vec::new();
    let writer = Writer { source, is_toml: paths::extension(path).as_deref() == Some("toml") };
    for node in nodes {
        let json = node.to_json().map_err(|it| it.describe(source))?;
        splices.extend(writer.edit(node, &commands(&json, entry.kind), edits).ok_or(
            "quotes or escapes break up its words; write the launcher and the package plainly",
        )?);
    }
    if splices.is_empty() {
        return Err("its place in the file cannot be told".to_owned());
    }
    Ok(format!("{}{}", &old[..old.len() - source.len()], spliced(source, splices)))
}

/// Finds the server or setting itself, or each handler of the hook. `key` is that of `node`.
fn locate<'v>(node: &'v Value, key: &str, entry: &Entry, found: &mut Vec<&'v Value>) {
    let is_named = entry.name == key || entry.name.ends_with(&format!(".{key}"));
    if entry.kind != Kind::Hook && is_named && node.to_json().is_ok_and(|it| it == entry.value) {
        return found.push(node);
    }
    let is_of_event = matches!(key, "" | "hooks") || entry.name.starts_with(&format!("{key}:"));
    if entry.kind == Kind::Hook && is_of_event && !matches!(node.data, Data::List(_)) {
        let values =
            entry.value.as_array().map_or(std::slice::from_ref(&entry.value), Vec::as_slice);
        let (before, mut group) = (found.len(), node.to_json().unwrap_or_default());
        match node.get("hooks").ok().flatten() {
            Some(handlers) if group.is_object() => {
                found.extend(handlers.each().iter().filter(|it| {
                    group["hooks"] = Json::Array(Vec::from_iter(it.to_json().ok()));
                    values.contains(&group)
                }))
            }
            _ => found.extend(values.contains(&group).then_some(node)),
        }
        // Below a group, `hooks` holds its handlers, which are not hooks by themselves.
        if found.len() > before || !matches!(key, "" | "hooks") {
            return;
        }
    }
    match &node.data {
        Data::Map(fields) => fields.iter().for_each(|(key, it)| locate(it, key, entry, found)),
        Data::List(list) if entry.kind == Kind::Hook && is_of_event => {
            list.iter().for_each(|it| locate(it, key, entry, found))
        }
        _ => {}
    }
}

fn follow<'v>(node: &'v Value, keys: &[String]) -> Option<&'v Value> {
    keys.iter().try_fold(node, |node, key| match &node.data {
        Data::List(list) => list.get(key.parse::<usize>().ok()?),
        _ => node.get(key).ok()?,
    })
}

fn string_of(node: &Value) -> Option<&str> {
    match &node.data {
        Data::Scalar(json) => json.as_ref()?.as_str(),
        _ => None,
    }
}

struct Writer<'s> {
    source: &'s str,
    is_toml: bool,
}

impl Writer<'_> {
    fn edit(
        &self,
        node: &Value,
        commands: &[Started],
        edits: &[CommandEdit],
    ) -> Option<Vec<Splice>> {
        let (mut inside, mut wrapped) = (BTreeMap::<&[String], Vec<Splice>>::new(), Vec::new());
        for command in commands {
            let Some(edit) = edits.iter().find(|it| it.words == command.words) else { continue };
            for (at, (length, new)) in &edit.endings {
                let Place { keys, range, .. } = command.places[*at].as_ref()?;
                inside.entry(keys).or_default().push((range.end - length..range.end, new.clone()));
            }
            let Some(at) = edit.wrap_at else { continue };
            let Place { keys, range, is_in_line } = command.places[at].as_ref()?;
            if *is_in_line {
                let before = &string_of(follow(node, keys)?)?[..range.start];
                let after = &string_of(follow(node, keys)?)?[range.end..];
                let is_quoted =
                    ['"', '\''].iter().any(|it| before.ends_with(*it) && after.starts_with(*it));
                let start = range.start - usize::from(is_quoted);
                inside.entry(keys).or_default().push((start..start, WRAPPER.join(" ") + " "));
            } else {
                wrapped.push(keys.as_slice());
            }
        }
        let mut splices = Vec::new();
        for (keys, changes) in inside {
            let string = follow(node, keys)?;
            splices.push((
                string.span.clone(),
                self.quoted(string, &spliced(string_of(string)?, changes)),
            ));
        }
        for keys in wrapped {
            splices.extend(self.wrap(node, keys)?);
        }
        Some(splices)
    }

    /// `text` in the kind of quotes that `like` has. A JSON string is a TOML string too.
    fn quoted(&self, like: &Value, text: &str) -> String {
        let is_literal = self.source[like.span.clone()].starts_with('\'');
        match is_literal && !text.contains(|c: char| c == '\'' || c.is_control()) {
            true => format!("'{text}'"),
            false => Json::from(text).to_string(),
        }
    }

    /// The start of the line that `at` is in, with the line ending before it.
    fn line_before(&self, at: usize) -> &str {
        let start = self.source[..at].rfind('\n').unwrap_or(0);
        &self.source[start - usize::from(self.source[..start].ends_with('\r'))..at]
    }

    /// Puts `words` before one element of a list, each on its own line if that has one.
    fn insert(&self, element: &Value, words: &[&str]) -> Splice {
        let before = self.line_before(element.span.start);
        let gap = if before.trim().is_empty() { before } else { " " };
        let words = words.iter().map(|it| format!("{},{gap}", self.quoted(element, it)));
        (element.span.start..element.span.start, words.collect())
    }

    /// Puts the wrapper before the word that is the whole string at `keys`.
    fn wrap(&self, node: &Value, keys: &[String]) -> Option<Vec<Splice>> {
        let (word, (key, above)) = (follow(node, keys)?, keys.split_last()?);
        let holder = follow(node, above)?;
        if matches!(holder.data, Data::List(_)) {
            return Some(vec![self.insert(word, &WRAPPER)]);
        }
        let words = [&WRAPPER[1..], &[string_of(word)?]].concat();
        let list = Vec::from_iter(words.iter().map(|it| self.quoted(word, it))).join(", ");
        let (end, before) = (word.span.end, self.line_before(word.span.start));
        let arguments = match holder.get("args").ok()? {
            Some(held) => match held.each().first() {
                Some(first) => self.insert(first, &words),
                None => (held.span.clone(), format!("[{list}]")),
            },
            None if !self.is_toml => {
                let indent = &before[..before.len() - before.trim_start().len()];
                let gap = if before.contains(['{', ',']) { " " } else { indent };
                (end..end, format!(",{gap}\"args\": [{list}]"))
            }
            None if self.source[holder.span.clone()].starts_with('{') => {
                (end..end, format!(", args = [{list}]"))
            }
            None => {
                let at =
                    self.source[end..].find(['\r', '\n']).map_or(self.source.len(), |it| end + it);
                let (start, rest) =
                    before.trim_start_matches(['\r', '\n']).rsplit_once(key.as_str())?;
                let ending = if self.source.contains("\r\n") { "\r\n" } else { "\n" };
                (at..at, format!("{ending}{start}args{rest}[{list}]"))
            }
        };
        Some(vec![(word.span.clone(), self.quoted(word, WRAPPER[0])), arguments])
    }
}
