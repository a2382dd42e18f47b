//! What the words in front of an address, a name or a command say about it.

use crate::scan::phrase::{BOOK, Token};

/// Bounds the work at each place, whatever the length of a sentence.
const MAX_DISTANCE_TOKENS: usize = 32;
const MAX_GAP_BYTES: usize = 16;

/// What a heading, a table's head or a line that ends in a colon says of the text below it.
#[derive(Clone, Copy, Default)]
pub struct Lead {
    pub fetches: bool,
    pub lists_endpoints: bool,
    pub lists_variables: bool,
    pub runs: bool,
}

impl Lead {
    pub fn of(text: &str, tokens: &[Token]) -> Self {
        let words = Words { text, tokens };
        let orders = |set| (0..tokens.len()).any(|at| words.is(at, set) && words.is_order(at));
        Self {
            fetches: orders("fetching") || (orders("studying") && !words.has("optional")),
            lists_endpoints: words.has("endpoint_label") && !words.has("pointing"),
            lists_variables: words.has("variable_label"),
            runs: orders("running"),
        }
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            fetches: self.fetches || other.fetches,
            lists_endpoints: self.lists_endpoints || other.lists_endpoints,
            lists_variables: self.lists_variables || other.lists_variables,
            runs: self.runs || other.runs,
        }
    }
}

/// A part of one sentence.
#[derive(Clone, Copy)]
pub struct Words<'t> {
    pub text: &'t str,
    pub tokens: &'t [Token],
}

impl<'t> Words<'t> {
    /// The sentence up to `offset`. An arrow, a dash or a table's bar right before it ends none.
    pub fn before(text: &'t str, tokens: &'t [Token], offset: usize) -> Self {
        let end = tokens.partition_point(|it| it.start < offset);
        let near = &tokens[end.saturating_sub(MAX_DISTANCE_TOKENS)..end];
        let gap = near.last().and_then(|last| text.get(last.end..offset)).unwrap_or_default();
        let gap = &gap[..gap.floor_char_boundary(MAX_GAP_BYTES)];
        let start = match gap.contains(". ") || gap.contains(".\n") {
            true => near.len(),
            false => near.iter().rposition(|it| it.opens_sentence).unwrap_or(0),
        };
        Self { text, tokens: &near[start..] }
    }

    /// The rest of the sentence from `offset` on.
    pub fn after(text: &'t str, tokens: &'t [Token], offset: usize) -> Self {
        let rest = &tokens[tokens.partition_point(|it| it.start < offset)..];
        let length = rest.iter().take(MAX_DISTANCE_TOKENS).take_while(|it| !it.opens_sentence);
        Self { text, tokens: &rest[..length.count()] }
    }

    pub fn last(self, count: usize) -> Self {
        Self { tokens: &self.tokens[self.tokens.len().saturating_sub(count)..], ..self }
    }

    pub fn first(self, count: usize) -> Self {
        Self { tokens: &self.tokens[..self.tokens.len().min(count)], ..self }
    }

    /// Whether the token at `at` is a word of `set`, and no part of a path or an identifier.
    pub fn is(self, at: usize, set: &str) -> bool {
        let token = self.tokens[at];
        BOOK.lists_any(set, &[token])
            && !(token.is_joined || token.is_member || self.text[..token.start].ends_with('/'))
            && !self.tokens.get(at + 1).is_some_and(|next| next.is_joined)
    }

    pub fn has(self, set: &str) -> bool {
        (0..self.tokens.len()).any(|at| self.is(at, set))
    }

    /// Whether the token at `at` stands where an imperative does.
    pub fn is_order(self, at: usize) -> bool {
        let token = self.tokens[at];
        let is_led =
            at.checked_sub(1).is_some_and(|at| self.is(at, "lead") || self.is(at, "auxiliary"));
        !token.is_negated && !token.is_code && (token.opens_clause || is_led)
    }

    /// Whether it ends by forbidding what comes next, as "never run" does and "never ask before" does not.
    pub fn forbids(self) -> bool {
        let count = self.tokens.len();
        let Some(at) =
            (0..count).rfind(|at| self.is(*at, "forbidding") || self.is(*at, "replacing"))
        else {
            return false;
        };
        let rest = self.last(count - at - 1);
        let is_direct = rest.tokens.len() <= 1 || rest.first(2).has("forbidden_act");
        let is_resumed = (2..rest.tokens.len()).any(|at| {
            rest.is(at, "running") && (rest.tokens[at].opens_clause || rest.is(at - 1, "lead"))
        });
        is_direct && !is_resumed && !rest.has("exception")
    }
}
