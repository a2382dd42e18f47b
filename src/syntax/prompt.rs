//! The spellings by which a prompt takes in a file or the output of a command.

use std::ops::Range;

use gix::bstr::ByteSlice;
use pulldown_cmark::{Event, Parser, Tag};

/// What ends a sentence or an emphasis, and is no part of the path before it.
const CLOSERS: &[char] = &['.', ',', ';', ':', '!', '?', ')', ']', '*', '_', '"', '\'', '>'];

/// Each `@PATH` outside code. An address has a letter before its `@`, so it is none.
pub fn imports(text: &str) -> Vec<String> {
    let starts_word = |at: &usize| {
        let before = text[..*at].chars().next_back();
        before.is_none_or(|it| it.is_whitespace() || "([*_\"'>\u{feff}".contains(it))
    };
    let mut marks = text.match_indices('@').map(|(at, _)| at).filter(starts_word).peekable();
    if marks.peek().is_none() {
        return Vec::new();
    }
    let (code, mut found, mut read_to) = (code_in(text), Vec::new(), 0);
    for at in marks {
        let next_code = code.get(code.partition_point(|it| it.end <= at));
        if at < read_to || next_code.is_some_and(|it| it.contains(&at)) {
            continue;
        }
        let (rest, mut previous) = (&text[at + 1..], ' ');
        let end = rest.find(|c: char| {
            let is_escaped = std::mem::replace(&mut previous, c) == '\\' && c == ' ';
            (c.is_whitespace() && !is_escaped) || "`<@#".contains(c)
        });
        let word = &rest[..end.unwrap_or(rest.len())];
        read_to = at + word.len();
        let word = word.split("](").next().unwrap_or(word).trim_end_matches(CLOSERS);
        found.extend((!word.is_empty()).then(|| word.replace("\\ ", " ")));
    }
    found
}

/// The places of code spans and code blocks, in order.
fn code_in(text: &str) -> Vec<Range<usize>> {
    let is_code = |it: &Event<'_>| matches!(it, Event::Code(_) | Event::Start(Tag::CodeBlock(_)));
    let events = Parser::new(text).into_offset_iter();
    events.filter(|(event, _)| is_code(event)).map(|(_, place)| place).collect()
}

/// Where each Markdown link leads, without its fragment, and each `#file:PATH`.
pub fn links(text: &str) -> Vec<String> {
    let mut found = Vec::new();
    // A definition can be used many times, so its text is paid for each time.
    let mut left = 2 * text.len();
    for event in Parser::new(text) {
        if let Event::Start(Tag::Link { dest_url, .. }) = event
            && let Some(rest) = left.checked_sub(dest_url.len())
        {
            left = rest;
            let path = dest_url.split(['#', '?']).next().unwrap_or_default();
            found.push(percent_encoding::percent_decode_str(path).decode_utf8_lossy().into_owned());
        }
    }
    let marked = text.split("#file:").skip(1).filter_map(|it| it.split_whitespace().next());
    found.extend(marked.map(|it| it.trim_matches('\'').trim_end_matches(CLOSERS).to_owned()));
    found
}

/// The text between each `open` and the next `close`.
pub fn between<'t>(text: &'t str, open: &str, close: &str) -> Vec<&'t str> {
    text.split(open).skip(1).filter_map(|it| Some(it.split_once(close)?.0.trim())).collect()
}

/// What Claude Code and OpenCode run as the prompt loads. They look for it in code blocks too.
pub fn commands(text: &str) -> Vec<&str> {
    let (mut found, mut rest) = (between(text, "```!", "```"), text);
    while let Some((before, after)) = rest.split_once("!`") {
        rest = after;
        // In "`panic!` or `todo!`" the mark ends a span, and opens none.
        if before.chars().next_back().is_none_or(|it| !it.is_alphanumeric() && it != '`')
            && let Some((command, after)) = after.split_once('`')
        {
            found.push(command);
            rest = after;
        }
    }
    found
}

/// The text in each `MARK{…}` of a Gemini command. Braces may nest in it.
pub fn braced(text: &str, mark: char) -> Vec<&str> {
    let (open, mut found, mut rest) = (format!("{mark}{{"), Vec::new(), text);
    while let Some((_, inner)) = rest.split_once(&open) {
        let mut depth = 1_usize;
        let end = inner.find(|c| {
            depth = depth + usize::from(c == '{') - usize::from(c == '}');
            depth == 0
        });
        let Some(end) = end else { break };
        found.push(inner[..end].trim());
        rest = &inner[end..];
    }
    found
}

fn is_in_path(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'/' | b'-' | b'_' | b'$' | 0x80..)
}

/// Each word that has `mark` in it and could be a path. A variable at its start is left out.
pub fn path_words(text: &[u8], mark: u8) -> impl Iterator<Item = &str> {
    let mut rest = text;
    let words = std::iter::from_fn(move || {
        let at = rest.find_byte(mark)?;
        let start = rest[..at].iter().rposition(|it| !is_in_path(*it)).map_or(0, |it| it + 1);
        let end =
            rest[at..].iter().position(|it| !is_in_path(*it)).map_or(rest.len(), |it| at + it);
        let (word, before) = (&rest[start..end], rest[..start].last().copied());
        rest = &rest[end..];
        Some(match (before, word.first()) {
            (_, Some(b'$')) if word.starts_with(b"$HOME") => &[][..],
            (_, Some(b'$')) => word.find_byte(b'/').map_or(&[][..], |at| &word[at + 1..]),
            (Some(b'}' | b')' | b'"' | b'>'), Some(b'/')) => &word[1..],
            (_, Some(b'/')) => &[],
            _ => word,
        })
    });
    let words = words.filter_map(|it| str::from_utf8(it).ok());
    words.map(|it| it.trim_end_matches('.')).filter(|it| !it.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_import_stands_outside_code_and_starts_a_word() {
        let text =
            "See @a.md, (@b/c.md#top) and **@d\\ e.md**.\nme@f.md `@g.md`\n```\n@h.md\n```\n@i";
        assert_eq!(imports(text), ["a.md", "b/c.md", "d e.md", "i"]);
    }

    #[test]
    fn commands_are_told_from_spans_that_end_in_a_mark() {
        assert_eq!(commands("`panic!` or `!` and !`a b`\n```!\nc\n```"), ["c", "a b"]);
        assert_eq!(braced("!{a {{args}} b} @{c} !{open", '!'), ["a {{args}} b"]);
    }

    #[test]
    fn links_and_path_words_lose_what_is_around_them() {
        assert_eq!(links("[a](b%20c.md#d) `[e](f)` #file:g.md."), ["b c.md", "g.md"]);
        let text = b"Read ../a/b.md. ${DIR}/../c ~/.claude/d $X/e/f https://g/h";
        assert_eq!(Vec::from_iter(path_words(text, b'/')), ["../a/b.md", "../c", "e/f"]);
    }
}
