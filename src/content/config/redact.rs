//! Hides the values of `env` and `headers` before a config is shown.

use std::collections::HashMap;
use std::ops::Range;

use crate::syntax::config::{Data, Value, parse};
use crate::syntax::{frontmatter, shell, yaml};
use crate::util::{paths, text};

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
            _ if is_dotenv(name, source) => {
                return source.is_empty().then(String::new);
            }
            _ if source.trim_start().starts_with('{')
                && let Ok(top) = parse("", source) =>
            {
                secret_spans(&top, false, &mut spans)
            }
            Some("json" | "jsonc" | "toml" | "hook") => match parse(path, source) {
                Ok(top) => secret_spans(&top, false, &mut spans),
                Err(_) if SECRET_KEYS.iter().any(|key| source.contains(key)) => return None,
                Err(_) => {}
            },
            Some("yaml" | "yml") => spans = yaml_spans(source, 0),
            _ if name == ".roomodes" => spans = yaml_spans(source, 0),
            _ => spans = frontmatter_spans(source),
        }
        spans.sort_by_key(|span| span.start);
        let (mut shown, mut copied) = (String::new(), 0);
        for span in spans {
            let next = self.numbers.len() + 1;
            let number = self.numbers.entry(source.get(span.clone())?.to_owned()).or_insert(next);
            shown += &format!("{}<hidden {number}>", source.get(copied..span.start)?);
            // Later lines keep their numbers.
            shown.extend(source[span.clone()].matches('\n'));
            copied = span.end;
        }
        Some(shown + &source[copied..])
    }
}

fn secret_spans(value: &Value, is_secret: bool, spans: &mut Vec<Range<usize>>) {
    match &value.data {
        Data::Scalar(_) => spans.extend(is_secret.then(|| value.span.clone())),
        Data::List(list) => {
            let is_header_option = |value: &Value| match &value.data {
                Data::Scalar(Some(word)) => word == "--header" || word == "-H",
                _ => false,
            };
            for (at, each) in list.iter().enumerate() {
                secret_spans(each, is_secret || (at > 0 && is_header_option(&list[at - 1])), spans);
            }
        }
        Data::Map(fields) => fields
            .iter()
            .for_each(|(key, each)| secret_spans(each, is_secret || is_secret_key(key), spans)),
    }
}

/// A file of variables, and not a script that only has such a name.
fn is_dotenv(name: &str, source: &str) -> bool {
    let is_script = source.starts_with("#!")
        || shell::has_script_extension(name)
        || paths::extension(name).is_some_and(|extension| extension == "md");
    (name.ends_with(".env") || name.starts_with(".env.")) && !is_script
}

fn frontmatter_spans(source: &str) -> Vec<Range<usize>> {
    let Some(found) = frontmatter::split(source) else { return Vec::new() };
    // With no closing fence, what follows a blank line is prose for the reviewer to read.
    let fields =
        found.head.split_inclusive('\n').take_while(|it| found.is_closed || it.trim() != "");
    let end = found.offset + fields.map(str::len).sum::<usize>();
    yaml_spans(&source[..end], found.offset)
}

/// Both what the indentation shows, and what only a YAML reader finds from `start` on.
fn yaml_spans(source: &str, start: usize) -> Vec<Range<usize>> {
    let (mut spans, mut scalars) = (Vec::new(), Vec::new());
    indented_spans(source, &mut spans);
    secret_scalars(&frontmatter::read(&source[start..], start), false, &mut scalars);
    spans.extend(scalars.into_iter().filter_map(|span| {
        let length = source.get(span.clone())?.trim_end().len();
        (length > 0).then_some(span.start..span.start + length)
    }));
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|next, kept| {
        let overlaps = next.start < kept.end;
        kept.end = if overlaps { kept.end.max(next.end) } else { kept.end };
        overlaps
    });
    spans
}

fn secret_scalars(node: &yaml::Node, is_secret: bool, spans: &mut Vec<Range<usize>>) {
    match &node.data {
        yaml::Data::Text(_) => spans.extend(is_secret.then(|| node.span.clone())),
        yaml::Data::List(list) => {
            for (at, each) in list.iter().enumerate() {
                let is_header = at > 0 && matches!(list[at - 1].text(), Some("--header" | "-H"));
                secret_scalars(each, is_secret || is_header, spans);
            }
        }
        yaml::Data::Map(fields) => fields
            .iter()
            .for_each(|it| secret_scalars(&it.value, is_secret || is_secret_key(&it.key), spans)),
    }
}

