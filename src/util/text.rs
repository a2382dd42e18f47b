//! Keeps untrusted text inert in terminals and shell commands.

use std::borrow::Cow;
use std::fmt::Write;

pub const BOM: &str = "\u{feff}";

/// Characters that move a cursor, reorder text or take no space.
pub fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c,
            '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{3164}' | '\u{ffa0}'
            | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}'
            | '\u{e0000}'..='\u{e01ef}')
}

/// `text` on one line, with hidden characters spelled out. Tabs stay.
pub fn visible(text: &str) -> Cow<'_, str> {
    let needs_escape = |c| c != '\t' && is_hidden(c);
    if !text.contains(needs_escape) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if needs_escape(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    Cow::Owned(shown)
}

/// `word` as one argument of a shell command.
pub fn shell_word(word: &str) -> Cow<'_, str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-/:@+=".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return Cow::Borrowed(word);
    }
    if !word.contains(is_hidden) {
        return Cow::Owned(format!("'{}'", word.replace('\'', r"'\''")));
    }
    let mut quoted = String::from("$'");
    for byte in word.bytes() {
        if is_plain(char::from(byte)) {
            quoted.push(char::from(byte));
        } else {
            let _ = write!(quoted, "\\{byte:03o}");
        }
    }
    Cow::Owned(quoted + "'")
}

/// Decodes a text file, or says why it cannot be. A byte-order mark is kept.
pub fn decode(bytes: &[u8]) -> Result<&str, &'static str> {
    match bytes {
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, 1..=255, ..] | [1..=255, 0, ..] => {
            Err("it is UTF-16 or UTF-32; save it as UTF-8")
        }
        _ => std::str::from_utf8(bytes).map_err(|_| "it is not UTF-8; save it as UTF-8"),
    }
}

/// The line, from 1, that holds the byte at `offset`.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|b| *b == b'\n').count()
}

/// At most `most` characters of `text`, round the byte at `offset`, with `…` for what is left out.
pub fn cut_round(text: &str, offset: usize, most: usize) -> String {
    let (before, from) = text.split_at(text.floor_char_boundary(offset));
    let after = from.chars().take(most).count();
    // A third of the room is for what leads up to it, or more if little follows.
    let lead = before.char_indices().rev().take((most / 3).max(most - after)).last();
    let start = lead.map_or(before.len(), |(at, _)| at);
    let end = text[start..].char_indices().nth(most).map_or(text.len(), |(at, _)| start + at);
    let mark = |is_cut: bool| if is_cut { "…" } else { "" };
    format!("{}{}{}", mark(start > 0), &text[start..end], mark(end < text.len()))
}

/// What stays of a name when installers change its letter case and its punctuation.
pub fn letters(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// "1 item", "2 items".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Why something of more than `limit` bytes is refused.
pub fn over_limit(limit: u64) -> String {
    match limit % (1 << 20) {
        0 => format!("it is larger than the limit of {} MiB", limit >> 20),
        _ => format!("it is larger than the limit of {limit} bytes"),
    }
}

/// The first few of `names`, and how many more there are.
pub fn some_of(names: &[String]) -> String {
    const MOST: usize = 20;
    match names.split_at_checked(MOST) {
        Some((first, rest)) if !rest.is_empty() => {
            format!("{} and {} more", first.join(", "), rest.len())
        }
        _ => names.join(", "),
    }
}

/// An error and its causes on one line.
pub fn with_causes(error: &dyn std::error::Error) -> String {
    let mut text = error.to_string();
    for cause in std::iter::successors(error.source(), |cause| cause.source()) {
        let cause = cause.to_string();
        if !text.contains(&cause) {
            let _ = write!(text, ": {cause}");
        }
    }
    text
}

/// The end of what a program wrote to stderr, on one line.
pub fn last_lines(said: &str) -> String {
    const MOST: usize = 12;
    let lines = Vec::from_iter(said.lines().map(str::trim).filter(|it| !it.is_empty()));
    format!("{:.1500}", lines[lines.len().saturating_sub(MOST)..].join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hidden_characters_are_spelled_out() {
        assert_eq!(visible("a\x1b[2J\r\n\u{202e}é\t"), "a\\u{1b}[2J\\r\\n\\u{202e}é\t");
    }

    #[test]
    fn a_word_is_quoted_only_when_needed() {
        assert_eq!(shell_word(".claude/skills/pdf"), ".claude/skills/pdf");
        assert_eq!(shell_word("it's $(x)"), r"'it'\''s $(x)'");
        assert_eq!(shell_word("a\n'"), r"$'a\012\047'");
    }
}
