//! What frontmatter declares. Its text is read as well as its values, since a model sees both.

use serde_json::Value as Json;

use super::declared::plain_key;
use super::reader::{Lines, Reader};
use crate::model::capability::Capability;
use crate::scan::Source;
use crate::scan::facts::{DOUBT, SURE};
use crate::scan::ingredients::Ecosystem;
use crate::scan::phrase::Scope;
use crate::syntax::frontmatter;
use crate::syntax::yaml::{Duplicate, Node};

/// The keys that give an item something to run or use.
const GRANTING_KEYS: &[&str] = &["allowedtools", "tools", "hooks", "mcpservers", "permission"];

/// A top-level key.
struct Field<'t> {
    /// In lower case, without `-` and `_`.
    key: String,
    node: &'t Node,
    /// From the key up to the next one.
    whole: &'t str,
    line: usize,
}

impl Field<'_> {
    /// As it is written, with its line ends and comments.
    fn written(&self) -> &str {
        let value = self.whole.split_once(':').map_or("", |(_, value)| value.trim());
        let value = if value.starts_with(['>', '|']) {
            value[1..].trim_start_matches(['-', '+'])
        } else {
            value
        };
        value.trim_matches(['"', '\''])
    }

    /// The value, if an escape or an alias may make it say more than what is written.
    fn decoded(&self) -> Option<&str> {
        self.node.text().filter(|_| self.whole.contains('\\') || self.node.span.is_empty())
    }

    fn switch(&self) -> Option<bool> {
        match self.node.text()?.split([' ', '\n']).next()?.to_ascii_lowercase().as_str() {
            "true" | "yes" => Some(true),
            "false" | "no" => Some(false),
            _ => None,
        }
    }
}

/// `top` was read from the part of `text` that ends at `end`.
fn fields<'t>(text: &'t str, top: &'t Node, end: usize) -> Vec<Field<'t>> {
    let (lines, mut sorted) = (Lines::of(&text[..end], 1), Vec::from_iter(top.fields()));
    sorted.sort_by_key(|field| field.offset);
    let ends = sorted.iter().skip(1).map(|next| next.offset).chain([end]);
    let fields = sorted.iter().zip(ends).map(|(field, end)| Field {
        key: plain_key(&field.key),
        node: &field.value,
        whole: text.get(field.offset..end).unwrap_or_default(),
        line: lines.at(field.offset),
    });
    fields.collect()
}

/// Splits on spaces and commas outside parentheses, which fits every spelling of the list.
fn tools(list: &str) -> Vec<&str> {
    let mut depth = 0_usize;
    let parts = list.split(|c: char| {
        depth = (depth + usize::from(c == '(')).saturating_sub(usize::from(c == ')'));
        depth == 0 && (c.is_whitespace() || ",[]\"'".contains(c))
    });
    parts.filter(|part| !matches!(*part, "" | "-")).collect()
}

/// The names in one string, in a list of strings, or among the keys of a map.
fn listed(node: &Node) -> Vec<&str> {
    let fields = node.each().iter().flat_map(Node::fields);
    let keys = fields.filter(|it| it.value.text() != Some("false")).map(|it| it.key.as_str());
    node.each().iter().filter_map(Node::text).chain(keys).flat_map(tools).collect()
}

/// The list under one of `keys`, which are in lower case and have no `-` or `_`.
pub fn declared_list<'t>(top: &'t Node, keys: &[&str]) -> Option<Vec<&'t str>> {
    let field = top.fields().iter().find(|it| keys.contains(&plain_key(&it.key).as_str()))?;
    Some(listed(&field.value))
}

impl Reader {
    /// Markdown or plain text, perhaps with frontmatter.
    pub fn document(&mut self, text: &str) {
        let Some(found) = frontmatter::split(text) else { return self.markdown(text, 1) };
        let (top, end) = (found.read(), found.offset + found.head.len());
        if found.head.len() > frontmatter::MAX_BYTES {
            self.give_up(1, "its frontmatter is larger than 1 MiB");
        }
        let fields = fields(text, &top, end);
        if !found.is_regular {
            // Some agents take it for prose, so what it grants counts and what it limits does not.
            let granting = fields.iter().filter(|it| GRANTING_KEYS.contains(&it.key.as_str()));
            granting.for_each(|field| self.field(field));
            return self.markdown(text, 1);
        }
        let name = fields.iter().find(|field| field.key == "name");
        self.stated_name = name.and_then(|it| it.node.text()?.lines().next()).map(str::to_owned);
        if self.is_main {
            self.facts.name = self.stated_name.clone();
            self.invocation(&fields);
        }
        let first_key = top.fields().iter().map(|it| it.offset).min().unwrap_or(end);
        let before = text.get(found.offset..first_key).unwrap_or_default();
        self.sourced(Source::Declared, |reader| reader.settings(before, 2));
        fields.iter().for_each(|field| self.field(field));
        self.markdown(found.body, found.head.lines().count() + 3);
    }

