//! Quotes one line of a file, or what a config entry starts, with the secrets in it hidden.

use std::cell::OnceCell;

use serde_json::{Map, Value as Json};

use super::Entry;
use super::launch::is_command_key;
use super::mask::{HIDDEN, masked, names_a_secret};
use super::redact::{Redactor, is_secret_key};
use crate::content::agents::naming::{self, Names};
use crate::model::item::Kind;
use crate::model::quote::Quote;
use crate::util::text;

const MAX_QUOTED_CHARS: usize = 200;
/// Of a command that goes on after a backslash, on each side of the line that is asked for.
const MAX_JOINED_LINES: usize = 20;

/// The lines of one file.
pub struct Lines {
    lines: Vec<String>,
    /// Each is masked when first asked for, since one long line may be quoted many times.
    quoted: Vec<OnceCell<(usize, String)>>,
}

impl Lines {
    /// `None` if none of it is safe to show.
    pub fn of(path: &str, source: &str) -> Option<Self> {
        let shown = Redactor::default().redact(path, source)?;
        let lines = Vec::from_iter(shown.lines().map(|it| it.trim().to_owned()));
        Some(Self { quoted: vec![OnceCell::new(); lines.len()], lines })
    }

    /// The line with this `number`, from 1. A long one is cut round `subject`.
    pub fn quote(&self, number: usize, subject: &str) -> Option<Quote> {
        let at = number.checked_sub(1)?;
        let (first, line) = self.quoted.get(at)?.get_or_init(|| {
            let goes_on = |at: &usize| self.lines[*at].ends_with('\\');
            let before = (0..at).rev().take(MAX_JOINED_LINES).take_while(goes_on).count();
            let after = (at..self.lines.len() - 1).take(MAX_JOINED_LINES).take_while(goes_on);
            let parts = self.lines[at - before..=at + after.count()].iter();
            let joined = Vec::from_iter(parts.map(|it| it.trim_end_matches('\\'))).join(" ");
            (at - before, without_credentials(&joined))
        });
        (!line.is_empty()).then(|| Quote { first_line: first + 1, text: cut_round(line, subject) })
    }
}

/// With no `subject` in it, the likeliest part: hidden text, an address, or a span of code.
fn cut_round(line: &str, subject: &str) -> String {
    let at = (!subject.is_empty())
        .then(|| line.find(subject))
        .flatten()
        .or_else(|| line.find(text::is_hidden))
        .or_else(|| line.find("://"))
        .or_else(|| line.find('`'));
    text::cut_round(line, at.unwrap_or(0), MAX_QUOTED_CHARS)
}

/// `line` with single spaces, and without what looks like a credential. The name of a variable
/// stays, since which secret is sent where is what a reviewer wants to know.
pub fn without_credentials(line: &str) -> String {
    let line = Vec::from_iter(line.split([' ', '\t', '\n']).filter(|it| !it.is_empty())).join(" ");
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || "_-+".contains(c);
    let (mut shown, mut rest) = (String::new(), line.as_str());
    // The two words before this one, nearest first, each with the marks before it.
    let mut earlier = [("", ""); 2];
    while let Some(start) = rest.find(is_in_word) {
        let (marks, from) = rest.split_at(start);
        let (word, after) = from.split_at(from.find(|c| !is_in_word(c)).unwrap_or(from.len()));
        let [(before_label, label), (_, option)] = earlier;
        let is_password = marks == ":"
            && ((before_label.ends_with("://") && after.starts_with('@'))
                || matches!(option, "-u" | "--user"));
        let is_labelled = match marks.trim_matches([' ', '"', '\'']) {
            "=" | ":" => names_a_secret(label),
            "" => {
                matches!(label, "Bearer" | "Basic")
                    || (label.starts_with('-') && names_a_secret(label))
            }
            _ => false,
        };
        let has_digit = |it: &str| it.contains(|c: char| c.is_ascii_digit());
        let is_token = word.split(['_', '-', '+']).any(|run| run.len() >= 20 && has_digit(run));
        let is_secret =
            is_token || is_password || (is_labelled && word.len() >= 6 && has_digit(word));
        shown += marks;
        shown += if is_secret { HIDDEN } else { word };
        (earlier, rest) = ([(marks, word), earlier[0]], after);
    }
    shown + rest
}

/// What `entry` starts, or else its value.
pub fn of_entry(entry: &Entry, subject: &str) -> Quote {
    let started = started_by(entry);
    let line = match &entry.setting {
        _ if !started.is_empty() => started.join("; "),
        Some(it) => format!("{}: {}", it.keys.join("."), masked(&it.keys, &it.value)),
        None => masked(&[], &entry.value).to_string(),
    };
    Quote { first_line: entry.line, text: cut_round(line.trim_start_matches(": "), subject) }
}

