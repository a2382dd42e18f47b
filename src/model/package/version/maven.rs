//! Maven: numbers and qualifiers, where a hyphen binds more loosely than a dot.

use std::cmp::Ordering;

/// The known qualifiers, lowest first. Any other comes after them, in alphabetical order.
const QUALIFIERS: &[&[&str]] = &[
    &["alpha"],
    &["beta"],
    &["milestone"],
    &["rc", "cr"],
    &["snapshot"],
    &["final", "ga", "release"],
    &["sp"],
];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Token {
    Known(usize),
    Unknown(String),
    AfterHyphen(u64),
    AfterDot(u64),
}

/// What a version that has ended is compared as.
const RELEASE: Token = Token::Known(5);

pub fn compare(a: &str, b: &str) -> Option<Ordering> {
    Some(super::compare_padded(&tokens(a)?, &tokens(b)?, &RELEASE))
}

fn tokens(version: &str) -> Option<Vec<Token>> {
    super::release(version)?;
    let mut tokens = Vec::new();
    let version = super::without_prefix(version).to_ascii_lowercase();
    for (group_at, group) in version.split('-').enumerate() {
        for (part_at, part) in group.split('.').enumerate() {
            let mut runs = super::runs(part).enumerate().peekable();
            while let Some((run_at, run)) = runs.next() {
                let token = if !run.starts_with(|c: char| c.is_ascii_digit()) {
                    qualifier(run, runs.peek().is_some())
                } else if run_at == 0 && (part_at > 0 || group_at == 0) {
                    Token::AfterDot(run.parse().ok()?)
                } else {
                    Token::AfterHyphen(run.parse().ok()?)
                };
                if !matches!(token, Token::AfterDot(_)) {
                    trim_nulls(&mut tokens);
                }
                tokens.push(token);
            }
        }
    }
    trim_nulls(&mut tokens);
    Some(tokens)
}

fn qualifier(word: &str, is_numbered: bool) -> Token {
    let word = match word {
        "a" if is_numbered => "alpha",
        "b" if is_numbered => "beta",
        "m" if is_numbered => "milestone",
        _ => word,
    };
    let rank = QUALIFIERS.iter().position(|spellings| spellings.contains(&word));
    rank.map_or_else(|| Token::Unknown(word.to_owned()), Token::Known)
}

/// Drops what adds nothing at the end of a group, as in `1.0.0` and `1.Final`.
fn trim_nulls(tokens: &mut Vec<Token>) {
    while tokens.len() > 1
        && matches!(tokens.last(), Some(Token::AfterDot(0) | Token::AfterHyphen(0) | &RELEASE))
    {
        tokens.pop();
    }
}
