//! Frontmatter, read line by line: much of it is not valid YAML, and agents load it all the same.

use super::reader::Reader;
use crate::model::capability::Capability;
use crate::scan::Source;
use crate::scan::facts::{DOUBT, SURE};
use crate::scan::ingredients::Ecosystem;
use crate::scan::phrase::Scope;

/// The text between the fences of dashes, and the rest.
pub fn split(text: &str) -> Option<(&str, &str)> {
    let (first, rest) = text.split_once('\n')?;
    let mut end = 0;
    for line in rest.split_inclusive('\n').take_while(|_| first.trim_end() == "---") {
        if line.trim_end() == "---" {
            return Some((&rest[..end], &rest[end + line.len()..]));
        }
        end += line.len();
    }
    None
}

/// A top-level key with all the lines that belong to it.
struct Field<'t> {
    /// In lower case, without `-` and `_`.
    key: String,
    whole: &'t str,
    line: usize,
}

impl Field<'_> {
    fn value(&self) -> &str {
        let value = self.whole.split_once(':').map_or("", |(_, value)| value.trim());
        let value = if value.starts_with(['>', '|']) {
            value[1..].trim_start_matches(['-', '+'])
        } else {
            value
        };
        value.trim_matches(['"', '\''])
    }

    fn switch(&self) -> Option<bool> {
        match self.value().split([' ', '\n']).next()?.to_ascii_lowercase().as_str() {
            "true" | "yes" => Some(true),
            "false" | "no" => Some(false),
            _ => None,
        }
    }
}

fn fields(text: &str) -> Vec<Field<'_>> {
    let (mut starts, mut offset) = (Vec::new(), 0);
    for (text, line) in text.split_inclusive('\n').zip(2..) {
        let is_key = |key: &&str| key.starts_with(char::is_alphabetic) && !key.contains(' ');
        let key = text.split_once(':').map(|(key, _)| key.trim_matches(['"', '\''])).filter(is_key);
        if key.is_some() || offset == 0 {
            starts.push((
                key.unwrap_or_default().to_ascii_lowercase().replace(['-', '_'], ""),
                offset,
                line,
            ));
        }
        offset += text.len();
    }
    let ends =
        Vec::from_iter(starts.iter().skip(1).map(|(_, start, _)| *start).chain([text.len()]));
    let field = |((key, start, line), end)| Field { key, whole: &text[start..end], line };
    starts.into_iter().zip(ends).map(field).collect()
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

/// The list under one of `keys`, which are in lower case and have no `-` or `_`.
pub fn declared_list<'t>(head: &'t str, keys: &[&str]) -> Option<Vec<&'t str>> {
    let field = fields(head).into_iter().find(|it| keys.contains(&it.key.as_str()))?;
    Some(tools(field.whole.split_once(':')?.1))
}

impl Reader {
    /// Markdown or plain text, perhaps with frontmatter.
    pub fn document(&mut self, text: &str) {
        let Some((head, body)) = split(text) else { return self.markdown(text, 1) };
        let fields = fields(head);
        if self.is_main {
            let name = fields.iter().find(|field| field.key == "name");
            self.facts.name = name.and_then(|it| it.value().lines().next()).map(str::to_owned);
            self.invocation(&fields);
        }
        fields.iter().for_each(|field| self.field(field));
        self.markdown(body, head.lines().count() + 3);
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
        let (value, line) = (field.value(), field.line);
        match field.key.as_str() {
            "name" if self.is_main => self.sourced(Source::Inferred, |it| {
                it.phrases(Scope::About, &format!("name {value}"), line)
            }),
            "description" | "whentouse" | "summary" => {
                self.prose(if self.is_main { Scope::About } else { Scope::Prose }, value, line)
            }
            "allowedtools" | "tools" => {
                self.sourced(Source::Declared, |it| it.granted(value, line))
            }
            "context" if value == "fork" => self.sourced(Source::Declared, |reader| {
                reader.note(Capability::SpawnSubagents, SURE, line, "runs in an agent of its own")
            }),
            "disallowedtools" | "name" | "tags" | "keywords" | "license" | "author" => {
                self.comment(value, line)
            }
            key => self.sourced(Source::Declared, |reader| {
                if key == "hooks" && value.contains("command") {
                    reader.note(Capability::ExecuteShell, SURE, line, "declares a hook");
                }
                reader.declared_installs(field.whole, line);
                reader.settings(field.whole, line);
            }),
        }
    }

    fn granted(&mut self, list: &str, line: usize) {
        for tool in tools(list) {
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
