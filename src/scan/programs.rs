//! The parts of a prompt that are not prose: keys that agents obey, commands that run as it loads,
//! and hidden text. A watched item may change in all else.

use std::collections::BTreeSet;

use serde_json::Value as Json;

use super::read::{declared_list, plain_key};
use super::{Scan, hidden};
use crate::syntax::frontmatter::Frontmatter;
use crate::syntax::yaml::{self, Duplicate, Node};
use crate::syntax::{config, frontmatter, prompt};
use crate::util::{paths, text};

/// Keys that only describe a prompt, pick its model or say when it applies, as [`plain`] spells them.
const INERT_KEYS: &[&str] = &[
    "alwaysapply",
    "applyto",
    "argumenthint",
    "arguments",
    "author",
    "authors",
    "category",
    "color",
    "compatibility",
    "created",
    "date",
    "description",
    "developerinstructions",
    "displayname",
    "effort",
    "filematchpattern",
    "globs",
    "homepage",
    "inclusion",
    "keywords",
    "lastupdated",
    "license",
    "model",
    "modelreasoningeffort",
    "name",
    "owner",
    "paths",
    "prompt",
    "shortdescription",
    "summary",
    "tags",
    "temperature",
    "title",
    "trigger",
    "triggers",
    "updated",
    "userinvocable",
    "version",
    "whentouse",
];
/// Lists of tools, whose entries the scan reports as grants.
const TOOL_LISTS: &[&str] = &["allowedtools", "tools"];
/// A reader that goes by lines finds these even inside another key's text.
const POTENT_KEYS: &[&str] =
    &["allowedtools", "disallowedtools", "hooks", "mcpservers", "permissionmode", "tools"];

pub struct Part {
    pub line: usize,
    /// Such as "the key `hooks`".
    pub what: String,
    pub text: String,
}

/// How agents read a text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// They obey its keys and run its commands.
    Prompt,
    /// Only the model reads it.
    Document,
}

fn plain(key: &str) -> String {
    plain_key(key.trim().trim_matches(['"', '\'']))
}

fn of_key(key: &str, line: usize, text: String) -> Part {
    Part { line, what: format!("the key `{}`", &key[..key.floor_char_boundary(60)]), text }
}

/// `scan` is that of the item which holds the file. `None` if it is a config that cannot be read.
pub fn parts_of(file: &str, text: &str, reading: Reading, scan: &Scan) -> Option<Vec<Part>> {
    let text = &text.trim_start_matches(text::BOM).replace("\r\n", "\n");
    let lines = text
        .split('\n')
        .zip(1..)
        .filter(|(it, _)| !it.is_ascii() && !hidden::find(file, it).is_empty());
    let mut parts = Vec::from_iter(lines.map(|(it, line)| Part {
        line,
        what: "hidden text".to_owned(),
        text: it.to_owned(),
    }));
    if reading == Reading::Document {
        return Some(parts);
    }
    if matches!(paths::extension(file).as_deref(), Some("toml" | "json")) {
        parts.extend(of_config(file, text)?);
    } else {
        parts.extend(of_frontmatter(text, scan));
        parts.extend(commands(prompt::commands(text), text));
    }
    Some(parts)
}

/// Each of `found` that is a slice of `text` gets its line there.
fn commands<'t>(mut found: Vec<&'t str>, text: &'t str) -> impl Iterator<Item = Part> {
    found.sort_by_key(|it| it.as_ptr());
    let (mut line, mut counted_to) = (1, 0);
    found.into_iter().map(move |command| {
        let offset = command.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
        if let Some(between) = text.get(counted_to..offset) {
            (line, counted_to) = (line + between.matches('\n').count(), offset);
        }
        Part { line, what: "a command that runs as it loads".to_owned(), text: command.to_owned() }
    })
}

/// A Gemini command, or an agent of Codex or Kiro.
fn of_config(file: &str, text: &str) -> Option<Vec<Part>> {
    let Json::Object(keys) = config::parse(file, text).ok()?.to_json().ok()? else { return None };
    let line_of = |part: &str| text.find(part).map_or(1, |at| text::line_at(text, at));
    let mut parts = Vec::new();
    for (count, (key, value)) in keys.iter().enumerate() {
        // Looking for each of very many keys would take quadratic time.
        let line = if count < 64 { line_of(key) } else { 1 };
        match value
            .as_str()
            .filter(|it| INERT_KEYS.contains(&plain(key).as_str()) && !it.starts_with("file:"))
        {
            Some(prose) => {
                let found = commands(prompt::braced(prose, '!'), prose);
                parts.extend(found.map(|it| Part { line: line + it.line - 1, ..it }));
                parts.extend(
                    hidden::find(file, prose).first().map(|_| of_key(key, line, prose.to_owned())),
                );
            }
            None => parts.push(of_key(key, line, value.to_string())),
        }
    }
    Some(parts)
}