    fn invocation(&mut self, fields: &[Field<'_>]) {
        let find = |key: &str| {
            fields.iter().rfind(|it| it.key == key).and_then(|it| Some((it.switch()?, it.line)))
        };
        let (is_automatic, line, what) =
            match (find("disablemodelinvocation"), find("userinvocable"), find("alwaysapply")) {
                (Some((true, line)), ..) => (false, line, "the model may not invoke it"),
                (Some((false, line)), ..) => (true, line, "the model may invoke it"),
                (_, Some((false, line)), _) => (true, line, "only the model invokes it"),
                (.., Some((true, line))) => (true, line, "it always applies"),
                _ => return,
            };
        self.facts.invocation = Some((is_automatic, self.evidence(line, what)));
    }

    fn field(&mut self, field: &Field<'_>) {
        let (value, line) = (field.written(), field.line);
        match field.key.as_str() {
            "name" if self.is_main => self.sourced(Source::Inferred, |it| {
                it.phrases(Scope::About, &format!("name {value}"), line)
            }),
            "description" | "whentouse" | "summary" => {
                let scope = if self.is_main { Scope::About } else { Scope::Prose };
                let decoded = field.decoded().filter(|it| *it != value);
                [value].into_iter().chain(decoded).for_each(|text| self.prose(scope, text, line))
            }
            "allowedtools" | "tools" => {
                self.sourced(Source::Declared, |it| it.granted(field.node, line))
            }
            "context" if field.node.text().map(str::trim) == Some("fork") => {
                self.sourced(Source::Declared, |reader| {
                    reader.note(
                        Capability::SpawnSubagents,
                        SURE,
                        line,
                        "runs in an agent of its own",
                    )
                })
            }
            "disallowedtools" | "name" | "tags" | "keywords" | "license" | "author" => {
                self.comment(value, line)
            }
            key => self.sourced(Source::Declared, |reader| {
                if key == "hooks" && value.contains("command") {
                    reader.note(Capability::ExecuteShell, SURE, line, "declares a hook");
                }
                reader.declared_installs(field.whole, line);
                reader.settings(field.whole, line);
                let named = Json::from_iter([(key, field.node.to_json(Duplicate::Last))]);
                reader.declared(&named, false, line);
                if GRANTING_KEYS.contains(&key) {
                    let readings =
                        [Duplicate::First, Duplicate::Last].map(|it| field.node.to_json(it));
                    reader.declared_commands(&readings[0], line);
                    if readings[1] != readings[0] {
                        reader.declared_commands(&readings[1], line);
                    }
                }
            }),
        }
    }

    fn granted(&mut self, list: &Node, line: usize) {
        for tool in listed(list) {
            self.grant(tool, line);
            let (name, pattern) = tool.split_once('(').unwrap_or((tool, ""));
            if name == "WebFetch" && pattern.starts_with("domain:") {
                self.note(Capability::BrowseWeb, DOUBT, line, "may fetch from one domain");
                continue;
            }
            self.phrases(Scope::Tool, name, line);
            if name == "Bash" && pattern.contains(' ') {
                self.shell(pattern.trim_end_matches([')', '*', ':']), line);
            }
        }
    }

    /// `install:` in an agent's metadata, as a block or as JSON: `kind: node`, `package: NAME`.
    fn declared_installs(&mut self, text: &str, first_line: usize) {
        let (mut is_install, mut ecosystem) = (false, None);
        for (text, line) in text.lines().zip(first_line..) {
            let text = text.replace(['"', '\''], "");
            for piece in text.split([',', '{', '}']) {
                let Some((key, value)) = piece.split_once(':') else { continue };
                let (key, value) = (key.trim_matches([' ', '-', '[']), value.trim());
                let named = |kind: &str| match kind {
                    "node" | "npm" => Some(Ecosystem::Npm),
                    "uv" | "pip" | "python" => Some(Ecosystem::Pypi),
                    "go" => Some(Ecosystem::Golang),
                    "cargo" => Some(Ecosystem::Cargo),
                    "brew" | "apt" => Some(Ecosystem::Generic),
                    _ => None,
                };
                match key {
                    "install" => is_install = !matches!(value, "[]" | "false" | "none"),
                    "kind" | "type" if is_install => {
                        ecosystem = named(value);
                        if value == "download" {
                            self.installs(false, line, "declares an install");
                        }
                    }
                    _ if is_install
                        && (matches!(key, "package" | "formula" | "module" | "crate")
                            || named(key).is_some()) =>
                    {
                        self.installs(false, line, "declares an install");
                        if let Some(ecosystem) = named(key).or(ecosystem) {
                            value
                                .split_whitespace()
                                .for_each(|spec| self.package(ecosystem, spec, false, line));
                        }
                    }
                    "command" if is_install && text.contains('{') => self.shell(value, line),
                    _ => {}
                }
            }
        }
    }
}
