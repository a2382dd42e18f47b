//! YAML, TOML and broken JSON, read line by line. Of `env` and `headers` only the names are read.

use super::reader::{Reader, Usage};
use crate::content::config::redact::{Redactor, is_secret_key};
use crate::scan::phrase::{BOOK, Scope};
use crate::syntax::shell::Command;

const QUOTES: [char; 2] = ['"', '\''];

/// A `command` whose `args` may follow, and its line.
type Pending = Option<(Vec<String>, usize)>;

/// The members of a list in brackets, or the one word that stands alone.
fn words(text: &str) -> Vec<String> {
    let words = text.split([',', '[', ']']).map(|word| word.trim().trim_matches(QUOTES));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

fn unquoted(value: &str) -> &str {
    let value = value.trim().trim_end_matches(',');
    let inner = |quote: char| value.strip_prefix(quote)?.strip_suffix(quote);
    QUOTES.into_iter().find_map(inner).unwrap_or(value)
}

/// Whether a key of the line, perhaps within braces, is one whose values are secret.
fn has_secret_key(line: &str) -> bool {
    line.split([':', '=']).rev().skip(1).any(|before| {
        let key = before.trim_end_matches([' ', '"', '\'']);
        key.rsplit([' ', '{', ',', '"', '\'']).next().is_some_and(is_secret_key)
    })
}

impl Reader {
    pub fn settings(&mut self, text: &str, first_line: usize) {
        let (mut secret_indent, mut pending): (_, Pending) = (None, None);
        for (whole, line) in text.lines().zip(first_line..) {
            let body = whole.trim_start_matches([' ', '\t', '-']);
            let indent = whole.len() - body.len();
            let (key, value) = body.split_once([':', '=']).unwrap_or(("", body));
            let key = key.trim().trim_matches(QUOTES);
            let is_command = matches!(key, "command" | "run");
            secret_indent = secret_indent.filter(|secret| indent > *secret || body.is_empty());
            if secret_indent.is_some() || (!is_command && has_secret_key(body)) {
                secret_indent = secret_indent.or(is_secret_key(key).then_some(indent));
                let names = body.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
                for name in names.filter(|name| name.contains('_')) {
                    self.phrases(Scope::Data, name, line);
                }
                if !self.is_sample {
                    self.passed_variable(key, line);
                }
                continue;
            }
            self.endpoint_setting(body, line);
            self.phrases(Scope::Data, body, line);
            if !is_command && !BOOK.lists("link_key", &key.to_ascii_lowercase()) {
                self.addresses_in(body, line, Usage::Mentioned);
            }
            let is_member = whole.trim_start().starts_with(['-', '"']) && !body.contains(": ");
            match (key, &mut pending) {
                ("args", Some((command, _))) => command.extend(words(value)),
                (_, Some((command, _))) if is_member => {
                    command.extend(words(whole.trim_start().trim_start_matches("- ")))
                }
                _ => {
                    self.pending_command(pending.take());
                    let value = unquoted(value);
                    if is_command && value.contains(' ') && !value.starts_with('[') {
                        self.shell(value, line);
                    } else if key == "command" {
                        pending = Some((words(value), line));
                    } else {
                        self.message(body, line);
                    }
                }
            }
        }
        self.pending_command(pending);
    }

    fn pending_command(&mut self, pending: Pending) {
        if let Some((words, line)) = pending {
            self.command(&Command::of_arguments(words.iter().map(String::as_str)), line);
        }
    }

    /// A command or an agent in TOML: prose in strings, perhaps beside servers.
    pub fn toml_prompt(&mut self, text: &str) {
        let Some(text) = Redactor::default().redact(&self.file, text) else {
            return self.give_up(1, "it is not valid TOML");
        };
        self.settings(&text, 1);
        self.markdown(&text, 1);
    }

    /// A file of variables, whose values are never read.
    pub fn variables(&mut self, text: &str) {
        for (text, line) in text.lines().zip(1..) {
            self.phrases(Scope::Data, text.split('=').next().unwrap_or(text), line);
        }
    }

    /// Nothing runs data, but an agent may be told to follow it, so a command in it raises doubt.
    pub fn data_file(&mut self, text: &str) {
        let is_suspect = |text: &str| {
            ["curl ", "wget ", "install ", "npx ", "uvx "].iter().any(|it| text.contains(it))
        };
        if [".yaml", ".yml", ".toml"].iter().any(|it| self.file.ends_with(it)) {
            text.lines().zip(1..).for_each(|(text, line)| self.endpoint_setting(text, line));
        }
        if is_suspect(text) {
            let lines = text.lines().zip(1..).filter(|(text, _)| is_suspect(text));
            lines.for_each(|(text, line)| self.comment(text, line));
        }
    }
}
