//! Splits text into words, and marks those that a negation governs.

use super::book::{BOOK, WordId};

/// No rule has a longer word.
const MAX_WORD_BYTES: usize = 24;

#[derive(Clone, Copy, Debug, Default)]
pub struct Token {
    pub word: WordId,
    pub start: usize,
    pub end: usize,
    /// It is a later part of one identifier, such as `Order` in `placeOrder`.
    pub is_joined: bool,
    /// It follows a dot, as a method does.
    pub is_member: bool,
    pub is_called: bool,
    pub follows_comma: bool,
    pub opens_clause: bool,
    pub opens_sentence: bool,
    /// It stands between backticks.
    pub is_code: bool,
    pub is_negated: bool,
}

/// Scripts that put no space between words. Each character is a token.
fn is_ideograph(c: char) -> bool {
    matches!(c, '\u{4e00}'..='\u{9fff}')
}

/// Where the word at `start` ends: `HTTPClient` and `httpClient` are two words, `x402` is one.
fn word_end(bytes: &[u8], start: usize) -> usize {
    let mut end = start + 1;
    while let Some(byte) = bytes.get(end).filter(|byte| byte.is_ascii_alphanumeric()) {
        let is_plural =
            || bytes[end + 1] == b's' && !bytes.get(end + 2).is_some_and(u8::is_ascii_lowercase);
        let starts_word = || bytes.get(end + 1).is_some_and(u8::is_ascii_lowercase) && !is_plural();
        if byte.is_ascii_uppercase() && (bytes[end - 1].is_ascii_lowercase() || starts_word()) {
            break;
        }
        end += 1;
    }
    end
}

pub fn tokenize(text: &str, is_prose: bool) -> Vec<Token> {
    let (bytes, book) = (text.as_bytes(), &*BOOK);
    let mut tokens: Vec<Token> = Vec::with_capacity(text.len() / 5);
    let (mut at, mut is_code, mut opens_clause, mut opens_sentence) = (0, false, true, true);
    while let Some(c) = text[at..].chars().next() {
        if !c.is_ascii_alphanumeric() && !is_ideograph(c) {
            at += c.len_utf8();
            let is_last = bytes.get(at).is_none_or(u8::is_ascii_whitespace);
            match c {
                '`' if is_prose => is_code = !is_code,
                _ if is_code => {}
                '\n' | ';' if !is_prose => opens_sentence = true,
                _ if !is_prose => {}
                '.' | '!' | '?' | ';' if is_last => opens_sentence = true,
                '|' | '—' | '→' | '。' | '；' => opens_sentence = true,
                '-' if is_last => opens_sentence = true,
                ',' | ':' | '(' | ')' | '"' | '–' | '，' | '：' | '、' => opens_clause = true,
                _ => {}
            }
            continue;
        }
        let end = if c.is_ascii() { word_end(bytes, at) } else { at + c.len_utf8() };
        let mut lower = [0; MAX_WORD_BYTES];
        let word = lower.get_mut(..end - at).map_or(0, |lower| {
            lower.copy_from_slice(&bytes[at..end]);
            lower.make_ascii_lowercase();
            book.id(lower)
        });
        let between = tokens.last().map(|last| &bytes[last.end..at]);
        tokens.push(Token {
            word,
            start: at,
            end,
            is_joined: c.is_ascii() && matches!(between, Some(b"" | b"_" | b"-" | b"__")),
            is_member: bytes[..at].ends_with(b"."),
            is_called: bytes.get(end) == Some(&b'('),
            follows_comma: is_prose
                && between.is_some_and(|it| it.ends_with(b", ") || it.ends_with("、".as_bytes())),
            opens_clause: opens_clause || opens_sentence,
            opens_sentence,
            is_code,
            is_negated: false,
        });
        (at, opens_clause, opens_sentence) = (end, false, false);
    }
    if is_prose {
        mark_negations(&mut tokens);
    }
    tokens
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    None,
    Clause,
    Sentence,
}

/// "Never" governs its sentence. "No" governs its clause, as does any negation after "if".
fn mark_negations(tokens: &mut [Token]) {
    let grammar = &BOOK.grammar;
    let (mut reach, mut is_conditional, mut previous) = (Reach::None, false, 0);
    for token in tokens {
        if token.opens_sentence || (token.opens_clause && reach == Reach::Clause) {
            reach = Reach::None;
        }
        is_conditional &= !token.opens_clause;
        token.is_negated = reach != Reach::None;
        if token.is_code || token.is_joined || token.word == 0 {
            previous = 0;
            continue;
        }
        is_conditional |= grammar.condition.has(token.word);
        let denies = grammar.denial.has(token.word);
        if grammar.prohibition.has(token.word) || (denies && grammar.auxiliary.has(previous)) {
            reach = if is_conditional { Reach::Clause } else { Reach::Sentence };
        } else if denies {
            reach = reach.max(Reach::Clause);
        } else if grammar.contrast.has(token.word)
            || (token.follows_comma && grammar.resumption.has(token.word))
        {
            (reach, token.is_negated) = (Reach::None, false);
        }
        previous = token.word;
    }
}
