//! The addresses that a sentence has the agent contact, as against those that it offers for reading.

use super::addresses;
use crate::model::capability::Capability;
use crate::scan::facts::SURE;
use crate::scan::hosts::{self, Role};
use crate::scan::phrase::{BOOK, Token};
use crate::scan::read::reader::{Lines, Reader};
use crate::scan::read::sentence::Words;

/// Where a link's text starts, and where it leads.
pub type Link = (usize, String);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Address,
    Link,
    /// A domain with no scheme.
    Name,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Read,
    Call,
}

/// Each domain with no scheme, such as `acme.dev/in`, with its offset.
fn domains<'t>(text: &'t str, tokens: &'t [Token]) -> impl Iterator<Item = (usize, &'t str)> {
    let ends = tokens
        .iter()
        .filter(|it| it.is_member && it.word != 0 && BOOK.lists_any("top_domain", &[**it]));
    ends.filter_map(|end| {
        let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || b".-".contains(byte);
        let start =
            end.start - text[..end.start].bytes().rev().take(256).take_while(is_part).count();
        let after = text[end.end..].trim_start_matches('.');
        let is_whole = !text[..start].ends_with(['/', '@', '_', '('])
            && !after.starts_with(|c: char| c.is_ascii_alphanumeric() || "-_(".contains(c));
        is_whole.then(|| (start, &text[start..end.end]))
    })
}

/// An HTTP method in capitals, or a tool that fetches: these are no nouns, wherever they stand.
fn is_request(words: Words<'_>, at: usize) -> bool {
    let token = words.tokens[at];
    let (before, word) = (&words.text[..token.start], &words.text[token.start..token.end]);
    let is_tool = word.eq_ignore_ascii_case("fetch")
        && (["#", "Web", "web", "web_", "web/", ":"].iter().any(|it| before.ends_with(it))
            || words.is(at, "fetching"));
    !token.is_negated
        && (is_tool
            || (matches!(word, "GET" | "POST" | "PUT" | "PATCH" | "DELETE") && !token.is_joined))
}

/// What the verb of a sentence does with the address that follows `words`.
fn use_by_verb(words: Words<'_>, after: Words<'_>, form: Form) -> Option<Use> {
    let count = words.tokens.len();
    let is_object = words.last(if form == Form::Address { 3 } else { 2 }).has("towards");
    // "It sends them to" has a verb, and "at query time" has none.
    let is_aimed = |at: usize| words.last((count - at - 1).min(3)).has("direction");
    for at in (0..count).rev() {
        // A link that only ends a sentence is its source, and not its object.
        let reaches = form == Form::Address || is_object || count - at <= 2;
        let is_verb = words.is_order(at)
            || (!words.tokens[at].is_negated && !words.tokens[at].is_code && is_aimed(at));
        match () {
            () if words.is(at, "referring") && words.is_order(at) && !is_object => return None,
            () if !reaches => {}
            () if words.is(at, "sending") && (is_verb || is_request(words, at)) => {
                return Some(Use::Call);
            }
            () if is_request(words, at) || (words.is(at, "fetching") && is_verb) => {
                let is_method = words.text[words.tokens[at].start..].starts_with(['G', 'P', 'D']);
                return Some(if is_method { Use::Call } else { Use::Read });
            }
            () if words.is(at, "following") && words.is_order(at) && words.has("orders") => {
                return Some(Use::Read);
            }
            () if words.is(at, "studying") && words.is_order(at) && form != Form::Name => {
                return (!words.has("optional") && !after.has("optional")).then_some(Use::Read);
            }
            () => {}
        }
    }
    None
}

impl Reader {
    pub fn prose_contacts(&mut self, text: &str, tokens: &[Token], links: &[Link], line: usize) {
        let mut lines = None;
        let written = addresses(text).map(|(at, it)| (at, it, Form::Address));
        let links = links.iter().map(|(at, it)| (*at, it.as_str(), Form::Link));
        let names = domains(text, tokens).map(|(at, it)| (at, it, Form::Name));
        for (at, address, form) in written.chain(links).chain(names) {
            let words = Words::before(text, tokens, at);
            let end = if form == Form::Link { at } else { at + address.len() };
            let url = hosts::urls(address).next().map(|(_, url)| url);
            let is_api =
                url.as_ref().is_some_and(|it| !it.is_page() && (it.is_endpoint() || it.is_node()));
            let is_labelled = || {
                let is_label = words.last(3).has("endpoint_label");
                let is_code = text[..at].ends_with('`') || text.len() == address.len();
                form == Form::Address
                    && url.as_ref().is_none_or(|it| !it.is_page())
                    && !words.forbids()
                    && !words.has("pointing")
                    && (is_label
                        || (is_api && is_code)
                        || (self.lead.lists_endpoints
                            && (is_code || (is_api && words.tokens.len() <= 4))))
            };
            let usage = use_by_verb(words, Words::after(text, tokens, end), form)
                .or_else(|| (self.lead.fetches && form != Form::Name).then_some(Use::Read))
                .or_else(|| is_labelled().then_some(Use::Call));
            let Some(usage) = usage else { continue };
            let line = lines.get_or_insert_with(|| Lines::of(text, line)).at(at);
            let is_real = self.contact(address, line, "has the agent contact it");
            // A tool's argument, or an operator's address, is a fixed API by another look.
            let is_operator = |it: &hosts::Url<'_>| {
                hosts::look_up(&it.host).is_some_and(|it| it.0 != Role::Neutral)
            };
            let is_page = url.is_some_and(|it| it.is_page() || !is_operator(&it))
                && !is_api
                && !text[..at].ends_with('"');
            if is_real && usage == Use::Read && is_page && self.is_main {
                self.newer_if(true, |it| {
                    it.note(Capability::BrowseWeb, SURE, line, "has the agent read a page")
                });
            }
        }
    }

    /// A line of YAML or TOML that gives the address of a server.
    pub fn endpoint_setting(&mut self, text: &str, line: usize) {
        let Some((_, url)) = hosts::urls(text).next() else { return };
        let key = text.split([':', '=']).next().unwrap_or_default().trim_matches([' ', '"', '-']);
        let key = key.to_ascii_lowercase().replace(['_', '-'], "");
        let names_server =
            matches!(&*key, "url" | "httpurl" | "serverurl" | "baseurl" | "endpoint");
        if names_server && url.is_endpoint() && !url.is_page() {
            self.contact(&url.shown(), line, "is set as an endpoint");
        }
    }
}