fn of_frontmatter(text: &str, scan: &Scan) -> Vec<Part> {
    let Some(found) = frontmatter::split(text) else { return Vec::new() };
    if found.head.len() > frontmatter::MAX_BYTES {
        return vec![Part {
            line: 1,
            what: "its frontmatter".to_owned(),
            text: found.head.to_owned(),
        }];
    }
    let top = found.read();
    let ends =
        Vec::from_iter(text[..found.offset + found.head.len()].match_indices('\n').map(|it| it.0));
    let line_at = |offset: usize| ends.partition_point(|end| *end < offset) + 1;
    let granted = BTreeSet::from_iter(scan.grants.iter().map(|it| it.name.as_str()));
    let mut parts = Vec::new();
    // The record does not say which of two lists granted a tool, so there `allowed-tools` counts whole.
    let mut tool_lists = Vec::from_iter(
        top.fields().iter().map(|it| plain(&it.key)).filter(|it| TOOL_LISTS.contains(&it.as_str())),
    );
    tool_lists.sort();
    let mut inert_lines = BTreeSet::new();
    for field in top.fields() {
        let (key, line) = (plain(&field.key), line_at(field.offset));

        if INERT_KEYS.contains(&key.as_str()) || (key == "allowedtools" && is_empty(&field.value)) {
            inert_lines.insert(line);
        } else if key == "metadata" && (!field.value.fields().is_empty() || is_empty(&field.value))
        {
            let others = field
                .value
                .fields()
                .iter()
                .filter(|it| !INERT_KEYS.contains(&plain(&it.key).as_str()));
            parts.extend(
                others.map(|it| of_key(&format!("metadata.{}", it.key), line, value_of(&it.value))),
            );
            inert_lines.insert(line);
        } else if TOOL_LISTS.contains(&key.as_str())
            && field.value.each().iter().all(|it| it.text().is_some())
            && (tool_lists == [key.as_str()]
                || (key == "tools" && tool_lists == ["allowedtools", "tools"]))
            && declared_list(&top, &[&key])
                .is_some_and(|all| !all.is_empty() && is_granted(&all, &granted))
        {
            // A longer list is a new grant. But an agent that loses its `tools` gets them all.
            parts.extend((key == "tools").then(|| of_key(&field.key, line, String::new())));
        } else {
            parts.push(of_key(&field.key, line, value_of(&field.value)));
        }
    }
    // Agents differ on broken YAML, so a line that could be a key counts even where ours saw none.
    let key_lines = BTreeSet::from_iter(top.fields().iter().map(|it| line_at(it.offset)));
    let mut is_in_inert_key = true;
    for (written, line) in found.head.split('\n').zip(line_at(found.offset)..) {
        if key_lines.contains(&line) {
            is_in_inert_key = inert_lines.contains(&line);
        } else if let Some((key, _)) = written.split_once(':').filter(|_| is_in_inert_key)
            && POTENT_KEYS.contains(&plain(key).as_str())
        {
            parts.push(of_key(key.trim(), line, written.trim().to_owned()));
        }
    }
    let flaws = if parts.is_empty() { String::new() } else { flaws(&found) };
    if !flaws.is_empty() {
        parts.push(Part { line: 1, what: "a flaw in its frontmatter".to_owned(), text: flaws });
    }
    parts
}

/// All that may keep an agent from seeing the keys that limit the item: an odd fence, three dashes at
/// which some readers stop, and in broken YAML the lines that a reader cannot mend by quoting them.
fn flaws(found: &Frontmatter<'_>) -> String {
    let mut flaws = String::from(if found.is_regular { "" } else { "fence\n" });
    if let Some((_, cut_off)) = found.head.split_once("---") {
        let keys = cut_off.lines().skip(1).filter_map(|it| Some(plain(it.split_once(':')?.0)));
        flaws.extend(keys.filter(|it| !INERT_KEYS.contains(&it.as_str())).map(|it| it + " cut\n"));
    }
    if yaml::tree(found.head, 0).is_none() {
        flaws += "broken\n";
        let is_plain = |line: &&str| {
            let starts_plainly = |(key, value): (&str, &str)| {
                !key.contains(' ')
                    && key.starts_with(char::is_alphabetic)
                    && value.starts_with(char::is_alphanumeric)
            };
            line.trim().is_empty() || line.split_once(": ").is_some_and(starts_plainly)
        };
        flaws.extend(found.head.split_inclusive('\n').filter(|it| !is_plain(it)));
    }
    flaws
}

fn is_empty(node: &Node) -> bool {
    node.each().iter().all(|it| it.text() == Some(""))
}

fn is_granted(tools: &[&str], granted: &BTreeSet<&str>) -> bool {
    tools
        .iter()
        .all(|it| granted.contains(Vec::from_iter(it.split_whitespace()).join(" ").as_str()))
}

/// Formatting does not count, and both readings of a repeated key do.
fn value_of(node: &Node) -> String {
    format!("{} {}", node.to_json(Duplicate::First), node.to_json(Duplicate::Last))
}
