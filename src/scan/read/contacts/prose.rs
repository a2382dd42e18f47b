//! The addresses that a sentence has the agent contact, as against those that it offers for reading.

use super::addresses;
use crate::scan::hosts;
use crate::scan::phrase::{BOOK, Token};
use crate::scan::read::reader::{Lines, Reader};

/// How far before an address its verb may stand.
const MAX_DISTANCE_TOKENS: usize = 24;

/// Where a link's text starts, and where it leads.
pub type Link = (usize, String);

/// The words of the sentence that come before `offset`, nearest first.
fn words_before(tokens: &[Token], offset: usize) -> impl Iterator<Item = &Token> {
    let end = tokens.partition_point(|it| it.start < offset);
    let near = &tokens[end.saturating_sub(MAX_DISTANCE_TOKENS)..end];
    near[near.iter().rposition(|it| it.opens_sentence).unwrap_or(0)..].iter().rev()
}

impl Reader {
    pub fn prose_contacts(&mut self, text: &str, tokens: &[Token], links: &[Link], line: usize) {
        let mut lines = None;
        let links = links.iter().map(|(at, address)| (*at, address.as_str()));
        for (at, address) in addresses(text).chain(links) {
            let is = |set: &str, it: &Token| BOOK.lists_any(set, &[*it]);
            let verb =
                words_before(tokens, at).find(|it| is("contacting", it) || is("pointing", it));
            let is_endpoint = hosts::urls(address)
                .next()
                .is_some_and(|(_, it)| it.is_endpoint() && !it.is_page());
            let is_contacted = match verb {
                Some(verb) => is("contacting", verb) && !verb.is_negated,
                None => is_endpoint && text[..at].ends_with('`'),
            };
            if is_contacted {
                let line = lines.get_or_insert_with(|| Lines::of(text, line)).at(at);
                self.contact(address, line, "has the agent contact it");
            }
        }
    }
}