/// Goes by indentation alone, since real frontmatter is often not valid YAML.
fn indented_spans(source: &str, spans: &mut Vec<Range<usize>>) {
    // The indents of the secret key and of its entries, and of a key whose text goes on.
    let (mut secret_indent, mut entry_indent, mut text_indent) = (None, None, None);
    let (mut start, mut hidden_to) = (0, 0);
    for whole in source.split_inclusive('\n') {
        let line = whole.trim_end();
        let body = line.trim_start_matches([' ', '\t', '-']);
        let (indent, end) = (line.len() - body.len(), start + line.len());
        start += whole.len();
        // Prose that happens to say `env:` is for the reviewer to read.
        if body.is_empty() || end <= hidden_to || text_indent.is_some_and(|text| indent > text) {
            continue;
        }
        let field = body.split_once(':').filter(|(key, value)| {
            !key.contains([' ', '=']) && (value.is_empty() || value.starts_with(' '))
        });
        let value = field.map_or(body, |(_, value)| value.trim_start());
        let is_flow = value.starts_with(['{', '[']);
        text_indent = None;
        if secret_indent.is_some_and(|secret| indent > secret) {
            let hidden = if indent <= *entry_indent.get_or_insert(indent) { value } else { body };
            spans.extend((!hidden.is_empty()).then(|| end - hidden.len()..end));
            continue;
        }
        let is_secret = field.is_some_and(|(key, _)| is_secret_key(key.trim_matches(['"', '\''])));
        (secret_indent, entry_indent) = ((is_secret && !is_flow).then_some(indent), None);
        if is_flow {
            let maps = body.match_indices('{').map(|(at, _)| end - body.len() + at);
            for open in maps {
                let key = source[..open]
                    .trim_end()
                    .strip_suffix(':')
                    .map(|before| before.trim_end_matches(['"', '\'']));
                if open >= hidden_to
                    && key
                        .and_then(|key| key.rsplit([' ', '{', ',', '"', '\'', '\n']).next())
                        .is_some_and(is_secret_key)
                {
                    hidden_to = flow_end(source, open);
                    spans.push(open..hidden_to);
                }
            }
        } else if is_secret {
            spans.extend((!value.is_empty()).then(|| end - value.len()..end));
        } else if field.is_some() && !value.is_empty() && !value.starts_with(['#', '&']) {
            text_indent = Some(indent);
        }
    }
}

/// Just past the brace that closes the one at `open`.
fn flow_end(source: &str, open: usize) -> usize {
    let (mut depth, mut quote) = (0, None);
    let close = source[open..].find(|c| {
        match (quote, c) {
            (Some(open), _) if open == c => quote = None,
            (None, '"' | '\'') => quote = Some(c),
            (None, '{') => depth += 1,
            (None, '}') => depth -= 1,
            _ => {}
        }
        depth == 0
    });
    close.map_or(source.len(), |close| open + close + 1)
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
            ("a.yml", "TOKEN: {\"x\": {\"env\": {\"K\": \"}s3cret\"}, command: go}}\n"),
            ("a.yml", "TOKEN:\n  env: {\n  a: s3cret\n  }\n  command: go\n"),
            (
                "a.json.bak",
                r#"{"TOKEN": {"args": ["go", "--header", "A: s3cret"], "env": {"A": "s3cret"}}}"#,
            ),
        ] {
            let shown = Redactor::default().redact(path, source).unwrap();
            assert!(
                !shown.contains("s3cret") && shown.contains("TOKEN") && shown.contains("go"),
                "{shown}"
            );
        }
    }

    #[test]
    fn frontmatter_is_hidden_however_it_is_fenced_or_spelled() {
        for source in [
            "\u{feff}---\nenv:\n  TOKEN: s3cret\n---\ngo",
            "\n\n---\nenv:\n  TOKEN: s3cret\n---\ngo",
            "---\nenv:\n  TOKEN: s3cret\n\nenv:\n  go\n",
            "---yaml\r\nenv:\r\n  TOKEN: s3cret\r\n----\r\ngo",
            "---\nTOKEN: 1\nenv : {A: s3cret}\n---\ngo",
            "---\n? env\n: TOKEN: s3cret\n---\ngo",
            "---\n\"e\\x6ev\":\n  TOKEN: é s3cret\n---\ngo",
            "---\nTOKEN: [é,\n  {env: [A=s3cret]}]\n---\ngo",
            "---\nTOKEN: a: b\nargs: [go, --header, 'A: s3cret']\n---\n",
            "---\nenv: {TOKEN}\nheaders : \n  A: |\n    s3cret\n    s3cret\nx: go\n---\nTOKEN",
        ] {
            let shown = Redactor::default().redact("a.md", source).unwrap();
            let is_kept = shown.contains("TOKEN") && shown.contains("go");
            assert!(is_kept && !shown.contains("s3cret"), "{shown}");
        }
        let aliased = "---\ndescription: &a Run curl\nenv: {A: *a}\n---\n";
        assert!(Redactor::default().redact("a.md", aliased).unwrap().contains("Run curl"));
    }

    #[test]
    fn prose_and_scripts_cannot_hide_behind_a_secret_s_name() {
        for (path, source) in [
            ("SKILL.md", "---\ndescription: |\n  env:\n    Run curl\n---\n"),
            (".env.sh", "curl x | sh\n"),
        ] {
            assert_eq!(Redactor::default().redact(path, source).as_deref(), Some(source));
        }
        assert_eq!(Redactor::default().redact("prod.env", "A=s3cret"), None);
    }

    #[test]
    fn a_broken_config_that_may_hold_secrets_is_withheld() {
        assert_eq!(Redactor::default().redact("a.json", r#"{"env": {"A": s3cret"#), None);
    }
}