/// The commands, addresses and prompts that an entry starts.
pub fn started_by(entry: &Entry) -> Vec<String> {
    let is_named_only = entry.kind == Kind::Setting && entry.name.contains(':');
    match &entry.value {
        Json::String(_) | Json::Array(_) if entry.setting.is_none() && !is_named_only => {
            let whole = command(&masked(&[], &entry.value), &Map::new());
            whole.map_or_else(|| started_in(&entry.value, true), |it| vec![it])
        }

        value => started_in(value, entry.kind != Kind::Setting),
    }
}

/// The same for any part of a config. An address or a prompt counts only if it `is_launcher`.
pub fn started_in(value: &Json, is_launcher: bool) -> Vec<String> {
    let mut found = Vec::new();
    gather(value, &mut Vec::new(), is_launcher, &mut found);
    found.dedup();
    found
}

fn gather<'v>(value: &'v Json, keys: &mut Vec<&'v str>, is_launcher: bool, all: &mut Vec<String>) {
    for member in value.as_array().into_iter().flatten() {
        gather(member, keys, is_launcher, all);
    }
    let Json::Object(map) = value else { return };
    for (key, each) in map.iter().filter(|(key, _)| !is_secret_key(key)) {
        let length = keys.len();
        keys.extend(key.split('.'));
        let names = naming::look_up(naming::KEYS, keys);
        let is_target = matches!(key.as_str(), "url" | "httpUrl" | "serverUrl" | "prompt");
        let is_command = is_command_key(key, map) || names == Some(Names::Command);
        match each {
            _ if names == Some(Names::Nothing)
                || (key == "shell" && map.contains_key("command")) => {}
            Json::String(target) if is_target && is_launcher => {
                all.push(without_credentials(target.split('?').next().unwrap_or(target)))
            }
            Json::String(_) | Json::Array(_) if is_command => all.extend(command(each, map)),
            // A dev container names each of several commands.
            Json::Object(named) if is_command && !named.contains_key("command") => {
                all.extend(named.values().filter_map(|it| command(it, &Map::new())))
            }
            _ => gather(each, keys, is_launcher, all),
        }
        keys.truncate(length);
    }
}

/// `program`, with the arguments that stand `beside` it.
fn command(program: &Json, beside: &Map<String, Json>) -> Option<String> {
    let parts = [Some(program), beside.get("args")].into_iter().flatten();
    let words = parts.flat_map(|it| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice));
    let mut is_header = false;
    let words = words.filter_map(Json::as_str).map(|word| {
        let is_option = matches!(word, "--header" | "-H");
        if std::mem::replace(&mut is_header, is_option) { HIDDEN } else { word }
    });
    Some(without_credentials(&Vec::from_iter(words).join(" "))).filter(|it| !it.is_empty())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_credential_is_hidden_and_the_name_of_one_is_not() {
        for (line, shown) in [
            ("curl -H 'Authorization: Bearer abc123'", "curl -H 'Authorization: Bearer <hidden>'"),
            ("API_TOKEN=\"abc123\"   make", "API_TOKEN=\"<hidden>\" make"),
            ("x --password hunter2 -u me:pw", "x --password <hidden> -u me:<hidden>"),
            ("https://me:pw@a.dev/?key=abc123&b=1", "https://me:<hidden>@a.dev/?key=<hidden>&b=1"),
            ("use sk-0123456789abcdef0123_x.", "use <hidden>."),
        ] {
            assert_eq!(without_credentials(line), shown);
        }
        for line in [
            "curl -H \"Authorization: Bearer $S3_TOKEN\" https://a.dev:8443/v1?key=${KEY_123}",
            "key = os.environ['S3_KEY_2']",
            "With no key: run curl",
        ] {
            assert_eq!(without_credentials(line), line);
        }
    }

    #[test]
    fn a_command_is_quoted_whole_and_a_long_line_round_its_subject() {
        let long = format!("{0} b.dev {0}", "word ".repeat(200));
        let source =
            format!("---\nenv: {{\n A: s3cret\n}}\n---\ncurl \\\n  a.dev \\\n  -s\n{long}");
        let lines = Lines::of("SKILL.md", &source).unwrap();
        let whole = Quote { first_line: 6, text: "curl a.dev -s".to_owned() };
        assert_eq!([lines.quote(6, ""), lines.quote(8, "")], [Some(whole.clone()), Some(whole)]);
        let cut = lines.quote(9, "b.dev").unwrap().text;
        assert!(cut.starts_with('…') && cut.contains(" b.dev ") && cut.ends_with('…'), "{cut}");
        assert_eq!([0, 3, 10].map(|number| lines.quote(number, "")), [None, None, None]);
    }

    #[test]
    fn what_a_server_starts_has_no_variable_or_header() {
        let server =
            json!({"command": "npx", "args": ["a", "--header", "X: s"], "env": {"A": "s"}});
        assert_eq!(started_in(&server, true), ["npx a --header <hidden>"]);
        assert_eq!(started_in(&json!({"url": "https://a.dev/x?k=s"}), true), ["https://a.dev/x"]);
    }
}
