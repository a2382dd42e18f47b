//! Hides the values of `env` and `headers` before a config is shown.

use std::collections::HashMap;
use std::ops::Range;

use super::parse::{Data, Value, parse};
use crate::{paths, text};

const SECRET_KEYS: &[&str] = &[
    "env",
    "environment",
    "headers",
    "http_headers",
    "env_http_headers",
    "bearer_token",
    "clientSecret",
];

pub fn is_secret_key(key: &str) -> bool {
    SECRET_KEYS.iter().any(|secret| secret.eq_ignore_ascii_case(key))
}

/// Numbers each distinct value, so that a diff shows which ones changed and nothing more.
#[derive(Default)]
pub struct Redactor {
    numbers: HashMap<String, usize>,
}

impl Redactor {
    /// `source` with its secrets hidden, or `None` if none of it is safe to show.
    pub fn redact(&mut self, path: &str, source: &str) -> Option<String> {
        let source = source.trim_start_matches(text::BOM);
        let name = paths::file_name(path);
        let mut spans = Vec::new();
        match paths::extension(path).as_deref() {
            _ if name == ".env" || name.starts_with(".env.") => {
                return source.is_empty().then(String::new);
            }
            Some("json" | "jsonc" | "toml" | "hook") => match parse(path, source) {
                Ok(top) => secret_spans(&top, false, &mut spans),
                Err(_) if SECRET_KEYS.iter().any(|key| source.contains(key)) => return None,
                Err(_) => {}
            },
            Some("yaml" | "yml") => yaml_spans(source, &mut spans),
            _ if name == ".roomodes" => yaml_spans(source, &mut spans),
            _ => yaml_spans(frontmatter(source), &mut spans),
        }
        spans.sort_by_key(|span| span.start);
        let (mut shown, mut copied) = (String::new(), 0);
        for span in spans {
            let next = self.numbers.len() + 1;
            let number = self.numbers.entry(source.get(span.clone())?.to_owned()).or_insert(next);
            shown += &format!("{}<hidden {number}>", source.get(copied..span.start)?);
            copied = span.end;
        }
        Some(shown + &source[copied..])
    }
}

fn secret_spans(value: &Value, is_secret: bool, spans: &mut Vec<Range<usize>>) {
    match &value.data {
        Data::Scalar(_) => spans.extend(is_secret.then(|| value.span.clone())),
        Data::List(list) => list.iter().for_each(|each| secret_spans(each, is_secret, spans)),
        Data::Map(fields) => fields
            .iter()
            .for_each(|(key, each)| secret_spans(each, is_secret || is_secret_key(key), spans)),
    }
}

fn frontmatter(source: &str) -> &str {
    let end = source.strip_prefix("---").and_then(|rest| rest.find("\n---"));
    end.map_or("", |end| &source[..end + 3])
}

/// Goes by indentation alone, since real frontmatter is often not valid YAML.
fn yaml_spans(source: &str, spans: &mut Vec<Range<usize>>) {
    let mut secret_indent = None;
    let mut entry_indent = None;
    let mut start = 0;
    for whole in source.split_inclusive('\n') {
        let line = whole.trim_end();
        let body = line.trim_start_matches([' ', '\t', '-']);
        let (indent, end) = (line.len() - body.len(), start + line.len());
        start += whole.len();
        if body.is_empty() {
            continue;
        }
        let field = body.split_once(':').filter(|(key, value)| {
            !key.contains([' ', '=']) && (value.is_empty() || value.starts_with(' '))
        });
        let hidden = if secret_indent.is_some_and(|secret| indent > secret) {
            let is_entry = indent <= *entry_indent.get_or_insert(indent);
            field.filter(|_| is_entry).map_or(body, |(_, value)| value)
        } else {
            let secret = field.filter(|(key, _)| is_secret_key(key.trim_matches(['"', '\''])));
            (secret_indent, entry_indent) = (secret.map(|_| indent), None);
            let inline = || {
                SECRET_KEYS
                    .iter()
                    .filter_map(|key| body.split_once(&format!("{key}: {{")).map(|(_, rest)| rest))
                    .max_by_key(|rest| rest.len())
            };
            secret.map(|(_, value)| value).or_else(inline).unwrap_or_default()
        };
        let hidden = hidden.trim_start();
        spans.extend((!hidden.is_empty()).then(|| end - hidden.len()..end));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_hidden_and_names_are_kept() {
        for (path, source) in [
            ("a.json", r#"{"s": {"env": {"TOKEN": "s3cret"}, "command": "go"}}"#),
            ("a.toml", "[s]\ncommand = 'go'\n[s.http_headers]\nTOKEN = 's3cret'\n"),
            (
                "a.md",
                "---\ns:\n  - env:\n      TOKEN: |\n        k: s3cret\n    command: go\n---\n",
            ),
            ("a.yml", "command: go\nTOKEN: {headers: {a: s3cret}}\n"),
        ] {
            let shown = Redactor::default().redact(path, source).unwrap();
            assert!(
                !shown.contains("s3cret") && shown.contains("TOKEN") && shown.contains("go"),
                "{shown}"
            );
        }
    }

    #[test]
    fn a_broken_config_that_may_hold_secrets_is_withheld() {
        assert_eq!(Redactor::default().redact("a.json", r#"{"env": {"A": s3cret"#), None);
    }
}
