//! One word of a command, and which of its parts are only known when it runs.

use std::borrow::Borrow;
use std::ops::{Deref, Range};

use super::commands::Command;
use super::lexer::{Dialect, Lexer, Progress, Until};
use super::programs::program_name;

/// As a string it has its quotes and escapes removed, and its expansions as they were written.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Word {
    pub(super) text: String,
    /// In order, each with its place in `text`.
    pub(super) expansions: Vec<(Range<usize>, Expansion)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expansion {
    /// `$NAME`, or `${NAME}` with an operator such as `:-` or `%` and the word after it.
    Variable { name: String, operator: &'static str, operand: Box<Word> },
    /// `$(…)`, backticks or `<(…)`.
    Output(Vec<Command>),
    /// `$((…))`
    Arithmetic(Box<Word>),
    /// The first unquoted `*` or `?` of a word, or the end of its `[a-z]` or `{a,b}`.
    Wildcard,
}

#[derive(Debug, PartialEq)]
pub enum Part<'w> {
    Literal(&'w str),
    /// With the text that spells it.
    Expansion(&'w str, &'w Expansion),
}

/// The name and the value of `NAME=VALUE`.
pub fn assignment(word: &str) -> Option<(&str, &str)> {
    let end = word.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|end| *end > 0)?;
    let (name, rest) = word.split_at(end);
    Some((name, rest.strip_prefix('=').or(rest.strip_prefix("+="))?))
}

impl Word {
    pub fn literal(text: &str) -> Self {
        Self { text: text.to_owned(), expansions: Vec::new() }
    }

    /// One of a config's `args`. No shell splits it, but agents expand the variables in it.
    pub fn argument(text: &str) -> Self {
        let (mut word, mut progress) = (Self::default(), Progress::default());
        Lexer::new(text, Dialect::Lenient, &mut progress).quoted(&mut word, Until::ArgumentEnds);
        word
    }

    /// Like [`Self::argument`], and also with OpenCode's `{env:NAME}`.
    pub fn setting(text: &str) -> Self {
        match text.contains("{env:") && !text.contains("${env:") {
            true => Self::argument(&text.replace("{env:", "${env:")),
            false => Self::argument(text),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn is_literal(&self) -> bool {
        self.expansions.is_empty()
    }

    pub fn parts(&self) -> Vec<Part<'_>> {
        let (mut parts, mut at) = (Vec::new(), 0);
        for (place, expansion) in &self.expansions {
            parts.push(Part::Literal(&self.text[at..place.start]));
            parts.push(Part::Expansion(&self.text[place.clone()], expansion));
            at = place.end;
        }
        parts.push(Part::Literal(&self.text[at..]));
        parts.retain(|part| *part != Part::Literal(""));
        parts
    }

    /// The expansion that is the whole word.
    pub(super) fn only_expansion(&self) -> Option<&Expansion> {
        match &self.expansions[..] {
            [(place, expansion)] if place.len() == self.text.len() => Some(expansion),
            _ => None,
        }
    }

    /// The default of a word that is one `${NAME:-default}`, or else its text.
    pub fn or_default(&self) -> &str {
        match self.only_expansion() {
            Some(Expansion::Variable { operator: ":-" | "-" | ":=" | "=", operand, .. }) => {
                operand.or_default()
            }
            _ => &self.text,
        }
    }

    /// The name of the program that the word would start.
    pub fn program(&self) -> String {
        program_name(self.or_default())
    }

    /// What follows the first `length` bytes, such as the value in `--option=value`.
    pub(super) fn after(&self, length: usize) -> Self {
        let kept = self.expansions.iter().filter(|(place, _)| place.start >= length);
        Self {
            text: self.text.get(length..).unwrap_or_default().to_owned(),
            expansions: kept
                .map(|(place, it)| (place.start - length..place.end - length, it.clone()))
                .collect(),
        }
    }

    /// Adds the commands of each substitution in the word, but not those nested in them.
    pub(super) fn substitutions<'w>(&'w self, found: &mut Vec<&'w [Command]>) {
        for (_, expansion) in &self.expansions {
            match expansion {
                Expansion::Output(commands) => found.push(commands),
                Expansion::Variable { operand: inner, .. } | Expansion::Arithmetic(inner) => {
                    inner.substitutions(found)
                }
                Expansion::Wildcard => {}
            }
        }
    }

    pub(super) fn push_expansion(&mut self, written: &str, expansion: Expansion) {
        let start = self.text.len();
        self.text += written;
        self.expansions.push((start..self.text.len(), expansion));
    }
}

impl Deref for Word {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl Borrow<str> for Word {
    fn borrow(&self) -> &str {
        &self.text
    }
}

impl PartialEq<str> for Word {
    fn eq(&self, other: &str) -> bool {
        self.text == other
    }
}
