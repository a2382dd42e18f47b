//! One phrase, and how it is laid over tokens.

use std::ops::Range;

use super::Token;
use super::book::{BOOK, WordId};

/// Bounds the work at each word, whatever the length of an identifier.
const MAX_SKIPPED_TOKENS: usize = 16;
const MAX_NEAR_TOKENS: usize = 24;

/// Sorted.
#[derive(Clone, Debug, Default)]
pub struct Words(pub Vec<WordId>);

impl Words {
    pub fn has(&self, word: WordId) -> bool {
        self.0.binary_search(&word).is_ok()
    }
}

#[derive(Debug)]
pub enum Step {
    Word(Words),
    Optional(Words),
    NotBefore(Words),
    NotAfter(Words),
    NotNear(Words),
    Gap(usize),
    /// Where an imperative can stand.
    Lead,
    /// The first word of the text, which in a description names the main job.
    First,
    Call,
    Member,
    Joined,
    Apart,
    /// An identifier that may name a skill.
    Name,
}

/// `None` if `steps` do not fit at `at`; otherwise the bytes of the name in them, if any.
pub fn fit(steps: &[Step], tokens: &[Token], at: usize, text: &str) -> Option<Range<usize>> {
    fit_from(steps, tokens, at, at, text)
}

fn fit_from(
    steps: &[Step],
    tokens: &[Token],
    first: usize,
    at: usize,
    text: &str,
) -> Option<Range<usize>> {
    let Some((step, rest)) = steps.split_first() else { return Some(0..0) };
    let go = |at: usize| fit_from(rest, tokens, first, at, text);
    let within = |at: usize| {
        tokens.get(at).filter(|it| at == first || !(it.opens_sentence || it.follows_comma))
    };
    let (here, previous) = (within(at), at.checked_sub(1).and_then(|at| tokens.get(at)));
    let is_in = |words: &Words| here.is_some_and(|it| words.has(it.word));
    let follows = |words: &Words| {
        here.is_some_and(|it| !it.opens_clause) && previous.is_some_and(|it| words.has(it.word))
    };
    let holds = match step {
        Step::Word(words) => return is_in(words).then(|| go(at + 1))?,
        Step::Optional(words) => {
            return is_in(words).then(|| go(at + 1)).flatten().or_else(|| go(at));
        }
        Step::Gap(most) => {
            let mut skipped = 0;
            for at in at..at + MAX_SKIPPED_TOKENS {
                let token = within(at).filter(|it| !it.is_negated)?;
                if let Some(name) = go(at) {
                    return Some(name);
                }
                skipped += usize::from(!token.is_joined);
                if skipped > *most {
                    break;
                }
            }
            return None;
        }
        Step::Name => {
            let start = here.filter(|it| !it.is_joined)?;
            let parts = tokens[at + 1..].iter().take(MAX_SKIPPED_TOKENS);
            let is_part = |it: &&Token| it.is_joined || text[..it.start].ends_with(':');
            let last = at + parts.take_while(is_part).count();
            let name = start.start..tokens[last].end;
            let spelled = &text[name.clone()];
            let is_whole = !text[name.end..].starts_with(['(', '/', '='])
                && !tokens.get(last + 1).is_some_and(|next| {
                    next.is_member
                        || (next.is_code
                            && start.is_code
                            && !text[name.end..next.start].contains('`'))
                });
            let is_name = (start.is_code || spelled.contains('-'))
                && !spelled.contains(|c: char| c == '_' || c.is_ascii_uppercase())
                && !text[..name.start].ends_with('-');
            return (is_name && is_whole).then(|| go(last + 1))?.map(|_| name);
        }
        Step::NotBefore(words) => !is_in(words),
        Step::NotAfter(words) => !follows(words),
        Step::NotNear(words) => {
            let before = tokens[..=first]
                .iter()
                .rev()
                .take(MAX_NEAR_TOKENS)
                .take_while(|it| !it.opens_sentence);
            let opening = tokens.get(first.saturating_sub(before.clone().count()));
            let after = tokens[first + 1..]
                .iter()
                .take(MAX_NEAR_TOKENS)
                .take_while(|it| !it.opens_sentence);
            !before.chain(opening).chain(after).any(|it| words.has(it.word))
        }
        Step::Lead => {
            here.is_some_and(|it| !it.is_joined && (it.opens_clause || follows(&BOOK.grammar.lead)))
        }
        Step::First => at == 0,
        Step::Call => previous.is_some_and(|it| it.is_called),
        Step::Member => here.is_some_and(|it| it.is_member),
        Step::Joined => here.is_some_and(|it| it.is_joined),
        Step::Apart => !here.is_some_and(|it| it.is_joined),
    };
    holds.then(|| go(at))?
}
