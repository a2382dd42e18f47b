//! The addresses in source code that are called, and not only printed, compared or used as names.

use std::collections::HashSet;

use super::addresses;
use crate::scan::hosts;
use crate::scan::phrase::{BOOK, Token, tokenize};
use crate::scan::read::reader::{Lines, Reader, Usage};

/// How far from an address or a call its surroundings are read.
const MAX_CONTEXT_BYTES: usize = 300;

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

pub fn last_name(text: &str) -> &str {
    text.rsplit(|c| !is_name_char(c)).next().unwrap_or_default()
}

/// The text in front of the innermost of these brackets that is still open at the end of `before`.
pub fn opener(before: &str, open: char, close: char) -> Option<&str> {
    let mut depth = 0_usize;
    let (at, _) = before.rmatch_indices([open, close]).find(|(_, it)| {
        let is_open = it.starts_with(open);
        let is_it = is_open && depth == 0;
        depth = if is_open { depth.saturating_sub(1) } else { depth + 1 };
        is_it
    })?;
    Some(&before[..at])
}

/// The variable or key that gets the value which starts after `before`.
pub fn receiver(before: &str) -> &str {
    let line = before.rsplit('\n').next().unwrap_or(before);
    let Some(at) = line.rfind(['=', ':']) else { return "" };
    let target = &line[..at];
    // A type may stand between a name and its `=`.
    let is_typed = |it: &(&str, &str)| line[at..].starts_with('=') && !it.1.contains(['(', ',']);
    let target = target.rsplit_once(": ").filter(is_typed).map_or(target, |it| it.0);
    last_name(target.trim_end_matches([' ', '"', '\'', ']']))
}

fn says(set: &str, name: &str) -> bool {
    BOOK.lists_any(set, &tokenize(name, false))
}

/// Whether the call whose name ends `callee` sends a request. `get` is also a method of every map.
fn is_request(callee: &str) -> bool {
    let name = last_name(callee);
    let owner = last_name(callee[..callee.len() - name.len()].trim_end_matches('.'));
    let is_lookup =
        matches!(name, "get" | "delete") && !owner.is_empty() && !says("http_owner", owner);
    says("request_call", name) && !is_lookup && !says("variable_label", name)
}

/// The names in the first argument of each request.
fn requested_names<'t>(text: &'t str, tokens: &[Token]) -> HashSet<&'t str> {
    let calls = tokens.iter().filter(|it| it.is_called && BOOK.lists_any("request_call", &[**it]));
    let callee =
        |end: usize| &text[text.floor_char_boundary(end.saturating_sub(MAX_CONTEXT_BYTES))..end];
    let arguments = calls.filter(|it| is_request(callee(it.end))).map(|call| {
        let rest = &text[call.end + 1..];
        let rest = rest[..rest.floor_char_boundary(MAX_CONTEXT_BYTES)].trim_start();
        rest.split(['\n', ')', ',']).next().unwrap_or("")
    });
    arguments.flat_map(|it| it.split(|c| !is_name_char(c))).filter(|it| !it.is_empty()).collect()
}

impl Reader {
    /// Returns whether it calls any.
    pub fn code_contacts(&mut self, text: &str, tokens: &[Token], first_line: usize) -> bool {
        let (mut lines, mut requested, mut calls_any) = (None, None, false);
        for (at, address) in addresses(text) {
            let before = &text[text.floor_char_boundary(at.saturating_sub(MAX_CONTEXT_BYTES))..at];
            // An address in the middle of a string is part of a message or a document.
            let Some(before) = before.strip_suffix(['"', '\'', '`']) else { continue };
            let requested = requested.get_or_insert_with(|| requested_names(text, tokens));
            let callee = opener(before, '(', ')').unwrap_or_default();
            let (key, table) = (receiver(before), opener(before, '{', '}').map_or("", receiver));
            let url = hosts::urls(address).next().map(|(_, url)| url);
            let is_name = hosts::is_identifier(text, at + address.find("://").unwrap_or(0));
            let is_called = match () {
                () if is_request(callee) && before[callee.len()..].find('{').is_none() => true,
                () if requested.contains(key) || requested.contains(table) => true,
                () if is_name || says("text_call", last_name(callee)) => false,
                () if says("link_name", key)
                    || before.ends_with(['=', '>']) && before.contains('<') =>
                {
                    false
                }
                () if says("endpoint_key", key) || says("endpoint_key", table) => true,
                () => url.as_ref().is_none_or(|it| {
                    !it.is_page()
                        && (it.is_endpoint()
                            || it.is_node()
                            || (self.is_script && !requested.is_empty()))
                }),
            };
            if is_called {
                let line = lines.get_or_insert_with(|| Lines::of(text, first_line)).at(at);
                calls_any |= self.contact(address, line, "its code calls it");
                if let Some(url) = url.filter(|_| is_name) {
                    self.newer_if(true, |reader| reader.address(&url, line, Usage::Called));
                }
            }
        }
        calls_any
    }
}
